"""Reading one numeric matrix from a .npy, .npz, .mat or text file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.inputs.binary_files import UNNAMED, list_variables, load
from sparsebeam.inputs.csv_matrix import read_csv_matrix
from sparsebeam.inputs.stored import Variables
from sparsebeam.numpy_types import Complexes

_NOT_READ = (
    "Text, tables, dates, cells, struct arrays and sparse matrices are not read. Save the numbers "
    "as a plain matrix, such as table2array(T), C{1} or full(S)."
)


class Matrix(NamedTuple):
    values: Complexes
    digits: int
    """How many significant digits of each entry can be trusted."""


def read_matrix(path: Path, variable: str | None = None) -> Matrix:
    """Return the matrix in a file, or raise InputError.

    `variable` names it, and may be a struct's field, as in s.R. Without a name, the file must hold
    just one matrix, or else just one vector.
    """
    variables = list_variables(path, in_structs=False)
    if variable is not None and (variables is None or UNNAMED in variables):
        raise InputError(f"{path} has no named variables. Leave out the variable's name.")
    if variables is None:
        values, digits = read_csv_matrix(path)
        return as_matrix(values, str(path))._replace(digits=digits)
    if UNNAMED in variables:
        return as_matrix(load(variables[UNNAMED], path), str(path))
    # Structs may have to be loaded whole, so they are opened only if the matrix is not beside them.
    found = variable in variables if variable else any(v.is_matrix for v in variables.values())
    if not found:
        variables = list_variables(path, in_structs=True) or {}
    name = _known_name(variables, variable, path) if variable else _only_matrix(variables, path)
    return as_matrix(load(variables[name], path), str(path))


def as_matrix(given: Any, name: str) -> Matrix:
    """Return `given` as a matrix of finite numbers, or raise InputError that calls it `name`.

    A 1-D array is one snapshot, and becomes a column.
    """
    values = np.asarray(given)
    if values.dtype.kind not in "iufc":
        raise InputError(f"{name} holds {values.dtype}, not numbers. Save a numeric matrix.")
    if values.ndim == 1 and len(values) > 1:
        values = values[:, None]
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


def _only_matrix(variables: Variables, path: Path) -> str:
    """Return the name of the file's one matrix or, if it has nothing larger, its one vector."""
    kind, names = "matrices", [name for name, stored in variables.items() if stored.is_matrix]
    cubes = [name for name, stored in variables.items() if len(stored.shape) > 2]
    if cubes and not names:
        raise InputError(
            f"{path} holds no matrix: {cubes[0]} has shape {variables[cubes[0]].shape}. Save one "
            "slice of it, with the sensors along one side."
        )
    if not names:
        kind, names = "vectors", [name for name, stored in variables.items() if stored.is_vector]
    if not names:
        raise InputError(f"{path} holds no numeric matrix or vector. {_NOT_READ}")
    if len(names) > 1:
        raise InputError(
            f"{path} holds several {kind}: {', '.join(names)}. Name one with --variable."
        )
    return names[0]


def _known_name(variables: Variables, variable: str, path: Path) -> str:
    """Return `variable` if the file has it, or raise InputError with names to try."""
    if variable in variables:
        return variable
    names = [name for name, stored in variables.items() if stored.is_matrix or stored.is_vector]
    # Given a struct's name, suggest its fields. Given a field's name, suggest its full name.
    related = [name for name in names if f".{variable}." in f".{name}."]
    hint = f"Choose from: {', '.join(related)}." if related else suggest(variable, names)
    raise InputError(f"{path} has no matrix {variable!r}. {hint if names else _NOT_READ}")
