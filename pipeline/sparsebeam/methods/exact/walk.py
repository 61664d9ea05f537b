"""The upward walk on one problem: whether symmetry shortens it, what it costs, what it finds."""

import functools
import math
from typing import NamedTuple

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.methods.exact.rule_kernel import NO_RULES
from sparsebeam.methods.exact.symmetry_kernel import shifts_tie, with_all_shifts
from sparsebeam.methods.exact.walk_kernel import walk_upward
from sparsebeam.numpy_types import Indices, Mask

_MOST_ENTRIES = 2**26  # of the walk's tables, which then take a gigabyte


class Found(NamedTuple):
    """What a walk found. Contenders are the selections whose SINR is nearly the highest."""

    selection: Indices
    sinr: float
    checks: int
    """How many selections were worked out afresh."""
    tied: bool
    """Whether some contender is neither a shift nor a mirror image of the selection."""
    contenders: Mask
    """The contenders as rows of a mask. It is empty unless they are `tied` and all are known."""


def count_selections(problem: Problem) -> int:
    """Return the number of selections that keep the prefix."""
    n_fixed = len(problem.fixed)
    return math.comb(len(problem.rxx) - n_fixed, problem.n_select - n_fixed)


def fits_in_memory(problem: Problem) -> bool:
    """Return whether the walk's tables, an N × N matrix for each sensor, fit in a gigabyte."""
    return problem.n_select * len(problem.rxx) ** 2 <= _MOST_ENTRIES


class Walk:
    """A walk through every selection, which skips shifts and mirror images if they tie."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.covariance = problem, ranking_covariance(problem)
        # For one source, to try every pair takes less time than to test for symmetry.
        self.symmetric = (
            not len(problem.fixed)
            and problem.n_select > (2 if problem.factor.shape[1] == 1 else 1)
            and shifts_tie(self.covariance, problem.factor, problem.n_select)
        )

    def cost(self) -> int:
        """Return what the walk costs if nothing is pruned, in nodes."""
        problem = self.problem
        return walk_cost(len(problem.rxx), len(problem.fixed), problem.n_select, self.symmetric)

    def run(
        self,
        *,
        lowest: bool = False,
        near: float = 0.0,
        most_checks: int = 2**62,
        prune: bool = False,
    ) -> Found:
        """Find the first selection, in dictionary order, of highest SINR.

        Args:
            lowest:      find that of lowest SINR instead.
            near:        also list the contenders, whose SINR is within this share of the highest.
            most_checks: give up, with the best selection so far, once more than this many have been
                         worked out afresh.
            prune:       use a bound, which saves up to two thirds of the time. `exhaustive` does
                         without, so that it is a check on `exact` that rests on no bound.
        """
        problem, fixed = self.problem, self.problem.fixed
        data = self.covariance, problem.rs, problem.factor
        order = np.concatenate([fixed, free_slots(problem)]) if len(fixed) else free_slots(problem)
        sizes, prune = (len(fixed), problem.n_select), prune and not lowest
        chosen, sinr, checks, tied, contenders = walk_upward(
            *data, order, *sizes, self.symmetric, lowest, near, most_checks, prune
        )
        if tied and self.symmetric:
            contenders = with_all_shifts(contenders)
        chosen = first_equivalent(*data, fixed, chosen, *NO_RULES)
        return Found(chosen, sinr, checks, tied, contenders)


@functools.lru_cache(maxsize=256)
def walk_cost(size: int, n_fixed: int, n_select: int, symmetric: bool) -> int:
    """Return the cost of a walk of these sizes, in nodes.

    The formula is fitted to times for 3 of 12 slots up to 62 of 64, and is mostly within 40%.
    """
    if symmetric:  # for each first gap, the slots that are left for the other sensors
        choices = [(free, n_select - 2) for free in range(size - 2, 0, -2)]
    else:
        choices = [(size - n_fixed, n_select - n_fixed)]
    steps = sum(math.comb(free - 1, wanted - 2) for free, wanted in choices if free >= wanted > 1)
    selections = sum(math.comb(free, wanted) for free, wanted in choices)
    return 100 + size**2 * (n_select + 4) // 64 + steps // 6 + selections // 230
