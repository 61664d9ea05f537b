"""A reconstruction of the paper's baseline, IEEE Xplore document 8313065.

The paper says only that it knows the jammers and linearises its objective again and again. The
details here are ours, and were not tuned.
"""

import functools
from typing import Any

import numpy as np

from sparsebeam.methods.contract import Design, Problem, rules_of, unit_power
from sparsebeam.methods.declaration import (
    Backend,
    Count,
    Positive,
    built_in,
    needs_one_point_source,
)
from sparsebeam.methods.shared.repair import on_usable_slots, repaired
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.slp.kernel import ascend, starting_point
from sparsebeam.methods.slp.rounding_kernel import best_rounding, randomised_scores
from sparsebeam.methods.slp.strongest_kernel import keep_strongest
from sparsebeam.model.completion import first_allowed_in_order
from sparsebeam.numpy_types import Complexes, Reals

baseline = functools.partial(
    built_in,
    origin="reconstruction of the paper's baseline [8313065]",
    knows="jammers",
    objection=needs_one_point_source,
)


def _fractional_selection(
    problem: Problem,
    *,
    steps: Count = 60,
    radius: Positive = 0.5,
    backend: Backend = "fast",
    record_objective: bool = False,
) -> tuple[Complexes, Reals, Tally]:
    """Take the linear programming steps. Return V with Rn = I + V·Vᴴ, the last z, and the tally."""
    assert problem.jammers is not None
    v, z, floor = starting_point(*problem.jammers, problem.fixed, problem.n_select)
    a, tally = problem.factor.ravel(), Tally(record_objective)
    if backend == "cvxpy":
        from sparsebeam.methods.slp.cvxpy_backend import steps_with_ecos

        path = steps_with_ecos(v, unit_power(problem.factor).ravel(), z, floor, steps, radius)
        for z, accurate in path:
            tally.count(_relaxed_sinr(v, a, z), converged=accurate)
    elif tally.record_objective:
        for step in range(steps):
            z = ascend(v, a, z, floor, 1, radius / (step + 1))
            tally.count(_relaxed_sinr(v, a, z))
    else:
        z, tally.iterations = ascend(v, a, z, floor, steps, radius), steps
    return v, z, tally


@baseline("Baseline (SLP)", revision=1, forwards_to=_fractional_selection)
@on_usable_slots
def slp(problem: Problem, **parameters: Any) -> Design:
    """Successive linear programming on a fractional selection; keep the P largest.

    For one point source a, and Rn = I + V·Vᴴ, the SINR is relaxed to

        f(z) = min over x of Σ z_n·|a_n − V_n·x|² + |x|²,  with 0 ≤ z ≤ 1 and Σz = P.

    z is 1 at the prefix, and starts equal at all other slots. Step k = 0, 1 … maximises the tangent
    of f, moving no entry of z by more than radius/(k + 1).

    Args:
        steps:            The number of steps. All are taken, and each counts as an iteration.
        radius:           The most that the first step may move an entry of z.
        backend:          "fast" solves each linear program by sorting, and "cvxpy" with ECOS.
        record_objective: Also report f(z), a linear SINR, after each step.
    """
    _, z, tally = _fractional_selection(problem, **parameters)
    design = Design(keep_strongest(z, problem.fixed, problem.n_select), metrics=tally.metrics())
    return repaired(problem, design, z)


@baseline("SLP, randomized", revision=1, forwards_to=_fractional_selection)
@on_usable_slots
def slp_randomized(problem: Problem, *, roundings: Count = 100, **parameters: Any) -> Design:
    """Run slp, and keep the best of many Gaussian roundings of variance sqrt(z·(1 − z)).

    From the last z of `slp`, and standard normal ξ, a rounding keeps the prefix and the highest of

        z_n + (z_n·(1 − z_n))^¼·ξ_n.

    Args:
        roundings:  How many roundings to draw. The one with the highest SINR is returned.
        parameters: Those of `slp`.
    """
    v, z, tally = _fractional_selection(problem, **parameters)
    scores = randomised_scores(z, problem.rng.standard_normal((roundings, len(z))), problem.fixed)
    unrepaired = _repair_roundings(problem, scores) if problem.constraints.beyond_prefix else None
    selection = best_rounding(v, problem.factor.ravel(), scores, problem.n_select)
    rounded = unrepaired is not None and sorted(selection) not in unrepaired
    return Design(selection, rounded=rounded, metrics=tally.metrics())


def _repair_roundings(problem: Problem, scores: Reals) -> list[list[int]]:
    """Change each row of scores whose P highest break a rule, so that they are an allowed array.

    Returns the arrays that needed no repair.
    """
    rules, orders = rules_of(problem), np.argsort(-scores)
    arrays = np.sort(orders[:, : problem.n_select])
    allowed = rules.allow(arrays)
    for row in np.flatnonzero(~allowed):
        scores[row] = 0
        scores[row, first_allowed_in_order(rules, orders[row])] = 1
    return arrays[allowed].tolist()


def _relaxed_sinr(v: Complexes, a: Complexes, z: Reals) -> float:
    """Return the f(z) of `slp`, which is the SINR if z holds only zeros and ones."""
    weighted = v.conj().T * z
    x = np.linalg.solve(np.eye(v.shape[1]) + weighted @ v, weighted @ a)
    return float(z @ np.abs(a - v @ x) ** 2 + np.vdot(x, x).real)
