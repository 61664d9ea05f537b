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

# The fields of a matrix: the four entries of a block, and then C, which only `Workspace.q` has.
UU, UV, VU, VV, C = range(5)
# The fields of `Workspace.work` that hold vectors:
#   X         x
#   LINEAR    b, the objective's linear term
#   RESIDUAL  b − Qx
#   UNIT      x/r
#   DESCENT   the right-hand side of Newton's equations
#   STEP      Newton's step
#   SAVED     x before a line search, or b before it is updated
#   START     the x from which the first solve at the next μ starts
X, LINEAR, RESIDUAL, UNIT, DESCENT, STEP, SAVED, START = range(0, 16, 2)
# The fields that hold one number for each pair:
#   LENGTH     r
#   THRESHOLD  Cr
#   CURVATURE  the larger eigenvalue of the pair's block of Q
#   ROOT       the square root of that
#   Z          z
#   PENALISED  1 if z > 0, or else 0
#   MAGNITUDE  |w|, which is r in the unit that the re-weighting uses
LENGTH, THRESHOLD, CURVATURE, ROOT, Z, PENALISED, MAGNITUDE, _FIELDS = range(16, 24)


class Workspace(NamedTuple):
    """All the memory that the solves of one design need.

    Attributes:
        q:           Q, with the penalty C as a fifth field.
        reduced:     Q after the sweep operator at each unpenalised pair; see `Tableau`.
        upper:       D·Lᵀ, where L·D·Lᵀ is half the Hessian.
        multipliers: Lᵀ.
        work:        The vectors and numbers whose fields are listed above.
        places:      The column that holds each of the caller's pairs. Unpenalised ones come first.
        pairs:       The columns of the unpenalised pairs, and then of the other active ones.
        unpenalised: The number of unpenalised pairs.
    """

    q: Table
    reduced: Table
    upper: Table
    multipliers: Table
    work: Table
    places: Indices
    pairs: Indices
    unpenalised: int


@helper
def workspace(matrix: Reals, z: Reals) -> Workspace:
    """Return a workspace for the matrix Q, with x and C at zero.

    A pair with z = 0 is unpenalised, and the caller must leave its row and column of C at zero.
    """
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
    """Return `pairs` minus the row vector (u, v) times the matrix's blocks (g, h)."""
    u, v = row
    return (
        pairs[0] - u * matrix[g, UU, h] - v * matrix[g, VU, h],
        pairs[1] - u * matrix[g, UV, h] - v * matrix[g, VV, h],
    )


@inlined
def _put_unpenalised_first(z: Reals, places: Indices) -> int:
    """Write each pair's column into `places`, and return the number of unpenalised pairs."""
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
    """Apply the sweep operator at the u (part 0) or the v (part 1) of the pair `pivot`."""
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
