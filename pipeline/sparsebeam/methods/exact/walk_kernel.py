"""The upward walk: every selection in dictionary order, built by adding one sensor at a time.

A selection's SINR is below a level exactly when M = level·R − Rs is positive definite on it, at any
rank of Rs. So the walk is a Cholesky factorisation of M that selections share as far as they
agree, and all it asks of one is whether its pivots are positive. The level is the best SINR so far.
The few selections that pass it are worked out afresh, and M is then rebuilt for the new level.

Pivots are clipped at 0, and every pivot that follows a 0 is 0. Adding a sensor never lowers the
SINR, so the walk for the worst array turns back at the first 0.

The walk for the best array may be pruned for the same reason: if the sensors so far and all the
slots from some place on do not pass the level together, then no selection among them does.

Apart from that, only `_last_slot` and `follows` say which sensor may come next.
"""

import numpy as np

from sparsebeam.jit import helper, inlined, kernel, leaf
from sparsebeam.methods.exact.equivalents import all_shifts_alike, are_equivalent
from sparsebeam.methods.shared.lanes import LANES, Table, in_lanes, maximum, spread, table, total
from sparsebeam.methods.shared.linalg_kernel import power, subset_eigenvalue, times
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask

_CONTENDERS_A_SLOT = 16  # once it has met this many ties for each slot, the walk seeks no more
PRUNE_ABOVE = 5  # sensors still to come: with fewer, the bound costs what it saves

# Each complex field has its real part here, and its imaginary part in the next.
_R, _RS = 0, 2  # of `data`
PIVOT, _RATIO = 0, 1  # of `steps`: each slot's pivot, and its share of the last sensor's row


@kernel("(c16[:, ::1], c16[:, ::1], c16[:, ::1], i8[::1], i8, i8, b1, b1, f8, i8, b1)")
def walk_upward(
    covariance: Complexes,
    rs: Complexes,
    factor: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    symmetric: bool,
    lowest: bool,
    near: float,
    most_checks: int,
    prune: bool,
) -> tuple[Indices, float, int, bool, Mask]:
    """Find the first selection of highest, or lowest, SINR among those that hold order[:n_fixed].

    If `symmetric`, shifts and mirror images tie, and most of them are skipped. The walk gives up
    once it has worked out more than `most_checks` selections afresh. Only a walk for the highest
    may `prune`. Returns the fields of `walk.Found`, whose contenders are within a share `near`.
    """
    size, last = len(order), n_select - 1
    data, follows = in_order(covariance, factor, order), _ascending(size)
    schur, steps = table((max(last, 1) * size, size), 2), table((n_select, size), 3)
    chosen, slots, record = np.arange(n_select), np.arange(n_select), np.arange(n_select)
    room = _CONTENDERS_A_SLOT * size if near > 0 else 0
    contenders = np.zeros((room, size), np.bool_)
    ends, lower = np.full(n_select, size), np.zeros((size, size), np.complex128)
    n_settled = 1 if symmetric else n_fixed  # some shift of every array holds the first slot
    depth, checks, count, best, level, tied = last, 0, 0, -1.0, -1.0, False
    while depth >= 0 and checks <= most_checks:
        k = chosen[depth]
        # Of an array and its mirror image, the first has a last gap no less than its first gap.
        gap = chosen[1] if symmetric and depth > 0 and last > 1 else 1
        if k > min(_last_slot(size, n_settled, n_select, depth, gap), ends[depth]):
            depth -= 1
        elif depth < last:
            if not (lowest and steps[depth, PIVOT, k] == 0):
                update_pivots(schur, steps, size, depth, k)
                if depth != last - 2 or pair_passes(
                    schur, steps, follows, size, depth, k, gap, lowest
                ):
                    update_rows(schur, steps, size, depth, k)
                    depth += 1
                    chosen[depth] = k + (gap if depth == last else 1)
                    if prune and n_settled <= depth <= n_select - PRUNE_ABOVE:
                        ends[depth] = last_hope(schur, steps, lower, depth, k)
                    continue
        elif checks == 0 or (steps[last, PIVOT, k] > 0) == lowest:
            sorted_slots(order, chosen, slots)
            value = subset_eigenvalue(covariance, factor, slots, n_select)
            if value * (1 - near) > best:
                count, tied = 0, False
            if count < room and value >= best * (1 - near):
                tied = tied or (count > 0 and not are_equivalent(covariance, rs, record, slots))
                _mark(slots, contenders[count])
                count += 1
            if checks == 0 or (value < best * (1 - TIE) if lowest else value > best * (1 + TIE)):
                best = value
                sorted_slots(order, chosen, record)
            checks += 1
            wanted = best * (1 - TIE if lowest else 1 - near if count < room else 1 + TIE)
            if wanted != level:
                level = wanted
                rebuild(data, schur, steps, chosen, level)
        chosen[max(depth, 0)] += 1
    if room:
        tied = tied or count == room or (symmetric and not all_shifts_alike(covariance, rs, record))
    return record, best, checks, tied, contenders[: 0 if count == room else count]


@helper
def _last_slot(size: int, n_settled: int, n_select: int, depth: int, gap: int) -> int:
    """The last place for the sensor at this depth that leaves room for those after it."""
    if depth < n_settled:
        return depth
    return size - 1 if depth == n_select - 1 else size - n_select + depth - (gap - 1)


@helper
def _ascending(size: int) -> Table:
    """Row i is 1 at the slots that may follow slot i."""
    follows = table((size, size), 1)
    for i in range(size):
        for j in range(i + 1, size):
            follows[i, 0, j] = 1.0
    return follows


@helper
def in_order(covariance: Complexes, factor: Complexes, order: Indices) -> Table:
    """The upper triangles of R and Rs, with the slots in this order."""
    data = table((len(order), len(order)), 4)
    for i in range(len(order)):
        for j in range(i, len(order)):
            noise, signal = covariance[order[j], order[i]].conjugate(), 0j
            for mode in range(factor.shape[1]):
                signal += factor[order[i], mode] * factor[order[j], mode].conjugate()
            data[i, _R, j], data[i, _R + 1, j] = noise.real, noise.imag
            data[i, _RS, j], data[i, _RS + 1, j] = signal.real, signal.imag
    return data


@leaf
def sorted_slots(order: Indices, chosen: Indices, slots: Indices) -> None:
    """Write order[chosen] into `slots`, in ascending order."""
    for i in range(len(chosen)):
        place = i
        while place > 0 and slots[place - 1] > order[chosen[i]]:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = order[chosen[i]]


@leaf
def _mark(slots: Indices, mask: Mask) -> None:
    for n in range(len(mask)):
        mask[n] = False
    for n in slots:
        mask[n] = True


@leaf
def rebuild(data: Table, schur: Table, steps: Table, chosen: Indices, level: float) -> None:
    """Form M for this level, and eliminate from it all the chosen sensors but the last."""
    size = len(data)
    for i in range(size):
        for h in in_lanes(data, i):
            schur[i, 0, h] = level * data[i, _R, h] - data[i, _RS, h]
            schur[i, 1, h] = level * data[i, _R + 1, h] - data[i, _RS + 1, h]
        steps[0, PIVOT, i] = max(schur[i, 0, i], 0.0)
    for depth in range(len(chosen) - 1):
        update_pivots(schur, steps, size, depth, chosen[depth])
        update_rows(schur, steps, size, depth, chosen[depth])


@leaf
def last_hope(schur: Table, steps: Table, lower: Complexes, depth: int, k: int) -> int:
    """The last slot that, with all after it and the sensors up to k, passes the level; or else k.

    This factorises the Schur complement into `lower`, starting from the last slot.
    """
    size = len(lower)
    for i in range(size - 1, k, -1):
        row, pivot = depth * size + i, steps[depth, PIVOT, i]
        for j in range(size - 1, i, -1):
            entry = complex(schur[row, 0, j], schur[row, 1, j])
            for n in range(j + 1, size):
                entry -= lower[i, n] * lower[j, n].conjugate()
            lower[i, j] = entry = times(entry, lower[j, j].real)
            pivot -= power(entry)
        if not pivot > 0:
            return i
        lower[i, i] = pivot**-0.5
    return k


@inlined
def update_pivots(schur: Table, steps: Table, size: int, depth: int, k: int) -> None:
    """Write the pivots and ratios that the slots after k have once k is added."""
    row, reciprocal = depth * size + k, 1 / steps[depth, PIVOT, k]
    for h in in_lanes(steps, k + 1):
        u, v = schur[row, 0, h], schur[row, 1, h]
        x, y = u * reciprocal, v * reciprocal
        steps[depth + 1, _RATIO, h], steps[depth + 1, _RATIO + 1, h] = x, y
        steps[depth + 1, PIVOT, h] = maximum(steps[depth, PIVOT, h] - x * u - y * v, 0.0)


@inlined
def update_rows(schur: Table, steps: Table, size: int, depth: int, k: int) -> None:
    """Write the rest of that Schur complement, unless only one sensor is still to come."""
    if depth + 2 == len(steps):
        return
    here, below = depth * size, (depth + 1) * size
    for first in range((k + 2) // LANES * LANES, size, LANES):
        for h in in_lanes(steps, first, first + 1):
            u, v = schur[here + k, 0, h], schur[here + k, 1, h]
            for i in range(k + 1, min(first + LANES, size) - 1):
                x, y = steps[depth + 1, _RATIO, i], steps[depth + 1, _RATIO + 1, i]
                schur[below + i, 0, h] = schur[here + i, 0, h] - x * u - y * v
                schur[below + i, 1, h] = schur[here + i, 1, h] - x * v + y * u


@inlined
def pair_passes(
    schur: Table,
    steps: Table,
    follows: Table,
    size: int,
    depth: int,
    k: int,
    gap: int,
    lowest: bool,
) -> bool:
    """Whether some two more sensors after k, at least `gap` apart, take the SINR past the level.

    The walk spends most of its time here, so this is `update_rows` with nothing stored.
    """
    here, passes, usual = depth * size, spread(0.0), 0.0 if lowest else 1.0
    for first in range((k + 1 + gap) // LANES * LANES, size, LANES):
        for h in in_lanes(steps, first, first + 1):
            u, v = schur[here + k, 0, h], schur[here + k, 1, h]
            pivots = steps[depth + 1, PIVOT, h]
            for i in range(k + 1, min(first + LANES, size) - gap):
                x, y = steps[depth + 1, _RATIO, i], steps[depth + 1, _RATIO + 1, i]
                real = schur[here + i, 0, h] - x * u - y * v
                imaginary = schur[here + i, 1, h] - x * v + y * u
                definite = pivots * steps[depth + 1, PIVOT, i] > real * real + imaginary * imaginary
                passes += (definite - usual) * follows[i + gap - 1, 0, h]
    return total(passes) != 0
