"""The usual ways of making any estimate robust."""

import numpy as np

from sparsebeam.numpy_types import Complexes, Reals


def regularise(
    covariance: Complexes, positions: Reals, *, taper: float, loading: float
) -> Complexes:
    """Taper, which spreads every arrival over a width `taper` of cos θ, then add loading·I."""
    along_axes = positions.reshape(len(positions), -1)
    window = np.sinc((along_axes[:, None] - along_axes) * taper / 2).prod(axis=-1)
    return np.ascontiguousarray(covariance * window + loading * np.eye(len(positions)))
