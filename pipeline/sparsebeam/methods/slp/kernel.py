"""The baseline's steps. Each linear program is a fractional knapsack, which sorting solves."""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.methods.shared.linalg_kernel import cholesky, sort_descending, subset_value, times
from sparsebeam.methods.shared.relaxed_sinr_kernel import gradient, normal_equations
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Reals


@kernel("(c16[:, ::1], c16[::1], f8[::1], f8[::1], i8, f8)")
def ascend(v: Complexes, a: Complexes, z: Reals, floor: Reals, steps: int, radius: float) -> Reals:
    """z after all the steps. `floor` is 1 at prefixed sensors and 0 elsewhere."""
    size, rank = v.shape
    z, slopes, order = z.copy(), np.zeros(size), np.arange(size)
    system = np.zeros((rank + 1, rank + 1), np.complex128)
    x, errors = np.zeros(rank, np.complex128), np.zeros(size, np.complex128)
    for step in range(steps):
        _minimising_x(v, a, z, system, x)
        gradient(v, a, x, errors, slopes)
        for n in range(size):
            order[n] = n
        sort_descending(order, size, slopes)
        half_width, spare = radius / (step + 1), 0.0
        for n in range(size):
            spare += min(half_width, z[n] - floor[n])
        for slot in order:
            low = max(z[slot] - half_width, floor[slot])
            raised = min(min(z[slot] + half_width, 1.0) - low, spare)
            z[slot], spare = low + raised, spare - raised
    return z


@helper
def _minimising_x(v: Complexes, a: Complexes, z: Reals, system: Complexes, x: Complexes) -> None:
    rank = len(x)
    normal_equations(v, a, z, system)
    cholesky(system, rank + 1)  # the last row, which has no pivot, is the forward substitution
    for i in range(rank - 1, -1, -1):
        entry = system[rank, i].conjugate()
        for k in range(i + 1, rank):
            entry -= system[k, i].conjugate() * x[k]
        x[i] = times(entry, system[i, i].real)


@kernel("(c16[:, ::1], c16[::1], f8[:, ::1], i8)")
def best_rounding(rn: Complexes, a: Complexes, scores: Reals, n_select: int) -> Indices:
    """Of the selections that each row's P highest scores make, the one of highest SINR."""
    scratch = np.zeros((n_select + 1, n_select), np.complex128)
    order, record, best = np.arange(len(a)), np.arange(n_select), -1.0
    for row in range(len(scores)):
        sort_descending(order, len(a), scores[row])
        value = subset_value(rn, a, order, n_select, scratch)
        if value > best * (1 + TIE):
            best = value
            for i in range(n_select):
                record[i] = order[i]
    return record
