"""A sweep's settings: Hydra composes them, and pydantic validates them."""
