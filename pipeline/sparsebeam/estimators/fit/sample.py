"""What a covariance's eigenvalues tell: how many arrivals, the noise, and how many snapshots."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

ROUNDING = 1e-13
"""Eigenvalues below this share of the largest are lost in double precision."""
_FEWEST_LIKELY = 30.0  # snapshots behind a full-rank covariance; with fewer, jammers pass for noise
MOST_SNAPSHOTS = 1e6
"""More would change no design, and would make the fit ill-conditioned."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A measured covariance, scaled to a mean power of 1 at a sensor."""

    covariance: Complexes
    """(M, M)."""
    scale: float
    """Its unit, in the data's own units."""
    values: Reals
    """The eigenvalues (M,), largest first."""
    vectors: Complexes
    snapshots: float
    """T: as given or as estimated, and finite."""
    snapshots_known: bool
    """Whether T was given."""
    rank: int
    """The number of eigenvalues that stand above the noise."""

    @classmethod
    def of(cls, covariance: Complexes, snapshots: float | None) -> "Sample":
        scale = float(covariance.diagonal().real.mean())
        if not 0 < scale < np.inf:
            raise InputError("The data are all zero, or too large to square. Check the file.")
        scaled = (covariance / scale + hermitian(covariance / scale)).astype(complex) / 2
        values, vectors = np.linalg.eigh(scaled)
        # A negative eigenvalue shows how far rounding has moved them all.
        negligible = max(ROUNDING * values[-1], -2 * values[0])
        values, vectors = np.where(values > negligible, values, 0)[::-1], vectors[:, ::-1]
        count = min(snapshots or _estimate_snapshots(scaled, values), MOST_SNAPSHOTS)
        return cls(
            covariance=(vectors * values) @ hermitian(vectors),
            scale=scale,
            values=values,
            vectors=vectors,
            snapshots=count,
            snapshots_known=snapshots is not None,
            rank=_signal_rank(values, count),
        )

    @property
    def noise(self) -> float:
        """The mean of the noise's eigenvalues, with the share that the arrivals' ones took."""
        share = max(1 - self.rank / self.snapshots, 1 / self.snapshots)
        return max(float(self.values[self.rank :].mean()) / share, self.least_noise)

    @property
    def subspace(self) -> Complexes:
        """An orthonormal basis (M, rank) of the signal subspace."""
        return self.vectors[:, : self.rank]

    @property
    def signal_values(self) -> Reals:
        """The eigenvalues (rank,) of the signal subspace less the noise, kept above zero."""
        return np.maximum(self.values[: self.rank] - self.noise, self.least_noise)

    @property
    def has_floor(self) -> bool:
        """Whether two eigenvalues or more agree on the noise power."""
        return self.rank + 2 <= int(np.count_nonzero(self.values))

    @property
    def shows_powers(self) -> bool:
        """Whether the noise power and an arrival's own can be told to about 1 dB."""
        spare = int(np.count_nonzero(self.values)) - self.rank
        return spare >= 3 and self.snapshots >= 16 + self.rank

    @property
    def least_noise(self) -> float:
        """Any less could not be told from none, through sampling or rounding."""
        return float(max(self.values[-1] / self.snapshots**0.5, 10 * ROUNDING * self.values[0]))


def _signal_rank(values: Reals, snapshots: float) -> int:
    """The fewest eigenvalues to set aside for the largest of the rest to pass for noise."""
    for rank in range(int(min(len(values), snapshots)) - 1):
        if _is_noise(values[rank:], snapshots - rank):
            return rank
    return max(int(min(len(values), snapshots)) - 1, 0)


def _is_noise(values: Reals, snapshots: float) -> bool:
    """Whether the largest is within the Tracy-Widom law of white noise, at about 1 in 1,000."""
    root_m, root_t = len(values) ** 0.5, snapshots**0.5
    edge = (root_m + root_t) ** 2 + 1.5 * (root_m + root_t) * (1 / root_m + 1 / root_t) ** (1 / 3)
    return bool(values[0] * snapshots * len(values) <= edge * values.sum())


def _estimate_snapshots(covariance: Complexes, values: Reals) -> float:
    """T, from the rank of a singular covariance, or else from the scatter of equal quantities.

    Noise eigenvalues are equal but for sampling, and so are the sensors' powers. Anything else
    only adds to their scatter, so that each gives a T that is too low, and the larger is taken.
    """
    if not values[-1]:
        return float(np.count_nonzero(values))
    size = len(values)
    from_floor = fewest = max(size, _FEWEST_LIKELY)
    for rank in range(size - 1):
        rest = values[rank:]
        count = (len(rest) - 1 / len(rest)) / max(rest.var() / rest.mean() ** 2, ROUNDING)
        if count + rank >= fewest and _is_noise(rest, count):
            from_floor = count + rank
            break
    squares, scatter = np.abs(covariance) ** 2, covariance.diagonal().real.var()
    if scatter < ROUNDING**2 * 1e4:  # normalised, so that the powers say nothing
        return from_floor
    return float(max(from_floor, (squares.diagonal().mean() - squares.mean()) / scatter))
