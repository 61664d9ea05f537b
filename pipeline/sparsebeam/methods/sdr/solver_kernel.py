"""Minimise xᵀQx + rᵀCr − 2bᵀx, where x holds G pairs and r_g is the length of pair g.

Passes of coordinate descent find which pairs are zero. A Newton step on the others does the
work of the hundreds of passes that strong jammers would otherwise need.

With the residual g = b − Qx and the thresholds t = Cr, x is optimal if g = t·x/r at each pair
that is not zero, and |g| ≤ t at the others. A solve has converged when that holds to 10⁻⁵ of the
largest t, plus rounding error. A small step is no proof: strong jammers make every pass's step
tiny, however far the minimum is.
"""

import math

from sparsebeam.jit import inlined, leaf
from sparsebeam.methods.sdr.newton_kernel import newton_step, product
from sparsebeam.methods.sdr.workspace_kernel import (
    CURVATURE,
    LENGTH,
    LINEAR,
    PENALISED,
    RESIDUAL,
    ROOT,
    SAVED,
    STEP,
    THRESHOLD,
    UNIT,
    C,
    Workspace,
    X,
    minus_product,
)
from sparsebeam.methods.shared.lanes import Table, in_lanes, largest, maximum, spread, sqrt, total
from sparsebeam.numpy_types import Indices

_STEP_TOLERANCE = 1e-3  # Newton's next step would be about the square of this
_PASS_TOLERANCE = 1e-5
_MAX_QUICK_ROUNDS = 200
_MAX_CAREFUL_ROUNDS = 100  # times the number of pairs
_TOLERANCE = 1e-5  # of the optimality conditions, relative to the largest t
_ROUNDING = 1e-15  # the error of a sum, relative to its terms
_DAMPINGS = (0.0, 1e-3, 4e-3, 0.016, 0.064, 0.25, 1.0, 4.0, 16.0, 64.0, 1e3)
_MAX_HALVINGS = 30


@leaf
def minimise(space: Workspace) -> bool:
    """Move work[X] to a minimum for the b in work[LINEAR], and return whether it got there.

    A quick descent comes first. Careful rounds follow, which check the optimality conditions and
    damp the Newton step if they must. Afterwards work[LENGTH] holds r.
    """
    q, work, places = space.q, space.work, space.places
    _descend_quickly(space)
    for _ in range(_MAX_CAREFUL_ROUNDS * len(q)):
        active_settled, zeros_settled = _conditions_met(work)
        if active_settled and zeros_settled:
            return True
        # Until the active pairs settle, g is no guide to which others should join them.
        if active_settled:
            _coordinate_pass(q, work, places)
        count = _list_active(space)
        for damping in _DAMPINGS:
            if _newton_move(space, count, damping) >= 0:
                break
        else:  # Q itself is not positive definite
            return False
    return False


@inlined
def _descend_quickly(space: Workspace) -> None:
    """Alternate coordinate passes and Newton steps until both are small: usually the minimum."""
    q, work, places = space.q, space.work, space.places
    _update_lengths(work)
    _update_residuals(space, _list_active(space))
    _coordinate_pass(q, work, places)
    for _ in range(_MAX_QUICK_ROUNDS):
        _coordinate_pass(q, work, places)
        moved = _newton_move(space, _list_active(space), 0.0)
        if moved < 0:  # there is no Newton step, since C need not be positive definite
            moved = 0.0
            for _ in range(20):
                _coordinate_pass(q, work, places)
        if moved < _STEP_TOLERANCE and _coordinate_pass(q, work, places) < _PASS_TOLERANCE:
            return


@leaf
def _newton_move(space: Workspace, count: int, damping: float) -> float:
    """Move along Newton's step, and return the step's relative size, or −1 if there is none."""
    return _line_search(space, count) if newton_step(space, count, damping) else -1.0


@inlined
def _conditions_met(work: Table) -> tuple[bool, bool]:
    """Return whether the optimality conditions hold at the active pairs, and at the zero ones."""
    thresholds = spread(0.0)
    for h in in_lanes(work):
        thresholds = maximum(thresholds, work[THRESHOLD, h])
    allowed, rounding = _TOLERANCE * largest(thresholds), _ROUNDING * _amplitude(work)
    active_faults = zero_faults = spread(0.0)
    for h in in_lanes(work):
        active, ratio = work[LENGTH, h] > 0.0, work[THRESHOLD, h] / maximum(work[LENGTH, h], 1e-150)
        u = work[RESIDUAL, h] - ratio * work[X, h]
        v = work[RESIDUAL + 1, h] - ratio * work[X + 1, h]
        limit = allowed + rounding * work[ROOT, h] + (1.0 - active) * work[THRESHOLD, h]
        faults = 1.0 - (u * u + v * v <= limit * limit)  # so that NaN is a fault
        active_faults += faults * active
        zero_faults += faults * (1.0 - active)
    return total(active_faults) == 0, total(zero_faults) == 0


@inlined
def _amplitude(work: Table) -> float:
    """Return what √(xᵀQx) would be if no terms cancelled, which sets the size of rounding error."""
    terms = spread(0.0)
    for h in in_lanes(work):
        terms += work[ROOT, h] * work[LENGTH, h]
    return total(terms)


@inlined
def _update_lengths(work: Table) -> None:
    for h in in_lanes(work):
        work[LENGTH, h] = sqrt(work[X, h] * work[X, h] + work[X + 1, h] * work[X + 1, h])


@inlined
def _list_active(space: Workspace) -> int:
    """List the unpenalised and the active pairs in `space.pairs`, and return their number."""
    count = space.unpenalised
    for g in range(space.unpenalised, len(space.q)):
        if space.work[LENGTH, g] > 0:
            space.pairs[count] = g
            count += 1
    return count


@inlined
def _update_residuals(space: Workspace, count: int) -> None:
    """Recompute b − Qx and Cr from scratch, given that all but pairs[:count] are zero."""
    q, work, pairs = space.q, space.work, space.pairs
    for h in in_lanes(work):
        u, v = product(q, work, X, pairs, count, h)
        work[RESIDUAL, h], work[RESIDUAL + 1, h] = work[LINEAR, h] - u, work[LINEAR + 1, h] - v
    for h in in_lanes(work, space.unpenalised):
        thresholds = spread(0.0)
        for i in range(space.unpenalised, count):
            thresholds += q[pairs[i], C, h] * work[LENGTH, pairs[i]]
        work[THRESHOLD, h] = thresholds


@inlined
def _objective(work: Table) -> float:
    terms = spread(0.0)
    for h in in_lanes(work):
        terms += work[LENGTH, h] * work[THRESHOLD, h]
        for k in range(2):
            terms -= work[X + k, h] * (work[LINEAR + k, h] + work[RESIDUAL + k, h])
    return total(terms)


@leaf
def _coordinate_pass(q: Table, work: Table, places: Indices) -> float:
    """Soft-threshold each pair in turn. Return the largest move, relative to the largest pair."""
    moved, longest = 0.0, 1e-300
    for g in places:
        curvature, old = work[CURVATURE, g], work[LENGTH, g]
        u = work[RESIDUAL, g] + curvature * work[X, g]
        v = work[RESIDUAL + 1, g] + curvature * work[X + 1, g]
        threshold, square = max(work[THRESHOLD, g] - q[g, C, g] * old, 0.0), u * u + v * v
        if not work[PENALISED, g]:
            u, v = u * (1 / curvature), v * (1 / curvature)
            new = math.sqrt(u * u + v * v)
        elif square > threshold * threshold:
            # The next pair waits for this result, so it is written to let the divisions and the
            # square root run side by side.
            length, reciprocal = math.sqrt(square), 1 / (curvature + q[g, C, g])
            share = max(reciprocal - reciprocal * threshold / square * length, 0.0)
            u, v, new = u * share, v * share, length * share
        elif old == 0:
            continue
        else:
            u = v = new = 0.0
        du, dv = u - work[X, g], v - work[X + 1, g]
        work[X, g], work[X + 1, g], work[LENGTH, g] = u, v, new
        _propagate_change(q, work, g, du, dv, new - old)
        moved, longest = max(moved, abs(du) + abs(dv)), max(longest, new)
    return moved / longest


@inlined
def _propagate_change(q: Table, work: Table, g: int, du: float, dv: float, dr: float) -> None:
    """Update b − Qx and Cr after pair g has moved by (du, dv), and its length by dr."""
    for h in in_lanes(work):
        residuals = work[RESIDUAL, h], work[RESIDUAL + 1, h]
        work[RESIDUAL, h], work[RESIDUAL + 1, h] = minus_product(residuals, (du, dv), q, g, h)
        work[THRESHOLD, h] += q[g, C, h] * dr


@inlined
def _line_search(space: Workspace, count: int) -> float:
    """Take as much of work[STEP] as lowers the objective. A pair that would cross zero stops there.

    Returns the size of the whole step, relative to the largest pair.
    """
    work, last = space.work, space.pairs[max(count - 1, 0)]
    before = _objective(work)
    stop_at_zero = count > 0 and space.q[last, C, last] > 0  # at μ = 0 there is no kink at zero
    moved, longest, overshoot = spread(0.0), spread(1e-300), spread(0.0)
    for h in in_lanes(work):
        du, dv, length = work[STEP, h], work[STEP + 1, h], work[LENGTH, h]
        work[SAVED, h], work[SAVED + 1, h] = work[X, h], work[X + 1, h]
        moved, longest = maximum(moved, abs(du) + abs(dv)), maximum(longest, length)
        inward = -(du * work[UNIT, h] + dv * work[UNIT + 1, h]) * work[PENALISED, h]
        overshoot = maximum(overshoot, inward / maximum(length, 1e-300))
    crosses = stop_at_zero and largest(overshoot) > 1
    first_crossing = (1 + 1e-9) / largest(overshoot) if crosses else 1.0
    share, ceiling = 1.0, before + 1e-13 * abs(before) + _ROUNDING * _amplitude(work) ** 2
    for _ in range(_MAX_HALVINGS):
        _move(work, share, stop_at_zero)
        _update_lengths(work)
        _update_residuals(space, count)
        if _objective(work) <= ceiling:
            break
        share = first_crossing if share > first_crossing else share / 2
    return largest(moved) / largest(longest)


@inlined
def _move(work: Table, share: float, stop_at_zero: bool) -> None:
    """Set x to work[SAVED] plus a share of the step. If asked, zero the pairs that cross zero."""
    for h in in_lanes(work):
        u = work[SAVED, h] + share * work[STEP, h]
        v = work[SAVED + 1, h] + share * work[STEP + 1, h]
        crossed = u * work[UNIT, h] + v * work[UNIT + 1, h] <= 0.0
        kept = 1.0 - crossed * work[PENALISED, h] * stop_at_zero
        work[X, h], work[X + 1, h] = u * kept, v * kept
