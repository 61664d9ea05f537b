"""Problem -> Design: the contract, and the built-in methods."""
