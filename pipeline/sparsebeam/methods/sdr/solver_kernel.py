"""Minimise xᵀQx + rᵀCr − 2bᵀx, where x holds G pairs and r_g is the length of pair g.

Sweeps of coordinate descent find which pairs are zero. A Newton step on the others does the
work of the hundreds of sweeps that strong jammers would otherwise need.
"""

import math

import numpy as np

from sparsebeam.jit import helper
from sparsebeam.numpy_types import Indices, Reals

# Rows of the scratch array: r, b − Qx, Cr, the unit vector of each active pair, and so on.
LENGTH, RESIDUAL, SHRINK, UNIT, STEP, SAVED, CURVATURE, PIVOT = range(8)

_STEP_TOLERANCE = 1e-3  # Newton's next step would be about the square of this
_SWEEP_TOLERANCE = 1e-5
_MAX_ROUNDS = 200


@helper
def workspace(q: Reals) -> tuple[Reals, Reals, Indices]:
    """Scratch space for `minimise` with this Q."""
    size = len(q)
    work = np.zeros((8, size))
    for g in range(size // 2):
        first, second, cross = q[2 * g, 2 * g], q[2 * g + 1, 2 * g + 1], q[2 * g, 2 * g + 1]
        work[CURVATURE, g] = (first + second) / 2 + math.hypot((first - second) / 2, cross)
    return work, np.zeros((size + 2, size)), np.zeros(size // 2, np.int64)


@helper
def minimise(
    q: Reals, c: Reals, b: Reals, x: Reals, work: Reals, hessian: Reals, active: Indices
) -> None:
    """Move x, in place, to the minimum. Afterwards work[LENGTH] holds r."""
    _evaluate(q, c, b, x, work)
    _sweep(q, c, x, work)
    for _ in range(_MAX_ROUNDS):
        _sweep(q, c, x, work)
        count = _newton_system(q, c, x, work, hessian, active)
        if _solve_system(hessian, 2 * count, work):
            moved = _line_search(q, c, b, x, work, active, count)
        else:  # C need not be positive definite
            moved = 0.0
            for _ in range(20):
                _sweep(q, c, x, work)
        if moved < _STEP_TOLERANCE and _sweep(q, c, x, work) < _SWEEP_TOLERANCE:
            return


@helper
def _evaluate(q: Reals, c: Reals, b: Reals, x: Reals, work: Reals) -> float:
    """Recompute r, b − Qx and Cr, and return the objective."""
    for i in range(len(x)):
        work[RESIDUAL, i] = b[i]
        work[SHRINK, i] = 0.0
    for g in range(len(c)):
        work[LENGTH, g] = math.sqrt(x[2 * g] ** 2 + x[2 * g + 1] ** 2)
        if work[LENGTH, g] > 0:
            _account(q, c, work, g, x[2 * g], x[2 * g + 1], work[LENGTH, g])
    return _objective(b, x, work)


@helper
def _objective(b: Reals, x: Reals, work: Reals) -> float:
    total = 0.0
    for i in range(len(x)):
        total -= x[i] * (b[i] + work[RESIDUAL, i])
    for g in range(len(x) // 2):
        total += work[LENGTH, g] * work[SHRINK, g]
    return total


@helper
def _account(q: Reals, c: Reals, work: Reals, g: int, du: float, dv: float, dr: float) -> None:
    """Follow a change of pair g in b − Qx and Cr."""
    for i in range(len(q)):
        work[RESIDUAL, i] -= q[2 * g, i] * du + q[2 * g + 1, i] * dv
    for h in range(len(c)):
        work[SHRINK, h] += c[g, h] * dr


@helper
def _sweep(q: Reals, c: Reals, x: Reals, work: Reals) -> float:
    """Soft-threshold each pair in turn. Returns the largest move, relative to the largest pair."""
    moved, largest = 0.0, 1e-300
    for g in range(len(c)):
        curvature, old = work[CURVATURE, g], work[LENGTH, g]
        u = work[RESIDUAL, 2 * g] + curvature * x[2 * g]
        v = work[RESIDUAL, 2 * g + 1] + curvature * x[2 * g + 1]
        threshold = max(work[SHRINK, g] - c[g, g] * old, 0.0)
        if old == 0 and u * u + v * v <= threshold * threshold:
            continue
        pull = math.sqrt(u * u + v * v) + 1e-300
        new = max(pull - threshold, 0.0) / (curvature + c[g, g])
        u, v = u * (new / pull), v * (new / pull)
        du, dv = u - x[2 * g], v - x[2 * g + 1]
        x[2 * g], x[2 * g + 1], work[LENGTH, g] = u, v, new
        _account(q, c, work, g, du, dv, new - old)
        moved, largest = max(moved, abs(du) + abs(dv)), max(largest, new)
    return moved / largest


@helper
def _newton_system(
    q: Reals, c: Reals, x: Reals, work: Reals, hessian: Reals, active: Indices
) -> int:
    """Half the Hessian (lower triangle) and, in the next row, half the descent direction."""
    count = 0
    for pair in range(len(c)):
        if work[LENGTH, pair] > 0:
            active[count] = pair
            work[UNIT, 2 * count] = x[2 * pair] / work[LENGTH, pair]
            work[UNIT, 2 * count + 1] = x[2 * pair + 1] / work[LENGTH, pair]
            count += 1
    # Unsigned indices spare Numba its test for negative ones.
    for i in range(count):
        g, u, v = np.uint64(active[i]), work[UNIT, 2 * i], work[UNIT, 2 * i + 1]
        top, bottom = g + g, g + g + np.uint64(1)
        for j in range(i + 1):
            h = np.uint64(active[j])
            left, right = h + h, h + h + np.uint64(1)
            cu, cv = c[g, h] * work[UNIT, 2 * j], c[g, h] * work[UNIT, 2 * j + 1]
            hessian[2 * i, 2 * j] = q[top, left] + u * cu
            hessian[2 * i, 2 * j + 1] = q[top, right] + u * cv
            hessian[2 * i + 1, 2 * j] = q[bottom, left] + v * cu
            hessian[2 * i + 1, 2 * j + 1] = q[bottom, right] + v * cv
        bend = work[SHRINK, g] / work[LENGTH, g]
        hessian[2 * i, 2 * i] += bend * v * v
        hessian[2 * i + 1, 2 * i] -= bend * u * v
        hessian[2 * i + 1, 2 * i + 1] += bend * u * u
        hessian[2 * count, 2 * i] = work[RESIDUAL, top] - work[SHRINK, g] * u
        hessian[2 * count, 2 * i + 1] = work[RESIDUAL, bottom] - work[SHRINK, g] * v
    return count


@helper
def _solve_system(h: Reals, size: int, work: Reals) -> bool:
    """Cholesky, two rows and two columns at a time, into work[STEP]. False if H is indefinite.

    The right-hand side is row `size`, so the forward substitution comes with the factorisation.
    """
    for j in range(size):
        h[size + 1, j] = 0.0
    for pair in range(size // 2):
        j = 2 * pair
        first = second = cross = 0.0
        for row in range(pair, size // 2 + 1):
            i = 2 * max(row, 0)
            aa, ab, ba, bb = h[i, j], h[i, j + 1], h[i + 1, j], h[i + 1, j + 1]
            for k in range(j):
                aa -= h[i, k] * h[j, k]
                ab -= h[i, k] * h[j + 1, k]
                ba -= h[i + 1, k] * h[j, k]
                bb -= h[i + 1, k] * h[j + 1, k]
            if i == j:
                if not (aa > 0 and aa * bb > ba * ba):
                    return False
                first, second = 1 / math.sqrt(aa), math.sqrt(aa / (aa * bb - ba * ba))
                cross = h[j + 1, j] = ba * first
                work[PIVOT, j], work[PIVOT, j + 1] = first, second
            else:
                h[i, j], h[i + 1, j] = aa * first, ba * first
                h[i, j + 1] = (ab - aa * first * cross) * second
                h[i + 1, j + 1] = (bb - ba * first * cross) * second
    for j in range(size - 2, -1, -2):
        second = h[size, j + 1] * work[PIVOT, j + 1]
        first = (h[size, j] - h[j + 1, j] * second) * work[PIVOT, j]
        work[STEP, j], work[STEP, j + 1] = first, second
        for k in range(j):
            h[size, k] -= h[j, k] * first + h[j + 1, k] * second
    return True


@helper
def _line_search(
    q: Reals, c: Reals, b: Reals, x: Reals, work: Reals, active: Indices, count: int
) -> float:
    """Take as much of the step as lowers the objective. A pair that would cross zero stops there.

    Returns the size of the whole step, relative to the largest pair.
    """
    before = _objective(b, x, work)
    moved, largest, first_crossing = 0.0, 1e-300, 1.0
    for i in range(count):
        g, du, dv = active[i], work[STEP, 2 * i], work[STEP, 2 * i + 1]
        work[SAVED, 2 * i], work[SAVED, 2 * i + 1] = x[2 * g], x[2 * g + 1]
        moved, largest = max(moved, abs(du) + abs(dv)), max(largest, work[LENGTH, g])
        inward = -(du * work[UNIT, 2 * i] + dv * work[UNIT, 2 * i + 1])
        if c[g, g] > 0 and inward * first_crossing > work[LENGTH, g]:
            first_crossing = work[LENGTH, g] / inward * (1 + 1e-9)
    share = 1.0
    while True:
        for i in range(count):
            g = active[i]
            u = work[SAVED, 2 * i] + share * work[STEP, 2 * i]
            v = work[SAVED, 2 * i + 1] + share * work[STEP, 2 * i + 1]
            if c[g, g] > 0 and u * work[UNIT, 2 * i] + v * work[UNIT, 2 * i + 1] <= 0:
                u = v = 0.0
            x[2 * g], x[2 * g + 1] = u, v
        if _evaluate(q, c, b, x, work) <= before + 1e-13 * abs(before) or share == 0:
            return moved / largest
        halved = share / 2 if share > 1e-3 else 0.0
        share = first_crossing if share > first_crossing else halved
