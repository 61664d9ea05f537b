"""The whole of `exact` for one source and few selections, in one call.

The search takes some tens of microseconds there, and NumPy calls around it would take as long.
"""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.deletion_kernel import search_by_deletion
from sparsebeam.methods.exact.equivalents import first_equivalent
from sparsebeam.numpy_types import Complexes, Indices, Mask


@kernel("(c16[:, ::1], c16[:, ::1], c16[:, ::1], i8[::1], i8, f8, i8, f8, b1[:, ::1])")
def solve_by_deletion(
    covariance: Complexes,
    rs: Complexes,
    factor: Complexes,
    fixed: Indices,
    n_select: int,
    ratio: float,
    budget: int,
    target: float,
    contenders: Mask,
) -> tuple[Indices, float, int]:
    """Search by deletion; return the selection, the bound over its SINR, and the nodes used."""
    order, a = _starting_with(fixed, len(factor)), factor.reshape(len(factor))
    supplies, needs = np.zeros((0, 0), np.int64), np.zeros(0, np.int64)  # no rules
    best, bound, nodes = search_by_deletion(
        covariance,
        a,
        order,
        len(fixed),
        n_select,
        ratio,
        budget,
        target,
        contenders,
        supplies,
        needs,
        True,
    )
    deleted = order[n_select:]
    chosen = _starting_with(deleted, len(order))[len(deleted) :]
    chosen = first_equivalent(covariance, rs, factor, fixed, chosen, supplies, needs)
    return chosen, bound / best, nodes


@helper
def _starting_with(first: Indices, size: int) -> Indices:
    """Return all the slots: these first, and then the others in ascending order."""
    order, count = np.zeros(size, np.int64), len(first)
    for i in range(len(first)):
        order[i] = first[i]
    for slot in range(size):
        if slot not in first:
            order[count] = slot
            count += 1
    return order
