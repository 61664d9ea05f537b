"""Candidate sensor positions and their steering vectors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.numpy_types import Complexes, Indices, Reals


@dataclass(frozen=True, eq=False)
class Aperture:
    """The N slots that may hold a sensor."""

    slots: Reals
    """(N,) on a line or (N, 2) in a plane, in units of `spacing`."""
    spacing: float = 0.5
    """The unit of `slots`, in wavelengths."""
    shape: tuple[int, ...] | None = None
    """The number of slots along each axis of a full grid, or None for any other aperture."""
    azimuthal: bool = False
    """Whether every wave arrives in the array's plane, so that its DOA is its azimuth."""

    @classmethod
    def grid(cls, *shape: int, spacing: float = 0.5) -> Self:
        """Return a line, or a rectangle whose slot (x, y) has index x·shape[1] + y."""
        slots = np.indices(shape, dtype=float).reshape(len(shape), -1).T
        return cls(slots[:, 0] if len(shape) == 1 else slots.copy(), spacing, shape)

    @classmethod
    def circle(cls, count: int, *, spacing: float = 0.5) -> Self:
        """Return a circle with neighbours `spacing` apart, and slot n at azimuth 360°·n/count."""
        turns = 2 * np.pi * np.arange(count) / count
        slots = np.stack([np.cos(turns), np.sin(turns)], axis=1) / (2 * np.sin(np.pi / count))
        return cls(slots, spacing, azimuthal=True)

    @property
    def size(self) -> int:
        return len(self.slots)

    @property
    def planar(self) -> bool:
        return self.slots.ndim == 2

    @property
    def positions(self) -> Reals:
        """The slots' positions in half wavelengths, so that slot n of the default line is at n."""
        return self.slots * (2 * self.spacing)

    @property
    def needs_azimuth(self) -> bool:
        """Whether a direction is two angles, elevation and azimuth."""
        return self.planar and not self.azimuthal

    @property
    def doa_name(self) -> str:
        """The word for the angle that a DOA gives on this aperture."""
        if self.azimuthal:
            return "azimuth"
        return "elevation" if self.planar else "DOA"

    @property
    def on_grid(self) -> bool:
        """Whether each gap along an axis is a multiple of `spacing`, or of the least gap there.

        A circle never counts as a grid.
        """
        for axis in self.slots.reshape(self.size, -1).T:
            gaps = np.diff(np.unique(axis.round(9)))
            steps = (gaps, gaps / gaps.min(initial=np.inf))
            if not any(np.allclose(each, each.round(), rtol=1e-9, atol=0) for each in steps):
                return False
        return not self.azimuthal

    def only(self, slots: Indices) -> "Aperture":
        """Return the aperture that has only these slots."""
        return Aperture(self.slots[slots], self.spacing, azimuthal=self.azimuthal)

    def steering(self, doa: ArrayLike, azimuth: ArrayLike = 0.0) -> Complexes:
        """Return the steering vectors, (..., N), for directions (...) in degrees.

        `doa` is the angle that `doa_name` names, and `azimuth` counts only if `needs_azimuth`.
        """
        return steering(self.positions, *self._angles(doa, azimuth))

    def unit_vectors(self, doa: ArrayLike, azimuth: ArrayLike = 0.0) -> Reals:
        """Return the unit vector toward each direction, (..., 3).

        A line lies along the first axis, and a plane along the first two.
        """
        theta, phi = np.radians(np.broadcast_arrays(*self._angles(doa, azimuth)))
        level = np.cos(theta)
        return np.stack([level * np.cos(phi), level * np.sin(phi), np.sin(theta)], axis=-1)

    def _angles(self, doa: ArrayLike, azimuth: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
        """Return the θ and φ that the function `steering` takes for these directions."""
        if self.azimuthal:
            return 0.0, doa
        return doa, azimuth if self.planar else 0.0


def steering(positions: Reals, doa: ArrayLike, azimuth: ArrayLike = 0.0) -> Complexes:
    """Return steering vectors (..., N), for angles (...) in degrees.

    The positions are (N,) on a line or (N, 2) in a plane, in half wavelengths.

        On a line:  exp(jπ·x·cos θ), with θ from the array's axis.
        In a plane: exp(jπ·cos θ·(x·cos φ + y·sin φ)), with θ the elevation and φ the azimuth.

    >>> steering(np.arange(3.0), 60).round(12) + 0
    array([ 1.+0.j,  0.+1.j, -1.+0.j])
    """
    along = positions
    if positions.ndim == 2:
        phi = np.radians(azimuth)[..., None]
        along = positions[:, 0] * np.cos(phi) + positions[:, 1] * np.sin(phi)
    return np.exp(1j * (np.pi * np.cos(np.radians(doa))[..., None] * along))


def is_uniform_line(positions: Reals) -> bool:
    """Return whether the positions lie evenly along one straight line, in any order.

    >>> is_uniform_line(np.array([4.0, 0, 2])), is_uniform_line(np.array([0.0, 1, 3]))
    (True, False)
    """
    points = positions.reshape(len(positions), -1)
    steps = np.diff(points[np.lexsort(points.round(9).T)], axis=0)
    return bool(np.allclose(steps, steps[:1], rtol=1e-4, atol=1e-9))
