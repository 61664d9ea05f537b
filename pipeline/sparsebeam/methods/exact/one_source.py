"""How a long search for one source spends its budget."""

import math

from sparsebeam.methods.contract import Problem
from sparsebeam.methods.exact.convex_kernel import improve_by_exchanges, search_by_convex_bound
from sparsebeam.methods.exact.deletion_kernel import search_by_deletion
from sparsebeam.methods.exact.progress import (
    HEAVY_PACE,
    NO_CONTENDERS,
    Goal,
    Search,
    deletion_pace,
    heavy_node_cost,
    white_noise_form,
)
from sparsebeam.methods.exact.rule_kernel import NO_RULES
from sparsebeam.methods.exact.symmetry_kernel import RESOLUTION
from sparsebeam.methods.exact.walk import count_selections
from sparsebeam.methods.shared.ties import TIE

_DELETION_HOPELESS_ABOVE = 10**11  # selections
_FIRST_EFFORT = 1000  # heavy nodes
_TRIAL_SHARE = 1 / 32  # of a round's nodes
_NEARLY_CLOSED = 1 + 1e-5  # so small a gap may close at any leaf
_MOST_ROUNDS = 16  # by then one round may spend the largest budget
_MOST_NARROWINGS = 64  # by then the widest gap that floats can hold is within the resolution


class OneSourceSearch(Search):
    """A search in rounds of exchanges and branching, each with eight times the last's effort."""

    def __init__(self, problem: Problem, ratio: float, budget: int, goal: Goal) -> None:
        # At an INR of 60 dB, the eigenvalues that give V are accurate only to RESOLUTION.
        super().__init__(problem, max(ratio, 1 + RESOLUTION), budget, goal)
        noise, self.v = white_noise_form(self.covariance)
        self.whitened, self.a = self.covariance / noise, problem.factor.ravel() / math.sqrt(noise)
        self.heavy = heavy_node_cost(self.v)
        # With more jammers than sensors the convex bound is loose, and deletion may yet win.
        crowded = self.v.shape[1] >= self.n_select
        self.deletion_helps = crowded and count_selections(problem) < _DELETION_HOPELESS_ABOVE
        self.branching_helps = self.deletion_helps
        if self.deletion_helps:
            self.target = math.inf  # deletion may yet replace the best array by one that ties

    def run(self) -> None:
        """Run rounds on most of the budget, and spend the last eighth on tightening the bound."""
        reserve = self.budget // 8
        self.budget -= reserve
        self._delete(0)
        self._round(_FIRST_EFFORT)
        first_best = self.best
        for number in range(1, _MOST_ROUNDS):
            self._round(_FIRST_EFFORT * 8**number)
        self.budget += reserve
        if not self.settled():
            self._branch(self.ratio, 1)  # always bound the root, however small the budget
        if not self.branching_helps and self.best > first_best * (1 + TIE):
            return  # the gap is closing from below, and the reserve would not move the bound
        # A search that is cut short proves little, so prove a wide gap and then narrower ones.
        for _ in range(_MOST_NARROWINGS):
            if self.finished():
                break
            ratio = max((self.bound / self.best) ** 0.7, self.ratio)
            self._branch(ratio, self.budget // self.heavy)

    def _round(self, effort: int) -> None:
        """Give exchanges, deletion and the convex bound about `effort` heavy nodes each."""
        if self.finished():
            return
        self._exchange(self._affordable(effort) // 4)
        if self.deletion_helps:
            self._delete(self._affordable(effort) * self.heavy * 3 // 4)
        if effort == _FIRST_EFFORT or self._worth_branching(self._affordable(effort)):
            self._branch(self.ratio, self._affordable(effort))
        else:
            self._exchange(self._affordable(effort))

    def _worth_branching(self, nodes: int) -> bool:
        """Return False if a short trial puts the tree at over ten times this many heavy nodes.

        Then very many arrays nearly tie, the bound will hardly move, and only a better array
        narrows the gap. Exchanges find one sooner.
        """
        self.branching_helps = (
            self.branching_helps
            or self.bound < self.best * self.ratio * _NEARLY_CLOSED
            or self._branch(self.ratio, int(nodes * _TRIAL_SHARE)) > _TRIAL_SHARE / 10
        )
        return self.branching_helps

    def _affordable(self, heavy_nodes: int) -> int:
        """Return how many of these heavy nodes the budget covers."""
        return 0 if self.finished() else min(heavy_nodes, self.budget // self.heavy)

    def _delete(self, nodes: int) -> None:
        order, pace = self.order.copy(), deletion_pace(len(self.order), self.n_select)
        best, bound, used = search_by_deletion(
            self.covariance,
            a=self.problem.factor.ravel(),
            order=order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=self.ratio,
            budget=self.within_patience(nodes, pace),
            target=self.target,
            contenders=NO_CONTENDERS,
            supplies=NO_RULES[0],
            needs=NO_RULES[1],
            may_mirror=True,
        )
        if best > self.best:
            self.best, self.order = best, order
        self.charge(bound, used, used * pace)

    def _exchange(self, steps: int) -> None:
        """Look for a better array by this many exchanges, if the patience covers them all."""
        self.patience -= steps * self.heavy * HEAVY_PACE
        if self.patience < 0:
            return  # fewer steps would make other exchanges, and patience must not change those
        self.best = improve_by_exchanges(
            self.whitened,
            self.a,
            order=self.order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            steps=steps,
            target=min(self.bound / self.ratio, self.target),
        )
        self.budget -= steps * self.heavy

    def _branch(self, ratio: float, nodes: int) -> float:
        """Search by the convex bound, and return the share of the tree that it got through."""
        self.best, bound, used, done = search_by_convex_bound(
            self.whitened,
            self.v,
            self.a,
            order=self.order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=ratio,
            budget=self.within_patience(nodes, self.heavy * HEAVY_PACE),
        )
        self.charge(bound, used * self.heavy, used * self.heavy * HEAVY_PACE)
        return done
