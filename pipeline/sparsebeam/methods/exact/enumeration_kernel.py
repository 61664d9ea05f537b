"""Every selection, depth first, with one Schur-complement update for each sensor added."""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.shared.linalg_kernel import exceeds, times, top_eigenvalue
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices


@kernel("(c16[:, ::1], c16[:, ::1], i8, i8, b1)")
def enumerate_selections(
    covariance: Complexes, factor: Complexes, n_fixed: int, n_select: int, lowest: bool
) -> Indices:
    """The selection of highest or lowest SINR, among those that hold the first n_fixed slots."""
    size, rank = factor.shape
    schur = np.zeros((n_select, size, size), np.complex128)
    rows = np.zeros((n_select, size, rank), np.complex128)
    grams = np.zeros((n_select + 1, rank, rank), np.complex128)
    for i in range(size):
        for j in range(size):
            schur[0, i, j] = covariance[i, j]
        for k in range(rank):
            rows[0, i, k] = factor[i, k]
    leaf, scratch = grams[n_select], np.zeros((rank, rank), np.complex128)
    chosen, record = np.zeros(n_select, np.int64), np.arange(n_select)
    level, depth, first = 0.0, 0, True
    while depth >= 0:
        k = chosen[depth]
        if k > (depth if depth < n_fixed else size - n_select + depth):
            depth -= 1
            chosen[max(depth, 0)] += 1
            continue
        reciprocal = 1 / schur[depth, k, k].real
        for i in range(rank):
            scaled = times(rows[depth, k, i].conjugate(), reciprocal)
            for j in range(i + 1):
                grams[depth + 1, i, j] = grams[depth, i, j] + scaled * rows[depth, k, j]
        if depth < n_select - 1:
            _condition_on(schur, rows, depth, k, depth == n_select - 2)
            depth += 1
            chosen[depth] = k + 1
            continue
        above = leaf[0, 0].real >= level if rank == 1 else exceeds(leaf, level, scratch)
        if first or above != lowest:
            first, level = False, top_eigenvalue(leaf, scratch) * (1 - TIE if lowest else 1 + TIE)
            for i in range(n_select):
                record[i] = chosen[i]
        chosen[depth] += 1
    return record


@helper
def _condition_on(schur: Complexes, rows: Complexes, depth: int, k: int, last: bool) -> None:
    """Fill the next level for the slots after k. The last level needs only its diagonal."""
    reciprocal = 1 / schur[depth, k, k].real
    for i in range(k + 1, schur.shape[1]):
        ratio = times(schur[depth, i, k], reciprocal)
        for j in range(i if last else k + 1, i + 1):
            schur[depth + 1, i, j] = schur[depth, i, j] - ratio * schur[depth, j, k].conjugate()
        for j in range(rows.shape[2]):
            rows[depth + 1, i, j] = rows[depth, i, j] - ratio * rows[depth, k, j]
