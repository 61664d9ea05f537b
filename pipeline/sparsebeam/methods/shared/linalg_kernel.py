"""Small dense linear algebra for the kernels, at sizes where calling LAPACK costs more."""

import math

import numpy as np

from sparsebeam.jit import helper
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Reals


@helper
def power(value: complex) -> float:
    """Return |value|², without taking a square root."""
    return value.real * value.real + value.imag * value.imag


@helper
def times(value: complex, scale: float) -> complex:
    """Return value·scale in two multiplications. Numba would make `scale` complex, and use four."""
    return complex(value.real * scale, value.imag * scale)


@helper
def apply_sweep_operator(table: Complexes, size: int, k: int) -> None:
    """Apply the sweep operator at k to the Hermitian A in table[:size, :size]; see `Tableau`.

    Sweeping at every index turns A into −A⁻¹.
    """
    reciprocal = 1 / table[k, k].real
    for i in range(size):
        if i != k:
            ratio = times(table[k, i].conjugate(), reciprocal)
            for j in range(size):
                table[i, j] -= ratio * table[k, j]
            table[i, k] = ratio
    for j in range(size):
        table[k, j] = times(table[k, j], reciprocal)
    table[k, k] = -reciprocal


@helper
def cholesky(matrix: Complexes, size: int) -> bool:
    """Factorise matrix[:size, :size] as L·Lᴴ in place, and return whether it is positive definite.

    The lower triangle becomes L, except that the diagonal holds 1/L_kk.
    """
    for i in range(size):
        pivot = matrix[i, i].real
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k].conjugate()
            matrix[i, j] = times(entry, matrix[j, j].real)
            pivot -= power(matrix[i, j])
        if not pivot > 0:
            return False
        matrix[i, i] = 1 / math.sqrt(pivot)
    return True


@helper
def subset_value(
    covariance: Complexes, a: Complexes, chosen: Indices, count: int, scratch: Complexes
) -> float:
    """Return aᴴ·R[S,S]⁻¹·a for S = chosen[:count], free of the error that updates build up.

    `scratch` must have at least count + 1 rows and count columns.
    """
    for i in range(count):
        for j in range(i + 1):
            scratch[i, j] = covariance[chosen[i], chosen[j]]
    cholesky(scratch, count)
    value = 0.0
    for i in range(count):
        entry = a[chosen[i]]
        for k in range(i):
            entry -= scratch[i, k] * scratch[count, k]
        scratch[count, i] = times(entry, scratch[i, i].real)
        value += power(scratch[count, i])
    return value


@helper
def exceeds(gram: Complexes, level: float, scratch: Complexes) -> bool:
    """Return whether λmax(gram) ≥ level, that is, whether level·I − gram fails to factorise."""
    for i in range(len(gram)):
        for j in range(i + 1):
            scratch[i, j] = -gram[i, j]
        scratch[i, i] += level
    return not cholesky(scratch, len(gram))


@helper
def top_eigenvalue(gram: Complexes, scratch: Complexes) -> float:
    """Return λmax of a positive semidefinite K × K matrix, by bisection from [trace/K, trace]."""
    high = 0.0
    for i in range(len(gram)):
        high += gram[i, i].real
    low = high / len(gram)
    for _ in range(64):
        if not high - low > 1e-13 * abs(high):
            break
        if exceeds(gram, (low + high) / 2, scratch):
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return high


@helper
def subset_eigenvalue(
    covariance: Complexes, factor: Complexes, order: Indices, count: int
) -> float:
    """Return λmax(F[S]ᴴ·R[S,S]⁻¹·F[S]) for S = order[:count], from a fresh factorisation."""
    rank = factor.shape[1]
    lower = np.zeros((count, count), np.complex128)
    whitened = np.zeros((count, rank), np.complex128)
    gram = np.zeros((rank, rank), np.complex128)
    for i in range(count):
        for j in range(i + 1):
            lower[i, j] = covariance[order[i], order[j]]
    cholesky(lower, count)
    for i in range(count):
        for k in range(rank):
            entry = factor[order[i], k]
            for j in range(i):
                entry -= lower[i, j] * whitened[j, k]
            whitened[i, k] = entry * lower[i, i]
            for j in range(k + 1):
                gram[k, j] += whitened[i, k].conjugate() * whitened[i, j]
    return top_eigenvalue(gram, np.zeros((rank, rank), np.complex128))


@helper
def entry_scale(matrix: Complexes, m: int, n: int) -> float:
    """Return √(R_mm·R_nn), the most that |R_mn| can be.

    It is the scale for a tolerance on that entry, since sensors' powers may differ by decades.
    """
    return math.sqrt(matrix[m, m].real * matrix[n, n].real)


@helper
def sort_descending(order: Indices, count: int, scores: Reals) -> None:
    """Sort the indices in order[:count] by falling score, in place. Ties keep their order."""
    for i in range(1, count):
        moving, place = order[i], i
        level = scores[moving] - TIE * abs(scores[moving])
        while place > 0 and scores[order[place - 1]] < level:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving
