"""One name for an array, its mirror image and its shifts, when all have the same SINR."""

import numpy as np

from sparsebeam.arrays import Complexes, Indices
from sparsebeam.jit import helper, kernel


@kernel("(c16[:, ::1], c16[:, ::1], i8[::1], i8[::1])")
def first_twin(covariance: Complexes, rs: Complexes, fixed: Indices, chosen: Indices) -> Indices:
    """The first in dictionary order of the twins of a sorted selection that keep the prefix.

    A search returns whichever twin it meets first. This makes all searches agree.
    """
    size, count = len(covariance), len(chosen)
    first, twin = chosen.copy(), np.zeros(count, np.int64)
    for mirrored in (False, True):
        for start in range(min(size - chosen[-1] + chosen[0], chosen[0] + 1)):
            for i in range(count):
                offset = chosen[-1] - chosen[count - 1 - i] if mirrored else chosen[i] - chosen[0]
                twin[i] = start + offset
            if (
                _precedes(twin, first)
                and _holds(twin, fixed)
                and _alike(covariance, chosen, twin, mirrored)
                and _alike(rs, chosen, twin, mirrored)
            ):
                first, twin = twin, first
    return first


@helper
def _precedes(left: Indices, right: Indices) -> bool:
    for i in range(len(left)):
        if left[i] != right[i]:
            return left[i] < right[i]
    return False


@helper
def _holds(selection: Indices, fixed: Indices) -> bool:
    matches = 0
    for sensor in selection:
        for prefixed in fixed:
            matches += sensor == prefixed
    return matches == len(fixed)


@helper
def _alike(matrix: Complexes, chosen: Indices, twin: Indices, mirrored: bool) -> bool:
    last, tolerance = len(chosen) - 1, 1e-12 * matrix[0, 0].real
    for i in range(len(chosen)):
        for j in range(i + 1):
            m, n = (last - j, last - i) if mirrored else (i, j)
            error = matrix[chosen[i], chosen[j]] - matrix[twin[m], twin[n]]
            if abs(error.real) + abs(error.imag) > tolerance:
                return False
    return True
