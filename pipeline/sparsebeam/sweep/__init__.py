"""Monte Carlo sweeps: config, seeded draws, running blocks, Dask and clusters."""
