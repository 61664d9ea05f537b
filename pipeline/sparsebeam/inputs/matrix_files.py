"""One numeric matrix from a .npy, .npz, .mat or text file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.inputs.binary_files import UNNAMED, list_variables, load
from sparsebeam.inputs.csv_matrix import read_csv_matrix
from sparsebeam.inputs.stored import Variables
from sparsebeam.numpy_types import Complexes


class Matrix(NamedTuple):
    values: Complexes
    digits: int
    """How many significant digits the entries can be trusted to."""


def read_matrix(path: Path, variable: str | None = None) -> Matrix:
    variables = list_variables(path)
    if variable is not None and (variables is None or UNNAMED in variables):
        raise InputError(f"{path} has no named variables. Leave out the variable's name.")
    if variables is None:
        values, digits = read_csv_matrix(path)
        return as_matrix(values, str(path))._replace(digits=digits)
    name = UNNAMED if UNNAMED in variables else _choose(variables, variable, path)
    return as_matrix(load(variables[name], path), str(path))


def as_matrix(given: Any, name: str) -> Matrix:
    """Check that this is a two-dimensional array of finite numbers."""
    values = np.asarray(given)
    if values.dtype.kind not in "iufc":
        raise InputError(f"{name} holds {values.dtype}, not numbers. Save a numeric matrix.")
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"{name} has shape {values.shape}, and must be a matrix.")
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0] + 1
        raise InputError(
            f"{name} holds NaN or infinity, first at row {row}, column {column} (counting from 1). "
            "Remove or repair those entries."
        )
    digits = np.finfo(values.dtype if values.dtype.kind in "fc" else float).precision
    return Matrix(np.ascontiguousarray(values, complex), int(digits) + 1)


def _choose(variables: Variables, variable: str | None, path: Path) -> str:
    matrices = [name for name, stored in variables.items() if stored.is_matrix]
    if variable is None:
        if not matrices:
            raise InputError(f"{path} holds no numeric matrix. Save it by itself, not in a struct.")
        if len(matrices) > 1:
            names = ", ".join(matrices)
            raise InputError(f"{path} holds several matrices: {names}. Name one with --variable.")
        variable = matrices[0]
    if variable not in variables:
        raise InputError(f"{path} has no matrix {variable!r}. {suggest(variable, matrices)}")
    return variable
