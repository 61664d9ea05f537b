"""A second reading of the paper's baseline, which linearises only half of its objective."""

import numpy as np

from sparsebeam.methods.contract import Design, Problem, free_slots, unit_power
from sparsebeam.methods.declaration import Count
from sparsebeam.methods.shared.bisection import trivial_design
from sparsebeam.methods.shared.repair import on_usable_slots, repaired
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.methods.slp.algorithm import baseline
from sparsebeam.methods.slp.logdet_kernel import convex_concave_step
from sparsebeam.numpy_types import Reals

_SETTLED = 0.01  # a step that moves z no farther than this is the last
# z is rounded to so many decimals. Otherwise rounding error, which varies by CPU, would break ties.
_DIGITS = 5


@baseline("Baseline (log-det)", revision=1)
@on_usable_slots
def slp_logdet(problem: Problem, *, steps: Count = 9, record_objective: bool = False) -> Design:
    """Convex-concave steps on the logarithm of the relaxed SINR; keep the P largest.

    With Z = diag(z), V the jammers' steering vectors times √INR, and U = [a, V],

        log SINR(z) = log det(UᴴZU + diag(0, I)) − log det(VᴴZV + I).

    Both terms are concave in z. From z = 1, each step replaces the second by its tangent, and
    maximises what is left over 0 ≤ z ≤ 1 with Σz = P.

    Args:
        steps:            The most steps. One that moves z by 0.01 or less is the last.
        record_objective: Also report the natural logarithm of the SINR, at unit source power, after
                          each step.
    """
    assert problem.jammers is not None
    tally = Tally(record_objective)
    if trivial := trivial_design(problem, tally):
        return trivial
    v = problem.jammers.steering * np.sqrt(problem.jammers.powers)
    u = np.ascontiguousarray(np.hstack([unit_power(problem.factor), v]))
    free, total = free_slots(problem), problem.n_select - len(problem.fixed)
    z: Reals = np.ones(len(u))
    for _ in range(steps):
        last = z
        z, log_sinr, converged = convex_concave_step(u, last, free, total)
        tally.count(log_sinr, converged=converged)
        if np.linalg.norm(z - last) <= _SETTLED:
            break
    z = z.round(_DIGITS)
    return repaired(problem, Design(strongest(problem, z), metrics=tally.metrics()), z)
