"""The upward walk: every selection in dictionary order, built by adding one sensor at a time.

`schur_kernel` says whether a selection passes a level, which is the best SINR so far. The few
selections that pass it are *checked*: their SINR is worked out afresh, and the factorisation is
then rebuilt for the new level.

Adding a sensor never lowers the SINR. So the walk for the worst array turns back as soon as it
reaches the level, and the walk for the best may be pruned by the SINR with every slot that is left.
That makes 12 of 48 about three times as quick. Other bounds do not pay here, where a selection
costs about a nanosecond. The table gives the share that each prunes of 300 random selections, with
four sensors still to come and the optimum known, in two trials drawn as for the paper's Fig. 3:

                                                       8 of 48,     12 of 48,
                                                       10 jammers   14 jammers
    The SINR with every slot that is left              12%          62%
    The steering vector's largest residuals,
        over the noise floor                           0%           0%
    Gershgorin's discs on the Schur complement         0%           0%
    The convex bound, after 1 or 30 Frank-Wolfe steps  11% or 41%   60% or 96%

Where the convex bound prunes well, branch and bound already uses it.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.equivalents import all_shifts_alike, are_equivalent
from sparsebeam.methods.exact.schur_kernel import (
    PRUNE_ABOVE,
    Factorisation,
    add_sensor,
    in_order,
    is_below_level,
    last_useful_slot,
    rebuild,
    sorted_slots,
)
from sparsebeam.methods.shared.lanes import Table, table
from sparsebeam.methods.shared.linalg_kernel import subset_eigenvalue
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask

_CONTENDERS_A_SLOT = 16  # once it has met this many ties for each slot, the walk seeks no more


class _Checker(NamedTuple):
    """What a check needs to know, and the arrays in which it keeps the selections of note."""

    covariance: Complexes
    rs: Complexes
    lowest: bool
    near: float
    record: Indices
    """(P,): the best selection so far."""
    contenders: Mask
    """Room for the selections whose SINR is within a share `near` of the best, one to a row."""


class _Findings(NamedTuple):
    """What the checks so far have found."""

    checks: int
    best: float
    level: float
    """The SINR that a selection must pass to be checked."""
    n_contenders: int
    tied: bool
    """Whether some contender is neither a shift nor a mirror image of the record."""


@kernel("(c16[:, ::1], c16[:, ::1], c16[:, ::1], i8[::1], i8, i8, b1, b1, f8, i8, b1)")
def walk_upward(
    covariance: Complexes,
    rs: Complexes,
    factor: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    symmetric: bool,
    lowest: bool,
    near: float,
    most_checks: int,
    prune: bool,
) -> tuple[Indices, float, int, bool, Mask]:
    """Find the first selection of highest, or lowest, SINR among those that hold order[:n_fixed].

    If `symmetric`, shifts and mirror images tie, and most of them are skipped. The other options
    are those of `Walk.run`. Return the fields of `walk.Found`.
    """
    size, last = len(order), n_select - 1
    data, lower = in_order(covariance, factor, order), np.zeros((size, size), np.complex128)
    schur, steps = table((max(last, 1) * size, size), 2), table((n_select, size), 3)
    tables = Factorisation(size, data, _ascending(size), schur, steps, lower)
    chosen, slots, record = np.arange(n_select), np.arange(n_select), np.arange(n_select)
    contenders = np.zeros((_CONTENDERS_A_SLOT * size if near > 0 else 0, size), np.bool_)
    checker = _Checker(covariance, rs, lowest, near, record, contenders)
    found = _Findings(checks=0, best=-1.0, level=-1.0, n_contenders=0, tied=False)
    n_settled = 1 if symmetric else n_fixed  # some shift of every array holds the first slot
    depth, ends = last, np.full(n_select, size)
    while depth >= 0 and found.checks <= most_checks:
        k = chosen[depth]
        # Of an array and its mirror image, the first has a last gap no less than its first gap.
        gap = chosen[1] if symmetric and depth > 0 and last > 1 else 1
        if k > min(_last_slot(size, n_settled, n_select, depth, gap), ends[depth]):
            depth -= 1
        elif depth < last:
            too_good = lowest and not is_below_level(tables, depth, k)
            if not too_good and add_sensor(tables, depth, k, gap, lowest):
                depth += 1
                chosen[depth] = k + (gap if depth == last else 1)
                if prune and n_settled <= depth <= n_select - PRUNE_ABOVE:
                    ends[depth] = last_useful_slot(tables, depth, k)
                continue
        elif found.checks == 0 or is_below_level(tables, last, k) == lowest:
            sorted_slots(order, chosen, slots)
            value = subset_eigenvalue(covariance, factor, slots, n_select)
            level, found = found.level, _record_check(checker, found, slots, value)
            if found.level != level:
                rebuild(tables, chosen, found.level)
        chosen[max(depth, 0)] += 1
    tied, count = _final_ties(checker, found, symmetric)
    return record, found.best, found.checks, tied, contenders[:count]


@helper
def _record_check(checker: _Checker, found: _Findings, slots: Indices, value: float) -> _Findings:
    """Keep a selection of this SINR if it is a contender or the best; return the new findings."""
    covariance, rs, lowest, near, record, contenders = checker
    checks, best, _, count, tied = found
    if value * (1 - near) > best:
        count, tied = 0, False
    if count < len(contenders) and value >= best * (1 - near):
        tied = tied or (count > 0 and not are_equivalent(covariance, rs, record, slots))
        contenders[count] = False
        for slot in slots:
            contenders[count, slot] = True
        count += 1
    if checks == 0 or (value < best * (1 - TIE) if lowest else value > best * (1 + TIE)):
        best = value
        for i in range(len(slots)):
            record[i] = slots[i]
    if lowest:
        level = best * (1 - TIE)
    else:
        level = best * (1 - near if count < len(contenders) else 1 + TIE)
    return _Findings(checks + 1, best, level, count, tied)


@helper
def _final_ties(checker: _Checker, found: _Findings, symmetric: bool) -> tuple[bool, int]:
    """Return whether different arrays may tie, and the number of contenders, or 0 if unknown."""
    if not len(checker.contenders):
        return False, 0
    if found.n_contenders == len(checker.contenders):
        return True, 0
    # The shifts that the walk skipped count as different arrays, unless their data are alike.
    unlike = symmetric and not all_shifts_alike(checker.covariance, checker.rs, checker.record)
    return found.tied or unlike, found.n_contenders


@helper
def _last_slot(size: int, n_settled: int, n_select: int, depth: int, gap: int) -> int:
    """Return the last place for the sensor at this depth that leaves room for those after it."""
    if depth < n_settled:
        return depth
    return size - 1 if depth == n_select - 1 else size - n_select + depth - (gap - 1)


@helper
def _ascending(size: int) -> Table:
    """Return the table whose row i is 1 at every slot after slot i."""
    follows = table((size, size), 1)
    for i in range(size):
        for j in range(i + 1, size):
            follows[i, 0, j] = 1.0
    return follows
