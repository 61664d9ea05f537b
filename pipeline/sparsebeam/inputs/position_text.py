"""Reading sensor positions from delimited text.

This is harder than reading a covariance, because the data may look like labels: 0, 1, 2 may be
positions or row numbers. Whatever is ambiguous is refused, with the header that would settle it.
"""

import re
from collections.abc import Container
from itertools import dropwhile
from pathlib import Path

from sparsebeam.errors import InputError
from sparsebeam.inputs import position_columns as columns
from sparsebeam.inputs.csv_matrix import Row, parse_number, read_cells, to_numbers
from sparsebeam.inputs.position_headers import Role, names_in, roles_of
from sparsebeam.numpy_types import Reals

MOST_BYTES = 4 * 2**20

# A malformed number, such as 0.5m or #N/A, must be reported, and not taken for a name or a title.
_MALFORMED_NUMBER = re.compile(
    r"(?!\d+x\d)[-+(\[]?[.,]?\d\S*( \w{1,2})?|o[.,]\d+|#[a-z].*|n/?a|null|none|[-?]", re.IGNORECASE
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"[-+]?\d+")


def read_position_text(path: Path) -> Reals:
    """Return the positions, (sensors, 1) for a line or (sensors, 2) for a plane."""
    every_row, delimiter, lines = read_cells(path, MOST_BYTES)
    rows = _data_rows(every_row)
    if not rows:
        raise InputError(f"{path} holds no numbers. Give a row for each sensor: x, or x,y.")
    if rows[-1][1][0].lower().rstrip(":") in ("total", "sum", "mean", "average"):
        raise InputError(f"{path}, line {rows[-1][0]}: this row is no sensor. Remove it.")
    above = [line for line in lines[: rows[0][0] - 1] if line.strip(" \t,;|#%")]
    headers = [names_in(line, delimiter) for line in reversed(above)]
    bare = [(number, lines[number - 1].strip(" \t;|")) for number, _ in rows]
    # In lines like 0,5 the comma may have been taken for a delimiter wrongly.
    if all(re.fullmatch(r"[-+]?\d+(,\d+)?,?", text) for _, text in bare):
        rows = _pairs_or_decimals([(n, text.rstrip(",")) for n, text in bare], headers, path)

    if roles := _roles_of_rows(rows):
        values = _numbers([(number, ["0", *cells[1:]]) for number, cells in rows], path)
        return columns.named_columns(values[:, 1:].T, roles, path)
    if roles := _roles_of_columns(headers, rows, path):
        rows = [(number, cells + [""] * (len(roles) - len(cells))) for number, cells in rows]
        words = [i for i in _word_columns(rows) if roles[i] not in ("x", "y")]
        roles = ["label" if index in words else role for index, role in enumerate(roles)]
        if set(roles) - {"label", "unknown"}:
            return columns.named_columns(_numbers(rows, path, skip=words), roles, path)
    return _without_header(rows, headers[0] if headers else [], path)


def _data_rows(rows: list[Row]) -> list[Row]:
    """Return the rows of data, without the titles, settings and headers above them."""
    last = rows[-1][1] if rows else []
    pattern = [_is_numeric(cell) for cell in last]

    def is_heading(cells: list[str]) -> bool:
        numeric = [_is_numeric(cell) for cell in cells]
        if {"m", "cm", "mm"} & set(cells) and all(parse_number(cell) is None for cell in cells):
            return True  # a row of units, with a dash where a column has none
        if not any(numeric):
            # A name like the last row's is a sensor whose position was left out.
            stems = {re.sub(r"\d+", "0", row[0]) for row in (cells, last)}
            return not (len(stems) == 1 and "0" in stems.pop() and any(pattern))
        if not cells[0] and last[0] and cells[1:] == [str(n) for n in range(len(cells) - 1)]:
            return True  # pandas numbers the columns that have no names
        return numeric[: len(last)] != pattern and numeric.count(False) >= pattern.count(False) + 2

    rows = list(dropwhile(lambda row: is_heading(row[1]), rows))
    # Above a header x,y there may be settings, such as "wavelength,4.4".
    for index, (_, cells) in enumerate(rows):
        if not _is_numeric(cells[0]) and "x" in (roles_of(cells) or []):
            if any(map(_is_numeric, cells)):
                break
            return list(dropwhile(lambda row: is_heading(row[1]), rows[index:]))
        if [_is_numeric(cell) for cell in cells] == pattern:
            break
    return rows


def _pairs_or_decimals(
    texts: list[tuple[int, str]], headers: list[list[str]], path: Path
) -> list[Row]:
    """Return the rows of a file whose lines are all like 0,5 or 3.

    The comma may separate two coordinates or be a decimal mark. InputError is raised unless a
    header, or the way in which the numbers are written, shows which.
    """
    with_comma = [(number, text) for number, text in texts if "," in text]
    named = [(names, roles) for names in headers if (roles := roles_of(names))]
    names, roles = named[0] if named else ([], [])
    if len(roles) > 1 and "unknown" not in roles:
        return [(number, text.split(",")) for number, text in texts]
    # A spreadsheet writes 1 and 1,5, but then never 1,0.
    trimmed = len(texts) - len(with_comma) > 1 and not any(t.endswith("0") for _, t in with_comma)
    if not with_comma or trimmed or (roles == ["x"] and re.match(r"[xX](\W|_|$)", names[0])):
        return [(number, [text]) for number, text in texts]
    number, text = with_comma[0]
    raise InputError(
        f"{path}, line {number}: {text!r} may be two coordinates, or one with a decimal comma. "
        "Make the first line x,y for a plane, or x for a line."
    )


def _roles_of_rows(rows: list[Row]) -> list[Role] | None:
    """Return each row's role if the rows start with names such as x and y, and None otherwise.

    Every name must be known, since sensors may be called X, Y and Z too.
    """
    roles = roles_of([cells[0] for _, cells in rows])
    named = roles and not {"unknown", "curved"} & set(roles) and {"x", "distance"} & set(roles)
    return roles if named else None


def _roles_of_columns(headers: list[list[str]], rows: list[Row], path: Path) -> list[Role] | None:
    """Return each column's role from the nearest header that fits, or None if none does."""
    width = max(len(cells) for _, cells in rows)
    for names in headers:
        roles = roles_of(names) or []
        if len(roles) == width:
            return roles
        if "x" in roles and "y" in roles and "unknown" not in roles[:width]:
            if roles == ["x", "y", "z"][: len(rows)] and len(roles) == len(rows) < width:
                return None  # the header names the rows, and not the columns
            if len(roles) > width:
                return roles
            if len(roles) == width - 1 and 0 in _word_columns(rows):
                return ["label", *roles]
            raise InputError(
                f"{path} has {len(roles)} names in its header, and rows of {width} entries. Name "
                "every column; with decimal commas, separate the columns with semicolons."
            )
    return None


def _without_header(rows: list[Row], heading: list[str], path: Path) -> Reals:
    """Return the positions from a table whose columns have no names that we know.

    `heading` holds the names in the line above the numbers, if there is such a line.
    """
    words = _word_columns(rows)
    distinct = [i for i in words if len({cells[i] for _, cells in rows}) == len(rows)]
    skip = [i for i in words if i in distinct or not any(cells[i] for _, cells in rows)]
    blank_corner = len(heading) == len(rows[0][1]) > len(skip) + 1 and not heading[0]
    if blank_corner and all(cells[0].isdecimal() for _, cells in rows):
        skip.append(0)  # pandas' index
    kept = [index for index in range(len(rows[0][1])) if index not in skip]
    values = _numbers(rows, path, skip=skip)[:, kept]
    cells = [[row[index] for index in kept] for _, row in rows]
    if len(rows) == 1 or not distinct:
        upright = columns.sensors_in_rows(values, path)
        if upright is not values:
            values, cells, heading = upright, [list(c) for c in zip(*cells, strict=True)], []
        elif _starts_with_column_numbers(cells):
            raise InputError(
                f"{path}, line {rows[0][0]}: this may be a sensor, or the column numbers that "
                "pandas writes. Replace it with a header such as x,y, or put one above it."
            )
    if len(heading) == len(rows[0][1]) and values.shape[1] == 2 and columns.counts_up(values[:, 0]):
        raise InputError(
            f"{path}: the column under {heading[kept[0]][:40]!r} counts up by one, so it may be "
            "an index or x. Make the header index,x for a line, or x,y for a plane."
        )
    whole = [all(map(_WHOLE.fullmatch, column)) for column in zip(*cells, strict=True)]
    return columns.unnamed_columns(values, path, numbered=whole[0] and not any(whole[1:]))


def _starts_with_column_numbers(cells: list[list[str]]) -> bool:
    """Return whether the first row may be the column numbers that pandas writes.

    That is 0,1 above numbers that all have a decimal point, or a lone 0 above another zero.
    """
    first, *others = cells
    if not others or first != [str(index) for index in range(len(first))]:
        return False
    if len(first) == 1:
        return any(parse_number(row[0]) == 0 for row in others)
    return all("." in cell for row in others for cell in row)


def _word_columns(rows: list[Row]) -> list[int]:
    """Return the indices of the columns that have no number in them."""
    table = zip(*(cells for _, cells in rows), strict=False)
    return [index for index, column in enumerate(table) if not any(map(_is_numeric, column))]


def _is_numeric(cell: str) -> bool:
    """Return whether the cell is a number, or seems meant to be one."""
    return parse_number(cell) is not None or bool(_MALFORMED_NUMBER.fullmatch(cell))


def _numbers(rows: list[Row], path: Path, skip: Container[int] = ()) -> Reals:
    """Return the rows as real numbers.

    Columns in `skip` are read as zero, so that messages count the columns as the file does.
    """
    blanked = [
        (number, ["0" if index in skip else cell for index, cell in enumerate(cells)])
        for number, cells in rows
    ]
    values = to_numbers(blanked, path, examples="plain numbers, such as 1.5")
    for column in zip(*(cells for _, cells in blanked), strict=True):
        marked = [cell for cell in column if not _WHOLE.fullmatch(cell)]
        hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in column)
        if marked and hundreds and all(map(_THOUSANDS.fullmatch, marked)):
            raise InputError(
                f"{path}: {marked[0]!r} may have a decimal mark or a thousands separator. Remove "
                "separators, or give the whole numbers decimals too."
            )
    return columns.real_numbers(values, path)
