"""Searching for the sparsity penalty that leaves exactly P sensors."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sparsebeam.methods.contract import Design, Problem
from sparsebeam.methods.shared.repair import repaired
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import ON_THRESHOLD, strongest
from sparsebeam.numpy_types import Reals


class Bisection(NamedTuple):
    """How μ is searched for: in at most `steps` halvings of the interval from `low` to `high`."""

    low: float
    high: float
    steps: int
    geometric: bool
    """Whether the next μ is the geometric mean of the ends, and not the arithmetic one."""


def trivial_design(problem: Problem, tally: Tally) -> Design | None:
    """Return the prefix alone or the whole array if P leaves nothing to choose, or else None."""
    if problem.n_select in (len(problem.fixed), len(problem.rxx)):
        return Design(strongest(problem, problem.rxx.diagonal().real), metrics=tally.metrics())
    return None


def bisect_penalty(
    problem: Problem, magnitudes_at: Callable[[float], Reals], bisection: Bisection, tally: Tally
) -> Design:
    """Bisect μ until exactly P sensors are on, that is, prefixed or above `ON_THRESHOLD`.

    `magnitudes_at(μ)` returns |w| at each slot, and counts its solves in `tally`. If no μ gives P
    sensors, the design keeps the P largest weights of the last solution that had more, or else of
    the unpenalised one, and is marked as rounded.
    """
    if trivial := trivial_design(problem, tally):
        return trivial
    low, high, steps, geometric = bisection
    too_many = None
    for step in range(1, steps + 1):
        mu = math.sqrt(low * high) if geometric else (low + high) / 2
        magnitudes = magnitudes_at(mu)
        on = magnitudes > ON_THRESHOLD * magnitudes.max()
        on[problem.fixed] = True
        chosen = on.nonzero()[0]
        if len(chosen) == problem.n_select:
            design = Design(chosen, metrics=tally.metrics(), diagnostics={"mu": mu, "steps": step})
            return repaired(problem, design, magnitudes)
        if len(chosen) > problem.n_select:
            low, too_many = mu, magnitudes
        else:
            high = mu
    magnitudes = magnitudes_at(0.0) if too_many is None else too_many
    kept, diagnostics = strongest(problem, magnitudes), {"mu": low, "steps": steps}
    design = Design(kept, rounded=True, metrics=tally.metrics(), diagnostics=diagnostics)
    return repaired(problem, design, magnitudes)
