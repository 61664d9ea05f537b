"""Tapering and diagonal loading, the usual ways of making any estimate robust."""

import numpy as np

from sparsebeam.numpy_types import Complexes, Reals


def regularise(
    covariance: Complexes, positions: Reals, *, taper: float, loading: float
) -> Complexes:
    """Return the covariances (..., N, N), tapered and then loaded.

        R'[n, m] = R[n, m]·sinc(taper·(x_n − x_m)/2) + loading·δ[n, m]

    Here sinc(t) = sin(πt)/(πt), x is in half wavelengths, and a plane has a sinc for each axis. The
    taper spreads every arrival evenly over a width of `taper` in cos θ, which broadens the nulls.
    """
    along_axes = positions.reshape(len(positions), -1)
    window = np.sinc((along_axes[:, None] - along_axes) * taper / 2).prod(axis=-1)
    return np.ascontiguousarray(covariance * window + loading * np.eye(len(positions)))
