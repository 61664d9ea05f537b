"""Completing a partly decided selection to an allowed one, by depth-first search.

A state says of each slot whether it is IN, OUT or still OPEN. Each step closes the slots that the
rules exclude, gives up if too few are left, and otherwise tries one open slot in, and then out.
"""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.model.constraints import IN, OPEN, OUT
from sparsebeam.numpy_types import Indices, Mask

FOUND, IMPOSSIBLE, UNDECIDED = range(3)
_DEAD_END = -1


@kernel("i8(i8[::1], i8[::1], i8[::1], i8, b1[:, ::1], i8[:, ::1], i8, i8)", on_demand=True)
def complete(
    state: Indices,
    preferred: Indices,
    group_of: Indices,
    quota: int,
    too_close: Mask,
    lag_of_pair: Indices,
    n_select: int,
    steps: int,
) -> int:
    """Search for an allowed array that agrees with `state`, for at most so many steps.

    Where the rules leave a choice, slots are tried in the order `preferred`. The tables are those
    of `Rules`. Return FOUND, with the array written into `state`, or IMPOSSIBLE or UNDECIDED.
    """
    size, n_lags = len(state), lag_of_pair.max()
    stack, height = np.empty((size + 2, size), np.int64), 1
    stack[0] = state
    for _ in range(steps):
        if height == 0:
            break
        top, slot = stack[height - 1], _DEAD_END
        if _close_excluded(top, group_of, quota, too_close, n_select // quota):
            slot = _next_slot(top, preferred, lag_of_pair, n_lags, n_select)
        if slot == size:
            state[:] = top
            return FOUND
        if slot == _DEAD_END:
            height -= 1
        else:
            stack[height] = top
            top[slot], stack[height, slot] = OUT, IN
            height += 1
    return UNDECIDED if height else IMPOSSIBLE


@helper
def _close_excluded(
    state: Indices, group_of: Indices, quota: int, too_close: Mask, n_groups: int
) -> bool:
    """Put OUT the slots in full groups or too near a sensor; return False at a dead end."""
    taken = np.zeros(n_groups, np.int64)
    for sensor in range(len(state)):
        if state[sensor] == IN:
            taken[group_of[sensor]] += 1
            for slot in range(len(state)):
                if too_close[sensor, slot]:
                    if state[slot] == IN:
                        return False
                    state[slot] = OUT
    for slot in range(len(state)):
        if state[slot] == OPEN and taken[group_of[slot]] >= quota:
            state[slot] = OUT
    return (
        taken.max() <= quota
        and _least_room(state, group_of, n_groups, too_close) >= quota
        and _least_room(state, np.zeros_like(group_of), 1, too_close) >= quota * n_groups
    )


@helper
def _least_room(state: Indices, group_of: Indices, n_groups: int, too_close: Mask) -> int:
    """Return an upper bound on how many sensors the most cramped group can hold.

    A run of slots that are all too close to each other holds only one, so it counts such runs.
    """
    runs, run_start = np.zeros(n_groups, np.int64), np.zeros(n_groups, np.int64)
    for slot in range(len(state)):
        if state[slot] == OUT:
            continue
        group = group_of[slot]
        joins = runs[group] > 0
        for other in range(run_start[group], slot if joins else 0):
            if state[other] != OUT and group_of[other] == group and not too_close[slot, other]:
                joins = False
                break
        if not joins:
            runs[group], run_start[group] = runs[group] + 1, slot
    return runs.min()


@helper
def _next_slot(
    state: Indices, preferred: Indices, lag_of_pair: Indices, n_lags: int, n_select: int
) -> int:
    """Return the open slot to try next, or N if the array is complete, or _DEAD_END."""
    sensors, candidates = np.flatnonzero(state == IN), preferred[state[preferred] == OPEN]
    missing = np.ones(n_lags + 1, np.bool_)
    for one in sensors:
        for other in sensors:
            missing[lag_of_pair[one, other]] = False
    missing[0], to_add = False, n_select - len(sensors)
    if not missing.any():
        return candidates[0] if to_add else len(state)
    gains = _new_lags(candidates, sensors, lag_of_pair, missing)
    if np.sort(gains)[len(gains) - to_add :].sum() + to_add * (to_add - 1) // 2 < missing.sum():
        return _DEAD_END
    return _best_for_scarcest_lag(candidates, sensors, gains, lag_of_pair, missing)


@helper
def _new_lags(
    candidates: Indices, sensors: Indices, lag_of_pair: Indices, missing: Mask
) -> Indices:
    """Return how many of the missing lags each candidate would measure with the sensors."""
    gains, counted_for = np.zeros(len(candidates), np.int64), np.full(len(missing), -1)
    for index, slot in enumerate(candidates):
        for sensor in sensors:
            lag = lag_of_pair[slot, sensor]
            gains[index] += missing[lag] and counted_for[lag] != slot
            counted_for[lag] = slot
    return gains


@helper
def _best_for_scarcest_lag(
    candidates: Indices, sensors: Indices, gains: Indices, lag_of_pair: Indices, missing: Mask
) -> int:
    """Return a candidate that can measure the missing lag with the fewest pairs left, or _DEAD_END.

    Of those that can, it is the one that gains the most lags.
    """
    pairs, best = np.zeros(len(missing), np.int64), np.full(len(missing), -1)
    partners = np.concatenate((sensors, candidates))
    for index, slot in enumerate(candidates):
        for partner in partners:
            lag = lag_of_pair[slot, partner]
            pairs[lag] += 1
            if best[lag] < 0 or gains[index] > gains[best[lag]]:
                best[lag] = index
    lags = np.flatnonzero(missing)
    scarcest = lags[pairs[lags].argmin()]
    return candidates[best[scarcest]] if pairs[scarcest] else _DEAD_END
