"""What the stages of a long search share: the best selection, a bound and a budget."""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.methods.exact.rule_kernel import NO_RULES
from sparsebeam.numpy_types import Complexes, Indices, Mask

HEAVY_NODE = 100  # nodes: the least that an exchange or a node of the convex bound costs
ROUNDING = 1 + 1e-12  # allows for rounding in a bound formed as the best SINR times the ratio
HEAVY_PACE = 0.3  # a heavy node takes this share of the time that it is charged for
LEAST_FIRST_TRY = 1300  # nodes of deletion, which take about as long as the smallest walks
NO_CONTENDERS = np.zeros((0, 0), bool)


class Goal(NamedTuple):
    """Reasons to end a search early. Until then, none of them changes the steps that it takes."""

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
    """A search in stages: the best selection so far, its SINR, an upper bound and the budget left.

    The selection is order[:P], and `heavy` is the cost of a heavy node. A bound within a factor
    `ratio` of the best SINR ends the search.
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
        """Run the search, and return the first shift or mirror image of its best array."""
        problem, budget = self.problem, self.budget
        self.run()
        found = np.sort(self.order[: self.n_select])
        data = self.covariance, problem.rs, problem.factor, problem.fixed
        chosen = first_equivalent(*data, found, *NO_RULES)
        gap = 1.0 if self.best >= self.target else self.bound / self.best
        gap = min(gap, self.ratio) if self.settled() else gap
        return Outcome(chosen, gap, budget - max(self.budget, 0), self.settled())

    def run(self) -> None:
        """Spend the budget on improving `order`, `best` and `bound`."""
        raise NotImplementedError

    def within_patience(self, steps: int, pace: float) -> int:
        """Return how many of these steps the search's patience covers, if each costs `pace`."""
        return steps if steps * pace <= self.patience else int(max(self.patience, 0) / pace)

    def charge(self, bound: float, nodes: int, patience: float = 0.0) -> None:
        """Charge the budget and the patience for what a stage used, and keep its bound if lower."""
        self.bound, self.budget = min(self.bound, bound), self.budget - nodes
        self.patience -= patience

    def finished(self) -> bool:
        """Return whether the gap has closed, or not even one more heavy node can be afforded."""
        return min(self.budget, self.patience) < self.heavy or self.settled()

    def settled(self) -> bool:
        """Return whether the gap has closed.

        Each stage works out the best value afresh, with rounding error of its own. That must not
        open the gap again, or stages that cost nothing would take turns for ever.
        """
        self._settled |= self.best >= self.target or self.bound <= self.best * self.ratio * ROUNDING
        return self._settled


def deletion_node_cost(rank: int) -> int:
    """Return the cost of a node of deletion for sources of this rank, in nodes for one source."""
    return 1 + rank**2 // 4


def deletion_pace(size: int, n_select: int) -> float:
    """Return the time of a node of deletion, in typical nodes. It grows with the tree's depth."""
    return 0.5 + (size - n_select) ** 2 / 400


def white_noise_form(covariance: Complexes) -> tuple[float, Complexes]:
    """Return σ² and V, (N, rank), such that R ⪰ σ²·(I + V·Vᴴ), with equality but for rounding."""
    values, vectors = np.linalg.eigh(covariance)
    excess = values - values[0]
    kept = excess > 1e-14 * values[-1]
    return values[0], np.ascontiguousarray(vectors[:, kept] * np.sqrt(excess[kept] / values[0]))


def heavy_node_cost(v: Complexes) -> int:
    """Return the cost of an exchange, or of a node of the convex bound, in nodes of deletion."""
    size, rank = v.shape
    return max(HEAVY_NODE, size * (size + rank**2) // 50)
