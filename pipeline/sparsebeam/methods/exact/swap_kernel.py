"""Good selections for one source, found quickly: greedy deletion, then exchanges.

They work on the table of a `Tableau`, which is [[R, a], [aᴴ, 0]] swept at each selected sensor.
Here it has some spare rows and columns.
"""

import numpy as np

from sparsebeam.jit import helper
from sparsebeam.methods.shared.linalg_kernel import power, subset_value, times
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices

_REFRESH_EVERY = 512  # exchanges, after which the table is rebuilt to shed rounding error


@helper
def table_for(covariance: Complexes, a: Complexes, order: Indices, count: int) -> Complexes:
    """Return the table for the selection order[:count]."""
    size = len(a)
    # Two rows for `_toggle` to work in, and columns enough to fill the last vector register.
    table = np.zeros((size + 3, size // 4 * 4 + 4), np.complex128)
    for i in range(size):
        for j in range(size):
            table[i, j] = covariance[i, j]
        table[i, size], table[size, i] = a[i], a[i].conjugate()
    for i in range(count):
        _toggle(table, order[i])
    return table


@helper
def _toggle(table: Complexes, sensor: int) -> None:
    """Add the sensor to the table's selection, or remove it, as `Tableau.toggle` does.

    Working on real and imaginary parts takes half the time that complex numbers would.
    """
    k, pivot_row = np.uint64(sensor), np.uint64(len(table) - 2)
    turned_row = np.uint64(len(table) - 1)  # the pivot row, turned by 90°
    reciprocal, parts = 1 / table[k, k].real, table.view(np.float64)
    for j in range(pivot_row):
        entry = table[pivot_row, j] = table[k, j]
        table[turned_row, j] = complex(-entry.imag, entry.real)
    for i in range(pivot_row):
        # Column k differs from the row by rounding error, which mixing them would magnify.
        ratio = times(table[pivot_row, i].conjugate(), reciprocal)
        for j in range(parts.shape[1]):
            parts[i, j] -= ratio.real * parts[pivot_row, j] + ratio.imag * parts[turned_row, j]
    for j in range(pivot_row):
        entry = times(table[pivot_row, j], reciprocal)
        table[k, j], table[j, k] = entry, entry.conjugate()
    table[k, k] = -reciprocal


@helper
def delete_greedily(table: Complexes, order: Indices, n_fixed: int, n_select: int) -> None:
    """Go from the full array's table down to P sensors, dropping the cheapest each time."""
    size = len(order)
    for count in range(size, n_select, -1):
        cheapest, least = n_fixed, np.inf
        for i in range(n_fixed, count):
            cost = -power(table[size, order[i]]) / table[order[i], order[i]].real
            if cost < least * (1 - TIE):
                cheapest, least = i, cost
        _toggle(table, order[cheapest])
        order[cheapest], order[count - 1] = order[count - 1], order[cheapest]


@helper
def tabu_search(
    table: Complexes,
    covariance: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    steps: int,
    target: float,
) -> float:
    """Make the best exchange `steps` times, even at a loss, or until the SINR reaches `target`.

    A sensor that has just moved stays put for a while, which leads out of local optima. Leave the
    best selection seen in order[:P], and return its SINR.
    """
    size = len(order)
    scratch = np.zeros((n_select + 1, n_select), np.complex128)
    walk, frozen_until = order.copy(), np.zeros(size, np.int64)
    best = subset_value(covariance, a, order, n_select, scratch)
    tenure = max(min(n_select - n_fixed, size - n_select) // 3, 1)
    noise = steps + 1
    for step in range(steps):
        if best >= target:
            break
        leaving, entering = _best_exchange(table, walk, n_fixed, n_select, frozen_until, step)
        if leaving < 0:
            continue
        for place in (entering, leaving):
            _toggle(table, walk[place])
            noise = noise * 48271 % 2147483647  # a fixed sequence: the search is reproducible
            frozen_until[walk[place]] = step + 2 + noise % tenure
        walk[leaving], walk[entering] = walk[entering], walk[leaving]
        if step % _REFRESH_EVERY == _REFRESH_EVERY - 1:
            table = table_for(covariance, a, walk, n_select)
        if -table[size, size].real > best * (1 + TIE):
            value = subset_value(covariance, a, walk, n_select, scratch)
            if value > best * (1 + TIE):
                best = value
                for i in range(size):
                    order[i] = walk[i]
    return best


@helper
def _best_exchange(
    table: Complexes, order: Indices, n_fixed: int, n_select: int, frozen_until: Indices, step: int
) -> tuple[int, int]:
    """Return the places in `order` of the best sensors to take out and put in, or −1 for both.

    A sensor may not move before the step that `frozen_until` gives for it.
    """
    size = np.uint64(len(order))  # Numba checks the sign of every index that could have one
    leaving, entering, level = -1, -1, -np.inf
    margin = -TIE * table[size, size].real
    for i in range(n_fixed, n_select):
        m = np.uint64(order[i])
        if frozen_until[m] > step:
            continue
        reciprocal = 1 / table[m, m].real
        loss, ratio = -power(table[size, m]) * reciprocal, times(table[size, m], reciprocal)
        for j in range(n_select, len(order)):
            n = np.uint64(order[np.uint64(j)])
            pivot = table[n, n].real - power(table[m, n]) * reciprocal
            pull = power(table[size, n] - ratio * table[m, n])
            if pull > (level + loss) * pivot and frozen_until[n] <= step:
                leaving, entering, level = i, j, pull / pivot - loss + margin
    return leaving, entering
