"""The baseline's steps. Each linear program is a fractional knapsack, which sorting solves."""

import math

import numpy as np

from sparsebeam.jit import kernel
from sparsebeam.methods.shared.linalg_kernel import times
from sparsebeam.methods.slp.gradient_kernel import gradient, gradient_workspace
from sparsebeam.methods.slp.ranking_kernel import rank, ranking_of
from sparsebeam.numpy_types import Complexes, Indices, Reals


@kernel("(c16[:, :], f8[:], i8[:], i8)")
def starting_point(
    steering: Complexes, powers: Reals, fixed: Indices, n_select: int
) -> tuple[Complexes, Reals, Reals]:
    """Return V, the starting z, and the floor of z, which is 1 at the prefix and 0 elsewhere.

    z is 1 at the prefix too, and the other slots share the rest of P equally.
    """
    size = len(steering)
    v, z, floor = np.empty(steering.shape, np.complex128), np.empty(size), np.empty(size)
    for j in range(len(powers)):
        amplitude = math.sqrt(powers[j])
        for n in range(size):
            v[n, j] = times(steering[n, j], amplitude)
    for n in range(size):
        z[n], floor[n] = (n_select - len(fixed)) / max(size - len(fixed), 1), 0.0
    for n in fixed:
        z[n] = floor[n] = 1.0
    return v, z, floor


@kernel("(c16[:, ::1], c16[::1], f8[::1], f8[::1], i8, f8)")
def ascend(v: Complexes, a: Complexes, z: Reals, floor: Reals, steps: int, radius: float) -> Reals:
    """Return z after `steps` steps, of which step k moves no entry by more than radius/(k + 1).

    A step lowers every entry as far as it may, and hands what that frees to the slots in the order
    of their gradients, the steepest first.
    """
    size = len(z)
    z, slopes, space, ranking = z.copy(), np.empty(size), gradient_workspace(v, a), ranking_of(size)
    for step in range(steps):
        gradient(space, z, slopes)
        for n in range(size):
            ranking.order[n] = n
        rank(ranking, slopes)
        half_width, spare = radius / (step + 1), 0.0
        for n in range(size):
            spare += min(half_width, z[n] - floor[n])
        for slot in ranking.order:
            low = max(z[slot] - half_width, floor[slot])
            raised = min(min(z[slot] + half_width, 1.0) - low, spare)
            z[slot], spare = low + raised, spare - raised
    return z
