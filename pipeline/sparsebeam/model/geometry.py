"""Candidate sensor positions and their steering vectors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.numpy_types import Complexes, Reals


@dataclass(frozen=True, eq=False)
class Aperture:
    """The N slots that may hold a sensor."""

    slots: Reals
    """(N,) on a line or (N, 2) in a plane, in units of `spacing`."""
    spacing: float = 0.5
    """In wavelengths."""
    shape: tuple[int, ...] | None = None
    """Slots along each axis of a full grid; None for listed positions."""

    @classmethod
    def grid(cls, *shape: int, spacing: float = 0.5) -> Self:
        """A line, or a rectangle whose slot (x, y) has index x·shape[1] + y."""
        slots = np.indices(shape, dtype=float).reshape(len(shape), -1).T
        return cls(slots[:, 0] if len(shape) == 1 else slots.copy(), spacing, shape)

    @property
    def size(self) -> int:
        return len(self.slots)

    @property
    def planar(self) -> bool:
        return self.slots.ndim == 2

    @property
    def positions(self) -> Reals:
        """In half wavelengths, so that slot n of the default line is at n."""
        return self.slots * (2 * self.spacing)


def steering(positions: Reals, doa: ArrayLike, azimuth: ArrayLike = 0.0) -> Complexes:
    """Steering vectors (..., N) for angles (...) in degrees and positions in half wavelengths.

    On a line, exp(jπ·x·cos θ) with θ from the array's axis. In a plane,
    exp(jπ·cos θ·(x·cos φ + y·sin φ)) with θ the elevation and φ the azimuth.

    >>> steering(np.arange(3.0), 60).round(12) + 0
    array([ 1.+0.j,  0.+1.j, -1.+0.j])
    """
    along = positions
    if positions.ndim == 2:
        phi = np.radians(azimuth)[..., None]
        along = positions[:, 0] * np.cos(phi) + positions[:, 1] * np.sin(phi)
    return np.exp(1j * (np.pi * np.cos(np.radians(doa))[..., None] * along))
