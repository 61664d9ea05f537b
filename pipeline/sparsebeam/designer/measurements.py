"""Turning a user's covariance or snapshots, in a file or an array, into a checked Recording."""

import os
from typing import Any, Literal

import numpy as np

from sparsebeam.designer.conditioning import OFFSET_REMOVED, digits_shown, has_offset
from sparsebeam.errors import InputError
from sparsebeam.estimators.contract import Recording
from sparsebeam.inputs.matrix_files import Matrix, as_matrix, read_matrix
from sparsebeam.model.prefixes import Prefix
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes
from sparsebeam.user_paths import user_path

SensorAxis = Literal["rows", "columns"]


def read_recording(
    given: Any,
    *,
    are_snapshots: bool,
    size: int,
    prefix: Prefix,
    variable: str | None,
    sensors: SensorAxis | None,
    count: int | None,
    keep_offset: bool,
) -> tuple[Recording, list[str]]:
    """Return the recording and notes on what was done to it, or raise InputError.

    `given` is a path or an array, with data of all `size` slots or of the prefixed ones. The last
    four arguments are those of `design`.
    """
    notes = []
    if isinstance(given, str | os.PathLike):
        matrix = read_matrix(user_path(given), variable)
    else:
        matrix = as_matrix(given, "The array")
    sizes = {size, len(prefix.indices)} - {0}
    if are_snapshots:
        snapshots = _sensors_in_rows(matrix, sizes, sensors)
        found = snapshots.shape[1]
        if count not in (None, found):
            raise InputError(f"--count is {count}, but there are {found} snapshots. Leave it out.")
        count = found
        if not keep_offset and has_offset(snapshots):
            snapshots, count = snapshots - snapshots.mean(axis=1, keepdims=True), count - 1
            notes.append(OFFSET_REMOVED)
        matrix = Matrix(snapshots @ hermitian(snapshots) / count, digits=15)
    else:  # the covariance may have been rounded by a text file on its way here
        matrix = matrix._replace(digits=min(matrix.digits, digits_shown(matrix.values)))
    if len(matrix.values) == len(prefix.indices) and not prefix.listed_in_order:
        raise InputError(
            "fixed is not in rising order, so it is unclear which row of the data is which "
            "sensor. Put both in rising order of slot."
        )
    covariance = _checked_covariance(matrix, sizes)
    slots = np.arange(size) if len(covariance) == size else np.array(prefix.indices)
    recording = Recording(
        covariance=covariance, sensors=slots, snapshots=count, digits=matrix.digits
    )
    return recording, notes


def _sensors_in_rows(snapshots: Matrix, sizes: set[int], sensors: SensorAxis | None) -> Complexes:
    """Return the snapshots as (M, T). `sizes` are the values that M may have."""
    values = snapshots.values
    if not values.imag.any():
        raise InputError(
            "The snapshots are real, and must be complex baseband samples. Put I and Q in one "
            "entry, as in 1+2i."
        )
    if sensors is None:
        fitting = [axis for axis in (0, 1) if values.shape[axis] in sizes]
        if len(fitting) == 2:
            raise InputError(
                f"The snapshots are {_shape(values)}, so the sensors could be either way round. "
                "Say which with --sensors rows or --sensors columns."
            )
        sensors = "columns" if fitting == [1] else "rows"
    values = values.T if sensors == "columns" else values
    if len(values) not in sizes:
        raise InputError(f"The snapshots are {_shape(snapshots.values)}, but {_expected(sizes)}")
    return values


def _checked_covariance(covariance: Matrix, sizes: set[int]) -> Complexes:
    """Return the matrix made exactly Hermitian, or raise InputError if it is no covariance.

    It must be square, of one of the `sizes`, and Hermitian and semidefinite to within its digits.
    """
    values = covariance.values
    if values.shape[0] != values.shape[1]:
        hint = " If these are snapshots, use --snapshots." if sizes & set(values.shape) else ""
        if values.shape[1] == 2 * values.shape[0]:
            hint += " Real and imaginary parts go in one entry, as in 1+2i."
        raise InputError(f"The covariance is {_shape(values)}, and must be square.{hint}")
    if len(values) not in sizes:
        raise InputError(f"The covariance is {_shape(values)}, but {_expected(sizes)}")
    largest = np.abs(values).max()
    if not 0 < largest < np.inf:
        raise InputError("The data are all zero, or too large to square. Check the file.")
    tolerance = np.clip(2 * 10.0 ** (1 - covariance.digits), 1e-4, 2e-2) * largest
    asymmetry = np.abs(values - hermitian(values))
    if asymmetry.max() > tolerance:
        row, column = np.unravel_index(asymmetry.argmax(), values.shape)
        raise InputError(
            f"The covariance is not Hermitian: row {row + 1}, column {column + 1} is "
            f"{values[row, column]:.6g}, and its mirror is {values[column, row]:.6g}. "
            "It should be X·Xᴴ/T, with the conjugate transpose."
        )
    values = (values + hermitian(values)) / 2
    if np.linalg.eigvalsh(values)[0] < -tolerance * np.sqrt(len(values)):
        raise InputError(
            "The matrix has a negative eigenvalue, so it is not a covariance. Check the file."
        )
    return values


def _shape(values: np.ndarray) -> str:
    return " × ".join(map(str, values.shape))


def _expected(sizes: set[int]) -> str:
    prefix = f" and {min(sizes)} prefixed sensors" if len(sizes) > 1 else ""
    return f"the scenario has {max(sizes)} slots{prefix}. Check the file, array.slots and fixed."
