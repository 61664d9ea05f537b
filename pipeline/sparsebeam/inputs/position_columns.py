"""Picking each sensor's x, or x and y, out of a table of numbers."""

from pathlib import Path

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs.position_headers import Role
from sparsebeam.numpy_types import Reals

_ADD_A_HEADER = "Save it as text with a row for each sensor, under a header such as"


def real_numbers(values: np.ndarray, path: Path) -> Reals:
    """Return the table as real numbers, or raise InputError if any is complex or not finite."""
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0] + 1
        raise InputError(
            f"{path} holds NaN or infinity, first at row {row}, column {column} of its numbers "
            "(counting from 1). Give every sensor a position."
        )
    if values.imag.any():
        raise InputError(
            f"{path} holds complex numbers, and positions are real. For x + iy, save two columns."
        )
    return values.real.astype(float)


def named_columns(values: Reals, roles: list[Role], path: Path) -> Reals:
    """Return the coordinates (sensors, 1 or 2) from a table whose columns have these roles.

    Any other column is left out only if it cannot be a coordinate under another name: it is
    constant, a label of whole numbers, or a running number before the coordinates. Otherwise
    InputError is raised.
    """
    axes = [roles.index(axis) for axis in ("x", "y") if axis in roles]
    if "curved" in roles and len(axes) < 2:
        raise InputError(
            f"{path} has angles, radii or latitudes in its header. Convert them to x and y."
        )
    if "x" not in roles:
        lone = [index for index, role in enumerate(roles) if role not in ("label", "unknown")]
        if len(lone) > 1:
            raise InputError(f"{path} has no column x. {_ADD_A_HEADER} x, or x,y.")
        axes = lone
    for index, (role, column) in enumerate(zip(roles, values.T, strict=True)):
        if index in axes or role == "curved":
            continue
        if role == "z":
            _require_flat(column, values[:, axes], path)
        elif not (
            (np.ptp(column) == 0)
            or (role == "label" and _are_whole(column))
            or (index < min(axes) and counts_up(column))
        ):
            raise InputError(
                f"{path}: it is unclear what column {index + 1} is. Name it x, y, z or index, "
                "or remove it."
            )
    return values[:, axes]


def unnamed_columns(values: Reals, path: Path, *, numbered: bool = False) -> Reals:
    """Return the coordinates (sensors, 1 or 2) from a table whose columns have no names.

    One column is a line, and two are a plane, even if the first is 0, 1, 2, … Three are x, y and a
    constant z, and four are those after an index. Three whose first counts up by one are ambiguous.
    They are read as index, x and y only if `numbered`, which says that just the first is written as
    integers.
    """
    first, width = values[:, 0], values.shape[1]
    if width == 4 and _are_whole(first) and (np.diff(first) > 0).all():
        values = values[:, 1:]
    elif width == 3 and counts_up(first):
        if numbered and np.ptp(values, axis=0).all():
            return values[:, 1:]
        raise InputError(
            f"{path} has three numbers for each sensor, and the first counts up by one, so they "
            f"may be index,x,y or x,y,z. {_ADD_A_HEADER} one of those."
        )
    if values.shape[1] > 3:
        raise InputError(
            f"{path} has {width} numbers for each of {len(values)} sensors. Give x alone for a "
            "line, or x and y for a plane."
        )
    if values.shape[1] == 3:
        _require_flat(values[:, 2], values[:, :2], path)
    return values[:, :2]


def sensors_in_rows(values: Reals, path: Path) -> Reals:
    """Return the table with a row for each sensor, which is `values` itself or its transpose.

    The longer side counts the sensors. The smallest tables may fit both ways, and are then refused.
    """
    rows, columns = values.shape
    if (rows, columns) not in ((2, 2), (2, 3), (3, 3)):
        return values if rows >= columns else values.T
    fits = [t for t in (values, values.T) if t.shape[1] == 2 or _is_flat(t[:, 2], t[:, :2])]
    if len(fits) == 2 and not np.array_equal(values, values.T):
        raise InputError(
            f"{path} is {rows} × {columns}, so its sensors may be the rows or the columns. "
            f"{_ADD_A_HEADER} x,y."
        )
    return fits[0] if fits else values


def counts_up(column: Reals) -> bool:
    """Return whether the column is a running number, such as 0, 1, 2 or 5, 6, 7."""
    return _are_whole(column) and column[0] >= 0 and bool((np.diff(column) == 1).all())


def _are_whole(column: Reals) -> bool:
    return not (column % 1).any()


def _is_flat(heights: Reals, plane: Reals) -> bool:
    """Return whether the heights are equal, apart from the rounding that a rotation leaves."""
    return bool(np.ptp(heights) <= 1e-6 * np.ptp(plane, axis=0).max())


def _require_flat(heights: Reals, plane: Reals, path: Path) -> None:
    if not _is_flat(heights, plane):
        raise InputError(
            f"{path} has heights from {heights.min():g} to {heights.max():g} as a third "
            "coordinate, and an array must be a line or a plane. Remove them if they are small "
            "beside the wavelength. If they are no heights, add a header such as index,x,y."
        )
