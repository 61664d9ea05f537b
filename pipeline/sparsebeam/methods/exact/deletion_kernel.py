"""Branch and bound by deletion, for one source.

Removing a sensor never raises the SINR. With Q = R⁻¹ and w = Q·a, removing k costs |w_k|²/Q_kk,
so a sensor whose removal alone falls below the best selection so far must stay. A node keeps w
and the diagonal of Q for the sensors that may still go; the rest of Q is rebuilt on demand from
the pivot columns of the deletions above it.
"""

import numpy as np

from sparsebeam.jit import helper, kernel, leaf
from sparsebeam.methods.exact.equivalents import SAME_SINR
from sparsebeam.methods.exact.rule_kernel import can_spare, keeps_rules, tally
from sparsebeam.methods.exact.swap_kernel import delete_greedily, table_for, tabu_search
from sparsebeam.methods.shared.linalg_kernel import (
    entry_scale,
    power,
    sort_descending,
    subset_value,
    times,
)
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_FIRST_EXCHANGES = 6


@kernel("(c16[:, ::1], c16[::1], i8[::1], i8, i8, f8, i8, f8, b1[:, ::1], i8[:, ::1], i8[::1], b1)")
def search_by_deletion(
    covariance: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    ratio: float,
    budget: int,
    enough: float,
    contenders: Mask,
    supplies: Indices,
    needs: Indices,
    may_mirror: bool,
) -> tuple[float, float, int]:
    """Leave the best selection found in order[:P]; return its value, a bound and the nodes used.

    order[:n_fixed] is the prefix. Nodes within `ratio` of the best so far are not explored.
    A selection whose value is `enough` ends the search. If `contenders` has rows, they are all
    the selections of interest, and the search goes straight to those, in its usual order.

    Under the rules of `rule_kernel`, it starts from the allowed array in order[:P]. It skips mirror
    images only if the rules treat them alike, which is what `may_mirror` says.
    """
    size, depths = len(a), len(a) - n_select
    table = table_for(covariance, a, order, size)
    root = table.copy()  # −Q, with the conjugate of w as its last row, up to signs
    if len(needs):
        best = subset_value(covariance, a, order, n_select, table)
    else:
        delete_greedily(table, order, n_fixed, n_select)
        best = tabu_search(table, covariance, a, order, n_fixed, n_select, _FIRST_EXCHANGES, enough)
    surplus = np.zeros((depths + 1, len(needs)), np.int64)
    tally(supplies, needs, order, surplus[0])

    weights = np.zeros((depths, size), np.complex128)
    columns = np.zeros((size, depths), np.complex128)
    diagonals, costs, values = np.zeros((depths, size)), np.zeros(size), np.zeros(depths)
    reciprocals, ratios = np.zeros(depths), np.zeros(depths, np.complex128)
    candidates = np.zeros((depths, size), np.int64)
    counts, cursors = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    counts[0], values[0] = size - n_fixed, -root[size, size].real
    for i in range(counts[0]):
        n = candidates[0, i] = order[n_fixed + i]
        weights[0, n], diagonals[0, n] = root[size, n], -root[n, n].real
        costs[n] = power(weights[0, n]) / diagonals[0, n]
    sort_descending(candidates[0], counts[0], costs)
    cursors[0] = counts[0] - depths
    slack = rounding_slack(covariance, diagonals[0], values[0])
    root_bound = values[0] - costs[candidates[0, cursors[0]]] + slack

    mirrored = may_mirror and _is_mirrored(covariance, a, diagonals[0])
    mirror_images = _count_mirrored(candidates[0], counts[0], size - 1) if mirrored else 0

    nodes, depth = 0, 0
    level = best * ratio * (1 + TIE) - slack
    followed = np.zeros(len(contenders), np.int64)
    guided = len(contenders) + len(needs) > 0  # one test a node, for the usual search with neither
    while depth >= 0 and best < enough:
        # A child deletes one candidate, and may go on to delete only the cheaper ones after it.
        here, below = np.uint64(depth), np.uint64(depth + 1)  # unsigned indices are quicker
        place = cursors[here]
        if place < 0:
            depth -= 1
            continue
        cursors[here] -= 1
        k = np.uint64(candidates[here, place])
        if depth == 0 and 0 < place < mirror_images and candidates[0, place - 1] + k == size - 1:
            continue  # all that keeps k's image and deletes k mirrors part of the next branch
        if guided:
            if len(contenders) and not _leads_to_one(
                contenders, followed, candidates, depth, place
            ):
                continue
            if len(needs) and not can_spare(supplies, surplus, candidates, cursors, depth):
                continue
        reciprocal = 1 / diagonals[here, k]
        value = values[here] - power(weights[here, k]) * reciprocal
        if value <= level:
            depth -= 1
            continue
        nodes += 1
        if nodes > budget:
            return best, max(root_bound, best * ratio), budget
        needed = depths - depth - 1
        if needed == 0:
            leaf = remaining_order(order, candidates, cursors, n_select)
            value = subset_value(covariance, a, leaf, n_select, table)
            if value > best * (1 + TIE) and keeps_rules(supplies, needs, leaf[:n_select]):
                best, level = value, value * ratio * (1 + TIE) - slack
                for i in range(size):
                    order[i] = leaf[i]
            continue
        step, reciprocals[here] = times(weights[here, k], reciprocal), reciprocal
        for above in range(depth):
            ratios[above] = times(columns[k, above].conjugate(), reciprocals[above])
        count, spare = 0, counts[here] - place - 1 - needed
        for i in range(place + 1, counts[here]):
            n = np.uint64(candidates[here, np.uint64(i)])
            entry = -root[k, n]
            for above in range(depth):
                entry -= columns[n, above] * ratios[above]
            columns[n, here] = entry
            weight = weights[below, n] = weights[here, n] - entry * step
            diagonal = diagonals[below, n] = diagonals[here, n] - power(entry) * reciprocal
            # The test waits for no division. A diagonal that rounding has ruined proves nothing.
            if power(weight) < (value - level) * diagonal or diagonal <= 0:
                candidates[below, count], costs[n] = n, power(weight) / diagonal
                count += 1
            else:
                spare -= 1
                if spare < 0:
                    break
        if spare >= 0:
            depth += 1
            sort_descending(candidates[below], count, costs)
            counts[below], cursors[below], values[below] = count, spare, value
    return best, best * ratio, nodes


@leaf
def _leads_to_one(
    contenders: Mask, followed: Indices, candidates: Indices, depth: int, place: int
) -> bool:
    """Whether a contender lies below the child that deletes the candidate at this place.

    `followed` holds, and is brought up to date with, the depth to which each agrees with the path.
    """
    found = False
    for c in range(len(contenders)):
        if followed[c] >= depth:
            agrees = not contenders[c, candidates[depth, place]]
            for i in range(place):
                agrees &= contenders[c, candidates[depth, i]]
            followed[c], found = depth + agrees, found or agrees
    return found


@helper
def _is_mirrored(covariance: Complexes, a: Complexes, inverse_diagonal: Reals) -> bool:
    """Whether every selection has the SINR of its mirror image."""
    last, first_power, condition = len(a) - 1, power(a[0]), 1.0
    for m in range(len(a)):
        condition += covariance[m, m].real * inverse_diagonal[m]
    # An asymmetry in R reaches the SINR multiplied by the condition number.
    tolerance = min(1e-13, SAME_SINR / condition)
    for m in range(len(a)):
        own_power = power(a[m])
        twist = times(a[m] * a[last - m], first_power) - times(a[0] * a[last], own_power)
        if power(twist) > (1e-13 * first_power * own_power) ** 2:
            return False
        if abs(own_power - power(a[last - m])) > 1e-13 * own_power:
            return False
        for n in range(m + 1):
            error = covariance[m, n] - covariance[last - n, last - m]
            if power(error) > (tolerance * entry_scale(covariance, m, n)) ** 2:
                return False
    return first_power > 0  # or else the phases were compared with nothing


@helper
def _count_mirrored(candidates: Indices, count: int, last: int) -> int:
    """How many of the first candidates stand beside their mirror images."""
    for i in range(count):  # the prefix must be symmetric too
        if last - candidates[i] not in candidates[:count]:
            return 0
    paired = 0
    while paired < count:
        if 2 * candidates[paired] == last:
            paired += 1
        elif paired + 1 < count and candidates[paired + 1] == last - candidates[paired]:
            paired += 2
        else:
            break
    return paired


@helper
def rounding_slack(covariance: Complexes, inverse_diagonal: Reals, full_value: float) -> float:
    """How far an updated value may be off. Pruning allows for it, and leaves are recomputed."""
    trace = largest = 0.0
    for i in range(len(covariance)):
        trace, largest = trace + covariance[i, i].real, max(largest, inverse_diagonal[i])
    return 1e-15 * trace * largest * full_value


@helper
def remaining_order(
    order: Indices, candidates: Indices, cursors: Indices, n_select: int
) -> Indices:
    """`order` with the sensors that the current path deletes moved to the end."""
    leaf, deleted, kept = order.copy(), np.zeros(len(order), np.int64), 0
    for depth in range(len(cursors)):
        leaf[n_select + depth] = candidates[depth, cursors[depth] + 1]
        deleted[leaf[n_select + depth]] = 1
    for sensor in order:
        if not deleted[sensor]:
            leaf[kept] = sensor
            kept += 1
    return leaf
