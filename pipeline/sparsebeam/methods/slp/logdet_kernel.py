"""One step of `slp_logdet`, by a primal-dual interior-point method."""

import math

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.numpy_types import Complexes, Indices, Reals

_GAP = 1e-10  # the duality gap at which a step ends, in the logarithm of the SINR
_MOST_NEWTON_STEPS = 100


@kernel("(c16[:, ::1], f8[::1], i8[::1], i8)")
def convex_concave_step(
    u: Complexes, last: Reals, free: Indices, total: int
) -> tuple[Reals, float, bool]:
    """Maximise log det(UᴴZU + diag(0, I)) less the tangent of log det(VᴴZV + I) at `last`.

    The free entries of z lie between 0 and 1 and sum to `total`, and the others are 1. Returns z,
    the logarithm of its relaxed SINR, and whether the maximum was reached.
    """
    count, z, jammers = len(free), np.ones(len(u)), u.shape[1] - 1
    slopes = _leverages(_whitened(u, last)[1][:jammers], free)
    # Row 0 belongs to the limits z ≥ 0, and row 1 to z ≤ 1.
    slack, multipliers = np.empty((2, count)), np.ones((2, count))
    slack[0], slack[1] = total / count, 1 - total / count
    for _ in range(_MOST_NEWTON_STEPS):
        for i in range(count):
            z[free[i]] = slack[0, i]
        log_sinr, rows = _whitened(u, z)
        gradient = _leverages(rows, free) - slopes
        gap = np.sort(gradient)[count - total :].sum() - (gradient * slack[0]).sum()
        if gap <= _GAP * (1 + slopes.max()):
            return z, log_sinr, True
        barrier = 0.1 * max((slack * multipliers).mean(), 0.1 * gap / count)
        barrier_curvature = multipliers[0] / slack[0] + multipliers[1] / slack[1]
        barrier_gradient = gradient + barrier * (1 / slack[0] - 1 / slack[1])
        moves = np.empty((2, count))
        moves[0] = _newton_step(rows, free, barrier_curvature, barrier_gradient)
        moves[1] = -moves[0]
        changes = (barrier - multipliers * moves) / slack - multipliers
        # Shorten each step so that no entry falls below a hundredth of its value.
        slack += moves * (0.99 / max((-moves / slack).max(), 0.99))
        multipliers += changes * (0.99 / max((-changes / multipliers).max(), 0.99))
    return z, log_sinr, False


@helper
def _whitened(u: Complexes, z: Reals) -> tuple[float, Complexes]:
    """Return the relaxed SINR's logarithm, and rows W with WᴴW conjugate to U·M⁻¹·Uᴴ.

    M is UᴴZU + diag(0, I), and only W's first N columns count. The jammers' rows come first, so W
    without its last row does the same for V. Gram-Schmidt, done twice, keeps the digits that
    forming M would lose under strong jammers.
    """
    size, count = u.shape
    rows, length = np.zeros((count, size + count), np.complex128), 1.0
    for k in range(count):
        for n in range(size):
            rows[k, n] = math.sqrt(z[n]) * u[n, (k + 1) % count]
        rows[k, size + k] = k < count - 1
        for turn in range(2 * k):
            earlier, overlap = turn % k, 0j
            for n in range(size + k):
                overlap += rows[earlier, n].conjugate() * rows[k, n]
            for n in range(size + k):
                rows[k, n] -= overlap * rows[earlier, n]
        length = math.sqrt((rows[k].real ** 2 + rows[k].imag ** 2).sum())
        rows[k] *= 1 / length
    for n in range(size):
        rows[:, n] *= 1 / math.sqrt(z[n])
    return 2 * math.log(length), rows


@helper
def _leverages(rows: Complexes, free: Indices) -> Reals:
    """Return the log-determinant's gradient with respect to each free entry of z, given its W."""
    gradient = np.zeros(len(free))
    for row in rows:
        for i in range(len(free)):
            gradient[i] += row[free[i]].real ** 2 + row[free[i]].imag ** 2
    return gradient


@helper
def _newton_step(
    rows: Complexes, free: Indices, barrier_curvature: Reals, barrier_gradient: Reals
) -> Reals:
    """Return Newton's step for the free entries of z, among the steps that leave Σz alone."""
    count = len(free)
    curvature, sides = np.diag(barrier_curvature), np.ones((count, 2))
    for i in range(count):
        sides[i, 0] = barrier_gradient[i]
        for j in range(i + 1):
            overlap = 0j
            for k in range(len(rows)):
                overlap += rows[k, free[i]].conjugate() * rows[k, free[j]]
            curvature[i, j] += overlap.real**2 + overlap.imag**2
            curvature[j, i] = curvature[i, j]
    step, across = np.linalg.solve(curvature, sides).T
    return step - across * (step.sum() / across.sum())
