"""Branch and bound by deletion, for sources of any rank.

The search is that of `deletion_kernel`, with W = Q·F in place of w. The SINR is λmax of the Gram
matrix Fᴴ·Q·F, from which a deletion takes a rank-one term. A Rayleigh quotient orders the
candidates, and only those that it cannot clear need a test of definiteness.
"""

import math

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.exact.deletion_kernel import remaining_order, rounding_slack
from sparsebeam.methods.exact.rule_kernel import can_spare, keeps_rules, tally
from sparsebeam.methods.shared.linalg_kernel import (
    exceeds,
    power,
    sort_descending,
    subset_eigenvalue,
    times,
    top_eigenvalue,
)
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices

_CHECK_EVERY = 2**18  # nodes


@kernel(
    "(c16[:, ::1], c16[:, ::1], c16[:, ::1], i8[::1], i8, i8, f8, i8, f8, f8, i8[:, ::1], i8[::1])"
)
def search_by_general_deletion(
    covariance: Complexes,
    inverse: Complexes,
    factor: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    ratio: float,
    budget: int,
    enough: float,
    horizon: float,
    supplies: Indices,
    needs: Indices,
) -> tuple[float, float, int]:
    """As `search_by_deletion`, starting from the selection in order[:P].

    It gives up early if it is not on course to finish within `horizon` nodes.
    """
    (size, rank), depths = factor.shape, len(factor) - n_select
    weights = np.zeros((depths, size, rank), np.complex128)
    grams = np.zeros((depths + 1, rank, rank), np.complex128)
    columns = np.zeros((size, depths), np.complex128)
    diagonals, costs = np.zeros((depths, size)), np.zeros(size)
    candidates = np.zeros((depths, size), np.int64)
    counts, cursors = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    trial, scratch = np.zeros((rank, rank), np.complex128), np.zeros((rank, rank), np.complex128)
    direction = np.ones(rank, np.complex128)
    for n in range(size):
        diagonals[0, n] = inverse[n, n].real
        for i in range(rank):
            for m in range(size):
                weights[0, n, i] += inverse[n, m] * factor[m, i]
            for j in range(rank):
                grams[0, j, i] += factor[n, j].conjugate() * weights[0, n, i]
    full_value = top_eigenvalue(grams[0], scratch)
    counts[0] = size - n_fixed
    for i in range(counts[0]):
        n = candidates[0, i] = order[n_fixed + i]
        _downdate(grams[0], weights[0, n], diagonals[0, n], trial)
        costs[n] = full_value - top_eigenvalue(trial, scratch)
    sort_descending(candidates[0], counts[0], costs)
    cursors[0] = counts[0] - depths
    slack = rounding_slack(covariance, diagonals[0], full_value)
    root_bound = full_value - costs[candidates[0, cursors[0]]] + slack

    best = subset_eigenvalue(covariance, factor, order, n_select)
    surplus = np.zeros((depths + 1, len(needs)), np.int64)
    tally(supplies, needs, order, surplus[0])
    nodes, depth = 0, 0
    while depth >= 0 and best < enough:
        level = best * ratio * (1 + TIE) - slack
        place = cursors[depth]
        if place < 0:
            depth -= 1
            continue
        cursors[depth] -= 1
        if nodes >= budget or (
            nodes % _CHECK_EVERY == 0 and _lags(counts[0], depths, cursors[0] + 1, nodes / horizon)
        ):
            return best, max(root_bound, best * ratio), nodes
        nodes += 1
        if len(needs) and not can_spare(supplies, surplus, candidates, cursors, depth):
            continue
        k, gram = candidates[depth, place], grams[depth + 1]
        _downdate(grams[depth], weights[depth, k], diagonals[depth, k], gram)
        needed = depths - depth - 1
        if needed == 0:
            if exceeds(gram, level, scratch):
                leaf = remaining_order(order, candidates, cursors, n_select)
                value = subset_eigenvalue(covariance, factor, leaf, n_select)
                if value > best * (1 + TIE) and keeps_rules(supplies, needs, leaf[:n_select]):
                    best = value
                    for i in range(size):
                        order[i] = leaf[i]
            continue
        quotient = _power_step(gram, direction, scratch[0])
        scale = 1 / math.sqrt(diagonals[depth, k])
        count, spare = 0, counts[depth] - place - 1 - needed
        for i in range(place + 1, counts[depth]):
            n = candidates[depth, i]
            entry = inverse[n, k]
            for above in range(depth):
                entry -= columns[n, above] * columns[k, above].conjugate()
            entry = columns[n, depth] = times(entry, scale)
            diagonal = diagonals[depth + 1, n] = diagonals[depth, n] - power(entry)
            along, entry = 0j, times(entry, scale)
            for j in range(rank):
                weights[depth + 1, n, j] = weights[depth, n, j] - entry * weights[depth, k, j]
                along += weights[depth + 1, n, j] * direction[j]
            costs[n] = power(along) / diagonal
            if quotient - costs[n] <= level:
                _downdate(gram, weights[depth + 1, n], diagonal, trial)
                if not exceeds(trial, level, scratch):
                    spare -= 1
                    if spare < 0:
                        break
                    continue
            candidates[depth + 1, count] = n
            count += 1
        if spare >= 0:
            depth += 1
            sort_descending(candidates[depth], count, costs)
            counts[depth], cursors[depth] = count, spare
    return best, best * ratio, nodes


@helper
def _lags(n_free: int, n_deleted: int, n_kept: int, spent: float) -> bool:
    """Whether the search, still keeping its first `n_kept` candidates, has reached too little.

    Pruning gathers pace, so a search that finishes may lag far behind the share `spent` of its
    nodes, but seldom behind the cube of it.
    """
    reached = 1.0
    for i in range(n_kept):
        reached *= (n_free - n_deleted - i) / (n_free - i)
    return reached < spent**3


@helper
def _downdate(gram: Complexes, row: Complexes, diagonal: float, result: Complexes) -> None:
    for i in range(len(row)):
        scaled = times(row[i].conjugate(), 1 / diagonal)
        for j in range(len(row)):
            result[i, j] = gram[i, j] - scaled * row[j]


@helper
def _power_step(gram: Complexes, direction: Complexes, product: Complexes) -> float:
    """Turn `direction` toward the principal eigenvector, and return its Rayleigh quotient."""
    norm = 0.0
    for i in range(len(gram)):
        product[i] = 1e-100  # a direction in the null space starts afresh
        for j in range(len(gram)):
            product[i] += gram[i, j] * direction[j]
        norm += power(product[i])
    for i in range(len(gram)):
        direction[i] = times(product[i], 1 / math.sqrt(norm))
    quotient = 0.0
    for i in range(len(gram)):
        for j in range(len(gram)):
            quotient += (direction[i].conjugate() * gram[i, j] * direction[j]).real
    return quotient
