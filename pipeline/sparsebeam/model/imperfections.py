"""An array that is not what its owner takes it for: it receives diag(g)·C·a in place of a."""

from typing import NamedTuple

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Complexes, Reals

_COUPLING_REACH = 3


class Imperfections(NamedTuple):
    gains: Complexes
    """g, (..., N)."""
    displacements: Reals
    """(..., N, axes), in wavelengths. They change a itself."""
    coupling: Complexes
    """C, (N, N)."""

    def response(self, aperture: Aperture, doa: Reals, azimuth: Reals) -> Complexes:
        """(..., N, waves): what the sensors receive from directions (..., waves)."""
        a = aperture.steering(doa, azimuth).swapaxes(-1, -2)
        along = aperture.unit_vectors(doa, azimuth)[..., : self.displacements.shape[-1]]
        moved = a * np.exp(2j * np.pi * (self.displacements @ along.swapaxes(-1, -2)))
        return self.gains[..., None] * (self.coupling @ moved)


def coupling_matrix(aperture: Aperture, magnitude: float) -> Complexes:
    """I, plus c·exp(j·(π/3 − (k − 1)·π/8))/k between sensors k ≤ 3 neighbours' distances apart.

    >>> abs(coupling_matrix(Aperture.grid(5), 0.3)[0]).round(3)
    array([1.  , 0.3 , 0.15, 0.1 , 0.  ])
    """
    slots = aperture.slots.reshape(aperture.size, -1)
    distances = np.linalg.norm(slots[:, None] - slots, axis=-1)
    apart = distances > 0
    k = np.where(apart, distances / distances[apart].min(initial=np.inf), 1)
    leak = magnitude * np.exp(1j * (np.pi / 3 - (k - 1) * np.pi / 8)) / k
    return np.where(apart, leak * (k <= _COUPLING_REACH + 1e-6), 1)
