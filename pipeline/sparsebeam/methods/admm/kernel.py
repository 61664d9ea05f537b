"""ADMM's inner steps, which minimise wᴴ·R·w + Σ t_n·|w_n| subject to |aᴴw| ≥ 1.

The objective ignores the phase of w, so Re(aᴴw) ≥ 1 has the same optimum. Projecting on that
half-space makes the problem convex; with the modulus, the iteration often fails to converge.
"""

import math

import numpy as np

from sparsebeam.jit import kernel
from sparsebeam.methods.shared.linalg_kernel import power, times
from sparsebeam.numpy_types import Complexes, Reals


@kernel("(c16[:, ::1], c16[::1], f8[::1], c16[:, ::1], i8, f8)")
def iterate(
    ridge: Complexes,
    a: Complexes,
    thresholds: Reals,
    state: Complexes,
    limit: int,
    tolerance: float,
) -> tuple[Reals, bool]:
    """Run ADMM. Return the soft-thresholded |w|, and whether the residuals fell below `tolerance`.

    ADMM keeps two copies of w, a sparse one and a feasible one, and draws them together with a
    penalty ρ.

    Args:
        ridge:      (N, N) ρ/2·(R + ρI)⁻¹.
        thresholds: (N,) t/ρ.
        state:      (3, N) w and the scaled duals of its two copies. It is updated in place, so
                    that the next solve starts where this one ends.
        limit:      The most steps to take.
    """
    size = len(a)
    w, sparse_dual, feasible_dual = state[0], state[1], state[2]
    target, magnitudes = np.zeros(size, np.complex128), np.zeros(size)
    for _ in range(limit):
        gain = norm = 0.0
        for n in range(size):
            gain += (a[n].conjugate() * (w[n] + feasible_dual[n])).real
            norm += power(a[n])
        shortfall = max(1 - gain, 0.0) / norm
        change = length = 0.0
        for n in range(size):
            point = w[n] + sparse_dual[n]
            modulus = math.sqrt(power(point)) + 1e-300
            magnitudes[n] = max(modulus - thresholds[n], 0.0)
            sparse = times(point, magnitudes[n] / modulus)
            feasible = w[n] + feasible_dual[n] + times(a[n], shortfall)
            change += power(w[n] - sparse) + power(w[n] - feasible)
            sparse_dual[n] += w[n] - sparse
            feasible_dual[n] += w[n] - feasible
            target[n] = sparse - sparse_dual[n] + feasible - feasible_dual[n]
        for m in range(size):
            entry = 0j
            for n in range(size):
                entry += ridge[m, n] * target[n]
            change, length = change + power(entry - w[m]), length + power(entry)
            w[m] = entry
        if change < tolerance**2 * length:
            return magnitudes, True
    return magnitudes, False
