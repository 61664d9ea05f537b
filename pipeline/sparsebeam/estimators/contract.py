"""What every estimator is given, and what it returns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sparsebeam.estimators.fit.result import Fit
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Signatures
from sparsebeam.numpy_types import Complexes, Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """What some of the sensors measured."""

    covariance: Complexes
    """(M, M), in any unit."""
    sensors: Indices
    """(M,): the slots that its rows stand for, in rising order."""
    snapshots: float | None = None
    """How many are behind it: infinity if it is exact, and None if that is not known."""
    digits: int = 15
    """How many significant digits its entries can be trusted to."""
    noise_power: float | None = None
    """Known in a simulation only."""


@dataclass(frozen=True, eq=False)
class Observation:
    """All that a receiver knows."""

    recording: Recording
    aperture: Aperture
    presumed: Signatures


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    rxx: Complexes
    """(N, N), of every slot, in units of the noise power."""
    sources: Signatures
    noise_power: float
    """In the recording's unit."""
    noise_is_clear: bool = True
    """The smallest eigenvalues lie close together, so that they can be taken for the noise."""
    missing_rank: int = 0
    """How many eigenvalues of `rxx` are zero."""
    fit: Fit | None = None
    explanation: str = ""
    """A sentence for the user, if the estimator had a choice to make."""

    @classmethod
    def of_fit(cls, fit: Fit, presumed: Signatures, explanation: str = "") -> Self:
        """Data cannot show the phase of a signature, so a lone one is given the presumed one's."""
        turn = 1 + 0j
        if fit.factor.shape[1] == 1:
            turn = np.exp(1j * np.angle(np.vdot(fit.factor[:, 0], presumed.steering[:, 0])))
        sources = Signatures(np.ascontiguousarray(fit.factor * turn), fit.steering * turn)
        return cls(
            rxx=fit.rn + sources.rs,
            sources=sources,
            noise_power=fit.noise_power,
            noise_is_clear=fit.noise_is_clear,
            fit=fit,
            explanation=explanation,
        )
