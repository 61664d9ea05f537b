"""The scene that is fitted: R = G·C·(Σ p_k·a_k·a_kᴴ)·Cᴴ·Gᴴ + diag(noises).

G holds the sensors' complex gains. C is I plus a coupling c_s between slots at the s-th shortest
distance, for the first few s.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

Error = Literal["gains", "noises", "coupling"]
ERRORS: tuple[Error, ...] = "gains", "noises", "coupling"

USUAL_VARIANCE = 0.1**2
"""Of an error, until the data say more: about 1 dB, or 6°."""
_LARGE_VARIANCE = 0.3**2  # 2.6 dB, or 17°


@dataclass(eq=False, kw_only=True)
class Model:
    """K uncorrelated arrivals at an array with errors, and how well they explain a sample.

    An arrival is a plane wave times a pattern. The pattern is 1, except where a wanted source is
    presumed to be something else. That of a spread source has several columns, J in all.
    """

    sample: Sample
    manifold: Manifold
    directions: Reals
    """(K, D)."""
    powers: Reals
    """(K,), at one sensor."""
    patterns: Complexes
    """(N, J)."""
    owners: Indices
    """(J,), rising: the arrival that each column belongs to."""
    noise: float
    errors: dict[Error, Reals] = field(default_factory=dict)
    """Those allowed for, in the order of ERRORS: the logarithms of the measured sensors' gains
    and relative noise powers, and the c_s. Real parts come first, then imaginary parts."""
    variances: dict[Error, float] = field(default_factory=dict)
    """Of the Gaussian prior on each kind of error."""

    @functools.cached_property
    def gains(self) -> Complexes:
        """(N,), with 1 at slots that are not measured."""
        gains = np.ones(len(self.patterns), complex)
        if "gains" in self.errors:
            gains[self.manifold.sensors] = np.exp(_as_complex(self.errors["gains"]))
        return gains

    @functools.cached_property
    def response(self) -> Complexes:
        """G·C, (N, N)."""
        if "coupling" not in self.errors:
            return np.diag(self.gains)
        coupling = self.manifold.neighbours.T @ _as_complex(self.errors["coupling"])
        return self.gains[:, None] * (np.eye(len(coupling)) + coupling)

    @functools.cached_property
    def noises(self) -> Reals:
        """(N,)."""
        noises = np.full(len(self.patterns), self.noise)
        if "noises" in self.errors:
            noises[self.manifold.sensors] *= np.exp(self.errors["noises"])
        return noises

    @functools.cached_property
    def incident(self) -> Complexes:
        """(N, J): the arrivals at their amplitudes, as an ideal array would receive them."""
        waves = self.manifold.waves(self.directions) * np.sqrt(self.powers)
        return self.patterns * waves[:, self.owners]

    @functools.cached_property
    def factor(self) -> Complexes:
        """B (N, J), such that the arrivals' covariance is B·Bᴴ."""
        return self.response @ self.incident

    @functools.cached_property
    def whitener(self) -> Complexes:
        """L⁻¹ (M, M), where L·Lᴴ is the model's covariance at the measured sensors."""
        sensors = self.manifold.sensors
        factor = self.factor[sensors]
        return inverse_cholesky(factor @ hermitian(factor), plus=self.noises[sensors])

    @functools.cached_property
    def residual(self) -> Complexes:
        """L⁻¹·R̂·L⁻ᴴ − I, whose entries have variance 1/T if the model holds."""
        whitened = self.whitener @ self.sample.covariance @ hermitian(self.whitener)
        whitened.flat[:: len(whitened) + 1] -= 1
        return whitened

    @functools.cached_property
    def cost(self) -> float:
        """The negative log-likelihood T·(log det R + tr R⁻¹R̂), but for a constant."""
        log_det = -2 * np.log(self.whitener.diagonal().real).sum()
        return float(self.sample.snapshots * (log_det + self.residual.trace().real))

    @property
    def freedom(self) -> int:
        """The real numbers in the covariance, less those that were fitted to them."""
        size = len(self.manifold.sensors)
        fitted = self.directions.size + len(self.powers) + sum(map(len, self.errors.values())) + 1
        return max(size**2 - fitted, size)

    @functools.cached_property
    def misfit(self) -> float:
        """Pearson's χ² for each degree of freedom: about 1 if the model holds."""
        squares = np.vdot(self.residual, self.residual).real
        return float(self.sample.snapshots * squares / self.freedom)

    @property
    def holds(self) -> bool:
        """Whether sampling alone could leave the residual."""
        slack = 1 if self.sample.snapshots_known else 1.5  # an estimate of T is rough
        return self.misfit < slack * chi_squared_limit(self.freedom)

    @property
    def has_large_errors(self) -> bool:
        """Whether the gains or the coupling are further off than a usable array's."""
        return any(v > _LARGE_VARIANCE for kind, v in self.variances.items() if kind != "noises")

    def with_errors(self, kinds: set[Error]) -> "Model":
        """With just these kinds of error. New ones start at zero."""
        size = len(self.manifold.sensors)
        errors: dict[Error, Reals] = {}
        for kind in (each for each in ERRORS if each in kinds):
            count = len(self.manifold.neighbours) if kind == "coupling" else size
            errors[kind] = self.errors.get(kind, np.zeros(count if kind == "noises" else 2 * count))
        variances = {kind: self.variances.get(kind, USUAL_VARIANCE) for kind in errors}
        return replace(self, errors=errors, variances=variances)

    def with_only(self, kept: Mask) -> "Model":
        """With only the arrivals marked in `kept` (K,)."""
        columns = kept[self.owners]
        return replace(
            self,
            directions=self.directions[kept],
            powers=self.powers[kept],
            patterns=self.patterns[:, columns],
            owners=(np.cumsum(kept) - 1)[self.owners[columns]],
        )

    def with_more(self, directions: Reals, powers: Reals) -> "Model":
        """With more plane waves."""
        return replace(
            self,
            directions=np.vstack([self.directions, directions]),
            powers=np.concatenate([self.powers, powers]),
            patterns=np.hstack([self.patterns, np.ones((len(self.patterns), len(powers)))]),
            owners=np.concatenate([self.owners, len(self.powers) + np.arange(len(powers))]),
        )


def chi_squared_limit(freedom: float) -> float:
    """What χ²/freedom exceeds about once in 1,000 times (Wilson and Hilferty)."""
    variance = 2 / (9 * max(freedom, 1))
    return float((1 - variance + 3.1 * variance**0.5) ** 3)


def inverse_cholesky(gram: np.ndarray, *, plus: Reals) -> np.ndarray:
    """L⁻¹, where L·Lᴴ = gram + diag(plus). Overwrites the positive semidefinite `gram`."""
    from scipy.linalg import get_lapack_funcs

    factorise, invert = get_lapack_funcs(("potrf", "trtri"), (gram,))
    diagonal = gram.diagonal().real.copy()
    for rounding in (1e-14, 1e-11, 1e-8, 1e-5, 1e-2):  # may have left `gram` indefinite
        gram.flat[:: len(gram) + 1] = diagonal * (1 + rounding) + plus
        root, failed = factorise(gram, lower=True)
        if not failed:
            break
    return invert(root, lower=True, overwrite_c=True)[0]


def _as_complex(parts: Reals) -> Complexes:
    return parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]
