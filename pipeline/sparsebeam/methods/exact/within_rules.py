"""How a search under rules beyond the prefix spends its budget.

Deletion and the walk both keep the rules. The convex bound does not know them, but what it proves
of all selections holds for the allowed ones. So it serves to bound a search that cannot finish,
and to solve a problem whose rules merely forbid slots.
"""

import math
from collections.abc import Callable

import numpy as np

from sparsebeam.methods.contract import Problem, ranking_covariance, rules_of
from sparsebeam.methods.exact.allowed import allowed_by
from sparsebeam.methods.exact.deletion_kernel import search_by_deletion
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.methods.exact.general_deletion_kernel import search_by_general_deletion
from sparsebeam.methods.exact.progress import (
    LEAST_FIRST_TRY,
    NO_CONTENDERS,
    ROUNDING,
    Outcome,
    deletion_node_cost,
)
from sparsebeam.methods.exact.ruled_walk_kernel import walk_within_rules
from sparsebeam.methods.exact.symmetry_kernel import shifts_tie
from sparsebeam.methods.exact.walk import fits_in_memory
from sparsebeam.methods.greedy import swap
from sparsebeam.methods.shared.tableau import inverse_of
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.model.constraints import Rules
from sparsebeam.numpy_types import Indices

FreeSearch = Callable[[Problem, float, int], Outcome]

_DENSE = 0.45  # from this share of the slots up, deletion finds a hole-free array sooner


def prepare(rules: Rules) -> None:
    """Do the work that all designs under these rules share, so that none is timed with it."""
    _ = allowed_by(rules).shifted_to_start
    _ = walk_within_rules.compiled  # type: ignore[attr-defined]


class RuledSearch:
    """A search under rules: the best allowed array, its SINR, an upper bound and the budget left.

    It sees only the slots that an allowed array may hold, and numbers them as `Allowed` does.
    `whole` is R for all N slots.
    """

    def __init__(self, problem: Problem, ratio: float = 1.0, budget: int = 2**62) -> None:
        self.problem, self.ratio, self.budget = problem, ratio, budget
        self.whole = self.covariance = ranking_covariance(problem)
        self.factor, self.allowed = problem.factor, allowed_by(rules_of(problem))
        self.shifted = False
        starts = self.allowed.shifted_to_start
        if starts and shifts_tie(self.whole, self.factor, problem.n_select):
            self.allowed, self.shifted = starts, True
        slots = self.allowed.slots
        if len(slots) < len(self.whole):
            self.covariance, self.factor = self.whole[np.ix_(slots, slots)], self.factor[slots]
        self.chosen, self.best, self.bound = self.allowed.example.copy(), 0.0, math.inf

    def solve(self, free_search: FreeSearch) -> Outcome:
        """Search until the gap closes or the budget is spent.

        `free_search` solves a problem that has no rules but a prefix, given a ratio and a budget.
        """
        budget = self.budget
        if self.allowed.count == 1:
            self.bound = 0.0
        elif self.allowed.all_allowed:
            self._bound_without_rules(free_search, budget)
        else:
            self._run(free_search)
        gap = math.inf if self.bound else 1.0  # for a best SINR of 0
        if self.best:
            gap = self.bound / self.best
        return Outcome(self.selection(), gap, budget - max(self.budget, 0), self._settled())

    def selection(self) -> Indices:
        """Return the best array so far, or its first allowed shift or mirror image that ties."""
        problem, allowed = self.problem, self.allowed
        data = self.whole, problem.rs, problem.factor, problem.fixed
        chosen = allowed.slots[self.chosen]
        return first_equivalent(*data, chosen, allowed.all_supplies, allowed.needs)

    def walk(self, nodes: int, *, lowest: bool = False, prune: bool = False) -> None:
        """Go through the allowed arrays, for at most so many nodes."""
        allowed = self.allowed
        tables = allowed.order, allowed.walk_supplies, allowed.fits, allowed.rules.n_lags
        self.best, used, ended = walk_within_rules(
            self.covariance, self.factor, *tables, self.chosen, lowest, prune, nodes
        )
        self._charge(self.best if ended else math.inf, used)

    def _run(self, free_search: FreeSearch) -> None:
        """Share the budget among deletion, the walk and a search without the rules."""
        allowed, cost = self.allowed, self.allowed.walk_cost
        # Deletion prunes well on holes, but learns of a clash or a crowded group only at a leaf.
        deletion_helps = allowed.rules.n_lags and allowed.n_select >= _DENSE * len(allowed.slots)
        if deletion_helps:
            self._delete(min(max(LEAST_FIRST_TRY, 2 * cost), self.budget // 8))
        walk_is_long = cost > self.budget // 2
        if walk_is_long and not self._settled():
            self._bound_without_rules(free_search, self.budget // 4)
        if self._settled():
            return
        if (deletion_helps and cost > self.budget) or not fits_in_memory(self.problem):
            self._delete(self.budget)
        else:
            self.walk(self.budget if walk_is_long else self.budget * 7 // 8, prune=True)
        if not walk_is_long and not self._settled():
            self._bound_without_rules(free_search, self.budget)

    def _delete(self, nodes: int) -> None:
        """Search by deletion from the best array so far, for at most so many nodes."""
        allowed, rank = self.allowed, self.factor.shape[1]
        ranks = np.ones(len(allowed.slots))
        ranks[self.chosen], ranks[allowed.forced] = 0, -1
        order, cost = ranks.argsort(kind="stable"), deletion_node_cost(rank)
        task = order, len(allowed.forced), allowed.n_select, self.ratio, nodes // cost, math.inf
        tables = allowed.supplies, allowed.needs
        if rank == 1:
            self.best, bound, used = search_by_deletion(
                self.covariance,
                self.factor.ravel(),
                *task,
                NO_CONTENDERS,
                *tables,
                allowed.mirrored,
            )
        else:
            inverse = np.ascontiguousarray(inverse_of(self.covariance))
            self.best, bound, used = search_by_general_deletion(
                self.covariance, inverse, self.factor, *task, math.inf, *tables
            )
        self.chosen = np.sort(order[: allowed.n_select])
        self._charge(bound, used * cost)

    def _bound_without_rules(self, free_search: FreeSearch, nodes: int) -> None:
        """Search with no rules, and take its bound.

        Its array, or that of `swap` if it breaks a rule, replaces the best so far if it is as good.
        """
        slots = self.allowed.slots
        found = free_search(self._without_rules(), self.ratio, max(nodes, 1))
        self._charge(self._sinr(slots[found.selection]) * found.gap, found.nodes)
        self.best = self._sinr(slots[self.chosen])
        permitted = self.problem.allows(slots[found.selection])
        rival = slots[found.selection] if permitted else swap(self.problem)
        if self.shifted:
            rival = rival - rival[0]  # only the shifts that hold slot 0 are searched
        if (value := self._sinr(rival)) > self.best * (1 - TIE):
            self.chosen, self.best = np.searchsorted(slots, rival), value

    def _without_rules(self) -> Problem:
        """Return the problem on the usable slots, with the forced ones as a prefix and no rules."""
        problem, slots = self.problem, self.allowed.slots
        block = np.ix_(slots, slots)
        return Problem(
            rxx=problem.rxx[block],
            rs=problem.rs[block],
            n_select=problem.n_select,
            fixed=self.allowed.forced,
            positions=problem.positions[slots],
            steering=problem.steering[slots],
            factor=self.factor,
            estimated=problem.estimated,
        )

    def _sinr(self, selection: Indices) -> float:
        lower = np.linalg.cholesky(self.whole[np.ix_(selection, selection)])
        return float(np.linalg.norm(np.linalg.solve(lower, self.problem.factor[selection]), 2) ** 2)

    def _charge(self, bound: float, nodes: int) -> None:
        self.bound, self.budget = min(self.bound, bound), self.budget - nodes

    def _settled(self) -> bool:
        return self.bound <= self.best * self.ratio * ROUNDING
