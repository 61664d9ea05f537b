"""The public functions on sweeps, for scripts and notebooks."""
