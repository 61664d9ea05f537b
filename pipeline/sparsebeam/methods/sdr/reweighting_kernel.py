"""Algorithm 1 for W = w·wᴴ: the bisection of μ, and the re-weighted solves at each."""

import math

import numpy as np

from sparsebeam.jit import inlined, kernel, leaf
from sparsebeam.methods.sdr.solver_kernel import minimise
from sparsebeam.methods.sdr.workspace_kernel import (
    LENGTH,
    MAGNITUDE,
    PULL,
    SAVED,
    START,
    C,
    Workspace,
    X,
    Z,
    workspace,
)
from sparsebeam.methods.shared.bisection import ON_THRESHOLD
from sparsebeam.methods.shared.lanes import Table, in_lanes, largest, maximum, spread, table, total
from sparsebeam.numpy_types import Indices, Reals

_SETTLED = 1e-4
# The gain is the reciprocal of the objective, so its error is about the square of the pull's.
_GAIN_TOLERANCE, _PULL_TOLERANCE = 1e-5, 1e-2
_MAX_SOURCE_ROUNDS = 10_000  # sources of like strength can need thousands


@kernel(
    "(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i8[::1], i8[:],"
    " i8, f8, f8, i8, f8, i8, b1, f8[::1])"
)
def bisect(
    q: Reals,
    rows: Reals,
    z: Reals,
    start: Reals,
    pair_of: Indices,
    fixed: Indices,
    n_select: int,
    low: float,
    high: float,
    steps: int,
    epsilon: float,
    solves: int,
    scaled: bool,
    objective: Reals,
) -> tuple[Indices, Reals, float, int, int, int]:
    """The twin of `bisect_penalty`.

    Returns the sensors that are on, |w|, μ, the steps taken, the number of solves, and how many of
    those did not converge. If no μ gives P it returns no sensors, and the |w| that is to be
    rounded. Each solve's objective goes into `objective`, whose last place takes any overflow.
    """
    space, sources = workspace(q, z), table((len(rows), len(z)), 2)
    for i in range(len(q)):
        space.work[START + i % 2, space.places[i // 2]] = start[i]
        for k in range(len(rows)):
            sources[k, i % 2, space.places[i // 2]] = rows[k, i]
    on, magnitudes, too_many = np.empty(len(pair_of), np.int64), np.empty(len(pair_of)), False
    counts = 0, 0
    for step in range(1, steps + 1):
        mu = math.sqrt(low * high) if scaled else (low + high) / 2
        counts = _reweighted(space, sources, mu, epsilon, solves, scaled, objective, counts)
        count = _list_on(space, pair_of, fixed, on)
        if count >= n_select:
            low, too_many = mu, True
            _by_slot(space, pair_of, magnitudes)
        else:
            high = mu
        if count == n_select:
            return on[:count], magnitudes, mu, step, counts[0], counts[1]
    if not too_many:
        counts = _reweighted(space, sources, 0.0, epsilon, solves, scaled, objective, counts)
        _by_slot(space, pair_of, magnitudes)
    return on[:0], magnitudes, low, steps, counts[0], counts[1]


@inlined
def _list_on(space: Workspace, pair_of: Indices, fixed: Indices, on: Indices) -> int:
    threshold, count = ON_THRESHOLD * _largest_of(space.work, MAGNITUDE), 0
    for n in range(len(on)):
        on[n] = space.work[MAGNITUDE, space.places[pair_of[n]]] > threshold
    for n in fixed:
        on[n] = True
    for n in range(len(on)):
        if on[n]:
            on[count] = n
            count += 1
    return count


@inlined
def _by_slot(space: Workspace, pair_of: Indices, magnitudes: Reals) -> None:
    for n in range(len(pair_of)):
        magnitudes[n] = space.work[MAGNITUDE, space.places[pair_of[n]]]


@leaf
def _reweighted(
    space: Workspace,
    sources: Table,
    mu: float,
    epsilon: float,
    solves: int,
    scaled: bool,
    objective: Reals,
    counts: tuple[int, int],
) -> tuple[int, int]:
    """Leave |w| in work[MAGNITUDE], and return the counts of all and of unconverged solves so far.

    The first solve starts from its own answer at the last μ.
    """
    work, (done, unconverged) = space.work, counts
    for h in in_lanes(work):
        work[X, h], work[X + 1, h] = work[START, h], work[START + 1, h]
        work[MAGNITUDE, h] = spread(0.0)
    for solve in range(solves):
        _set_penalty(space, mu, epsilon if solve else 1.0)
        gain, converged = _solve(space, sources)
        objective[min(done, len(objective) - 1)] = 1 / gain  # that of x scaled to unit gain
        done, unconverged = done + 1, unconverged + (not converged)
        if solve == 0:
            for h in in_lanes(work):
                work[START, h], work[START + 1, h] = work[X, h], work[X + 1, h]
        if _update_magnitudes(work, _largest_of(work, LENGTH) if scaled else gain) < _SETTLED:
            break
    return done, unconverged


@inlined
def _solve(space: Workspace, sources: Table) -> tuple[float, bool]:
    """Minimise with b the gradient of the gain, again and again until the gain and b settle.

    Returns the gain, and whether they did settle with the optimality conditions met.
    """
    gain, _ = _pull_of_sources(sources, space.work)
    for _ in range(_MAX_SOURCE_ROUNDS):
        converged = minimise(space)
        previous = gain
        gain, turn = _pull_of_sources(sources, space.work)
        settled = abs(gain - previous) < _GAIN_TOLERANCE * gain and turn < _PULL_TOLERANCE
        if len(sources) == 2 or settled or not converged:
            return gain, converged
    return gain, False


@inlined
def _set_penalty(space: Workspace, mu: float, epsilon: float) -> None:
    """C = μ·z·zᵀ ⊘ (|w|·|w|ᵀ + ε)."""
    q, work = space.q, space.work
    for g in range(space.unpenalised, len(q)):
        z, magnitude = work[Z, g], work[MAGNITUDE, g]
        for h in in_lanes(work, space.unpenalised):
            q[g, C, h] = mu * z * work[Z, h] / (magnitude * work[MAGNITUDE, h] + epsilon)


@inlined
def _largest_of(work: Table, field: int) -> float:
    values = spread(0.0)
    for h in in_lanes(work):
        values = maximum(values, work[field, h])
    return largest(values)


@inlined
def _update_magnitudes(work: Table, unit: float) -> float:
    """Set |w| to the pairs' lengths in this unit. Returns the largest relative change."""
    change = spread(0.0)
    for h in in_lanes(work):
        new, old = work[LENGTH, h] / unit, work[MAGNITUDE, h]
        change = maximum(change, abs(new - old) / maximum(new + old, 1e-300))
        work[MAGNITUDE, h] = new
    return largest(change)


@leaf
def _pull_of_sources(sources: Table, work: Table) -> tuple[float, float]:
    """Set b to the gradient of the gain |Sx| at x. Return the gain, and b's relative change."""
    power, change, size = 0.0, spread(0.0), spread(0.0)
    for h in in_lanes(work):
        work[SAVED, h], work[SAVED + 1, h] = work[PULL, h], work[PULL + 1, h]
        work[PULL, h] = work[PULL + 1, h] = spread(0.0)
    for k in range(len(sources)):
        terms = spread(0.0)
        for h in in_lanes(work):
            terms += sources[k, 0, h] * work[X, h] + sources[k, 1, h] * work[X + 1, h]
        response = total(terms)
        for h in in_lanes(work):
            work[PULL, h] += sources[k, 0, h] * response
            work[PULL + 1, h] += sources[k, 1, h] * response
        power += response * response
    gain = math.sqrt(power)
    for h in in_lanes(work):
        for k in range(2):
            work[PULL + k, h] = pull = work[PULL + k, h] / gain
            change, size = change + abs(pull - work[SAVED + k, h]), size + abs(pull)
    return gain, total(change) / total(size)
