"""Sources, jammers and their covariances. Powers are per sensor, and the noise has power 1."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from sparsebeam.model.geometry import steering
from sparsebeam.numpy_types import Complexes, Reals

SpreadModel = Literal["gaussian", "circular", "uniform"]

_GAUSSIAN_REACH = 7.0  # standard deviations; the tails beyond hold 3e-12 of the power
_NEGLIGIBLE_POWER = 1e-12


def from_db(decibels: Reals | float) -> Reals:
    return np.power(10.0, np.divide(decibels, 10))


def to_db(power: Reals | float) -> Reals:
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def hermitian(matrices: Complexes) -> Complexes:
    """The conjugate transpose of each matrix in a stack."""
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
    """Steering vectors (..., N, J) and linear powers (..., J)."""

    steering: Complexes
    powers: Reals

    @classmethod
    def at(cls, positions: Reals, doa: Reals, inr_db: Reals, azimuth: Reals) -> "Jammers":
        return cls(steering(positions, doa, azimuth).swapaxes(-1, -2), from_db(inr_db))

    def covariance(self) -> Complexes:
        """Rn: the jammers plus unit white noise, (..., N, N)."""
        rn = (self.steering * self.powers[..., None, :]) @ hermitian(self.steering)
        diagonal = np.arange(rn.shape[-1])
        rn[..., diagonal, diagonal] = self.powers.sum(-1)[..., None] + 1
        return rn


@dataclass(frozen=True, eq=False)
class Signatures:
    """How the wanted sources reach the N slots."""

    factor: Complexes
    """F, (N, rank), with Rs = F·Fᴴ."""
    steering: Complexes
    """(N, K): each source's steering vector."""

    @classmethod
    def of(cls, positions: Reals, sources: Sequence[Source]) -> Self:
        return cls(source_factor(positions, sources), source_steering(positions, sources))

    @functools.cached_property
    def rs(self) -> Complexes:
        return self.factor @ hermitian(self.factor)


def stacked_factors(signatures: Sequence[Signatures]) -> Complexes:
    """(trials, N, rank), padded with zeros to the highest rank. A shared one is not copied."""
    first = signatures[0]
    if all(each is first for each in signatures):
        return np.broadcast_to(first.factor, (len(signatures), *first.factor.shape))
    rank = max(each.factor.shape[1] for each in signatures)
    stack = np.zeros((len(signatures), len(first.factor), rank), complex)
    for padded, each in zip(stack, signatures, strict=True):
        padded[:, : each.factor.shape[1]] = each.factor
    return stack


def source_steering(positions: Reals, sources: Sequence[Source]) -> Complexes:
    """One column for each source's nominal direction, (N, K)."""
    return np.stack([steering(positions, s.doa, s.azimuth) for s in sources], axis=1)


def source_factor(positions: Reals, sources: Sequence[Source]) -> Complexes:
    """F of shape (N, rank) with Rs = F·Fᴴ."""
    columns = []
    for source in sources:
        offsets, shares = _rays(source, extent=float(np.linalg.norm(np.ptp(positions, axis=0))))
        rays = steering(positions, source.doa + offsets, source.azimuth)
        columns.append(rays.T * np.sqrt(shares * from_db(source.snr_db)))
    factor = np.hstack(columns)
    if factor.shape[1] > 1:
        basis, sizes, _ = np.linalg.svd(factor, full_matrices=False)
        factor = (basis * sizes)[:, sizes**2 > _NEGLIGIBLE_POWER * sizes[0] ** 2]
    return np.ascontiguousarray(factor)


@functools.lru_cache(maxsize=256)
def _rays(source: Source, extent: float) -> tuple[Reals, Reals]:
    """Quadrature over a source's angular density: offsets in degrees, and shares of its power."""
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
