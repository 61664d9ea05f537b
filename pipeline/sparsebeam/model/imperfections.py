"""Calibration errors: the array receives diag(g)·C·a in place of each steering vector a."""

from typing import NamedTuple

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Complexes, Reals

_COUPLING_REACH = 3


class Imperfections(NamedTuple):
    """How the real array differs from the ideal one, in one trial or in a stack of them."""

    gains: Complexes
    """g, (..., N): each sensor's complex gain."""
    displacements: Reals
    """(..., N, axes): each sensor's offset from its slot, in wavelengths, at which a is taken."""
    coupling: Complexes
    """C, (N, N): the mutual coupling."""

    def response(self, aperture: Aperture, doa: Reals, azimuth: Reals) -> Complexes:
        """Return what the sensors receive, (..., N, waves), from directions (..., waves)."""
        a = aperture.steering(doa, azimuth).swapaxes(-1, -2)
        along = aperture.unit_vectors(doa, azimuth)[..., : self.displacements.shape[-1]]
        moved = a * np.exp(2j * np.pi * (self.displacements @ along.swapaxes(-1, -2)))
        return self.gains[..., None] * (self.coupling @ moved)


def coupling_matrix(aperture: Aperture, magnitude: float) -> Complexes:
    """Return the coupling C, (N, N), whose magnitude between nearest neighbours is c.

    The diagonal is 1. Between sensors that are k times as far apart as the nearest two,

        C_mn = c·exp(j·(π/3 − (k − 1)·π/8))/k  if k ≤ 3, and 0 beyond.

    >>> abs(coupling_matrix(Aperture.grid(5), 0.3)[0]).round(3)
    array([1.  , 0.3 , 0.15, 0.1 , 0.  ])
    """
    slots = aperture.slots.reshape(aperture.size, -1)
    distances = np.linalg.norm(slots[:, None] - slots, axis=-1)
    apart = distances > 0
    k = np.where(apart, distances / distances[apart].min(initial=np.inf), 1)
    leak = magnitude * np.exp(1j * (np.pi / 3 - (k - 1) * np.pi / 8)) / k
    return np.where(apart, leak * (k <= _COUPLING_REACH + 1e-6), 1)
