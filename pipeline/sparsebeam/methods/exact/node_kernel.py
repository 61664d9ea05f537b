"""The convex bound on one node of a search, for one source with signature a.

By `relaxed_sinr_kernel`, any x bounds every selection: |x|² plus the P largest of
|a_n − V_n·x|². So the bound is valid however roughly x is found, and rounding error in the
updates below can only weaken it.

A node's `state` says whether each slot is IN, OUT or still FREE. Its z is a fractional selection
that agrees with that, and Z = diag(z).
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.relaxed_sinr_kernel import gradient, normal_equations
from sparsebeam.methods.shared.linalg_kernel import apply_sweep_operator, power, times
from sparsebeam.numpy_types import Complexes, Indices, Reals

FREE, IN, OUT = 0, 1, 2
NO_SLOT, LEAF = -1, -2  # in place of a slot to branch on
# An effort is the most steps to take, and a tolerance: the steps end once the bound can fall by
# no more than that share of its height above the level.
THOROUGH, QUICK = (5000, 1e-4), (30, 0.3)

_X, _UP, _DOWN = range(3)  # the rows of `Workspace.vectors`


class Workspace(NamedTuple):
    """The arrays that `bound_node` works in."""

    system: Complexes
    """(rank + 1, rank + 1): −(I + VᴴZV)⁻¹, with a row and a column to spare."""
    vectors: Complexes
    """(3, rank): x, and (I + VᴴZV)⁻¹·V_nᴴ for the slots n whose z is going up and down."""
    errors: Complexes
    """(N,): a − V·x."""
    terms: Reals
    """(N,): |a − V·x|², which is the gradient with respect to z."""


@kernel("(c16[:, ::1], c16[:, ::1], i8[:, ::1], f8[:, ::1], i8, f8[::1])")
def bound_nodes(
    v: Complexes, signatures: Complexes, states: Indices, zs: Reals, n_select: int, levels: Reals
) -> tuple[Reals, Indices]:
    """Apply `bound_node` to each row, and return the bounds and the slots to branch on.

    The selection of a LEAF is left in its z.
    """
    bounds, slots = np.zeros(len(zs)), np.zeros(len(zs), np.int64)
    work, ranked = workspace(v), np.zeros(len(v), np.int64)
    for i in range(len(zs)):
        bounds[i], slots[i] = bound_node(
            v, signatures[i], states[i], zs[i], ranked, n_select, levels[i], QUICK, work
        )
    return bounds, slots


@helper
def workspace(v: Complexes) -> Workspace:
    size, rank = v.shape
    system = np.zeros((rank + 1, rank + 1), np.complex128)
    vectors, errors = np.zeros((3, rank), np.complex128), np.zeros(size, np.complex128)
    return Workspace(system, vectors, errors, np.zeros(size))


@helper
def bound_node(
    v: Complexes,
    a: Complexes,
    state: Indices,
    z: Reals,
    ranked: Indices,
    n_select: int,
    level: float,
    effort: tuple[int, float],
    work: Workspace,
) -> tuple[float, int]:
    """Return a bound on the selections that `state` allows, and the slot to branch on.

    This improves z, and settles in `state` the slots on which all selections above `level` agree.
    `effort` is THOROUGH or QUICK. A LEAF has no bound: its one selection is left in ranked[:P].
    """
    system, vectors, errors, terms = work
    n_in, n_free = _arrange(state, z, ranked, n_select)
    if n_in == n_select or n_in + n_free == n_select:
        return np.inf, LEAF
    steps, tolerance = effort
    free, bound = ranked[n_in : n_in + n_free], np.inf
    _solve_for_x(v, a, z, system, vectors[_X])
    for _ in range(steps):
        bound = reached = gradient(v, a, vectors[_X], errors, terms)
        _sort(free, terms)
        for i in range(n_in + n_free):
            bound += terms[ranked[i]] if i < n_select else 0.0
            reached += terms[ranked[i]] * z[ranked[i]]
        if bound <= level:
            return bound, NO_SLOT
        if bound - reached < tolerance * (bound - level):
            break
        _shift_weight(v, z, free, work)
    _settle_slots(state, free, n_select - n_in, terms, bound - level)
    return bound, _branching_slot(state, z, v, system)


@helper
def _arrange(state: Indices, z: Reals, ranked: Indices, n_select: int) -> tuple[int, int]:
    """Write the IN, FREE and OUT slots into `ranked` in turn, and make z agree with the state.

    Return the numbers of IN and of FREE slots.
    """
    count = n_in = n_free = 0
    total = 0.0
    for kind in (IN, FREE, OUT):
        for n in range(len(z)):
            if state[n] == kind:
                ranked[count] = n
                count += 1
                if kind != FREE:
                    z[n] = 1.0 if kind == IN else 0.0
                total += z[n]
                n_in, n_free = n_in + (kind == IN), n_free + (kind == FREE)
    _spread_excess(z, ranked[n_in : n_in + n_free], total - n_select)
    return n_in, n_free


@helper
def _spread_excess(z: Reals, free: Indices, excess: float) -> None:
    """Lower the sum of z by `excess`, at the free slots: the fractional ones first, then all."""
    for fractional_only in (True, False):
        room = 1e-300
        for i in range(len(free)):
            if not fractional_only or 0 < z[free[i]] < 1:
                room += z[free[i]] if excess > 0 else 1 - z[free[i]]
        share = min(abs(excess) / room, 1.0)
        for i in range(len(free)):
            if not fractional_only or 0 < z[free[i]] < 1:
                z[free[i]] += share * (-z[free[i]] if excess > 0 else 1 - z[free[i]])
        if share < 1:
            break
        excess -= room if excess > 0 else -room


@helper
def _sort(free: Indices, terms: Reals) -> None:
    """Sort the slots by falling term, with no allowance for ties, since the bound rests on it."""
    for i in range(1, len(free)):
        moving, place = free[i], i
        while place > 0 and terms[free[place - 1]] < terms[moving]:
            free[place] = free[place - 1]
            place -= 1
        free[place] = moving


@helper
def _solve_for_x(v: Complexes, a: Complexes, z: Reals, system: Complexes, x: Complexes) -> None:
    """Write the minimising x for this z, and leave −(I + VᴴZV)⁻¹ in `system`."""
    normal_equations(v, a, z, system)
    for i in range(len(system)):
        for j in range(i):
            system[j, i] = system[i, j].conjugate()
    for k in range(len(x)):
        apply_sweep_operator(system, len(system), k)
    for k in range(len(x)):
        x[k] = system[k, len(x)]


@helper
def _shift_weight(v: Complexes, z: Reals, free: Indices, work: Workspace) -> None:
    """Take a pairwise Frank-Wolfe step, and update x and the inverse to match.

    The step moves z from the slot of least gradient that has some to give, `down`, to the slot of
    greatest gradient that has room, `up`, by the amount δ that raises the relaxed SINR f the most.
    """
    (system, vectors, errors, terms), rank = work, v.shape[1]
    up, down = free[0], free[-1]
    for i in range(len(free)):
        down = free[i] if z[free[i]] > 0 else down
        up = free[-1 - i] if z[free[-1 - i]] < 1 else up
    k_up = k_down = 0.0
    k_cross = 0j
    for i in range(rank):
        toward_up = toward_down = 0j
        for j in range(rank):
            toward_up -= system[i, j] * v[up, j].conjugate()
            toward_down -= system[i, j] * v[down, j].conjugate()
        vectors[_UP, i], vectors[_DOWN, i] = toward_up, toward_down
        k_up += (v[up, i] * toward_up).real
        k_down += (v[down, i] * toward_down).real
        k_cross += v[down, i] * toward_up
    # f(δ) − f(0) = (slope·δ − bend·δ²) / (1 + tilt·δ − twist·δ²), which has one maximum.
    slope = max(terms[up] - terms[down], 0.0)
    bend = terms[up] * k_down + terms[down] * k_up
    bend -= 2 * (errors[down].conjugate() * k_cross * errors[up]).real
    tilt, twist = k_up - k_down, k_up * k_down - power(k_cross)
    root = max(bend * bend - slope * (slope * twist - bend * tilt), 0.0) ** 0.5
    delta = min(slope / max(bend + root, 1e-300), 1 - z[up], z[down])
    z[up] = 1.0 if delta == 1 - z[up] else z[up] + delta
    z[down] -= delta
    gain_up = delta / (1 + delta * k_up)
    gain_down = -delta / (1 - delta * (k_down - gain_up * power(k_cross)))
    step_up = times(errors[up], gain_up)
    step_down = times(errors[down] - k_cross * step_up, gain_down)
    for i in range(rank):
        vectors[_DOWN, i] -= vectors[_UP, i] * times(k_cross.conjugate(), gain_up)
        vectors[_X, i] += vectors[_UP, i] * step_up + vectors[_DOWN, i] * step_down
    for i in range(rank):
        first, second = times(vectors[_UP, i], gain_up), times(vectors[_DOWN, i], gain_down)
        for j in range(rank):
            system[i, j] += (
                first * vectors[_UP, j].conjugate() + second * vectors[_DOWN, j].conjugate()
            )


@helper
def _settle_slots(state: Indices, free: Indices, wanted: int, terms: Reals, room: float) -> None:
    """Settle the free slots whose other choice would lower the bound by `room` or more.

    `free` is sorted by falling term, and the bound counts its first `wanted` slots as selected.
    """
    last_in, first_out = terms[free[wanted - 1]], terms[free[wanted]]
    for i in range(len(free)):
        if i < wanted and terms[free[i]] - first_out >= room:
            state[free[i]] = IN
        elif i >= wanted and last_in - terms[free[i]] >= room:
            state[free[i]] = OUT


@helper
def _branching_slot(state: Indices, z: Reals, v: Complexes, system: Complexes) -> int:
    """Return the free slot whose z looks costliest to round, both down and up, or else NO_SLOT."""
    branch, record = NO_SLOT, -1.0
    for n in range(len(z)):
        if state[n] == FREE:
            curvature = 0.0
            for i in range(v.shape[1] if 0 < z[n] < 1 else 0):
                for j in range(v.shape[1]):
                    curvature -= (v[n, i] * system[i, j] * v[n, j].conjugate()).real
            down = z[n] ** 2 * curvature / max(1 - z[n] * curvature, 1e-12)
            up = (1 - z[n]) ** 2 * curvature / (1 + (1 - z[n]) * curvature)
            if branch < 0 or down * down * up > record * (1 + 1e-6):
                branch, record = n, down * down * up
    return branch
