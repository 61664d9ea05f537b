"""A problem in complex weights, restated in the real pairs of `solver_kernel`.

A pair is the real and imaginary part of one weight. In a centro-symmetric problem it also
stands for the conjugate weight of the mirror-image sensor. That halves the unknowns, and keeps
the symmetry that the relaxation has: rounding error would otherwise break it, and flatter NFSDR.
"""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.shared.linalg_kernel import entry_scale
from sparsebeam.numpy_types import Complexes, Indices, Reals

_SYMMETRY_TOLERANCE = 1e-10


@kernel("(c16[:, ::1], c16[:, ::1], f8[::1])")
def is_centro_symmetric(rxx: Complexes, factor: Complexes, z: Reals) -> bool:
    """Return whether reversing the slots conjugates both Rxx and F·Fᴴ, and leaves z as it is."""
    size = len(z)
    for m in range(size):
        if z[m] != z[size - 1 - m]:
            return False
    rs = np.zeros((size, size), np.complex128)
    for m in range(size):
        for k in range(factor.shape[1]):
            for n in range(m + 1):
                rs[m, n] += factor[m, k] * factor[n, k].conjugate()
    return _is_persymmetric(rxx) and _is_persymmetric(rs)


@helper
def _is_persymmetric(covariance: Complexes) -> bool:
    """Return whether a covariance is symmetric about its anti-diagonal, from its lower triangle."""
    last = len(covariance) - 1
    for m in range(len(covariance)):
        for n in range(m + 1):
            error = covariance[m, n] - covariance[last - n, last - m]
            allowed = _SYMMETRY_TOLERANCE * entry_scale(covariance, m, n)
            if abs(error.real) + abs(error.imag) > allowed:
                return False
    return True


@kernel("(c16[:, ::1], c16[:, ::1], f8[::1], b1)")
def real_form(
    rxx: Complexes, factor: Complexes, z: Reals, mirrored: bool
) -> tuple[Reals, Reals, Reals, Indices]:
    """Restate a problem in G real pairs x. If `mirrored`, mirror-image slots share a pair.

    Returns:
        Q, (2G, 2G), with wᴴ·Rxx·w = xᵀQx.
        S, (2·rank, 2G), whose rows give the real and imaginary parts of Fᴴw as Sx.
        z, (G,), summed over the slots of each pair.
        The pair of each slot, (N,).
    """
    size, rank = factor.shape
    pairs = (size + 1) // 2 if mirrored else size
    pair_of, sign = np.zeros(size, np.int64), np.ones(size)
    for n in range(size):
        pair_of[n] = min(n, size - 1 - n) if mirrored else n
        if mirrored and 2 * n >= size - 1:
            sign[n] = -1.0 if 2 * n > size - 1 else 0.0
    q, rows = np.zeros((2 * pairs, 2 * pairs)), np.zeros((2 * rank, 2 * pairs))
    pair_z = np.zeros(pairs)
    for m in range(size):
        i = 2 * pair_of[m]
        pair_z[pair_of[m]] += z[m]
        for n in range(size):
            j = 2 * pair_of[n]
            q[i, j] += rxx[m, n].real
            q[i, j + 1] -= rxx[m, n].imag * sign[n]
            q[i + 1, j] += rxx[m, n].imag * sign[m]
            q[i + 1, j + 1] += rxx[m, n].real * sign[m] * sign[n]
        if sign[m] == 0:  # the centre's weight is real: pin its imaginary part at 0
            q[i + 1, i + 1] = q[i, i]
        for k in range(rank):
            rows[2 * k, i] += factor[m, k].real
            rows[2 * k, i + 1] += factor[m, k].imag * sign[m]
            rows[2 * k + 1, i] -= factor[m, k].imag
            rows[2 * k + 1, i + 1] += factor[m, k].real * sign[m]
    return q, rows, pair_z, pair_of


@kernel("(f8[:, ::1], f8[:, ::1])")
def rough_start(q: Reals, rows: Reals) -> Reals:
    """Return a starting x for one source: the longer of the two rows of S, over Q's trace."""
    trace = first = second = 0.0
    for i in range(len(q)):
        trace, first, second = trace + q[i, i], first + rows[0, i] ** 2, second + rows[1, i] ** 2
    start = np.empty(len(q))
    for i in range(len(q)):
        start[i] = rows[int(second > first), i] / trace
    return start
