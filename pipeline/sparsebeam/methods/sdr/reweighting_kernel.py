"""Algorithm 1 for W = w·wᴴ: the bisection of μ, and the re-weighted solves at each."""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined, kernel, leaf
from sparsebeam.methods.sdr.solver_kernel import minimise
from sparsebeam.methods.sdr.workspace_kernel import (
    LENGTH,
    LINEAR,
    MAGNITUDE,
    SAVED,
    START,
    C,
    Workspace,
    X,
    Z,
    workspace,
)
from sparsebeam.methods.shared.lanes import Table, in_lanes, largest, maximum, spread, table, total
from sparsebeam.methods.shared.ties import ON_THRESHOLD
from sparsebeam.numpy_types import Indices, Reals

_SETTLED = 1e-4  # the relative change in every |w| below which re-weighting stops
# The gain is the reciprocal of the objective, so its error is about the square of the gradient's.
_GAIN_TOLERANCE, _GRADIENT_TOLERANCE = 1e-5, 1e-2
_MAX_SOURCE_ROUNDS = 10_000  # sources of like strength can need thousands


class RealProblem(NamedTuple):
    """A problem in G real pairs x, as `real_form` restates it, and the selection that is wanted."""

    q: Reals
    """(2G, 2G): the output power is xᵀQx."""
    rows: Reals
    """S, (2·rank, 2G): the gain is |Sx|."""
    z: Reals
    """(G,): each pair's weight in the penalty."""
    start: Reals
    """(2G,): the x that the first solve starts from."""
    pair_of: Indices
    """(N,): the pair that holds each slot's weight."""
    fixed: Indices
    n_select: int


class Reweighting(NamedTuple):
    """How the penalty is updated at one μ. `Relaxation` has the same fields, and explains them."""

    epsilon: float
    solves: int
    scaled: bool


class _Log(NamedTuple):
    """Where the kernel records its solves, since it cannot write to a `Tally`."""

    objective: Reals
    counts: Indices
    """(2,): the number of solves, and how many of them did not converge."""


@kernel(
    "(Tuple((f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i8[::1], i8[:], i8)),"
    " Tuple((f8, f8, i8, b1)), Tuple((f8, i8, b1)), f8[::1])"
)
def bisect(
    problem_fields: tuple, bisection_fields: tuple, reweighting_fields: tuple, objective: Reals
) -> tuple[Indices, Reals, float, int, tuple[int, int]]:
    """Bisect μ until P sensors are on, as `bisect_penalty` does in Python.

    It takes a RealProblem, a Bisection and a Reweighting as plain tuples, since Numba needs a
    microsecond to recognise a named one, and a whole design can take under a hundred. It writes
    each solve's objective into `objective`, and once that is full overwrites the last entry.

    Returns:
        The sensors that are on, or none if no μ gives P of them.
        |w| at each slot, which the caller is then to round.
        The last μ that left at least P sensors on, or else the lowest of the range.
        The number of bisection steps.
        The number of solves, and how many of them did not converge.
    """
    problem, reweighting = RealProblem(*problem_fields), Reweighting(*reweighting_fields)
    low, high, steps, geometric = bisection_fields
    log = _Log(objective, np.empty(2, np.int64))
    log.counts[0] = log.counts[1] = 0
    space, sources = _load(problem)
    size = len(problem.pair_of)
    on, magnitudes, has_magnitudes = np.empty(size, np.int64), np.empty(size), False
    for step in range(1, steps + 1):
        mu = math.sqrt(low * high) if geometric else (low + high) / 2
        _solve_reweighted(space, sources, mu, reweighting, log)
        count = _list_sensors_on(space, problem, on)
        if count >= problem.n_select:
            low, has_magnitudes = mu, True
            _copy_magnitudes(space, problem.pair_of, magnitudes)
        else:
            high = mu
        if count == problem.n_select:
            return on[:count], magnitudes, mu, step, (log.counts[0], log.counts[1])
    if not has_magnitudes:
        _solve_reweighted(space, sources, 0.0, reweighting, log)
        _copy_magnitudes(space, problem.pair_of, magnitudes)
    return on[:0], magnitudes, low, steps, (log.counts[0], log.counts[1])


@helper
def _load(problem: RealProblem) -> tuple[Workspace, Table]:
    """Return the solver's workspace, with the start in it, and S as a table in the same order."""
    rows = problem.rows
    space, sources = workspace(problem.q, problem.z), table((len(rows), len(problem.z)), 2)
    for i in range(len(problem.q)):
        space.work[START + i % 2, space.places[i // 2]] = problem.start[i]
        for k in range(len(rows)):
            sources[k, i % 2, space.places[i // 2]] = rows[k, i]
    return space, sources


@inlined
def _list_sensors_on(space: Workspace, problem: RealProblem, on: Indices) -> int:
    """List in `on` the slots that are prefixed or have a large |w|, and return their number."""
    threshold, count = ON_THRESHOLD * _largest_of(space.work, MAGNITUDE), 0
    for n in range(len(on)):
        on[n] = space.work[MAGNITUDE, space.places[problem.pair_of[n]]] > threshold
    for n in problem.fixed:
        on[n] = True
    for n in range(len(on)):
        if on[n]:
            on[count] = n
            count += 1
    return count


@inlined
def _copy_magnitudes(space: Workspace, pair_of: Indices, magnitudes: Reals) -> None:
    """Write each slot's |w| into `magnitudes`."""
    for n in range(len(pair_of)):
        magnitudes[n] = space.work[MAGNITUDE, space.places[pair_of[n]]]


@leaf
def _solve_reweighted(
    space: Workspace, sources: Table, mu: float, reweighting: Reweighting, log: _Log
) -> None:
    """Solve and re-weight in turn at one μ, and leave |w| in work[MAGNITUDE].

    The first solve starts from its own answer at the last μ. Once |w| has settled, the solves
    that are left are skipped.
    """
    work = space.work
    for h in in_lanes(work):
        work[X, h], work[X + 1, h] = work[START, h], work[START + 1, h]
        work[MAGNITUDE, h] = spread(0.0)
    for solve in range(reweighting.solves):
        _set_penalty(space, mu, reweighting.epsilon if solve else 1.0)  # first, C = μ·z·zᵀ
        gain, converged = _solve(space, sources)
        _record(log, 1 / gain, converged)  # the objective of x, once it is scaled to unit gain
        if solve == 0:
            for h in in_lanes(work):
                work[START, h], work[START + 1, h] = work[X, h], work[X + 1, h]
        unit = _largest_of(work, LENGTH) if reweighting.scaled else gain
        if _update_magnitudes(work, unit) < _SETTLED:
            break


@inlined
def _record(log: _Log, objective: float, converged: bool) -> None:
    log.objective[min(log.counts[0], len(log.objective) - 1)] = objective
    log.counts[0] += 1
    log.counts[1] += not converged


@inlined
def _solve(space: Workspace, sources: Table) -> tuple[float, bool]:
    """Do one solve: set b to the gradient of the gain, minimise, and repeat until both settle.

    One point source needs a single round, since only the phase of b could change. Returns the
    gain, and whether it settled with the optimality conditions met in every round.
    """
    gain, _ = _linearise_gain(sources, space.work)
    for _ in range(_MAX_SOURCE_ROUNDS):
        converged = minimise(space)
        previous = gain
        gain, b_change = _linearise_gain(sources, space.work)
        settled = abs(gain - previous) < _GAIN_TOLERANCE * gain and b_change < _GRADIENT_TOLERANCE
        if len(sources) == 2 or settled or not converged:
            return gain, converged
    return gain, False


@inlined
def _set_penalty(space: Workspace, mu: float, epsilon: float) -> None:
    """Set C to μ·z·zᵀ ⊘ (|w|·|w|ᵀ + ε)."""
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
    """Set |w| to the pairs' lengths divided by `unit`, and return the largest relative change."""
    change = spread(0.0)
    for h in in_lanes(work):
        new, old = work[LENGTH, h] / unit, work[MAGNITUDE, h]
        change = maximum(change, abs(new - old) / maximum(new + old, 1e-300))
        work[MAGNITUDE, h] = new
    return largest(change)


@leaf
def _linearise_gain(sources: Table, work: Table) -> tuple[float, float]:
    """Set b to the gradient of the gain |Sx| at x. Return the gain, and b's relative change."""
    power, change, size = 0.0, spread(0.0), spread(0.0)
    for h in in_lanes(work):
        work[SAVED, h], work[SAVED + 1, h] = work[LINEAR, h], work[LINEAR + 1, h]
        work[LINEAR, h] = work[LINEAR + 1, h] = spread(0.0)
    for k in range(len(sources)):
        terms = spread(0.0)
        for h in in_lanes(work):
            terms += sources[k, 0, h] * work[X, h] + sources[k, 1, h] * work[X + 1, h]
        response = total(terms)
        for h in in_lanes(work):
            work[LINEAR, h] += sources[k, 0, h] * response
            work[LINEAR + 1, h] += sources[k, 1, h] * response
        power += response * response
    gain = math.sqrt(power)
    for h in in_lanes(work):
        for k in range(2):
            work[LINEAR + k, h] = b = work[LINEAR + k, h] / gain
            change, size = change + abs(b - work[SAVED + k, h]), size + abs(b)
    return gain, total(change) / total(size)
