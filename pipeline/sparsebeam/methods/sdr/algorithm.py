"""NFSDR, perturbed-NFSDR and FSDR. They differ only in the vector z that weights the penalty."""

import functools
from typing import Any, Literal, NamedTuple

import numpy as np

from sparsebeam.methods.contract import (
    Design,
    Problem,
    free_slots,
    ranking_covariance,
    unit_power,
    unpenalised_prefix,
)
from sparsebeam.methods.declaration import Backend, Count, NonNegative, Positive, Range, built_in
from sparsebeam.methods.sdr.fast_backend import rank_one_design
from sparsebeam.methods.sdr.perturbation_kernel import least_missed
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty, trivial_design
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import first_best
from sparsebeam.numpy_types import Reals

Solver = Literal["SCS", "CLARABEL"]

RELIABLE_TO = 1e9  # about 60 dB of jamming, up to which the fast back end is held to Clarabel


class Defaults(NamedTuple):
    mu_range: tuple[float, float]
    epsilon: float


LITERAL = Defaults((0.01, 3.0), 0.05)  # the paper's, for its Fig. 3
SCALED = Defaults((1e-5, 100.0), 0.03)
TILT = 0.1
SOLVES, STEPS = 6, 12


def algorithm_1(
    problem: Problem,
    z: Reals,
    *,
    mu_range: Range | None = None,
    epsilon: Positive | None = None,
    reweighting: Literal["auto", "literal", "scaled"] = "auto",
    solves: Count = SOLVES,
    steps: Count = STEPS,
    backend: Backend = "fast",
    solver: Solver = "SCS",
    record_objective: bool = False,
) -> Design:
    # The listing works as written for one point source on a line, and seldom otherwise.
    listing_works = problem.factor.shape[1] == 1 and problem.positions.ndim == 1
    scaled = reweighting == "scaled" or (reweighting == "auto" and not listing_works)
    defaults = SCALED if scaled else LITERAL
    z = tilted(z) if scaled else z
    factor, epsilon = unit_power(problem.factor), epsilon or defaults.epsilon
    relaxation = Relaxation(problem.rxx, factor, z, epsilon, solves, scaled)
    low, high = sorted(mu_range or defaults.mu_range)
    bisection = Bisection(low, high, steps, scaled)
    tally = Tally(record_objective)
    if backend == "fast":
        return trivial_design(problem, tally) or rank_one_design(
            problem, relaxation, bisection, tally
        )
    from sparsebeam.methods.sdr.cvxpy_backend import SemidefiniteProgram

    magnitudes_at = SemidefiniteProgram(relaxation, solver, tally).magnitudes
    return bisect_penalty(problem, magnitudes_at, bisection, tally)


_variant = functools.partial(
    built_in, origin="Hamza and Amin, Algorithm 1", reliable_to=RELIABLE_TO, forwards_to=algorithm_1
)


@_variant("NFSDR", revision=2)
@on_usable_slots
def nfsdr(problem: Problem, **parameters: Any) -> Design:
    """Re-weighted semidefinite relaxation. Given a prefix it keeps it, and so is FSDR."""
    return algorithm_1(problem, unpenalised_prefix(problem), **parameters)


@_variant("FSDR", revision=2)
def fsdr(problem: Problem, **parameters: Any) -> Design:
    """The hybrid design: the relaxation with no penalty on the prefixed sensors."""
    return nfsdr(problem, **parameters)


@_variant("Perturbed-NFSDR", revision=2)
@on_usable_slots
def perturbed_nfsdr(problem: Problem, *, gamma: NonNegative = 0.1, **parameters: Any) -> Design:
    """NFSDR with γ more penalty on the least useful sensor, to break the mirror symmetry."""
    z = unpenalised_prefix(problem)
    if len(problem.fixed) < len(z):
        z[_least_useful_sensor(problem, z)] += gamma
    return algorithm_1(problem, z, **parameters)


def _least_useful_sensor(problem: Problem, z: Reals) -> int:
    covariance = ranking_covariance(problem)
    if problem.factor.shape[1] == 1:
        return least_missed(covariance, problem.rxx, problem.factor, z)
    free, full = free_slots(problem), Tableau.full(covariance, problem.factor)
    return free[first_best(full.after_toggling(free), full.tie(problem.rxx))]


def tilted(z: Reals) -> Reals:
    """z with a slope, as large from end to end as the paper's perturbation γ.

    Under scaled re-weighting a symmetric solution is unstable, and rounding error would decide
    when and which way it tips. The slope decides it alike on every machine.
    """
    return z * (1 + TILT * np.linspace(0, 1, len(z)))
