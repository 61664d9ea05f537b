"""How the solver holds its G pairs (u, v), so that it can work on eight of them at once.

A vector has a field of `work` for its u, and the next for its v. A matrix is made of 2 × 2 blocks:
entry [g, UV, h] couples the u of pair g with the v of pair h.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined
from sparsebeam.methods.shared.lanes import Lanes, Table, in_lanes, table
from sparsebeam.numpy_types import Indices, Reals

Pair = tuple[Lanes, Lanes]

# The fields of a matrix. Only `q` has the last.
UU, UV, VU, VV, C = range(5)
# The vectors: x, b, b − Qx, x/r, Newton's right-hand side and step, and two earlier values of x.
X, LINEAR, RESIDUAL, UNIT, DESCENT, STEP, SAVED, START = range(0, 16, 2)
# A number for each pair: r, Cr, the larger eigenvalue of its block of Q and its square root, z,
# z > 0, and |w|.
LENGTH, THRESHOLD, CURVATURE, ROOT, Z, PENALISED, MAGNITUDE, _FIELDS = range(16, 24)


class Workspace(NamedTuple):
    q: Table
    """Q, and C beside it."""
    reduced: Table
    """Q after the sweep operator at each unpenalised pair; see `Tableau`."""
    upper: Table
    """D·Lᵀ, where L·D·Lᵀ is half the Hessian."""
    multipliers: Table
    """Lᵀ."""
    work: Table
    places: Indices
    """Where each of the caller's pairs is held. The unpenalised ones come first."""
    pairs: Indices
    """The places of the unpenalised pairs, and then of the others that are not zero."""
    unpenalised: int


@helper
def workspace(matrix: Reals, z: Reals) -> Workspace:
    """For this Q. A pair with z = 0 must have only zeros in C."""
    size = len(z)
    places, pairs = np.empty(size, np.int64), np.empty(size, np.int64)
    unpenalised = _put_unpenalised_first(z, places)
    q, reduced, work = table((size, size), 5), table((size, size), 4), table((size,), _FIELDS)
    for m in range(size):
        g, pairs[m] = places[m], m
        for n in range(size):
            for k in range(4):
                q[g, k, places[n]] = matrix[2 * m + k // 2, 2 * n + k % 2]
        for h in in_lanes(q):
            for k in range(4):
                reduced[g, k, h] = q[g, k, h]
        uu, uv, vv = q[g, UU, g], q[g, UV, g], q[g, VV, g]
        work[CURVATURE, g] = (uu + vv) / 2 + math.hypot((uu - vv) / 2, uv)
        work[ROOT, g] = math.sqrt(work[CURVATURE, g])
        work[Z, g], work[PENALISED, g] = z[m], g >= unpenalised
    for i in range(2 * unpenalised):
        _sweep_at(reduced, i // 2, i % 2)
    upper, multipliers = table((size, size), 4), table((size, size), 4)
    return Workspace(q, reduced, upper, multipliers, work, places, pairs, unpenalised)


@inlined
def minus_product(pairs: Pair, row: Pair, matrix: Table, g: int, h: slice) -> Pair:
    """Each of these pairs, less the row (u, v) times its block (g, h)."""
    u, v = row
    return (
        pairs[0] - u * matrix[g, UU, h] - v * matrix[g, VU, h],
        pairs[1] - u * matrix[g, UV, h] - v * matrix[g, VV, h],
    )


@inlined
def _put_unpenalised_first(z: Reals, places: Indices) -> int:
    """Fill in `places`, and return the number of unpenalised pairs."""
    unpenalised = 0
    for m in range(len(z)):
        unpenalised += z[m] == 0
    earlier = 0
    for m in range(len(z)):
        places[m] = earlier if z[m] == 0 else unpenalised + m - earlier
        earlier += z[m] == 0
    return unpenalised


@inlined
def _sweep_at(matrix: Table, pivot: int, part: int) -> None:
    """The sweep operator at the u (part 0) or v (part 1) of a pair."""
    reciprocal, row = 1 / matrix[pivot, 3 * part, pivot], 2 * part
    for i in range(2 * len(matrix)):
        g, field = i // 2, 2 * (i % 2)
        if i != 2 * pivot + part:
            ratio = matrix[pivot, row + i % 2, g] * reciprocal
            for h in in_lanes(matrix):
                matrix[g, field, h] -= ratio * matrix[pivot, row, h]
                matrix[g, field + 1, h] -= ratio * matrix[pivot, row + 1, h]
            matrix[g, field + part, pivot] = ratio
    for h in in_lanes(matrix):
        matrix[pivot, row, h] *= reciprocal
        matrix[pivot, row + 1, h] *= reciprocal
    matrix[pivot, 3 * part, pivot] = -reciprocal
