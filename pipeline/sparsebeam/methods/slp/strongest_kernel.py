"""`ties.strongest` compiled, since `slp` is so quick that calls to NumPy would show in its time."""

import numpy as np

from sparsebeam.jit import kernel
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Indices, Reals


@kernel("(f8[::1], i8[:], i8)")
def keep_strongest(scores: Reals, fixed: Indices, n_select: int) -> Indices:
    """Return the prefix, filled up to P sensors with the highest scores, in rising order."""
    size, scale = len(scores), 0.0
    ranked, chosen, count = np.empty(size), np.empty(size, np.int64), 0
    for n in range(size):
        scale = max(scale, abs(scores[n]))
    for n in range(size):
        ranked[n] = scores[n] - TIE * (scale if scale else 1.0) * n
    for n in fixed:
        ranked[n] = np.inf
    for n in range(size):
        ahead = 0
        for m in range(size):
            ahead += ranked[m] >= ranked[n] if m < n else ranked[m] > ranked[n]
        if ahead < n_select:
            chosen[count], count = n, count + 1
    return chosen[:count]
