"""The Zarr layout of a run: reading, writing, growing and locking."""
