"""The Cholesky factorisation by which both upward walks compare selections with a level.

A selection's SINR is below a level exactly when M = level·R − Rs is positive definite on it, at any
rank of Rs. So a walk factorises M one sensor at a time, selections share that work as far as they
agree, and all that is asked of one is whether its pivots are positive. Pivots are clipped at 0,
and every pivot that follows a 0 is 0: adding a sensor never lowers the SINR.

Slots are numbered here by their places in the walk's order, and sensors are added in that order.
"""

from typing import NamedTuple

from sparsebeam.jit import helper, inlined, leaf
from sparsebeam.methods.shared.lanes import LANES, Table, in_lanes, maximum, spread, table, total
from sparsebeam.methods.shared.linalg_kernel import power, times
from sparsebeam.numpy_types import Complexes, Indices

PRUNE_ABOVE = 5  # sensors still to come: with fewer, `last_useful_slot` costs what it saves

# Each complex field has its real part here, and its imaginary part in the next.
_R, _RS = 0, 2  # of `data`
_PIVOT, _RATIO = 0, 1  # of `steps`


class Factorisation(NamedTuple):
    """M, and what is left of it after each of the sensors that a walk has added."""

    size: int
    """N."""
    data: Table
    """The upper triangles of R and Rs, from `in_order`."""
    follows: Table
    """Row i is 1 at the slots that the last sensor may take if the one before it is at slot i."""
    schur: Table
    """N rows for each depth: the upper triangle of the Schur complement of the sensors so far."""
    steps: Table
    """A row for each depth: every slot's pivot, and its share of the newest sensor's row."""
    lower: Complexes
    """(N, N): working space for `last_useful_slot`."""


@helper
def in_order(covariance: Complexes, factor: Complexes, order: Indices) -> Table:
    """Return the upper triangles of R and Rs, with the slots in this order."""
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
def rebuild(tables: Factorisation, chosen: Indices, level: float) -> None:
    """Form M for this level, and eliminate from it all the chosen sensors but the last."""
    size, data, _, schur, steps, _ = tables
    for i in range(size):
        for h in in_lanes(data, i):
            schur[i, 0, h] = level * data[i, _R, h] - data[i, _RS, h]
            schur[i, 1, h] = level * data[i, _R + 1, h] - data[i, _RS + 1, h]
        steps[0, _PIVOT, i] = max(schur[i, 0, i], 0.0)
    for depth in range(len(chosen) - 1):
        _update_pivots(tables, depth, chosen[depth])
        _update_rows(tables, depth, chosen[depth])


@inlined
def is_below_level(tables: Factorisation, depth: int, k: int) -> bool:
    """Return whether the first `depth` sensors, with one at slot k, stay below the level."""
    return tables.steps[depth, _PIVOT, k] > 0


@inlined
def add_sensor(tables: Factorisation, depth: int, k: int, gap: int, lowest: bool) -> bool:
    """Add a sensor at slot k to the first `depth`, and return whether the walk is to go on from it.

    It is not if two sensors are still to come, at least `gap` apart, and no pair passes the level.
    To pass is to be above it, or below it in a walk for the `lowest` SINR.
    """
    _update_pivots(tables, depth, k)
    if depth + 3 == len(tables.steps) and not _some_pair_passes(tables, depth, k, gap, lowest):
        return False
    _update_rows(tables, depth, k)
    return True


@leaf
def last_useful_slot(tables: Factorisation, depth: int, k: int) -> int:
    """Return the last slot from which the next sensor can lead above the level, or k if none can.

    If the sensors so far, of which the last is at k, and all the slots from some place on are
    below the level together, then so is every selection among them. To find that place, this
    factorises the Schur complement, starting from the last slot.
    """
    size, _, _, schur, steps, lower = tables
    for i in range(size - 1, k, -1):
        row, pivot = depth * size + i, steps[depth, _PIVOT, i]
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


@leaf
def sorted_slots(order: Indices, chosen: Indices, slots: Indices) -> None:
    """Write order[chosen] into `slots`, in ascending order."""
    for i in range(len(chosen)):
        place = i
        while place > 0 and slots[place - 1] > order[chosen[i]]:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = order[chosen[i]]


@inlined
def _update_pivots(tables: Factorisation, depth: int, k: int) -> None:
    """Write the pivots and ratios that the slots after k have once k is added."""
    size, _, _, schur, steps, _ = tables
    row, reciprocal = depth * size + k, 1 / steps[depth, _PIVOT, k]
    for h in in_lanes(steps, k + 1):
        u, v = schur[row, 0, h], schur[row, 1, h]
        x, y = u * reciprocal, v * reciprocal
        steps[depth + 1, _RATIO, h], steps[depth + 1, _RATIO + 1, h] = x, y
        steps[depth + 1, _PIVOT, h] = maximum(steps[depth, _PIVOT, h] - x * u - y * v, 0.0)


@inlined
def _update_rows(tables: Factorisation, depth: int, k: int) -> None:
    """Write the rest of the Schur complement once k is added, unless only one sensor is to come."""
    size, _, _, schur, steps, _ = tables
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
def _some_pair_passes(tables: Factorisation, depth: int, k: int, gap: int, lowest: bool) -> bool:
    """Return whether two more sensors after k, at least `gap` apart, can pass the level.

    A walk spends most of its time here, so this is `_update_rows` with nothing stored.
    """
    size, _, follows, schur, steps, _ = tables
    here, passes, usual = depth * size, spread(0.0), 0.0 if lowest else 1.0
    for first in range((k + 1 + gap) // LANES * LANES, size, LANES):
        for h in in_lanes(steps, first, first + 1):
            u, v = schur[here + k, 0, h], schur[here + k, 1, h]
            pivots = steps[depth + 1, _PIVOT, h]
            for i in range(k + 1, min(first + LANES, size) - gap):
                x, y = steps[depth + 1, _RATIO, i], steps[depth + 1, _RATIO + 1, i]
                real = schur[here + i, 0, h] - x * u - y * v
                imaginary = schur[here + i, 1, h] - x * v + y * u
                product = pivots * steps[depth + 1, _PIVOT, i]
                definite = product > real * real + imaginary * imaginary
                passes += (definite - usual) * follows[i + gap - 1, 0, h]
    return total(passes) != 0
