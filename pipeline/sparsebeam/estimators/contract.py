"""What every estimator is given, and what it returns: Observation -> Estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sparsebeam.estimators.fit.result import Fit
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Signatures
from sparsebeam.numpy_types import Complexes, Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """The covariance that M of the N slots measured.

    Attributes:
        covariance:   R̂ = X·Xᴴ/T of the snapshots X, (M, M), in any unit of power.
        sensors:      The slot that each row stands for, (M,), in rising order.
        snapshots:    T. It is infinite if the covariance is exact, and None if it is not known.
        digits:       How many significant digits of each entry can be trusted.
        noise_power:  The true noise power at one sensor, which is known only in a simulation.
    """

    covariance: Complexes
    sensors: Indices
    snapshots: float | None = None
    digits: int = 15
    noise_power: float | None = None


@dataclass(frozen=True, eq=False)
class Observation:
    """All that a receiver knows, and the argument of every estimator.

    Attributes:
        recording:  What the sensors measured.
        aperture:   Where the N slots are.
        presumed:   The wanted sources' signatures at all N slots, as the receiver presumes them.
    """

    recording: Recording
    aperture: Aperture
    presumed: Signatures


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """An estimator's answer: the covariance and the sources that a method is shown.

    Attributes:
        rxx:             The covariance of all the slots, (N, N), in units of the noise power.
        sources:         The wanted sources' signatures, as presumed or as corrected by a fit.
        noise_power:     The noise power at one sensor, in the recording's unit.
        noise_is_clear:  Whether the smallest eigenvalues agree well enough to trust that power.
        missing_rank:    How many eigenvalues of `rxx` cannot be told from zero.
        fit:             The fitted scene that `rxx` was built from, if there is one.
        explanation:     A sentence for the user, if the estimator had a choice to make.
    """

    rxx: Complexes
    sources: Signatures
    noise_power: float
    noise_is_clear: bool = True
    missing_rank: int = 0
    fit: Fit | None = None
    explanation: str = ""

    @classmethod
    def of_fit(cls, fit: Fit, presumed: Signatures, explanation: str = "") -> Self:
        """Return the estimate Rxx = Rn + F·Fᴴ of a fitted scene.

        Data cannot show the overall phase of a signature, so a single point source is given the
        phase of its presumed steering vector.
        """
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
