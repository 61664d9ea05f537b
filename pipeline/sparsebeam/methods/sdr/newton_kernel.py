"""Newton's step for `solver_kernel`, on the pairs that are not zero.

Half the Hessian is factorised as L·D·Lᵀ in 2 × 2 blocks, a row at a time. The unpenalised pairs'
part of it never changes, so they are eliminated beforehand, in `Workspace.reduced`. A group of
lanes takes in zero pairs too, since that is cheaper than gathering the others. What is computed
for them is never read.
"""

from sparsebeam.jit import inlined
from sparsebeam.methods.sdr.workspace_kernel import (
    DESCENT,
    LENGTH,
    PENALISED,
    RESIDUAL,
    STEP,
    THRESHOLD,
    UNIT,
    UU,
    UV,
    VU,
    VV,
    C,
    Pair,
    Workspace,
    X,
    minus_product,
)
from sparsebeam.methods.shared.lanes import Table, in_lanes, maximum, spread
from sparsebeam.numpy_types import Indices

# The penalty curves ever more sharply across a pair as it nears zero. Unlimited, that curvature
# would leave no digits for the curvature along the pair.
_MAX_CURVATURE_RATIO = 1e9


@inlined
def newton_step(space: Workspace, count: int, damping: float = 0.0) -> bool:
    """Write Newton's step for pairs[:count] into work[STEP], and return whether there is one.

    There is none if the Hessian is indefinite. `damping` raises the diagonal of C by that share,
    in the Hessian alone, and enough of it makes any Hessian definite.
    """
    _prepare_right_side(space)
    for i in range(space.unpenalised, count):
        _next_row(space, i)
        if not _pivot(space, i, damping):
            return False
    _substitute_back(space, count)
    _solve_for_unpenalised(space, count)
    return True


@inlined
def product(matrix: Table, work: Table, field: int, pairs: Indices, count: int, h: slice) -> Pair:
    """Return lanes h of a symmetric matrix times work[field], summed over pairs[:count] only."""
    uu = uv = vu = vv = spread(0.0)  # four sums, so that none waits for another
    for i in range(count):
        g = pairs[i]
        u, v = work[field, g], work[field + 1, g]
        uu, uv = uu + u * matrix[g, UU, h], uv + u * matrix[g, UV, h]
        vu, vv = vu + v * matrix[g, VU, h], vv + v * matrix[g, VV, h]
    return uu + vu, uv + vv


@inlined
def _prepare_right_side(space: Workspace) -> None:
    """Write x/r into work[UNIT], and minus half the gradient into work[DESCENT].

    The unpenalised pairs are eliminated from that right-hand side, and their residuals are kept in
    work[STEP] for `_solve_for_unpenalised`.
    """
    work = space.work
    for h in in_lanes(work):
        reciprocal = 1.0 / maximum(work[LENGTH, h], 1e-300)
        for k in range(2):
            work[UNIT + k, h] = unit = work[X + k, h] * reciprocal
            work[DESCENT + k, h] = work[RESIDUAL + k, h] - work[THRESHOLD, h] * unit
            work[STEP + k, h] = work[RESIDUAL + k, h] * (1.0 - work[PENALISED, h])
    for h in in_lanes(work, space.unpenalised):
        u, v = product(space.reduced, work, RESIDUAL, space.pairs, space.unpenalised, h)
        work[DESCENT, h], work[DESCENT + 1, h] = work[DESCENT, h] - u, work[DESCENT + 1, h] - v


@inlined
def _next_row(space: Workspace, i: int) -> None:
    """Compute row i of D·Lᵀ: that of half the Hessian, less what the rows above account for."""
    q, reduced, upper, multipliers, work, _, pairs, unpenalised = space
    g = pairs[i]
    u, v = work[UNIT, g], work[UNIT + 1, g]
    for h in in_lanes(work, g):
        cu, cv = q[g, C, h] * work[UNIT, h], q[g, C, h] * work[UNIT + 1, h]
        top = reduced[g, UU, h] + u * cu, reduced[g, UV, h] + u * cv
        bottom = reduced[g, VU, h] + v * cu, reduced[g, VV, h] + v * cv
        for j in range(unpenalised, i):
            top = minus_product(top, (multipliers[j, UU, g], multipliers[j, VU, g]), upper, j, h)
            bottom = minus_product(
                bottom, (multipliers[j, UV, g], multipliers[j, VV, g]), upper, j, h
            )
        upper[i, UU, h], upper[i, UV, h] = top
        upper[i, VU, h], upper[i, VV, h] = bottom


@inlined
def _pivot(space: Workspace, i: int, damping: float) -> bool:
    """Compute row i of Lᵀ and substitute forward. Return whether its pivot is definite."""
    upper, multipliers, work, g = space.upper, space.multipliers, space.work, space.pairs[i]
    u, v, penalty = work[UNIT, g], work[UNIT + 1, g], space.q[g, C, g]
    across, along = (
        min(work[THRESHOLD, g] / work[LENGTH, g], _MAX_CURVATURE_RATIO * penalty),
        damping * penalty,
    )
    uu = upper[i, UU, g] + across * v * v + along * u * u
    vv = upper[i, VV, g] + across * u * u + along * v * v
    uv = upper[i, UV, g] - (across - along) * u * v
    determinant = uu * vv - uv * uv
    if not (uu > 0 and determinant > 0):
        return False
    reciprocal, du, dv = 1 / determinant, work[DESCENT, g], work[DESCENT + 1, g]
    step_u, step_v = (vv * du - uv * dv) * reciprocal, (uu * dv - uv * du) * reciprocal
    work[STEP, g], work[STEP + 1, g] = step_u, step_v
    for h in in_lanes(work, g):
        for k in range(2):
            top, bottom = upper[i, UU + k, h], upper[i, VU + k, h]
            multipliers[i, UU + k, h] = (vv * top - uv * bottom) * reciprocal
            multipliers[i, VU + k, h] = (uu * bottom - uv * top) * reciprocal
            work[DESCENT + k, h] = work[DESCENT + k, h] - step_u * top - step_v * bottom
    return True


@inlined
def _substitute_back(space: Workspace, count: int) -> None:
    multipliers, work, pairs = space.multipliers, space.work, space.pairs
    for i in range(count - 2, space.unpenalised - 1, -1):
        u, v = work[STEP, pairs[i]], work[STEP + 1, pairs[i]]
        for j in range(count - 1, i, -1):
            h = pairs[j]
            u -= multipliers[i, UU, h] * work[STEP, h] + multipliers[i, UV, h] * work[STEP + 1, h]
            v -= multipliers[i, VU, h] * work[STEP, h] + multipliers[i, VV, h] * work[STEP + 1, h]
        work[STEP, pairs[i]], work[STEP + 1, pairs[i]] = u, v


@inlined
def _solve_for_unpenalised(space: Workspace, count: int) -> None:
    """Replace the unpenalised pairs' residuals in work[STEP] by their steps, given the others'."""
    work = space.work
    for h in in_lanes(work, 0, space.unpenalised):
        swept = product(space.reduced, work, STEP, space.pairs, count, h)
        work[DESCENT, h], work[DESCENT + 1, h] = swept
    for g in range(space.unpenalised):
        work[STEP, g], work[STEP + 1, g] = -work[DESCENT, g], -work[DESCENT + 1, g]
