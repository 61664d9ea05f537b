"""One design for one scenario, from a model of it or from measured data."""
