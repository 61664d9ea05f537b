"""Reading a complex matrix from delimited text, as NumPy, MATLAB, Octave and spreadsheets write it.

The delimiter may be a semicolon, tab, bar, space or comma, and the decimal mark a point or a comma.
Comments, titles, headers and a first column of names or row numbers are skipped.
"""

import csv
import re
from itertools import chain, dropwhile, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs.text import read_text
from sparsebeam.numpy_types import Complexes

MOST_BYTES = 128 * 2**20

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_OCTAVE_PAIR = re.compile(rf"\(([-+]?{_REAL}),\s*([-+]?{_REAL})\)", re.IGNORECASE)
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) +([-+]) +(?={_REAL} *[ij])", re.IGNORECASE)
_SCALE_FACTOR = re.compile(rf"^ *{_REAL} \* *$", re.IGNORECASE | re.MULTILINE)
# A row that starts with a spreadsheet's #N/A or #DIV/0! is no comment.
_COMMENT = re.compile(r"^[ \t]*(%|#(?!N/A|[A-Z/0]+[!?])).*$", re.MULTILINE)

Row = tuple[int, list[str]]
"""A line's number, counted from 1, and its cells."""


class Cells(NamedTuple):
    """A text file, split into cells."""

    rows: list[Row]
    """The rows, without blank lines and comments."""
    delimiter: str
    lines: list[str]
    """Every line of the text. The row numbered n is lines[n − 1]."""


def read_csv_matrix(path: Path) -> tuple[Complexes, int]:
    """Return the matrix, and the most significant digits printed in its first entries."""
    rows, _, lines = read_cells(path)
    octave_type = next((line for line in lines[:8] if line.startswith("# type: ")), "")
    rows = rows if octave_type.endswith("matrix") else _without_labels(rows)
    if not rows:
        raise InputError(f"{path} holds no row of numbers such as 1.5+2i.")
    matrix = to_numbers(rows, path, examples="1.5 or 1.5+2i")
    sample = " ".join(cell for _, cells in rows[:8] for cell in cells[:64])
    mantissas = re.findall(r"[\d.,]+", re.sub(r"[eE][-+]?\d+", "", sample))
    digits = max((len(re.sub(r"\D", "", m).lstrip("0")) for m in mantissas), default=17)
    # Octave prints single precision with more digits than it has.
    return matrix, min(digits, 7) if "float " in octave_type else digits


def read_cells(path: Path, most_bytes: int = MOST_BYTES) -> Cells:
    """Return a text file's cells, or raise InputError if it cannot hold a table of numbers."""
    text = read_text(path, most_bytes).replace("\u2212", "-").replace("\xa0", " ")
    if "\0" in text:
        raise InputError(f"{path} is not text, nor a .npy, .npz or .mat file. Save it as CSV.")
    if _SCALE_FACTOR.search(text):
        raise InputError(f"{path} is a screen display with a scale factor. Use writematrix.")
    if "# name:" in text:
        text = _from_octave(text, path)
    rows, delimiter = _split(_SPACED_SIGN.sub(r"\1", _COMMENT.sub("", text)), path)
    return Cells(rows, delimiter, text.split("\n"))


def to_numbers(rows: list[Row], path: Path, *, examples: str) -> Complexes:
    """Return the rows as a matrix. If a cell is no number, the InputError suggests `examples`."""

    def uses(mark: str) -> bool:
        return any(mark in cell for _, cells in rows for cell in cells)

    if uses(".") and uses(","):
        raise InputError(
            f"{path} has both points and commas within its numbers. Use one decimal mark, and "
            "no thousands separator."
        )
    matrix = np.empty((len(rows), len(rows[0][1])), complex)
    for index, (line, cells) in enumerate(rows):
        if len(cells) != matrix.shape[1]:
            raise InputError(
                f"{path}, line {line}: {len(cells)} entries, where line {rows[0][0]} has "
                f"{matrix.shape[1]}. Every row needs the same number."
            )
        for column, cell in enumerate(cells):
            if (value := parse_number(cell)) is None:
                raise InputError(
                    f"{path}, line {line}, entry {column + 1}: {cell[:40]!r} is not a number. "
                    f"Write entries as {examples}."
                )
            matrix[index, column] = value
    return matrix


def _from_octave(text: str, path: Path) -> str:
    """Return Octave's text format with its (re,im) pairs rewritten as re+imj.

    Anything but one plain matrix is refused, since only that is written row by row. A range, say,
    is written as its ends and its step.
    """
    if text.count("# name:") > 1:
        raise InputError(
            f"{path} is Octave's text format with several variables, or a struct. Use save -v7."
        )
    kind = re.search(r"^# type: (?:global )?(.+)", text, re.MULTILINE)
    if kind and (not re.fullmatch("(float )?(complex )?matrix *", kind[1]) or "# ndims:" in text):
        raise InputError(
            f"{path} is Octave's text format, in which this {kind[1][:40]} is not written as rows "
            "and columns. Use save -v7."
        )
    return _OCTAVE_PAIR.sub(r"\1+\2j", text) if kind else text


def _split(text: str, path: Path) -> tuple[list[Row], str]:
    """Return the rows, and the delimiter: the first one that splits the last rows into numbers."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]

    def cells(line: str, delimiter: str) -> list[str]:
        line = line.strip() if delimiter == " " else line
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        # Splitting is the same when nothing is quoted, and has no limit on a field's length.
        parts = next(reader) if '"' in line else line.split(delimiter.strip(" ") or None)
        parts = [part.strip() for part in parts]
        while parts and not parts[-1]:
            parts.pop()
        return parts

    def fits(delimiter: str) -> bool:
        rows = [cells(line, delimiter) for _, line in lines[-3:]]
        starts = {row[0] for row in rows if row}
        if delimiter == " " and len(rows) > len(starts) == 1 and starts.pop().isalpha():
            return False  # the space is within names, such as "Mic 1"
        split = [row[1:] for row in rows if len(row) > 1 and not row[0].endswith(",")]
        return any(all(parse_number(cell) is not None for cell in row) for row in split)

    def occurs(delimiter: str) -> bool:
        return any(delimiter in line for _, line in lines[-1:])

    try:
        # The comma comes last, because it may be a decimal mark.
        delimiter = next(chain(filter(fits, ";\t| ,"), filter(occurs, ";\t|,")), " ")
        return [(number, cells(line, delimiter)) for number, line in lines], delimiter
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV: {error}.") from None


def _without_labels(rows: list[Row]) -> list[Row]:
    """Return the rows without titles and headers, and without a column of names or row numbers."""
    last = rows[-1][1] if rows else []
    # If the data are whole numbers too, only a count from 0 or 1 can be told from them.
    all_whole = all(cell.lstrip("-").isdigit() for cell in last)

    def are_indices(cells: list[str]) -> bool:
        if len(cells) < 3 or not all(cell.isdecimal() for cell in cells):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        return (steps == {1} and int(cells[0]) <= 1) if all_whole else min(steps) > 0

    def is_heading(cells: list[str]) -> bool:
        numbers = sum(parse_number(cell) is not None for cell in cells)
        # A row that is mostly numbers is data with a typo, and must be reported, not skipped.
        title = numbers == 0 or numbers < len(cells) <= len(last) / 2
        return title or are_indices(cells[1:] if parse_number(cells[0]) is None else cells)

    rows = list(dropwhile(lambda row: is_heading(row[1]), rows))
    first_column = [cells[0] for _, cells in rows]
    if all(parse_number(cell) is None for cell in first_column) or are_indices(first_column):
        return [(line, cells[1:]) for line, cells in rows if len(cells) > 1]
    return rows


def parse_number(cell: str) -> complex | None:
    """Return the value of a cell such as 1.5, 1,5, 1+2i or (1+2j), or None if it is no number."""
    if re.search(r"[\d.]\s+[\d.]|_|,.*\.|\..*,|,$", cell) or cell.lower() in ("i", "j"):
        return None
    if cell.startswith("(") and not cell.rstrip(")").endswith(("i", "j")):
        return None  # (1,2) may be 1 + 2i or 1.2, and a spreadsheet's (3) is −3
    plain = cell.lstrip("'").replace(" ", "").replace(",", ".").replace("+-", "-").lower()
    try:
        return complex(re.sub(r"\*?[ij](\)?)$", r"j\1", plain))
    except ValueError:
        return None
