"""The ADMM method, rebuilt from the outline of Huang, So and Zoubir, arXiv 2208.12313."""

import numpy as np

from sparsebeam.methods.admm.kernel import iterate
from sparsebeam.methods.contract import Design, Problem, unit_power
from sparsebeam.methods.declaration import (
    Count,
    Positive,
    Range,
    built_in,
    needs_one_point_source,
)
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.reweighted_l1 import full_array_weights, l1_objective, reweighted_l1
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.numpy_types import Reals

ORIGIN = "reconstruction after Huang, So and Zoubir, arXiv 2208.12313"


@built_in("ADMM", revision=1, origin=ORIGIN, objection=needs_one_point_source)
@on_usable_slots
def admm(
    problem: Problem,
    *,
    mu_range: Range = (1e-4, 100.0),
    epsilon: Positive = 0.1,
    solves: Count = 6,
    steps: Count = 12,
    iterations: Count = 2000,
    tolerance: Positive = 1e-5,
    record_objective: bool = False,
) -> Design:
    """Re-weighted l1 subject to |aᴴw| ≥ 1: a soft threshold, a projection and a ridge solve.

    With a the steering vector of the one point source, at unit power, each solve is

        minimise    wᴴ·Rxx·w + Σ t_n·|w_n|
        subject to  |aᴴw| ≥ 1.

    t is 0 at the prefix. Elsewhere it is μ in the first solve at each μ, and then
    μ/(|w|/max|w| + ε) from the last w. μ is bisected until P sensors are left. The `iterations`
    that a design reports are its solves, not ADMM's inner steps.

    Args:
        mu_range:         The ends of the geometric bisection of μ, in units of the noise power.
        epsilon:          ε, which limits the penalty on a weight near zero.
        solves:           The number of re-weighted solves at each μ.
        steps:            The most bisection steps.
        iterations:       The most inner steps in one solve. Jammers above about 30 dB often need
                          more, and the solve then counts as unconverged.
        tolerance:        A solve has converged once its residuals are below this share of ‖w‖.
        record_objective: Also report the objective after each solve.
    """
    size, a = len(problem.rxx), unit_power(problem.factor).ravel()
    values, vectors = np.linalg.eigh(problem.rxx)
    rho = np.sqrt(values[0] * values[-1])  # the usual choice for a quadratic
    ridge = (vectors * (rho / 2 / (values + rho))) @ vectors.conj().T
    state = np.zeros((3, size), complex)
    state[0] = full_array_weights(problem)
    tally = Tally(record_objective)

    def solve(penalties: Reals) -> Reals:
        magnitudes, settled = iterate(ridge, a, penalties / rho, state, iterations, tolerance)
        tally.count(l1_objective(problem.rxx, penalties, state[0]), converged=settled)
        return magnitudes

    return reweighted_l1(
        problem, solve, mu_range, tally, epsilon=epsilon, solves=solves, steps=steps
    )
