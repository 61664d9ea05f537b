"""The upward walk of `walk_kernel`, through the allowed arrays only.

The slots are ordered group by group, so each sensor has its own range of places. A sensor is
passed over if it clashes with an earlier one, or leaves more lags missing than the sensors still
to come could measure. How much that saves is not known beforehand, so this walk counts its work.
It is compiled only when a sweep has rules.
"""

import numpy as np

from sparsebeam.jit import helper, inlined, kernel
from sparsebeam.methods.exact.rule_kernel import CLASH, NOTHING
from sparsebeam.methods.exact.schur_kernel import (
    PRUNE_ABOVE,
    Factorisation,
    add_sensor,
    in_order,
    is_below_level,
    last_useful_slot,
    rebuild,
    sorted_slots,
)
from sparsebeam.methods.shared.lanes import Table, table
from sparsebeam.methods.shared.linalg_kernel import subset_eigenvalue
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask

_TURNS_A_NODE = 40  # turns of the main loop that take as long as a node of deletion


@kernel(
    "(c16[:, ::1], c16[:, ::1], i8[::1], i8[:, ::1], b1[:, ::1], i8, i8[::1], b1, b1, i8)",
    on_demand=True,
)
def walk_within_rules(
    covariance: Complexes,
    factor: Complexes,
    order: Indices,
    supplies: Indices,
    fits: Mask,
    n_lags: int,
    record: Indices,
    lowest: bool,
    prune: bool,
    budget: int,
) -> tuple[float, int, bool]:
    """Replace the allowed array in `record` by the first of highest, or lowest, SINR.

    `order`, `supplies` and `fits` are the `order`, `walk_supplies` and `fits` of `Allowed`. Only a
    walk for the highest may `prune`. Return the record's SINR, the nodes used, and whether the
    walk ended within the budget.
    """
    size, n_select, last = len(order), len(record), len(record) - 1
    data, lower = in_order(covariance, factor, order), np.zeros((size, size), np.complex128)
    schur, steps = table((max(last, 1) * size, size), 2), table((n_select, size), 3)
    tables = Factorisation(size, data, _last_pairs(supplies, fits), schur, steps, lower)
    firsts, lasts = _ranges(fits)
    chosen, ends, slots = firsts.copy(), lasts.copy(), record.copy()
    measured = np.zeros((n_select + 1, NOTHING + n_lags + 1), np.bool_)
    measured[0, NOTHING] = True  # or two slots at one place would count as a lag
    missing, margin = np.full(n_select + 1, n_lags), -TIE if lowest else TIE
    best = subset_eigenvalue(covariance, factor, record, n_select)
    level = best * (1 - margin)  # so that an earlier array that ties with the record replaces it
    rebuild(tables, chosen[:1], level)
    depth = turns = 0
    while depth >= 0 and turns // _TURNS_A_NODE < budget:
        k, turns = chosen[depth], turns + 1
        if k > ends[depth]:
            depth -= 1
        elif depth < last:
            too_good = lowest and not is_below_level(tables, depth, k)
            if not too_good and _admits(supplies, measured, missing, chosen, depth):
                turns += 6 + (size - k) ** 2 // 12
                if add_sensor(tables, depth, k, 1, lowest):
                    depth += 1
                    chosen[depth], ends[depth] = max(k + 1, firsts[depth]), lasts[depth]
                    if prune and depth <= n_select - PRUNE_ABOVE:
                        end = last_useful_slot(tables, depth, k)
                        ends[depth] = min(ends[depth], end)
                        turns += (size - end) ** 3 // 20
                    continue
        elif is_below_level(tables, last, k) == lowest and _admits(
            supplies, measured, missing, chosen, last
        ):
            sorted_slots(order, chosen, slots)
            value = subset_eigenvalue(covariance, factor, slots, n_select)
            turns += (100 + n_select**3 // 8) * factor.shape[1]
            if value < level if lowest else value > level:
                best, level = value, value * (1 + margin)
                sorted_slots(order, chosen, record)
                rebuild(tables, chosen, level)
        chosen[max(depth, 0)] += 1
    return best, min(turns // _TURNS_A_NODE, budget), depth < 0


@inlined
def _admits(
    supplies: Indices, measured: Mask, missing: Indices, chosen: Indices, depth: int
) -> bool:
    """Return whether the rules let the sensor at this depth join those before it.

    measured[d] marks the lags that the first d sensors measure, and missing[d] counts the others.
    Both are written for d = depth + 1.
    """
    k, here, below = np.uint64(chosen[depth]), np.uint64(depth), np.uint64(depth + 1)
    left = missing[here]
    for lag in range(measured.shape[1] if left else 0):
        measured[below, lag] = measured[here, lag]
    for above in range(depth):
        served = np.uint64(supplies[k, np.uint64(chosen[above])])
        if served == CLASH:
            return False
        if left:
            left -= not measured[below, served]
            measured[below, served] = True
    missing[below], to_come = left, len(chosen) - depth - 1
    return left <= to_come * (depth + 1) + to_come * (to_come - 1) // 2


@helper
def _ranges(fits: Mask) -> tuple[Indices, Indices]:
    """Return the first place at which each sensor fits, and the last."""
    firsts, lasts = np.full(len(fits), fits.shape[1]), np.zeros(len(fits), np.int64)
    for depth in range(len(fits)):
        for place in range(fits.shape[1]):
            if fits[depth, place]:
                firsts[depth], lasts[depth] = min(firsts[depth], place), place
    return firsts, lasts


@helper
def _last_pairs(supplies: Indices, fits: Mask) -> Table:
    """Return the table whose row i is 1 where the last sensor may follow one at place i."""
    size = len(supplies)
    follows = table((size, size), 1)
    for i in range(size if len(fits) > 1 else 0):
        for j in range(i + 1, size):
            if fits[-2, i] and fits[-1, j] and supplies[i, j] != CLASH:
                follows[i, 0, j] = 1.0
    return follows
