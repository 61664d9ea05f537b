"""What a covariance's eigenvalues reveal: the noise, and the numbers of arrivals and snapshots."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

ROUNDING = 1e-13
"""Eigenvalues below this share of the largest are lost in double precision."""
# The least T that is guessed for a full-rank covariance. With fewer, jammers pass for noise.
_FEWEST_LIKELY = 30.0
MOST_SNAPSHOTS = 1e6
"""T is capped at this. More would change no design, and would make the fit ill-conditioned."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A measured covariance and its eigendecomposition, scaled to a mean power of 1 at a sensor."""

    covariance: Complexes
    """The scaled covariance R̂, (M, M)."""
    scale: float
    """The mean power at a sensor in the data's own units, by which they were divided."""
    values: Reals
    """The eigenvalues (M,), largest first."""
    vectors: Complexes
    """The eigenvectors (M, M), as columns in the same order."""
    snapshots: float
    """The number of snapshots T, as given or as estimated. It is always finite."""
    snapshots_known: bool
    """Whether T was given, and not estimated."""
    rank: int
    """The number of eigenvalues that stand above the noise."""

    @classmethod
    def of(cls, covariance: Complexes, snapshots: float | None) -> "Sample":
        """Decompose a covariance. If `snapshots` is None, their number is estimated."""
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
        """The noise power: the mean of the noise eigenvalues, divided by 1 − rank/T.

        The division restores the share of the noise that sampling moves into the signal subspace.
        """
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
        """The least noise power that could be told from none, given sampling and rounding."""
        return float(max(self.values[-1] / self.snapshots**0.5, 10 * ROUNDING * self.values[0]))


def _signal_rank(values: Reals, snapshots: float) -> int:
    """Return the fewest eigenvalues to set aside so that the rest pass for white noise."""
    for rank in range(int(min(len(values), snapshots)) - 1):
        if _is_noise(values[rank:], snapshots - rank):
            return rank
    return max(int(min(len(values), snapshots)) - 1, 0)


def _is_noise(values: Reals, snapshots: float) -> bool:
    """Return whether the largest of these eigenvalues is no more than white noise would give.

    The limit follows from the Tracy-Widom law, and noise exceeds it about once in 1,000 times.
    """
    root_m, root_t = len(values) ** 0.5, snapshots**0.5
    edge = (root_m + root_t) ** 2 + 1.5 * (root_m + root_t) * (1 / root_m + 1 / root_t) ** (1 / 3)
    return bool(values[0] * snapshots * len(values) <= edge * values.sum())


def _estimate_snapshots(covariance: Complexes, values: Reals) -> float:
    """Estimate T from the rank of a singular covariance, or else from its sampling error.

    The noise eigenvalues are equal but for sampling, and so are the sensors' powers, so the scatter
    of either gives a T. Anything else only adds to the scatter and makes that T too low. So the
    larger of the two is taken.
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
    if scatter < ROUNDING**2 * 1e4:  # the powers were normalised, so they say nothing of T
        return from_floor
    return float(max(from_floor, (squares.diagonal().mean() - squares.mean()) / scatter))
