"""A test, on the data, of whether every selection has the SINR of its shifts and mirror images.

That holds if R and Rs are Toeplitz. Computed ones are only nearly so, and strong jammers magnify
the difference. If entries are off by a share e of their scale, and R ⪰ τ·diag(R), then the SINR of
P sensors is off by a share of at most P·e/τ.
"""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.shared.linalg_kernel import power, times
from sparsebeam.numpy_types import Complexes, Mask

RESOLUTION = 1e-7  # SINRs that differ by a smaller share than this count as equal


@kernel("(c16[:, ::1], c16[:, ::1], i8)")
def shifts_tie(covariance: Complexes, factor: Complexes, n_select: int) -> bool:
    """Return whether to shift or mirror P sensors changes their SINR by less than RESOLUTION."""
    size, rank = factor.shape
    signals = np.zeros(size, np.complex128)  # the first column of Rs
    noise_error = signal_error = 0.0
    for m in range(size):
        for n in range(m + 1):
            signal = 0j
            for mode in range(rank):
                signal += factor[m, mode] * factor[n, mode].conjugate()
            if n == 0:
                signals[m] = signal
            noise_error = max(noise_error, power(covariance[m, n] - covariance[m - n, 0]))
            signal_error = max(signal_error, power(signal - signals[m - n]))
    scale = covariance[0, 0].real
    error = noise_error**0.5 / scale + signal_error**0.5 / signals[0].real
    margin = 2 * n_select * error / RESOLUTION  # two arrays may be off in opposite ways
    return margin < 1 and _is_definite(covariance[:, 0], margin * scale)


@kernel("(b1[:, ::1],)")
def with_all_shifts(masks: Mask) -> Mask:
    """Return every shift and mirror image of these selections, which all hold the first slot."""
    size, count = masks.shape[1], 0
    images = np.zeros((2 * size * len(masks), size), np.bool_)
    for row in range(len(masks)):
        span = max([n for n in range(size) if masks[row, n]])
        for start in range(size - span):
            for n in range(span + 1):
                images[count, start + n] = images[count + 1, start + span - n] = masks[row, n]
            count += 2
    return images[:count]


@helper
def _is_definite(column: Complexes, loss: float) -> bool:
    """Return whether T − loss·I is positive definite, for the Toeplitz T with this first column.

    This is Schur's algorithm, which takes N² steps where Cholesky's takes N³.
    """
    size = len(column)
    upper, lower = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    for n in range(size):
        upper[n] = lower[n] = column[n]
    upper[0] -= loss
    for k in range(1, size):
        reflection = times(lower[k], 1 / upper[k - 1].real)
        if not power(reflection) < 1:
            return False
        for n in range(size - 1, k - 1, -1):
            upper[n] = upper[n - 1] - reflection.conjugate() * lower[n]
            lower[n] -= reflection * upper[n - 1]
    return True
