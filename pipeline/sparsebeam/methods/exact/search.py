"""The optimum, by branch and bound or by the upward walk, whichever is the quicker.

The walk's cost is known beforehand, and that of branch and bound is not. So where the budget covers
the walk, branch and bound is tried for a share of that cost, and the walk follows if it must.
Branch and bound for sparse generalised eigenvalues is known; nothing here is claimed as new.
"""

import functools
import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from sparsebeam.methods.contract import Design, Problem, ranking_covariance
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.exact.one_source import OneSourceSearch
from sparsebeam.methods.exact.progress import (
    LEAST_FIRST_TRY,
    ROUNDING,
    Goal,
    Outcome,
    deletion_pace,
)
from sparsebeam.methods.exact.several_sources import SeveralSourcesSearch
from sparsebeam.methods.exact.small_kernel import solve_by_deletion
from sparsebeam.methods.exact.symmetry_kernel import RESOLUTION
from sparsebeam.methods.exact.walk import Found, Walk, count_selections, fits_in_memory, walk_cost
from sparsebeam.methods.exact.within_rules import RuledSearch
from sparsebeam.methods.shared.ties import TIE

_DELETION_WINS_BELOW = 3 * 10**6  # selections: with fewer, deletion beats the convex bound
_THIN = 5  # an array with this many slots for each sensor, or more, is thin
_THIN_PATIENCE = 50_000  # nodes to spend on breaking a tie between thin arrays
_CHECK_COST = 4  # nodes to work out one selection afresh, for each mode of the sources
_NEAR = 2 * RESOLUTION  # branch and bound may settle for any array as near the best as this
_TO_THE_END = Goal()


@built_in("Search", revision=2, origin="branch and bound", seeks_optimum=True)
def exact(
    problem: Problem,
    *,
    gap_db: Annotated[float, Ge(0), Le(100)] = 0.0,
    max_nodes: Annotated[int, Ge(1), Le(10**18)] = 6_000_000,
) -> Design:
    """The selection of highest SINR; or, out of budget, the best found and a bound on the gap.

    It maximises λmax(Rn[S,S]⁻¹·Rs[S,S]) over the selections S of P slots that keep the constraints,
    by branch and bound or by enumeration. On estimated data, Rxx takes the place of Rn.

    Args:
        gap_db:    stop once no selection can beat the best so far by more than this many dB.
        max_nodes: the most work to do, in nodes of branch and bound. It does not depend on the
                   machine's speed, so neither does the answer.

    Returns:
        A Design whose `gap_db` is a proved limit on how much better any selection can be, and whose
        diagnostics give the `nodes` spent, if there was anything to search.
    """
    if problem.n_select == len(problem.fixed):
        return Design(problem.fixed, gap_db=0.0)
    if problem.n_select == len(problem.rxx):
        return Design(np.arange(problem.n_select), gap_db=0.0)
    ratio = 10 ** (gap_db / 10)
    if problem.constraints.beyond_prefix:
        chosen, gap, nodes, _ = RuledSearch(problem, ratio, max_nodes).solve(_search)
    else:
        chosen, gap, nodes, _ = _search(problem, ratio, max_nodes)
    return Design(chosen, gap_db=10 * math.log10(max(gap, 1.0)), diagnostics={"nodes": nodes})


def _search(problem: Problem, ratio: float, budget: int) -> Outcome:
    """Solve a problem with no rules but the prefix, in the way that its sizes make the quickest."""
    (size, rank), n_fixed, n_select = problem.factor.shape, len(problem.fixed), problem.n_select
    wasted = 0
    nodes = _first_try(size, n_fixed, n_select) if rank == 1 else 0
    if nodes:
        tried = _delete(problem, ratio, min(budget, nodes), _TO_THE_END)
        if tried.settled:
            return tried
        wasted = int(nodes * deletion_pace(size, n_select))
    walk = Walk(problem)
    cost = walk.cost()
    patience = cost // (3 if _is_dense(size, n_fixed, n_select) else 6)
    if cost + patience > budget or not fits_in_memory(problem):
        return _branch_and_bound(problem, ratio, budget, _TO_THE_END)
    spare = patience - wasted - _cost_of_starting(size, rank)
    if spare > wasted:
        tried = _branch_and_bound(problem, ratio, budget, Goal(spare))
        if tried.settled:
            return tried
    return _walk(walk, ratio, budget, patience + cost)


def _is_dense(size: int, n_fixed: int, n_select: int) -> bool:
    """Return whether half of the free slots or more are selected: deletion then usually wins."""
    return 2 * n_select >= size + n_fixed


@functools.lru_cache(maxsize=256)
def _first_try(size: int, n_fixed: int, n_select: int) -> int:
    """Return how many nodes of deletion to try on one source before the walk's cost is worked out.

    At the paper's sizes deletion nearly always ends within these, and the test for symmetry that
    the walk's cost depends on would add a tenth to its time.
    """
    count = math.comb(size - n_fixed, n_select - n_fixed)
    if count >= _DELETION_WINS_BELOW or not _is_dense(size, n_fixed, n_select):
        return 0
    least = walk_cost(size, n_fixed, n_select, symmetric=n_fixed == 0 and n_select > 2)
    return max(LEAST_FIRST_TRY, int(least / 3 / deletion_pace(size, n_select)))


def _walk(walk: Walk, ratio: float, budget: int, spent: int) -> Outcome:
    """Prove the optimum by the walk. The nodes `spent` already include the walk's own cost."""
    problem, check = walk.problem, _CHECK_COST * walk.problem.factor.shape[1]
    most_checks = (budget - spent) // check
    # Where deletion has failed on a dense array, the same bound would only slow the walk.
    dense = _is_dense(len(problem.rxx), len(problem.fixed), problem.n_select)
    found = walk.run(near=_NEAR, most_checks=most_checks, prune=not dense)
    if found.checks > most_checks:  # so many arrays tie that rounding error defeats the walk
        return _branch_and_bound(problem, ratio, budget, _TO_THE_END)._replace(nodes=budget)
    spent += found.checks * check
    if found.tied and ratio == 1:
        named = _break_tie(problem, found, budget)
        spent = min(spent + named.nodes, budget)
        if named.settled:
            return named._replace(nodes=spent)
    return Outcome(found.selection, 1.0, spent, settled=True)


def _break_tie(problem: Problem, found: Found, budget: int) -> Outcome:
    """Of several best arrays, find the one that branch and bound returns, since stores hold it.

    On a thin array it seldom finishes, and to try would take far longer than the walk did.
    """
    thin = len(problem.rxx) >= _THIN * problem.n_select
    goal = Goal(_THIN_PATIENCE if thin else math.inf, found.sinr * (1 - TIE), found.contenders)
    return _branch_and_bound(problem, 1.0, budget, goal)


def _branch_and_bound(problem: Problem, ratio: float, budget: int, goal: Goal) -> Outcome:
    """Run the kind of branch and bound that suits the sources' rank and the problem's size."""
    if problem.factor.shape[1] > 1:
        return SeveralSourcesSearch(problem, ratio, budget, goal).solve()
    if count_selections(problem) >= _DELETION_WINS_BELOW:
        return OneSourceSearch(problem, ratio, budget, goal).solve()
    nodes = int(min(budget, goal.patience / deletion_pace(len(problem.rxx), problem.n_select)))
    return _delete(problem, ratio, nodes, goal)


def _delete(problem: Problem, ratio: float, budget: int, goal: Goal) -> Outcome:
    """Search by deletion alone, for one source."""
    data = ranking_covariance(problem), problem.rs, problem.factor, problem.fixed
    chosen, gap, nodes = solve_by_deletion(
        *data, problem.n_select, ratio, budget, goal.target, goal.contenders
    )
    return Outcome(chosen, gap, nodes, gap <= ratio * ROUNDING)


def _cost_of_starting(size: int, rank: int) -> int:
    """Return the nodes that branch and bound spends before it branches, mostly on a first array."""
    return 6000 + 8 * rank * size**2 if rank > 1 else 80 + size**3 // 110
