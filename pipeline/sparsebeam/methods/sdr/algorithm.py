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
from sparsebeam.methods.sdr.fast import rank_one_design
from sparsebeam.methods.sdr.perturbation_kernel import least_missed
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty, only_choice
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import first_best
from sparsebeam.numpy_types import Reals

Reweighting = Literal["auto", "literal", "scaled"]
Solver = Literal["SCS", "CLARABEL"]

ORIGIN = "Hamza and Amin, Algorithm 1"
RELIABLE_TO = 1e9  # about 60 dB of jamming, up to which the fast back end is held to Clarabel


class Defaults(NamedTuple):
    mu_range: tuple[float, float]
    epsilon: float


LITERAL = Defaults((0.01, 3.0), 0.05)  # the paper's, for its Fig. 3
SCALED = Defaults((1e-5, 100.0), 0.03)
TILT = 0.1


@built_in("NFSDR", revision=2, origin=ORIGIN, reliable_to=RELIABLE_TO)
@on_usable_slots
def nfsdr(
    problem: Problem,
    *,
    mu_range: Range | None = None,
    epsilon: Positive | None = None,
    reweighting: Reweighting = "auto",
    solves: Count = 6,
    steps: Count = 12,
    backend: Backend = "fast",
    solver: Solver = "SCS",
    record_objective: bool = False,
) -> Design:
    """Re-weighted semidefinite relaxation. Given a prefix it keeps it, and so is FSDR."""
    z = unpenalised_prefix(problem)
    return _design(
        problem,
        z,
        Tally(record_objective),
        mu_range=mu_range,
        epsilon=epsilon,
        reweighting=reweighting,
        solves=solves,
        steps=steps,
        backend=backend,
        solver=solver,
    )


@built_in("FSDR", revision=2, origin=ORIGIN, reliable_to=RELIABLE_TO)
@functools.wraps(nfsdr, assigned=["__annotations__"])
def fsdr(problem: Problem, **parameters: Any) -> Design:
    """The hybrid design: the relaxation with no penalty on the prefixed sensors."""
    return nfsdr(problem, **parameters)


@built_in("Perturbed-NFSDR", revision=2, origin=ORIGIN, reliable_to=RELIABLE_TO)
@on_usable_slots
def perturbed_nfsdr(
    problem: Problem,
    *,
    gamma: NonNegative = 0.1,
    mu_range: Range | None = None,
    epsilon: Positive | None = None,
    reweighting: Reweighting = "auto",
    solves: Count = 6,
    steps: Count = 12,
    backend: Backend = "fast",
    solver: Solver = "SCS",
    record_objective: bool = False,
) -> Design:
    """NFSDR with γ more penalty on the least useful sensor, to break the mirror symmetry."""
    z = unpenalised_prefix(problem)
    if len(problem.fixed) < len(z):
        z[_least_useful_sensor(problem, z)] += gamma
    return _design(
        problem,
        z,
        Tally(record_objective),
        mu_range=mu_range,
        epsilon=epsilon,
        reweighting=reweighting,
        solves=solves,
        steps=steps,
        backend=backend,
        solver=solver,
    )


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


def _design(
    problem: Problem,
    z: Reals,
    tally: Tally,
    *,
    mu_range: Range | None,
    epsilon: float | None,
    reweighting: Reweighting,
    solves: int,
    steps: int,
    backend: Backend,
    solver: Solver,
) -> Design:
    # The listing works as written for one point source on a line, and seldom otherwise.
    listing_works = problem.factor.shape[1] == 1 and problem.positions.ndim == 1
    scaled = not listing_works if reweighting == "auto" else reweighting == "scaled"
    defaults = SCALED if scaled else LITERAL
    z = tilted(z) if scaled else z
    relaxation = Relaxation(
        rxx=problem.rxx,
        factor=unit_power(problem.factor),
        z=z,
        epsilon=epsilon or defaults.epsilon,
        solves=solves,
        scaled=scaled,
    )
    bisection = Bisection(*sorted(mu_range or defaults.mu_range), steps, geometric=scaled)
    if backend == "fast":
        forced = only_choice(problem, tally)
        return forced or rank_one_design(problem, relaxation, bisection, tally)
    from sparsebeam.methods.sdr.literal import SemidefiniteProgram

    magnitudes_at = SemidefiniteProgram(relaxation, solver, tally).magnitudes
    return bisect_penalty(problem, magnitudes_at, bisection, tally)
