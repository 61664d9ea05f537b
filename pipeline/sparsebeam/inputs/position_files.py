"""Reading sensor positions from a text, .npy, .npz or .mat file."""

from pathlib import Path

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs import position_columns as columns
from sparsebeam.inputs.binary_files import list_variables, load
from sparsebeam.inputs.position_headers import roles_of
from sparsebeam.inputs.position_text import read_position_text
from sparsebeam.inputs.stored import Stored, Variables
from sparsebeam.numpy_types import Reals

_MOST_COLUMNS = 4  # index, x, y and z
_MOST_SENSORS = 2**20


def read_positions(path: Path) -> list[list[float]]:
    """Return [x] for each sensor of a line, or [x, y] for each of a plane, in the file's unit."""
    variables = list_variables(path, in_structs=True)
    positions = read_position_text(path) if variables is None else _from_arrays(variables, path)
    if len(positions) < 2:
        raise InputError(f"{path} holds only one position. Give a row for each sensor.")
    return positions.tolist()


def _from_arrays(variables: Variables, path: Path) -> Reals:
    """Return the positions in a binary file: its one narrow array, or its vectors x and y."""

    def table(name: str) -> Reals:
        values = load(variables[name], path)
        return columns.real_numbers(values.reshape(len(values), -1), path)

    names = [name for name, stored in variables.items() if _may_be_positions(stored)]
    if len(names) == 1:
        return columns.unnamed_columns(columns.sensors_in_rows(table(names[0]), path), path)
    if not names:
        shapes = [f"{n or 'it'} has shape {v.shape}" for n, v in variables.items() if v.shape]
        found = f" ({', '.join(shapes[:5])})" if shapes else ""
        raise InputError(
            f"{path} holds no list of positions{found}. Save a numeric vector for a line, or an "
            "N × 2 matrix for a plane."
        )
    roles = roles_of([name.rpartition(".")[2] for name in names]) or []
    if set(roles) in ({"x", "y"}, {"x", "y", "z"}) and all(variables[n].is_vector for n in names):
        vectors = [table(name).ravel() for name in names]
        if len({len(vector) for vector in vectors}) == 1:
            return columns.named_columns(np.column_stack(vectors), roles, path)
    raise InputError(
        f"{path} holds several arrays that may be the positions: {', '.join(names)}. Save the "
        "positions by themselves, as one array or as x and y of the same length."
    )


def _may_be_positions(stored: Stored) -> bool:
    narrow = stored.is_vector or (stored.is_matrix and min(stored.shape) <= _MOST_COLUMNS)
    return narrow and max(stored.shape) <= _MOST_SENSORS
