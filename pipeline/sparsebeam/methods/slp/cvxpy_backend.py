"""The baseline's `cvxpy` back end: each linear program goes to ECOS."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from sparsebeam.numpy_types import Complexes, Reals


def sinr_gradient(v: Complexes, a: Complexes, z: Reals) -> Reals:
    """Return the relaxed SINR's gradient in z: |a_n − V_n·x|², at x = (I + VᴴZV)⁻¹·VᴴZa."""
    weighted = v.conj().T * z
    x = np.linalg.solve(np.eye(v.shape[1]) + weighted @ v, weighted @ a)
    return np.abs(a - v @ x) ** 2


def steps_with_ecos(
    v: Complexes, a: Complexes, z: Reals, floor: Reals, steps: int, radius: float
) -> Iterator[tuple[Reals, bool]]:
    """Take the steps of `kernel.ascend`. Yield each z, and whether ECOS calls it accurate."""
    next_z = cp.Variable(len(z))
    slopes, low, high = (cp.Parameter(len(z)) for _ in range(3))
    limits = [next_z >= low, next_z <= high, cp.sum(next_z) == z.sum()]
    program = cp.Problem(cp.Maximize(slopes @ next_z), limits)
    for step in range(steps):
        half_width = radius / (step + 1)
        slopes.value = sinr_gradient(v, a, z)
        low.value, high.value = np.maximum(z - half_width, floor), np.minimum(z + half_width, 1)
        program.solve(solver=cp.ECOS)
        if next_z.value is None:
            raise ArithmeticError(f"ECOS found the linear program {program.status}")
        z = np.clip(next_z.value, floor, 1)
        yield z, program.status == cp.OPTIMAL
