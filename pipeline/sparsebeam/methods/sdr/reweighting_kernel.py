"""The re-weighting loop of Algorithm 1 for W = w·wᴴ, in the real pairs of `solver_kernel`.

A pair is the real and imaginary part of one weight. In a centro-symmetric problem it also
stands for the conjugate weight of the mirror-image sensor. That halves the unknowns, and keeps
the symmetry that the relaxation has: rounding error would otherwise break it, and flatter NFSDR.
"""

import math

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.sdr.solver_kernel import LENGTH, minimise, workspace
from sparsebeam.methods.shared.linalg_kernel import entry_scale
from sparsebeam.numpy_types import Complexes, Indices, Reals

_SYMMETRY_TOLERANCE = 1e-10
_SETTLED = 1e-4
_MAX_SOURCE_ROUNDS = 60


@kernel("(c16[:, ::1], c16[:, ::1], f8[::1])")
def is_centro_symmetric(rxx: Complexes, rs: Complexes, z: Reals) -> bool:
    """Whether reversing the slots conjugates both covariances and leaves z as it is."""
    last = len(z) - 1
    for m in range(len(z)):
        if z[m] != z[last - m]:
            return False
    for matrix in (rxx, rs):
        for m in range(len(z)):
            for n in range(m + 1):
                error = matrix[m, n] - matrix[last - n, last - m]
                if abs(error.real) + abs(error.imag) > _SYMMETRY_TOLERANCE * entry_scale(
                    matrix, m, n
                ):
                    return False
    return True


@kernel("(c16[:, ::1], c16[:, ::1], f8[::1], b1)")
def real_form(
    rxx: Complexes, factor: Complexes, z: Reals, mirrored: bool
) -> tuple[Reals, Reals, Reals, Indices]:
    """Q and rows S with wᴴ·Rxx·w = xᵀQx and |Fᴴw| = |Sx|; z summed by pair; each slot's pair."""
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


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8, f8, b1)")
def reweighted(
    q: Reals, rows: Reals, z: Reals, starts: Reals, mu: float, epsilon: float, scaled: bool
) -> Reals:
    """The pairs' lengths after one solve for each row of `starts`.

    Row 0 holds the first solve's starting point, and each row is left with its solve's answer.
    """
    work, hessian, active = workspace(q)
    c, b, x = np.zeros((len(z), len(z))), np.zeros(len(q)), starts[0].copy()
    y = np.zeros(len(z))
    for solve in range(len(starts)):
        for g in range(len(z)):
            for h in range(len(z)):
                c[g, h] = mu * z[g] * z[h] / (y[g] * y[h] + epsilon if solve else 1.0)
        gain = _pull_of_sources(rows, x, b)
        for _ in range(_MAX_SOURCE_ROUNDS):
            minimise(q, c, b, x, work, hessian, active)
            previous, gain = gain, _pull_of_sources(rows, x, b)
            if len(rows) == 2 or abs(gain - previous) < 1e-5 * gain:
                break
        largest = change = 0.0
        for g in range(len(z)):
            largest = max(largest, work[LENGTH, g])
        for g in range(len(z)):
            new = work[LENGTH, g] / (largest if scaled else gain)
            change, y[g] = max(change, abs(new - y[g]) / (new + y[g] + 1e-300)), new
        for i in range(len(x)):
            starts[solve, i] = x[i]
        if change < _SETTLED:
            break
    return y


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1])")
def solve_penalised(q: Reals, c: Reals, b: Reals, x: Reals) -> None:
    """One solve, from x and into x."""
    work, hessian, active = workspace(q)
    minimise(q, c, b, x, work, hessian, active)


@helper
def _pull_of_sources(rows: Reals, x: Reals, b: Reals) -> float:
    """Linearise the gain |Sx| at x: set b to its gradient, and return it."""
    power = 0.0
    for i in range(len(x)):
        b[i] = 0.0
    for k in range(len(rows)):
        response = 0.0
        for i in range(len(x)):
            response += rows[k, i] * x[i]
        for i in range(len(x)):
            b[i] += rows[k, i] * response
        power += response * response
    gain = math.sqrt(power)
    for i in range(len(x)):
        b[i] /= gain
    return gain
