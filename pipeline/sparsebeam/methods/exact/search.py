"""The optimum by branch and bound, with a certificate when the budget runs out.

Branch and bound for sparse generalised eigenvalues is known; nothing here is claimed as new.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from sparsebeam.methods.contract import Design, Problem, ranking_covariance
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.exact.enumeration import count_selections
from sparsebeam.methods.exact.one_source import OneSourceSearch
from sparsebeam.methods.exact.several_sources import SeveralSourcesSearch
from sparsebeam.methods.exact.small_kernel import solve_by_deletion

_DELETION_WINS_BELOW = 3 * 10**6  # selections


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
    if problem.factor.shape[1] > 1:
        chosen, gap, nodes = SeveralSourcesSearch(problem, ratio, max_nodes).solve()
    elif count_selections(problem) >= _DELETION_WINS_BELOW:
        chosen, gap, nodes = OneSourceSearch(problem, ratio, max_nodes).solve()
    else:
        covariance, rs, factor = ranking_covariance(problem), problem.rs, problem.factor
        chosen, gap, nodes = solve_by_deletion(
            covariance, rs, factor, problem.fixed, problem.n_select, ratio, max_nodes
        )
    return Design(chosen, gap_db=10 * math.log10(max(gap, 1.0)), diagnostics={"nodes": nodes})
