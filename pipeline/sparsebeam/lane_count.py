"""The width of the vectors of `methods.shared.lanes`, which `numba_internals` needs too."""

LANES = 8
