"""The model that is fitted, and its likelihood.

    R = G·C·(Σ p_k·a_k·a_kᴴ)·Cᴴ·Gᴴ + diag(noises)

G is diagonal, and holds the sensors' complex gains. C is I plus a coupling c_s between slots at the
s-th shortest distance, for the first few s.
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
"""The prior variance of an error until the data say more: about 1 dB in gain, or 6° in phase."""
_LARGE_VARIANCE = 0.3**2  # 2.6 dB, or 17°


@dataclass(eq=False, kw_only=True)
class Model:
    """K uncorrelated arrivals at an array with errors, and how well they explain a sample.

    An arrival's signature is a plane wave times a *pattern*, element by element. The pattern is 1,
    except for a wanted source that is presumed not to be a plane wave. A spread source has several
    columns of patterns, so there are J ≥ K columns in all.
    """

    sample: Sample
    manifold: Manifold
    directions: Reals
    """Each arrival's direction, (K, D), in the manifold's coordinates."""
    powers: Reals
    """Each arrival's power at one sensor, (K,), in the sample's units."""
    patterns: Complexes
    """The arrivals' patterns, (N, J)."""
    owners: Indices
    """The arrival that each column of `patterns` belongs to, (J,), in rising order."""
    noise: float
    """The noise power that the sensors have in common, before any errors."""
    errors: dict[Error, Reals] = field(default_factory=dict)
    """The values of each kind of error that the model allows for, in the order of ERRORS.

    They are the logarithms of the measured sensors' gains, the logarithms of their relative noise
    powers, and the c_s. Complex values are stored as real parts, then imaginary parts.
    """
    variances: dict[Error, float] = field(default_factory=dict)
    """The variance of the Gaussian prior on each kind of error."""

    @functools.cached_property
    def gains(self) -> Complexes:
        """The diagonal (N,) of G, with 1 at slots that are not measured."""
        gains = np.ones(len(self.patterns), complex)
        if "gains" in self.errors:
            gains[self.manifold.sensors] = np.exp(_as_complex(self.errors["gains"]))
        return gains

    @functools.cached_property
    def response(self) -> Complexes:
        """The matrix G·C, (N, N)."""
        if "coupling" not in self.errors:
            return np.diag(self.gains)
        coupling = self.manifold.neighbours.T @ _as_complex(self.errors["coupling"])
        return self.gains[:, None] * (np.eye(len(coupling)) + coupling)

    @functools.cached_property
    def noises(self) -> Reals:
        """The noise power at each slot, (N,)."""
        noises = np.full(len(self.patterns), self.noise)
        if "noises" in self.errors:
            noises[self.manifold.sensors] *= np.exp(self.errors["noises"])
        return noises

    @functools.cached_property
    def incident(self) -> Complexes:
        """The arrivals (N, J) at their amplitudes, as an ideal array would receive them."""
        waves = self.manifold.waves(self.directions) * np.sqrt(self.powers)
        return self.patterns * waves[:, self.owners]

    @functools.cached_property
    def factor(self) -> Complexes:
        """The arrivals B (N, J) as this array receives them. Their covariance is B·Bᴴ."""
        return self.response @ self.incident

    @functools.cached_property
    def whitener(self) -> Complexes:
        """The matrix L⁻¹ (M, M), where L·Lᴴ is the model's covariance at the measured sensors."""
        sensors = self.manifold.sensors
        factor = self.factor[sensors]
        return inverse_cholesky(factor @ hermitian(factor), plus=self.noises[sensors])

    @functools.cached_property
    def residual(self) -> Complexes:
        """The whitened residual L⁻¹·R̂·L⁻ᴴ − I, with entries of variance 1/T if the model holds."""
        whitened = self.whitener @ self.sample.covariance @ hermitian(self.whitener)
        whitened.flat[:: len(whitened) + 1] -= 1
        return whitened

    @functools.cached_property
    def cost(self) -> float:
        """The negative log-likelihood T·(log det R + tr R⁻¹R̂), up to a constant."""
        log_det = -2 * np.log(self.whitener.diagonal().real).sum()
        return float(self.sample.snapshots * (log_det + self.residual.trace().real))

    @property
    def freedom(self) -> int:
        """The degrees of freedom: M² less the number of parameters, but at least M."""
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
        """Whether the misfit is small enough to be sampling error alone."""
        slack = 1 if self.sample.snapshots_known else 1.5  # an estimate of T is rough
        return self.misfit < slack * chi_squared_limit(self.freedom)

    @property
    def has_large_errors(self) -> bool:
        """Whether the gains or the coupling are further off than those of a usable array."""
        return any(v > _LARGE_VARIANCE for kind, v in self.variances.items() if kind != "noises")

    def with_errors(self, kinds: set[Error]) -> "Model":
        """Return a copy that allows for just these kinds of error. New kinds start at zero."""
        size = len(self.manifold.sensors)
        errors: dict[Error, Reals] = {}
        for kind in (each for each in ERRORS if each in kinds):
            count = len(self.manifold.neighbours) if kind == "coupling" else size
            errors[kind] = self.errors.get(kind, np.zeros(count if kind == "noises" else 2 * count))
        variances = {kind: self.variances.get(kind, USUAL_VARIANCE) for kind in errors}
        return replace(self, errors=errors, variances=variances)

    def with_only(self, kept: Mask) -> "Model":
        """Return a copy with only the arrivals that are marked in `kept` (K,)."""
        columns = kept[self.owners]
        return replace(
            self,
            directions=self.directions[kept],
            powers=self.powers[kept],
            patterns=self.patterns[:, columns],
            owners=(np.cumsum(kept) - 1)[self.owners[columns]],
        )

    def with_more(self, directions: Reals, powers: Reals) -> "Model":
        """Return a copy with these plane waves as further arrivals."""
        return replace(
            self,
            directions=np.vstack([self.directions, directions]),
            powers=np.concatenate([self.powers, powers]),
            patterns=np.hstack([self.patterns, np.ones((len(self.patterns), len(powers)))]),
            owners=np.concatenate([self.owners, len(self.powers) + np.arange(len(powers))]),
        )


def chi_squared_limit(freedom: float) -> float:
    """Return the value that χ²/freedom exceeds about once in 1,000 times (Wilson and Hilferty)."""
    variance = 2 / (9 * max(freedom, 1))
    return float((1 - variance + 3.1 * variance**0.5) ** 3)


def inverse_cholesky(gram: np.ndarray, *, plus: Reals) -> np.ndarray:
    """Return L⁻¹, where L·Lᴴ = gram + diag(plus). The semidefinite `gram` is overwritten."""
    from scipy.linalg import get_lapack_funcs

    factorise, invert = get_lapack_funcs(("potrf", "trtri"), (gram,))
    diagonal = gram.diagonal().real.copy()
    # Rounding may have left `gram` indefinite, so raise its diagonal until it factorises.
    for rounding in (1e-14, 1e-11, 1e-8, 1e-5, 1e-2):
        gram.flat[:: len(gram) + 1] = diagonal * (1 + rounding) + plus
        root, failed = factorise(gram, lower=True)
        if not failed:
            break
    return invert(root, lower=True, overwrite_c=True)[0]


def _as_complex(parts: Reals) -> Complexes:
    return parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]
