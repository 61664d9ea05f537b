"""The array manifold: the steering vectors of all plane waves, and searches among them."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Reals

_POINTS_TO_A_BEAM = {1: 6, 2: 4}  # grid points, by the number of coordinates in a direction
_LARGEST_GRID = 4_000_000  # directions times sensors, which bounds the memory
_COUPLED_DISTANCES = 4  # sensors may be coupled at this many of the shortest distances
_ALIAS = 1 - 1e-4  # two waves with a likeness above this count as one


@dataclass(frozen=True, eq=False)
class Manifold:
    """The steering vectors of N slots, of which the M `sensors` are measured.

    A direction has D coordinates, in which phases are smooth everywhere: cos θ on a line, the two
    direction cosines in a plane, and the azimuth in radians for waves that travel `in_plane`.
    """

    positions: Reals
    """The slots, (N, 1) or (N, 2), in half wavelengths from their centre."""
    sensors: Indices
    in_plane: bool

    @classmethod
    def of(cls, positions: Reals, sensors: Indices, *, in_plane: bool) -> "Manifold":
        columns = np.asarray(positions, float).reshape(len(positions), -1)
        return cls(columns - columns.mean(0), np.asarray(sensors), in_plane)

    @property
    def dimensions(self) -> int:
        return 1 if self.in_plane else self.positions.shape[1]

    @functools.cached_property
    def beamwidth(self) -> float:
        """The rough distance from a beam's peak to its first null, in a direction's coordinates."""
        return 1 / max(float(np.linalg.norm(self.positions, axis=1).max()), 1.0)

    @functools.cached_property
    def neighbours(self) -> Reals:
        """Masks (S, N, N) that are 1 for the pairs of slots at each of the S shortest distances."""
        distances = np.linalg.norm(self.positions[:, None] - self.positions, axis=-1).round(3)
        shortest = np.unique(distances)[1 : _COUPLED_DISTANCES + 1]
        return (distances == shortest[:, None, None]).astype(float)

    def waves(self, directions: Reals) -> Complexes:
        """Return the steering vectors (N, K) for directions (K, D)."""
        if self.in_plane:
            directions = np.hstack([np.cos(directions), np.sin(directions)])
        return np.exp(1j * (np.pi * self.positions @ directions.T))

    def measured_waves(self, directions: Reals) -> Complexes:
        """Return the steering vectors (M, K) at the measured sensors."""
        return self.waves(directions)[self.sensors]

    def slopes(self, directions: Reals) -> Reals:
        """Return the derivatives (D, N, K) of the waves' phases by each coordinate."""
        if self.in_plane:
            tangents = np.hstack([-np.sin(directions), np.cos(directions)])
            return (np.pi * self.positions @ tangents.T)[None]
        return np.repeat(np.pi * self.positions.T[:, :, None], len(directions), axis=2)

    def degrees(self, direction: Reals) -> tuple[float, ...]:
        """Return one direction in degrees, as (doa,), (azimuth,) or (elevation, azimuth)."""
        if self.in_plane:
            return (float(np.degrees(direction[0]) % 360),)
        if self.dimensions == 1:
            return (float(np.degrees(np.arccos(np.clip(direction[0], -1, 1)))),)
        elevation = np.degrees(np.arccos(min(np.hypot(*direction), 1)))
        return float(elevation), float(np.degrees(np.arctan2(direction[1], direction[0])) % 360)

    @functools.cached_property
    def grid(self) -> Reals:
        """Directions (G, D), close enough to sample every beam. In a plane they fill a square."""
        reach = np.pi if self.in_plane else 1.0
        wanted = 2 * reach / self.beamwidth * _POINTS_TO_A_BEAM[self.dimensions]
        allowed = (_LARGEST_GRID / len(self.positions)) ** (1 / self.dimensions)
        axis = np.linspace(-reach, reach, int(min(wanted, allowed)) + 1)
        coordinates = np.meshgrid(*[axis] * self.dimensions)
        return np.stack(coordinates, axis=-1).reshape(-1, self.dimensions)

    @property
    def step(self) -> float:
        """The spacing of the grid."""
        return float(self.grid[1, 0] - self.grid[0, 0])

    @functools.cached_property
    def grid_waves(self) -> Complexes:
        """The steering vectors (M, G) of the grid's directions, at the measured sensors."""
        return self.measured_waves(self.grid)

    @functools.cached_property
    def visible(self) -> Indices:
        """The indices of the grid's points that are real directions, or next to one."""
        radii = np.linalg.norm(self.grid, axis=1)
        return np.flatnonzero(self.in_plane | (radii < 1 + self.step / 2))

    def peaks(self, values: Reals) -> Indices:
        """Return the indices of the visible local maxima of `values` (G,), highest first."""
        side = round(len(values) ** (1 / self.dimensions))
        padded = np.full((side + 2,) * self.dimensions, -np.inf)
        image = padded[(slice(1, -1),) * self.dimensions]
        image.flat[self.visible] = values[self.visible]
        highest = np.isfinite(image)
        for offsets in itertools.product(range(3), repeat=self.dimensions):
            highest &= image >= padded[tuple(slice(k, k + side) for k in offsets)]
        found = np.flatnonzero(highest)
        return found[np.argsort(-values[found], kind="stable")]

    def nearest(self, basis: Complexes, count: int) -> Reals:
        """Return up to `count` directions whose waves lie nearest the span of `basis`, by MUSIC.

        The basis (M, d) is orthonormal. Peaks on the grid are refined by Gauss-Newton steps, and
        aliases of a better peak are dropped.
        """
        peaks = self.peaks(energy(hermitian(basis) @ self.grid_waves))
        outside = np.eye(len(basis)) - basis @ hermitian(basis)
        directions = self._refine(self.grid[peaks[: 4 * count + 8]], lambda x: outside @ x)
        waves = self.measured_waves(directions)
        order = np.argsort(energy(outside @ waves).round(9), kind="stable")
        repeated = np.triu(likeness(waves[:, order], waves[:, order]) > _ALIAS, 1).any(0)
        return directions[order[~repeated][:count]]

    def nearest_to_each(self, columns: Complexes) -> Reals:
        """Return the direction (K, D) at which the beam scan of each column (M, K) peaks."""
        units = columns / np.sqrt(energy(columns))
        scans = np.abs(hermitian(units) @ self.grid_waves)[:, self.visible]
        return self._refine(
            self.grid[self.visible[scans.argmax(1)]],
            lambda x: x - units * (units.conj() * x).sum(-2, keepdims=True),
        )

    def _refine(self, directions: Reals, outside: Callable[[Complexes], Complexes]) -> Reals:
        """Return the directions after two Gauss-Newton steps toward a subspace.

        `outside` projects waves (M, K) off that subspace, and the steps shrink what it leaves.
        """
        for _ in range(2):
            waves = self.measured_waves(directions)
            slopes = self.slopes(directions)[:, self.sensors]
            tangents = outside(1j * (slopes - slopes.mean(1, keepdims=True)) * waves)
            curvature = np.einsum("imk,jmk->kij", tangents.conj(), tangents).real
            gradient = np.einsum("imk,mk->ki", tangents.conj(), waves).real
            steps = np.linalg.solve(curvature + 1e-9 * np.eye(self.dimensions), gradient[..., None])
            directions = directions - steps[..., 0].clip(-self.beamwidth / 8, self.beamwidth / 8)
        return directions


def energy(columns: Complexes | Reals) -> Reals:
    """Return the squared norm of each column."""
    return (columns.real**2 + columns.imag**2).sum(-2)


def at_unit_power(columns: Complexes) -> Complexes:
    """Return the columns, each scaled to a mean squared modulus of 1."""
    return columns * np.sqrt(len(columns) / energy(columns))


def likeness(first: Complexes, second: Complexes) -> Reals:
    """Return cos² of the angle between each column of `first` and each column of `second`."""
    scale = np.outer(energy(first), energy(second))
    return np.abs(hermitian(first) @ second) ** 2 / np.maximum(scale, np.finfo(float).tiny)
