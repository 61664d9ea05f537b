"""Monte Carlo sweeps: plan, dispatch, driver, merge and replay."""
