"""Branch and bound by deletion, for sources of any rank.

The search is that of `deletion_kernel`, with W = Q·F in place of w. The SINR is λmax of the Gram
matrix Fᴴ·Q·F, from which a deletion takes a rank-one term. A Rayleigh quotient orders the
candidates, and only those that it cannot clear need a test of definiteness.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined, kernel
from sparsebeam.methods.exact.tree_kernel import (
    Tree,
    deleted_at,
    deletions_after,
    keep_if_better,
    leaf_order,
    new_tree,
    next_child,
    open_node,
    rounding_slack,
    still_meets_needs,
    unavoidable_cost,
)
from sparsebeam.methods.shared.linalg_kernel import (
    exceeds,
    power,
    subset_eigenvalue,
    times,
    top_eigenvalue,
)
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Reals

_CHECK_EVERY = 2**18  # nodes


class _Path(NamedTuple):
    """W, Q and the Gram matrix at the nodes of a `Tree`. A row belongs to the node at its depth."""

    inverse: Complexes
    """(N, N): Q for the full array."""
    weights: Complexes
    """(N − P, N, rank): W."""
    grams: Complexes
    """(N − P + 1, rank, rank): Fᴴ·Q·F."""
    diagonals: Reals
    """(N − P, N): the diagonal of Q."""
    columns: Complexes
    """(N, N − P): for each depth, Q's column at the sensor k deleted there, over √Q_kk."""
    direction: Complexes
    """(rank,): an estimate of the principal eigenvector of the newest Gram matrix."""
    trial: Complexes
    scratch: Complexes
    """(rank, rank): `trial` and `scratch` are both working space."""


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
    target: float,
    horizon: float,
    supplies: Indices,
    needs: Indices,
) -> tuple[float, float, int]:
    """Leave the best selection found in order[:P]; return its SINR, a bound and the nodes used.

    The arguments are those of `search_by_deletion`, with F as `factor` and R⁻¹ as `inverse`. The
    search starts from the selection in order[:P]. It gives up early if it is not on course to
    finish within `horizon` nodes.
    """
    tree = new_tree(order, n_fixed, n_select, supplies, needs)
    path = _new_path(inverse, factor, n_select)
    full_value = _open_root(tree, path, factor)
    slack = rounding_slack(covariance, path.diagonals[0], full_value)
    root_bound = full_value - unavoidable_cost(tree) + slack
    best = subset_eigenvalue(covariance, factor, order, n_select)

    nodes = depth = 0
    while depth >= 0 and best < target:
        if not next_child(tree, depth):
            depth -= 1
            continue
        if nodes >= budget or (nodes % _CHECK_EVERY == 0 and _is_behind(tree, nodes / horizon)):
            return best, max(root_bound, best * ratio), nodes
        nodes += 1
        if len(needs) and not still_meets_needs(tree, depth):
            continue
        level = best * ratio * (1 + TIE) - slack
        _write_child_gram(tree, path, depth)
        if deletions_after(tree, depth) > 0:
            if _open_child(tree, path, depth, level):
                depth += 1
        elif exceeds(path.grams[depth + 1], level, path.scratch):
            leaf = leaf_order(tree, order)
            value = subset_eigenvalue(covariance, factor, leaf, n_select)
            best = keep_if_better(tree, leaf, value, order, best)
    return best, best * ratio, nodes


@helper
def _new_path(inverse: Complexes, factor: Complexes, n_select: int) -> _Path:
    (size, rank), depths = factor.shape, len(factor) - n_select
    return _Path(
        inverse=inverse,
        weights=np.zeros((depths, size, rank), np.complex128),
        grams=np.zeros((depths + 1, rank, rank), np.complex128),
        diagonals=np.zeros((depths, size)),
        columns=np.zeros((size, depths), np.complex128),
        direction=np.ones(rank, np.complex128),
        trial=np.zeros((rank, rank), np.complex128),
        scratch=np.zeros((rank, rank), np.complex128),
    )


@helper
def _open_root(tree: Tree, path: _Path, factor: Complexes) -> float:
    """Fill in the path for the full array, rank the root's candidates, and return its SINR."""
    (size, rank), weights, gram = factor.shape, path.weights[0], path.grams[0]
    for n in range(size):
        path.diagonals[0, n] = path.inverse[n, n].real
        for i in range(rank):
            for m in range(size):
                weights[n, i] += path.inverse[n, m] * factor[m, i]
            for j in range(rank):
                gram[j, i] += factor[n, j].conjugate() * weights[n, i]
    full_value = top_eigenvalue(gram, path.scratch)
    for i in range(tree.counts[0]):
        n = tree.candidates[0, i]
        _downdate(gram, weights[n], path.diagonals[0, n], path.trial)
        tree.costs[n] = full_value - top_eigenvalue(path.trial, path.scratch)
    open_node(tree, 0, tree.counts[0])
    return full_value


@inlined
def _write_child_gram(tree: Tree, path: _Path, depth: int) -> None:
    """Write the Gram matrix of the current child of the node at this depth."""
    k, grams = deleted_at(tree, depth), path.grams
    _downdate(grams[depth], path.weights[depth, k], path.diagonals[depth, k], grams[depth + 1])


@inlined
def _open_child(tree: Tree, path: _Path, depth: int, level: float) -> bool:
    """Work out W, Q and the candidates of the current child, whose Gram matrix is written.

    A sensor stays a candidate if the SINR reaches `level` without it. Return whether enough of
    them do for the child to have a leaf.
    """
    _, weights, grams, diagonals, _, direction, trial, scratch = path
    here, below, k = np.uint64(depth), np.uint64(depth + 1), deleted_at(tree, depth)
    quotient = _power_step(grams[below], direction, scratch[0])
    scale = 1 / math.sqrt(diagonals[here, k])
    first, end = tree.places[here] + 1, tree.counts[here]
    count, spare = 0, end - first - deletions_after(tree, depth)  # spare: how many may drop out
    for i in range(first, end):
        n = np.uint64(tree.candidates[here, np.uint64(i)])
        tree.costs[n] = _update_sensor(path, depth, k, n, scale)
        if quotient - tree.costs[n] <= level:
            _downdate(grams[below], weights[below, n], diagonals[below, n], trial)
            if not exceeds(trial, level, scratch):
                spare -= 1
                if spare < 0:
                    return False
                continue
        tree.candidates[below, count] = n
        count += 1
    open_node(tree, depth + 1, count)
    return True


@helper
def _update_sensor(path: _Path, depth: int, k: np.uint64, n: np.uint64, scale: float) -> float:
    """Write sensor n's entries of W and Q once k is deleted, given 1/√Q_kk as `scale`.

    Return what deleting n as well would take from the Rayleigh quotient.
    """
    here, below = np.uint64(depth), np.uint64(depth + 1)
    entry = path.inverse[n, k]
    for above in range(depth):
        entry -= path.columns[n, above] * path.columns[k, above].conjugate()
    entry = path.columns[n, here] = times(entry, scale)
    diagonal = path.diagonals[below, n] = path.diagonals[here, n] - power(entry)
    along, entry = 0j, times(entry, scale)
    for j in range(len(path.direction)):
        path.weights[below, n, j] = path.weights[here, n, j] - entry * path.weights[here, k, j]
        along += path.weights[below, n, j] * path.direction[j]
    return power(along) / diagonal


@helper
def _is_behind(tree: Tree, spent: float) -> bool:
    """Return whether the search has reached too few selections for the share of nodes `spent`.

    Pruning gathers pace, so a search that finishes may lag far behind that share, but seldom
    behind the cube of it. The selections reached are those that keep all the root's candidates
    before its current child's.
    """
    n_free, n_deleted, reached = tree.counts[0], len(tree.places), 1.0
    for i in range(tree.places[0]):
        reached *= (n_free - n_deleted - i) / (n_free - i)
    return reached < spent**3


@helper
def _downdate(gram: Complexes, row: Complexes, diagonal: float, result: Complexes) -> None:
    """Write into `result` the Gram matrix without the sensor whose row of W and Q_kk these are."""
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
