"""Depth-first branch and bound on the convex bound of `node_kernel`, for one source."""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.node_kernel import (
    FREE,
    IN,
    LEAF,
    OUT,
    QUICK,
    THOROUGH,
    bound_node,
    workspace,
)
from sparsebeam.methods.exact.swap_kernel import table_for, tabu_search
from sparsebeam.methods.shared.linalg_kernel import subset_value
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices


@kernel("(c16[:, ::1], c16[::1], i8[::1], i8, i8, i8, f8)")
def improve_by_exchanges(
    covariance: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    steps: int,
    target: float,
) -> float:
    """Improve the selection in order[:P] by `tabu_search`, and return its SINR."""
    table = table_for(covariance, a, order, n_select)
    return tabu_search(table, covariance, a, order, n_fixed, n_select, steps, target)


@kernel("(c16[:, ::1], c16[:, ::1], c16[::1], i8[::1], i8, i8, f8, i8)")
def search_by_convex_bound(
    covariance: Complexes,
    v: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    ratio: float,
    budget: int,
) -> tuple[float, float, int, float]:
    """Improve the selection in order[:P], given a V with R ⪰ I + V·Vᴴ.

    The other arguments are those of `search_by_deletion`. Return the best SINR, a bound, the heavy
    nodes used, and the share of the tree that is done if each branch counts as half of its parent.
    """
    size, work, ranked = len(a), workspace(v), order.copy()
    scratch = np.zeros((n_select + 1, n_select), np.complex128)
    # A stack of open nodes: each slot's state, a fractional z, the parent's bound, and a share.
    states, zs = np.zeros((size + 2, size), np.int64), np.zeros((size + 2, size))
    bounds, shares = np.full(size + 2, np.inf), np.full(size + 2, 1.0)
    for i in range(size):
        states[0, order[i]] = IN if i < n_fixed else FREE
        zs[0, order[i]] = (n_select - n_fixed) / (size - n_fixed)
    best = subset_value(covariance, a, order, n_select, scratch)
    top, nodes, done = 0, 0, 0.0
    while top >= 0 and nodes < budget:
        state, z, level = states[top], zs[top], best * ratio * (1 + TIE)
        nodes += 1
        effort = THOROUGH if nodes == 1 else QUICK
        bound, slot = bound_node(v, a, state, z, ranked, n_select, level, effort, work)
        if slot == LEAF:
            value = subset_value(covariance, a, ranked, n_select, scratch)
            if value > best * (1 + TIE):
                best = value
                _copy_behind_prefix(ranked, order, n_fixed)
        if slot == LEAF or bound <= level:
            done += shares[top]
            top -= 1
            continue
        bounds[top] = min(bounds[top], bound)
        if slot >= 0:
            for n in range(size):
                states[top + 1, n], zs[top + 1, n] = state[n], z[n]
            state[slot], states[top + 1, slot] = (OUT, IN) if z[slot] > 0.5 else (IN, OUT)
            bounds[top + 1] = bounds[top]
            shares[top] = shares[top + 1] = shares[top] / 2
            top += 1
    return best, max(best * ratio, bounds[0] if top >= 0 else 0.0), nodes, done


@helper
def _copy_behind_prefix(ranked: Indices, order: Indices, n_fixed: int) -> None:
    """Copy `ranked` into `order`, whose prefix stays in front."""
    count = n_fixed
    for sensor in ranked:
        prefixed = False
        for i in range(n_fixed):
            prefixed |= order[i] == sensor
        if not prefixed:
            order[count] = sensor
            count += 1
