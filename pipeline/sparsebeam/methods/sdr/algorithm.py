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
from sparsebeam.methods.sdr.perturbation_kernel import least_useful
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty, trivial_design
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import first_best
from sparsebeam.numpy_types import Reals

Solver = Literal["SCS", "CLARABEL"]

# Tests hold the fast back end to Clarabel up to this condition number: about 60 dB of jamming.
RELIABLE_TO = 1e9


class Defaults(NamedTuple):
    """The settings whose defaults depend on the kind of re-weighting."""

    mu_range: tuple[float, float]
    epsilon: float


LITERAL = Defaults((0.01, 3.0), 0.05)  # the paper's, for its Fig. 3
SCALED = Defaults((1e-5, 100.0), 0.03)  # chosen on random trials; see benchmarks/defaults.py
TILT = 0.1  # as large as the paper's perturbation γ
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
    """Run the paper's Algorithm 1, with the penalty on each slot weighted by z.

    With Rs at unit power, each solve is the semidefinite program

        minimise    Tr(Rxx·W) + μ·Tr(B·|W|)
        subject to  Tr(Rs·W) ≥ 1 and W ⪰ 0.

    At each μ, B starts as z·zᵀ, and becomes z·zᵀ ⊘ (|W| + ε) between solves. μ is bisected until
    P sensors are left, as `bisect_penalty` describes. An iteration is one solve, at any μ.

    Args:
        mu_range:         The ends of the bisection, in units of the noise power. By default 0.01 to
                          3 for literal re-weighting, and 10⁻⁵ to 100 for scaled.
        epsilon:          ε. By default 0.05 for literal re-weighting, and 0.03 for scaled.
        reweighting:      "literal" is as above, with an arithmetic bisection. "scaled" replaces |W|
                          by y·yᵀ, where y is |w| with a largest entry of 1; it also bisects
                          geometrically, and multiplies z by a ramp from 1 to 1.1. "auto" is literal
                          for one point source on a line, and scaled otherwise.
        solves:           The number of solves at each μ. "fast" stops sooner once |w| has settled.
        steps:            The most bisection steps.
        backend:          "cvxpy" solves the program above, and "fast" takes W to be w·wᴴ.
        solver:           The solver that the cvxpy back end tries first.
        record_objective: Also report the objective after each solve.
    """
    # The paper's listing works as written for one point source on a line, and seldom otherwise.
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
    """Re-weighted semidefinite relaxation. Given a prefix it keeps it, and so is FSDR.

    Each solve is the semidefinite program

        minimise    Tr(Rxx·W) + μ·Tr(B·|W|)
        subject to  Tr(Rs·W) ≥ 1 and W ⪰ 0,

    with B = z·zᵀ ⊘ (|W| + ε) from the last solve, and z = 1 at every slot that is not prefixed.
    `algorithm_1` has the details, and explains the parameters: mu_range, epsilon, reweighting,
    solves, steps, backend, solver and record_objective.
    """
    return algorithm_1(problem, unpenalised_prefix(problem), **parameters)


@_variant("FSDR", revision=2)
def fsdr(problem: Problem, **parameters: Any) -> Design:
    """The hybrid design: the relaxation with no penalty on the prefixed sensors.

    This is the paper's name for `nfsdr` with a prefix. The parameters are the same.
    """
    return nfsdr(problem, **parameters)


@_variant("Perturbed-NFSDR", revision=2)
@on_usable_slots
def perturbed_nfsdr(problem: Problem, *, gamma: NonNegative = 0.1, **parameters: Any) -> Design:
    """NFSDR with γ more penalty on the least useful sensor, to break the mirror symmetry.

    It solves the program of `nfsdr`, with

        z_k = 1 + γ,  k = argmax SINR(all slots but k),

    for a k outside the prefix. Of two mirror-image sensors, the lower is perturbed.

    Args:
        gamma:      γ, which stays in z through every update of B.
        parameters: Those of `algorithm_1`.
    """
    z = unpenalised_prefix(problem)
    if len(problem.fixed) < len(z):
        z[_least_useful_sensor(problem, z)] += gamma
    return algorithm_1(problem, z, **parameters)


def _least_useful_sensor(problem: Problem, z: Reals) -> int:
    """Return the first sensor, outside the prefix, whose removal costs the full array least."""
    covariance = ranking_covariance(problem)
    if problem.factor.shape[1] == 1:
        return least_useful(covariance, problem.rxx, problem.factor, z)
    free, full = free_slots(problem), Tableau.full(covariance, problem.factor)
    return free[first_best(full.after_toggling(free), full.tie(problem.rxx))]


def tilted(z: Reals) -> Reals:
    """Return z times a ramp from 1 at the first slot to 1 + TILT at the last.

    Under scaled re-weighting a symmetric solution is unstable, and rounding error would decide
    when and which way it tips. The ramp decides it alike on every machine.
    """
    return z * (1 + TILT * np.linspace(0, 1, len(z)))
