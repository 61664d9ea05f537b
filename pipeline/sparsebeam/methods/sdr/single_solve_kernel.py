"""A single solve for callers in Python, in a file of its own so that only they compile it."""

import numpy as np

from sparsebeam.jit import kernel
from sparsebeam.methods.sdr.solver_kernel import minimise
from sparsebeam.methods.sdr.workspace_kernel import LINEAR, C, X, workspace
from sparsebeam.numpy_types import Reals


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1])")
def solve_penalised(q: Reals, c: Reals, b: Reals, x: Reals) -> bool:
    """Move x to a minimum of xᵀQx + rᵀCr − 2bᵀx, in place, and return whether it got there.

    Pair g is x[2g] and x[2g + 1], and r_g is its length.
    """
    diagonal = np.empty(len(c))
    for g in range(len(c)):
        diagonal[g] = c[g, g]
    space = workspace(q, diagonal)
    work, places = space.work, space.places
    for g in range(len(c)):
        for h in range(len(c)):
            space.q[places[g], C, places[h]] = c[g, h]
    for i in range(len(x)):
        work[X + i % 2, places[i // 2]], work[LINEAR + i % 2, places[i // 2]] = x[i], b[i]
    converged = minimise(space)
    for i in range(len(x)):
        x[i] = work[X + i % 2, places[i // 2]]
    return converged
