"""How a search spends its budget when Rs has a rank above 1: several sources, or a spread one."""

import math

import numpy as np

from sparsebeam.methods.exact.direction_search import DirectionSearch
from sparsebeam.methods.exact.general_deletion_kernel import search_by_general_deletion
from sparsebeam.methods.exact.progress import (
    Search,
    deletion_node_cost,
    deletion_pace,
    heavy_node_cost,
    white_noise_form,
)
from sparsebeam.methods.exact.rule_kernel import NO_RULES
from sparsebeam.methods.greedy import swap
from sparsebeam.methods.shared.tableau import inverse_of

_DELETION_HORIZON = 3e6  # nodes: a longer search waits until the convex bound has had its turn


class SeveralSourcesSearch(Search):
    """A search by deletion, which often finishes at once, and then by the convex bound."""

    def run(self) -> None:
        free = self.order[self.n_fixed :]  # reordered so that the search starts from swap's array
        free[:] = free[np.argsort(~np.isin(free, swap(self.problem)), kind="stable")]
        self._delete(_DELETION_HORIZON)
        least, *_, largest = np.linalg.eigvalsh(self.covariance)
        rounding_error = 1e-15 * largest
        if least > 10 * rounding_error:
            slack = least / (least - rounding_error)
            # No SINR exceeds the power at the P loudest slots over R's least eigenvalue.
            loudest = np.sort(self.problem.rs.diagonal().real)[-self.n_select :].sum()
            self.charge(slack * loudest / least, 0)
            if not self.finished():
                self._search_directions(slack)
        if not self.finished():  # with whatever the convex bound could not spend
            self._delete(math.inf)

    def _delete(self, horizon: float) -> None:
        """Search by deletion, giving up early if not on course to end within `horizon` nodes.

        Only a quarter of its cost is charged, so that the convex bound is always left some budget.
        """
        cost = deletion_node_cost(self.problem.factor.shape[1])
        pace = deletion_pace(len(self.order), self.n_select) + cost / 2
        self.best, bound, used = search_by_general_deletion(
            self.covariance,
            inverse=np.ascontiguousarray(inverse_of(self.covariance)),
            factor=self.problem.factor,
            order=self.order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=self.ratio,
            budget=self.within_patience(self.budget // cost, pace),
            target=self.target,
            horizon=horizon,
            supplies=NO_RULES[0],
            needs=NO_RULES[1],
        )
        self.charge(bound, math.ceil(used * cost / 4), used * pace)

    def _search_directions(self, slack: float) -> None:
        """Search by the convex bound, which is raised by the factor `slack` for rounding error."""
        noise, v = white_noise_form(self.covariance)
        cost = heavy_node_cost(v) * 3 // 2
        search = DirectionSearch(
            self.covariance / noise,
            v,
            self.problem.factor / math.sqrt(noise),
            order=self.order,
            n_fixed=self.n_fixed,
            n_select=self.n_select,
            ratio=self.ratio,
            slack=slack,
        )
        bound = search.run(self.within_patience(self.budget // cost, cost))
        self.best, self.order = search.best, search.order
        self.charge(bound, search.used * cost, search.used * cost)
