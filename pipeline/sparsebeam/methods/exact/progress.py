"""What the stages of a long search share: the best selection, a bound and a budget."""

import math

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.numpy_types import Complexes, Indices

HEAVY_NODE = 100  # the least that an exchange or a node of the convex bound costs


class Search:
    """The best selection so far in order[:P], its value, an upper bound and the budget left.

    The budget is in nodes of deletion. A bound within `ratio` of the best ends the search.
    """

    def __init__(self, problem: Problem, ratio: float, budget: int) -> None:
        self.problem, self.ratio, self.budget = problem, ratio, budget
        self.covariance = ranking_covariance(problem)
        self.order = np.concatenate([problem.fixed, free_slots(problem)])
        self.n_fixed, self.n_select = len(problem.fixed), problem.n_select
        self.best, self.bound, self.heavy = 0.0, math.inf, HEAVY_NODE

    def solve(self) -> tuple[Indices, float, int]:
        """The selection, the ratio of the bound to its SINR, and the nodes used."""
        problem, budget = self.problem, self.budget
        self.run()
        found = np.sort(self.order[: self.n_select])
        chosen = first_equivalent(self.covariance, problem.rs, problem.factor, problem.fixed, found)
        return chosen, self.bound / self.best, budget - max(self.budget, 0)

    def run(self) -> None:
        raise NotImplementedError

    def note(self, bound: float, nodes: int) -> None:
        self.bound, self.budget = min(self.bound, bound), self.budget - nodes

    def finished(self) -> bool:
        return self.budget < self.heavy or self.bound <= self.best * self.ratio * (1 + 1e-12)


def white_noise_form(covariance: Complexes) -> tuple[float, Complexes]:
    """σ² and V with R ⪰ σ²·(I + V·Vᴴ), equal but for rounding error."""
    values, vectors = np.linalg.eigh(covariance)
    excess = values - values[0]
    kept = excess > 1e-14 * values[-1]
    return values[0], np.ascontiguousarray(vectors[:, kept] * np.sqrt(excess[kept] / values[0]))


def heavy_node(v: Complexes) -> int:
    """The cost of an exchange, or of a node of the convex bound, in nodes of deletion."""
    size, rank = v.shape
    return max(HEAVY_NODE, size * (size + rank**2) // 50)
