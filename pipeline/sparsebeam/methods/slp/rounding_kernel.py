"""Randomised rounding for `slp_randomized`. Eight roundings are scored at once, one to a lane."""

import math

import numpy as np

from sparsebeam.jit import helper, inlined, kernel
from sparsebeam.lane_count import LANES
from sparsebeam.methods.shared.lanes import Table, in_lanes, spread, table
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.methods.slp.ranking_kernel import rank, ranking_of
from sparsebeam.numpy_types import Complexes, Indices, Reals

_REAL, _IMAGINARY, _RATIO = range(3)  # a ratio's imaginary part is in the next field


@kernel("(f8[::1], f8[:, ::1], i8[:])")
def randomised_scores(z: Reals, normals: Reals, fixed: Indices) -> Reals:
    """Turn each row of standard normals, in place, into scores with mean z, and return them.

    Their variance is sqrt(z·(1 − z)). Prefixed sensors get a score that no other can reach.
    """
    for n in range(len(z)):
        deviation = math.sqrt(math.sqrt(max(z[n] * (1 - z[n]), 0.0)))
        for row in range(len(normals)):
            normals[row, n] = z[n] + deviation * normals[row, n]
    for n in fixed:
        for row in range(len(normals)):
            normals[row, n] = 1e9
    return normals


@kernel("(c16[:, ::1], c16[::1], f8[:, ::1], i8)")
def best_rounding(v: Complexes, a: Complexes, scores: Reals, n_select: int) -> Indices:
    """Select the P highest scores of each row, and return the first selection of highest SINR."""
    ranking, triangle = ranking_of(len(a)), table((_row_start(n_select + 1), LANES), 4)
    rn, chosen = _jammers_and_noise(v), np.empty(LANES * n_select, np.int64)
    best_selection, best_sinr = np.empty(n_select, np.int64), -1.0
    for i in range(n_select):
        best_selection[i] = i
    for first in range(0, len(scores), LANES):
        count = min(LANES, len(scores) - first)
        for lane in range(count):
            rank(ranking, scores[first + lane])
            for i in range(n_select):
                chosen[lane * n_select + i] = ranking.order[i]
            _gather(rn, a, ranking.order, n_select, triangle, lane)
        _eliminate(triangle, n_select + 1)
        for lane in range(count):
            sinr = -triangle[len(triangle) - 1, _REAL, lane]
            if sinr > best_sinr * (1 + TIE):
                best_sinr = sinr
                for i in range(n_select):
                    best_selection[i] = chosen[lane * n_select + i]
    return best_selection


@helper
def _jammers_and_noise(v: Complexes) -> Complexes:
    """Return Rn = I + V·Vᴴ."""
    rn = np.empty((len(v), len(v)), np.complex128)
    for m in range(len(v)):
        for n in range(m + 1):
            entry = 1.0 + 0j if m == n else 0j
            for j in range(v.shape[1]):
                entry += v[m, j] * v[n, j].conjugate()
            rn[m, n], rn[n, m] = entry, entry.conjugate()
    return rn


@inlined
def _row_start(i: int) -> int:
    """Return where row i starts in a lower triangle that is stored row by row."""
    return i * (i + 1) // 2


@inlined
def _gather(
    rn: Complexes, a: Complexes, order: Indices, size: int, triangle: Table, lane: int
) -> None:
    """Write the lower triangle of [[Rn[S,S], a[S]], [a[S]ᴴ, 0]] into a lane; S is order[:size]."""
    last = _row_start(size)
    for i in range(size):
        row, m = _row_start(i), order[i]
        for j in range(i + 1):
            entry = rn[m, np.uint64(order[j])]  # unsigned, to spare the test for a negative index
            triangle[row + j, _REAL, lane] = entry.real
            triangle[row + j, _IMAGINARY, lane] = entry.imag
        triangle[last + i, _REAL, lane] = a[m].real
        triangle[last + i, _IMAGINARY, lane] = -a[m].imag
    triangle[last + size, _REAL, lane] = 0.0


@inlined
def _eliminate(triangle: Table, size: int) -> None:
    """Factorise each lane's matrix as L·D·Lᴴ, whose last pivot is −SINR.

    L·D replaces the matrix, and L goes into the _RATIO fields.
    """
    for h in in_lanes(triangle):
        for j in range(size):
            above, reciprocal = _row_start(j), spread(0.0)
            for i in range(j, size):
                row = _row_start(i)
                x, y = triangle[row + j, _REAL, h], triangle[row + j, _IMAGINARY, h]
                for k in range(j):
                    a, b = triangle[row + k, _REAL, h], triangle[row + k, _IMAGINARY, h]
                    c, d = triangle[above + k, _RATIO, h], triangle[above + k, _RATIO + 1, h]
                    x, y = x - a * c - b * d, y - b * c + a * d
                if i == j:
                    reciprocal = 1.0 / x
                triangle[row + j, _REAL, h], triangle[row + j, _IMAGINARY, h] = x, y
                triangle[row + j, _RATIO, h] = x * reciprocal
                triangle[row + j, _RATIO + 1, h] = y * reciprocal
