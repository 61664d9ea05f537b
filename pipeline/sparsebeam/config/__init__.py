"""A sweep's settings: Hydra composes them, and pydantic validates them.

Read `composition.py` first. It applies the user's overrides to the YAML files that `files.py`
gathers, and gives a plain config for each point: one combination of a multirun's swept values, or
the whole of a single sweep. `schema.py` then validates that config, and `unused_keys.py` refuses
keys that would have no effect. `typed_text.py` stops Hydra from misreading names and shell lines.
"""
