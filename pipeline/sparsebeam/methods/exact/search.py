"""The optimum by branch and bound, with a certificate when the budget runs out.

Branch and bound for sparse generalised eigenvalues is known; nothing here is claimed as new.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from sparsebeam.methods.contract import Design, Problem, free_slots, ranking_covariance
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.exact.convex_kernel import improve_by_exchanges, search_by_convex_bound
from sparsebeam.methods.exact.deletion_kernel import search_by_deletion
from sparsebeam.methods.exact.enumeration import count_selections
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.methods.exact.general_deletion_kernel import search_by_general_deletion
from sparsebeam.methods.exact.small_kernel import solve_by_deletion
from sparsebeam.methods.greedy import swap
from sparsebeam.methods.shared.tableau import inverse_of
from sparsebeam.numpy_types import Complexes

_HEAVY_NODE = 100  # an exchange, or a node of the convex bound, in nodes of deletion
_DELETION_WINS_BELOW = 3 * 10**6  # selections
_DELETION_HOPELESS_ABOVE = 10**11
_CONVEX_RESOLUTION = 1 + 1e-7  # the eigenvalues behind V are no better at an INR of 60 dB


@built_in("Search", revision=1, origin="branch and bound", seeks_optimum=True)
def exact(
    problem: Problem,
    *,
    gap_db: Annotated[float, Ge(0), Le(100)] = 0.0,
    max_nodes: Annotated[int, Ge(1), Le(10**18)] = 6_000_000,
) -> Design:
    """The selection of highest SINR; or, out of budget, the best found and a bound on the gap."""
    if problem.n_select == len(problem.fixed):
        return Design(problem.fixed, gap_db=0.0)
    if problem.n_select == len(problem.rxx):
        return Design(np.arange(problem.n_select), gap_db=0.0)
    ratio = 10 ** (gap_db / 10)
    if problem.factor.shape[1] == 1 and count_selections(problem) < _DELETION_WINS_BELOW:
        covariance, rs, factor = ranking_covariance(problem), problem.rs, problem.factor
        chosen, gap, nodes = solve_by_deletion(
            covariance, rs, factor, problem.fixed, problem.n_select, ratio, max_nodes
        )
        return Design(chosen, gap_db=10 * math.log10(max(gap, 1.0)), diagnostics={"nodes": nodes})
    search = _Search(problem, ratio, max_nodes)
    if problem.factor.shape[1] > 1:
        search.delete_at_any_rank()
    else:
        search.bound_convexly()
    chosen = np.sort(search.order[: problem.n_select])
    return Design(
        first_equivalent(search.covariance, problem.rs, problem.factor, problem.fixed, chosen),
        gap_db=10 * math.log10(max(search.bound / search.best, 1.0)),
        diagnostics={"nodes": max_nodes - max(search.budget, 0)},
    )


class _Search:
    """The best selection so far in order[:P], its value, an upper bound and the budget left."""

    def __init__(self, problem: Problem, ratio: float, budget: int) -> None:
        self.problem, self.ratio, self.budget = problem, ratio, budget
        self.covariance = ranking_covariance(problem)
        self.order = np.concatenate([problem.fixed, free_slots(problem)])
        self.n_fixed, self.n_select = len(problem.fixed), problem.n_select
        self.best, self.bound, self.heavy = 0.0, math.inf, _HEAVY_NODE

    def delete(self, nodes: int) -> None:
        order = self.order.copy()
        best, bound, used = search_by_deletion(
            self.covariance,
            a=self.problem.factor.ravel(),
            order=order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=self.ratio,
            budget=nodes,
        )
        if best > self.best:
            self.best, self.order = best, order
        self._note(bound, used)

    def delete_at_any_rank(self) -> None:
        problem = self.problem
        free = self.order[len(problem.fixed) :]
        free[:] = free[np.argsort(~np.isin(free, swap(problem)), kind="stable")]
        inverse = np.ascontiguousarray(inverse_of(self.covariance))
        cost = 1 + problem.factor.shape[1] ** 2 // 4
        self.best, bound, used = search_by_general_deletion(
            self.covariance,
            inverse=inverse,
            factor=problem.factor,
            order=self.order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=self.ratio,
            budget=self.budget // cost,
        )
        loudest = np.sort(problem.rs.diagonal().real)[-problem.n_select :].sum()
        self._note(min(bound, loudest / np.linalg.eigvalsh(self.covariance)[0]), used * cost)

    def bound_convexly(self) -> None:
        """Rounds of exchanges and branching, each with eight times the effort of the last."""
        self.ratio = max(self.ratio, _CONVEX_RESOLUTION)
        noise, v = _white_noise_form(self.covariance)
        whitened, a = self.covariance / noise, self.problem.factor.ravel() / math.sqrt(noise)
        self.heavy = max(_HEAVY_NODE, len(v) * (len(v) + v.shape[1] ** 2) // 50)

        def branch(ratio: float, nodes: int) -> None:
            self.best, bound, used = search_by_convex_bound(
                whitened,
                v,
                a,
                order=self.order,
                n_fixed=self.n_fixed,
                n_select=self.n_select,
                ratio=ratio,
                budget=nodes,
            )
            self._note(bound, used * self.heavy)

        # With more jammers than sensors the convex bound is loose, and deletion may yet win.
        crowded = v.shape[1] >= self.problem.n_select
        deletion_helps = crowded and count_selections(self.problem) < _DELETION_HOPELESS_ABOVE
        reserve = self.budget // 8
        self.budget -= reserve
        self.delete(0)
        effort = 1000
        while not self._finished():
            steps, enough = self._affordable(effort) // 4, self.bound / self.ratio
            self.best = improve_by_exchanges(
                whitened,
                a,
                order=self.order,
                n_fixed=self.n_fixed,
                n_select=self.n_select,
                steps=steps,
                enough=enough,
            )
            self.budget -= steps * self.heavy
            if deletion_helps:
                self.delete(self._affordable(effort) * self.heavy * 3 // 4)
            branch(self.ratio, self._affordable(effort))
            effort *= 8
        # A search that is cut short proves little. One that finishes at a wider gap proves that.
        self.budget += reserve
        if self.bound > self.best * self.ratio:
            branch(self.ratio, 1)  # the root's bound, however small the budget
        while not self._finished():
            branch(max((self.bound / self.best) ** 0.7, self.ratio), self.budget // self.heavy)

    def _note(self, bound: float, nodes: int) -> None:
        self.bound, self.budget = min(self.bound, bound), self.budget - nodes

    def _finished(self) -> bool:
        return self.budget < self.heavy or self.bound <= self.best * self.ratio * (1 + 1e-12)

    def _affordable(self, heavy_nodes: int) -> int:
        return 0 if self._finished() else min(heavy_nodes, self.budget // self.heavy)


def _white_noise_form(covariance: Complexes) -> tuple[float, Complexes]:
    """σ² and V with R ⪰ σ²·(I + V·Vᴴ), equal but for rounding error."""
    values, vectors = np.linalg.eigh(covariance)
    excess = values - values[0]
    kept = excess > 1e-14 * values[-1]
    return values[0], np.ascontiguousarray(vectors[:, kept] * np.sqrt(excess[kept] / values[0]))
