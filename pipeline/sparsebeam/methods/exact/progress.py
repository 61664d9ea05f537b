"""What the stages of a long search share: the best selection, a bound and a budget."""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.methods.exact.rule_kernel import NO_RULES
from sparsebeam.numpy_types import Complexes, Indices, Mask

HEAVY_NODE = 100  # the least that an exchange or a node of the convex bound costs
ROUNDING = 1 + 1e-12  # on a bound that was formed as the best value times the ratio
HEAVY_PACE = 0.3  # the time of such work, over that which it is charged for
LEAST_FIRST_TRY = 1300  # nodes of deletion, which take about as long as the smallest walks
NO_CONTENDERS = np.zeros((0, 0), bool)


class Goal(NamedTuple):
    """Reasons to end a search early. None of them changes the way that it takes until then."""

    patience: float = math.inf
    """A limit like the budget, but which weighs each kind of node by the time that it takes."""
    target: float = math.inf
    """The highest SINR, if it is known already."""
    contenders: Mask = NO_CONTENDERS
    """A row for every selection that has nearly that SINR, or no rows if they are unknown."""


class Outcome(NamedTuple):
    """What a search found, and the nodes that it spent."""

    selection: Indices
    gap: float
    """The ratio of the bound to the selection's SINR."""
    nodes: int
    settled: bool
    """Whether the gap is as small as was asked, so that more work would change nothing."""


class Search:
    """The best selection so far in order[:P], its value, an upper bound and the budget left.

    The budget is in nodes of deletion. A bound within `ratio` of the best ends the search.
    """

    def __init__(self, problem: Problem, ratio: float, budget: int, goal: Goal) -> None:
        self.problem, self.ratio, self.budget = problem, ratio, budget
        self.patience, self.target = goal.patience, goal.target
        self.covariance = ranking_covariance(problem)
        self.order = np.concatenate([problem.fixed, free_slots(problem)])
        self.n_fixed, self.n_select = len(problem.fixed), problem.n_select
        self.best, self.bound, self.heavy = 0.0, math.inf, HEAVY_NODE
        self._settled = False

    def solve(self) -> Outcome:
        """Run the search, and name its array as every other search would."""
        problem, budget = self.problem, self.budget
        self.run()
        found = np.sort(self.order[: self.n_select])
        data = self.covariance, problem.rs, problem.factor, problem.fixed
        chosen = first_equivalent(*data, found, *NO_RULES)
        gap = 1.0 if self.best >= self.target else self.bound / self.best
        gap = min(gap, self.ratio) if self.settled() else gap
        return Outcome(chosen, gap, budget - max(self.budget, 0), self.settled())

    def run(self) -> None:
        raise NotImplementedError

    def within_patience(self, steps: int, pace: float) -> int:
        """How many of these steps the search's patience covers, if each step costs `pace`."""
        return steps if steps * pace <= self.patience else int(max(self.patience, 0) / pace)

    def charge(self, bound: float, nodes: int, patience: float = 0.0) -> None:
        """Take a stage's bound, and charge the budget and the patience for what it used."""
        self.bound, self.budget = min(self.bound, bound), self.budget - nodes
        self.patience -= patience

    def finished(self) -> bool:
        return min(self.budget, self.patience) < self.heavy or self.settled()

    def settled(self) -> bool:
        """Whether the gap has closed.

        Each stage works out the best value afresh, with rounding error of its own. That must not
        open the gap again, or stages that cost nothing would take turns for ever.
        """
        self._settled |= self.best >= self.target or self.bound <= self.best * self.ratio * ROUNDING
        return self._settled


def deletion_node_cost(rank: int) -> int:
    """Return the cost of a node of deletion for sources of this rank, in nodes for one source."""
    return 1 + rank**2 // 4


def deletion_pace(size: int, n_select: int) -> float:
    """The time of a node of deletion, in typical nodes. It grows with the depth of the tree."""
    return 0.5 + (size - n_select) ** 2 / 400


def white_noise_form(covariance: Complexes) -> tuple[float, Complexes]:
    """σ² and V with R ⪰ σ²·(I + V·Vᴴ), equal but for rounding error."""
    values, vectors = np.linalg.eigh(covariance)
    excess = values - values[0]
    kept = excess > 1e-14 * values[-1]
    return values[0], np.ascontiguousarray(vectors[:, kept] * np.sqrt(excess[kept] / values[0]))


def heavy_node_cost(v: Complexes) -> int:
    """The cost of an exchange, or of a node of the convex bound, in nodes of deletion."""
    size, rank = v.shape
    return max(HEAVY_NODE, size * (size + rank**2) // 50)
