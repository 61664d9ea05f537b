"""Choosing the same one of an array's shifts and mirror images, when all have the same SINR."""

import numpy as np

from sparsebeam.jit import helper, kernel, leaf
from sparsebeam.methods.exact.rule_kernel import keeps_rules
from sparsebeam.methods.shared.linalg_kernel import entry_scale, subset_eigenvalue
from sparsebeam.numpy_types import Complexes, Indices

SAME_SINR = 2e-5  # 1e-4 dB: above the rounding error of an SINR at a condition number of 1e10


@kernel("(c16[:, ::1], c16[:, ::1], c16[:, ::1], i8[::1], i8[::1], i8[:, ::1], i8[::1])")
def first_equivalent(
    covariance: Complexes,
    rs: Complexes,
    factor: Complexes,
    fixed: Indices,
    chosen: Indices,
    supplies: Indices,
    needs: Indices,
) -> Indices:
    """Return the first, in dictionary order, of the equivalents of a sorted selection.

    These are its shifts and mirror images that have its SINR and keep the prefix and the rules.
    A search returns whichever it meets first, so this makes all searches agree.
    """
    size, count = len(covariance), len(chosen)
    first, candidate = chosen.copy(), np.zeros(count, np.int64)
    for mirrored in (False, True):
        for start in range(min(size - chosen[-1] + chosen[0], chosen[0] + 1)):
            for i in range(count):
                candidate[i] = start + _offset(chosen, i, mirrored)
            if (
                _precedes(candidate, first)
                and _holds_prefix(candidate, fixed)
                and _entries_match(covariance, chosen, candidate, mirrored)
                and _entries_match(rs, chosen, candidate, mirrored)
                and keeps_rules(supplies, needs, candidate)
                and _same_sinr(covariance, factor, chosen, candidate)
            ):
                first, candidate = candidate, first
    return first


@helper
def all_shifts_alike(covariance: Complexes, rs: Complexes, chosen: Indices) -> bool:
    """Return whether every shift and mirror image of a sorted selection has its R and Rs."""
    candidate = chosen.copy()
    for mirrored in (False, True):
        for start in range(len(covariance) - chosen[-1] + chosen[0]):
            for i in range(len(chosen)):
                candidate[i] = start + _offset(chosen, i, mirrored)
            if not are_equivalent(covariance, rs, chosen, candidate):
                return False
    return True


@leaf
def are_equivalent(covariance: Complexes, rs: Complexes, left: Indices, right: Indices) -> bool:
    """Return whether two sorted selections are shifts or mirror images, with the same R and Rs."""
    for mirrored in (False, True):
        matches = True
        for i in range(len(left)):
            matches &= right[i] - right[0] == _offset(left, i, mirrored)
        if (
            matches
            and _entries_match(covariance, left, right, mirrored)
            and _entries_match(rs, left, right, mirrored)
        ):
            return True
    return False


@helper
def _offset(chosen: Indices, i: int, mirrored: bool) -> int:
    """Return how far sensor i of a sorted selection, or of its mirror image, is from the first."""
    return chosen[-1] - chosen[-1 - i] if mirrored else chosen[i] - chosen[0]


@helper
def _precedes(left: Indices, right: Indices) -> bool:
    for i in range(len(left)):
        if left[i] != right[i]:
            return left[i] < right[i]
    return False


@helper
def _holds_prefix(selection: Indices, fixed: Indices) -> bool:
    matches = 0
    for sensor in selection:
        for prefixed in fixed:
            matches += sensor == prefixed
    return matches == len(fixed)


@helper
def _entries_match(matrix: Complexes, chosen: Indices, candidate: Indices, mirrored: bool) -> bool:
    """Return whether the matrix is the same on a selection and on its shift or mirror image."""
    last = len(chosen) - 1
    for i in range(len(chosen)):
        for j in range(i + 1):
            m, n = (last - j, last - i) if mirrored else (i, j)
            error = matrix[chosen[i], chosen[j]] - matrix[candidate[m], candidate[n]]
            tolerance = 1e-12 * entry_scale(matrix, chosen[i], chosen[j])
            if abs(error.real) + abs(error.imag) > tolerance:
                return False
    return True


@helper
def _same_sinr(covariance: Complexes, factor: Complexes, left: Indices, right: Indices) -> bool:
    """Return whether two selections have the same SINR.

    Under strong jammers, entries that look alike can still hide unequal noise.
    """
    value = subset_eigenvalue(covariance, factor, left, len(left))
    other = subset_eigenvalue(covariance, factor, right, len(right))
    return abs(value - other) <= SAME_SINR * value
