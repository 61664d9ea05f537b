"""Branch and bound on the convex bound, for one source.

By `relaxed_sinr_kernel`, any x bounds every selection: |x|² plus the P largest of
|a_n − V_n·x|². So the bound is valid however roughly x is found, and rounding error in the
updates below can only weaken it.
"""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.swap_kernel import fill_table, tabu_search
from sparsebeam.methods.shared.linalg_kernel import power, subset_value, sweep, times
from sparsebeam.methods.shared.relaxed_sinr_kernel import gradient, normal_equations
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Reals

FREE, IN, OUT = 0, 1, 2
_ROOT_STEPS = 5000
_NODE_STEPS = 30


@kernel("(c16[:, ::1], c16[::1], i8[::1], i8, i8, i8, f8)")
def improve_by_exchanges(
    covariance: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    steps: int,
    enough: float,
) -> float:
    """`tabu_search` from the selection in order[:P]."""
    table = np.zeros((len(a) + 1, len(a) + 1), np.complex128)
    fill_table(table, covariance, a, order, n_select)
    return tabu_search(table, covariance, a, order, n_fixed, n_select, steps, enough)


@kernel("(c16[:, ::1], c16[:, ::1], c16[::1], i8[::1], i8, i8, f8, i8)")
def search_by_convex_bound(
    covariance: Complexes,
    v: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    ratio: float,
    budget: int,
) -> tuple[float, float, int]:
    """As `search_by_deletion`, starting from the selection in order[:P]. R ⪰ I + V·Vᴴ."""
    size, rank = v.shape
    scratch = np.zeros((n_select + 1, n_select), np.complex128)
    system, vectors = (
        np.zeros((rank + 1, rank + 1), np.complex128),
        np.zeros((3, rank), np.complex128),
    )
    errors, terms, ranked = np.zeros(size, np.complex128), np.zeros(size), order.copy()
    # A stack of open nodes: each slot's state, a fractional selection, and the parent's bound.
    states, zs = np.zeros((size + 2, size), np.int64), np.zeros((size + 2, size))
    bounds = np.full(size + 2, np.inf)
    for i in range(size):
        states[0, order[i]] = IN if i < n_fixed else FREE
        zs[0, order[i]] = (n_select - n_fixed) / (size - n_fixed)
    best = subset_value(covariance, a, order, n_select, scratch)
    top, nodes = 0, 0
    while top >= 0 and nodes < budget:
        state, z, level = states[top], zs[top], best * ratio * (1 + TIE)
        nodes += 1
        n_in, n_free = _arrange(state, z, ranked, n_select)
        if n_in == n_select or n_in + n_free == n_select:
            value = subset_value(covariance, a, ranked, n_select, scratch)
            if value > best * (1 + TIE):
                best = value
                _adopt(ranked, order, n_fixed)
            top -= 1
            continue
        free, wanted = ranked[n_in : n_in + n_free], n_select - n_in
        _solve_for_x(v, a, z, system, vectors[0])
        bound = np.inf
        for _ in range(_ROOT_STEPS if nodes == 1 else _NODE_STEPS):
            bound = reached = gradient(v, a, vectors[0], errors, terms)
            _sort(free, terms)
            for i in range(n_in + n_free):
                bound += terms[ranked[i]] if i < n_select else 0.0
                reached += terms[ranked[i]] * z[ranked[i]]
            if bound <= level or bound - reached < (1e-4 if nodes == 1 else 0.3) * (bound - level):
                break
            _shift_weight(v, z, free, errors, terms, system, vectors)
        if bound <= level:
            top -= 1
            continue
        bounds[top] = min(bounds[top], bound)
        _fix(state, free, wanted, terms, bound - level)
        branch = _branching_slot(state, z, v, system)
        if branch >= 0:
            for n in range(size):
                states[top + 1, n], zs[top + 1, n] = state[n], z[n]
            state[branch], states[top + 1, branch] = (OUT, IN) if z[branch] > 0.5 else (IN, OUT)
            bounds[top + 1] = bounds[top]
            top += 1
    return best, max(best * ratio, bounds[0] if top >= 0 else 0.0), nodes


@helper
def _arrange(state: Indices, z: Reals, ranked: Indices, n_select: int) -> tuple[int, int]:
    """List the slots that are in, then the free, then the rest; and make z feasible again."""
    count = n_in = n_free = 0
    total = 0.0
    for kind in (IN, FREE, OUT):
        for n in range(len(z)):
            if state[n] == kind:
                ranked[count] = n
                count += 1
                z[n] = z[n] if kind == FREE else 1.0 if kind == IN else 0.0
                total += z[n]
                n_in, n_free = n_in + (kind == IN), n_free + (kind == FREE)
    excess = total - n_select
    for fractional_only in (True, False):
        room = 1e-300
        for i in range(n_in, n_in + n_free):
            if not fractional_only or 0 < z[ranked[i]] < 1:
                room += z[ranked[i]] if excess > 0 else 1 - z[ranked[i]]
        share = min(abs(excess) / room, 1.0)
        for i in range(n_in, n_in + n_free):
            if not fractional_only or 0 < z[ranked[i]] < 1:
                z[ranked[i]] += share * (-z[ranked[i]] if excess > 0 else 1 - z[ranked[i]])
        if share < 1:
            break
        excess -= room if excess > 0 else -room
    return n_in, n_free


@helper
def _sort(free: Indices, terms: Reals) -> None:
    """Largest term first. Exactly so, with no allowance for ties: the bound rests on it."""
    for i in range(1, len(free)):
        moving, place = free[i], i
        while place > 0 and terms[free[place - 1]] < terms[moving]:
            free[place] = free[place - 1]
            place -= 1
        free[place] = moving


@helper
def _solve_for_x(v: Complexes, a: Complexes, z: Reals, system: Complexes, x: Complexes) -> None:
    """The minimising x. Leaves −(I + VᴴZV)⁻¹ in `system`."""
    normal_equations(v, a, z, system)
    for i in range(len(system)):
        for j in range(i):
            system[j, i] = system[i, j].conjugate()
    for k in range(len(x)):
        sweep(system, len(system), k)
    for k in range(len(x)):
        x[k] = system[k, len(x)]


@helper
def _shift_weight(
    v: Complexes,
    z: Reals,
    free: Indices,
    errors: Complexes,
    terms: Reals,
    system: Complexes,
    vectors: Complexes,
) -> None:
    """A pairwise Frank-Wolfe step: move weight from the weakest slot to the strongest."""
    rank = v.shape[1]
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
        vectors[1, i], vectors[2, i] = toward_up, toward_down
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
        vectors[2, i] -= vectors[1, i] * times(k_cross.conjugate(), gain_up)
        vectors[0, i] += vectors[1, i] * step_up + vectors[2, i] * step_down
    for i in range(rank):
        first, second = times(vectors[1, i], gain_up), times(vectors[2, i], gain_down)
        for j in range(rank):
            system[i, j] += first * vectors[1, j].conjugate() + second * vectors[2, j].conjugate()


@helper
def _fix(state: Indices, free: Indices, wanted: int, terms: Reals, room: float) -> None:
    """Settle the slots whose other choice would cost the bound more than `room`."""
    last_in, first_out = terms[free[wanted - 1]], terms[free[wanted]]
    for i in range(len(free)):
        if i < wanted and terms[free[i]] - first_out >= room:
            state[free[i]] = IN
        elif i >= wanted and last_in - terms[free[i]] >= room:
            state[free[i]] = OUT


@helper
def _branching_slot(state: Indices, z: Reals, v: Complexes, system: Complexes) -> int:
    """The free slot whose rounding, either way, looks costliest; −1 if none is free."""
    branch, record = -1, -1.0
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


@helper
def _adopt(ranked: Indices, order: Indices, n_fixed: int) -> None:
    """Copy `ranked` into `order`, whose prefix stays in front."""
    count = n_fixed
    for sensor in ranked:
        prefixed = False
        for i in range(n_fixed):
            prefixed |= order[i] == sensor
        if not prefixed:
            order[count] = sensor
            count += 1
