"""Sources, jammers and their covariances. Powers are per sensor, and the noise has power 1."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Complexes, Reals

SpreadModel = Literal["gaussian", "circular", "uniform"]

_GAUSSIAN_REACH = 7.0  # standard deviations; the tails beyond hold 3e-12 of the power
_NEGLIGIBLE_POWER = 1e-12


def from_db(decibels: Reals | float) -> Reals:
    return np.power(10.0, np.divide(decibels, 10))


def to_db(power: Reals | float) -> Reals:
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def hermitian(matrices: Complexes) -> Complexes:
    """Return the conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True)
class Source:
    """A wanted signal. With a `spread`, its power is scattered incoherently round `doa`.

    `width` is in degrees: the standard deviation of the Gaussian model, and the largest offset
    of the uniform model and of the circular one (a distant ring of scatterers).
    """

    doa: float
    snr_db: float
    azimuth: float = 0.0
    spread: SpreadModel | None = None
    width: float = 0.0


class Jammers(NamedTuple):
    """The interfering plane waves of one trial, or of a stack of trials.

    Attributes:
        steering: (..., N, J): a column for each jammer.
        powers:   (..., J): each jammer's linear power at a sensor, over the noise power.
    """

    steering: Complexes
    powers: Reals

    @classmethod
    def at(cls, aperture: Aperture, doa: Reals, inr_db: Reals, azimuth: ArrayLike = 0.0) -> Self:
        """Return jammers from these directions in degrees, with these INRs in dB, all (..., J)."""
        return cls(aperture.steering(doa, azimuth).swapaxes(-1, -2), from_db(inr_db))

    @classmethod
    def from_covariance(cls, rn: Complexes) -> Self:
        """Return the fewest jammers whose `covariance` is Rn divided by its least eigenvalue."""
        values, vectors = np.linalg.eigh(rn)
        heard = values - values[0] > _NEGLIGIBLE_POWER * values[-1]
        return cls(vectors[:, heard] * len(rn) ** 0.5, (values[heard] / values[0] - 1) / len(rn))

    @classmethod
    def stacked(cls, trials: Sequence["Jammers"]) -> Self:
        """Return these trials' jammers as one stack, padded with jammers of zero power."""
        most, size = max(len(each.powers) for each in trials), len(trials[0].steering)
        stack = cls(np.zeros((len(trials), size, most), complex), np.zeros((len(trials), most)))
        for row, (steering, powers) in enumerate(trials):
            stack.steering[row, :, : len(powers)] = steering
            stack.powers[row, : len(powers)] = powers
        return stack

    def of_trial(self, row: int) -> "Jammers":
        """Return a copy of one trial's jammers from a stack, without the padding."""
        count = np.count_nonzero(self.powers[row])
        return Jammers(self.steering[row, :, :count].copy(), self.powers[row, :count].copy())

    def covariance(self, *, unit_modulus: bool = False) -> Complexes:
        """Return Rn, (..., N, N): the covariance of the jammers plus white noise of power 1.

            Rn = steering·diag(powers)·steeringᴴ + I

        With `unit_modulus` the diagonal is made exactly constant, as it is on an ideal array.
        """
        rn = (self.steering * self.powers[..., None, :]) @ hermitian(self.steering)
        diagonal = np.arange(rn.shape[-1])
        heard = self.powers.sum(-1)[..., None] if unit_modulus else rn[..., diagonal, diagonal].real
        rn[..., diagonal, diagonal] = heard + 1
        return rn


class Rays(NamedTuple):
    """Plane waves that are uncorrelated with each other. Each field is (rays,)."""

    doa: Reals
    azimuth: Reals
    amplitude: Reals

    @classmethod
    def of(cls, aperture: Aperture, sources: Sequence[Source]) -> Self:
        """Return a ray for each point source, and enough for this aperture for each spread one."""
        extent, parts = float(np.linalg.norm(np.ptp(aperture.positions, axis=0))), []
        for source in sources:
            offsets, shares = _quadrature(source, extent)
            amplitudes = np.sqrt(shares * from_db(source.snr_db))
            parts.append((source.doa + offsets, np.full(len(offsets), source.azimuth), amplitudes))
        return cls(*np.hstack(parts))


@dataclass(frozen=True, eq=False)
class Signatures:
    """How the wanted sources reach the N slots."""

    factor: Complexes
    """F, (N, rank), with Rs = F·Fᴴ."""
    steering: Complexes
    """(N, K): each source's steering vector."""

    @classmethod
    def of(cls, aperture: Aperture, sources: Sequence[Source]) -> Self:
        """Return the signatures of these sources on an ideal array."""
        rays = Rays.of(aperture, sources)
        factor = aperture.steering(rays.doa, rays.azimuth).T * rays.amplitude
        steering = np.stack([aperture.steering(s.doa, s.azimuth) for s in sources], axis=1)
        return cls(compact_factor(factor), steering)

    @functools.cached_property
    def rs(self) -> Complexes:
        """Rs, (N, N): the covariance of the wanted sources."""
        return self.factor @ hermitian(self.factor)


def stacked_factors(signatures: Sequence[Signatures]) -> Complexes:
    """Return the trials' factors as (trials, N, rank), padded with zeros to the highest rank.

    If all trials share one factor, the result is a read-only view of it.
    """
    first = signatures[0]
    if all(each is first for each in signatures):
        return np.broadcast_to(first.factor, (len(signatures), *first.factor.shape))
    rank = max(each.factor.shape[1] for each in signatures)
    stack = np.zeros((len(signatures), len(first.factor), rank), complex)
    for padded, each in zip(stack, signatures, strict=True):
        padded[:, : each.factor.shape[1]] = each.factor
    return stack


def compact_factor(factor: Complexes) -> Complexes:
    """Return a factor with the same F·Fᴴ, and only as many columns as its rank."""
    if factor.shape[1] > 1:
        basis, sizes, _ = np.linalg.svd(factor, full_matrices=False)
        factor = (basis * sizes)[:, sizes**2 > _NEGLIGIBLE_POWER * sizes[0] ** 2]
    return np.ascontiguousarray(factor)


@functools.lru_cache(maxsize=256)
def _quadrature(source: Source, extent: float) -> tuple[Reals, Reals]:
    """Return rays that stand for a source's spread: offsets in degrees, and shares of its power.

    `extent` is the size of the aperture in half wavelengths, which sets how many are needed.
    """
    if source.spread is None or source.width == 0:
        return np.zeros(1), np.ones(1)
    reach = source.width * (_GAUSSIAN_REACH if source.spread == "gaussian" else 1)
    count = 48 + int(np.pi * extent * np.radians(reach))  # follows the fastest phase change
    if source.spread == "circular":
        nodes, shares = np.polynomial.chebyshev.chebgauss(count)
    else:
        nodes, shares = np.polynomial.legendre.leggauss(count)
    if source.spread == "gaussian":
        shares = shares * np.exp(-0.5 * (_GAUSSIAN_REACH * nodes) ** 2)
    return reach * nodes, shares / shares.sum()
