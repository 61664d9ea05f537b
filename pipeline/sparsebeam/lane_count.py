"""How many numbers `lanes` works on at once. `numba_internals` builds vectors of the same width."""

LANES = 8
