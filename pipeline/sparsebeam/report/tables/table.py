"""A table as rows of text, and the formats of the numbers in its cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from sparsebeam.report.statistics.quantities import Quantity

BLANK = "–"
_COLUMNS_ACROSS_A_PAGE = 6

_Column = TypeVar("_Column")


class Table(NamedTuple):
    """A table whose cells are already text, for the terminal, the HTML page or LaTeX to show."""

    caption: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]


class TableGroup(NamedTuple):
    """Several tables, called blocks, that share one caption and one set of notes."""

    caption: str
    blocks: list[Table]
    notes: list[str]


def split_columns(columns: Sequence[_Column]) -> list[Sequence[_Column]]:
    """Split columns into the fewest blocks that fit across a page, of about equal width."""
    count = math.ceil(len(columns) / _COLUMNS_ACROSS_A_PAGE)
    width = math.ceil(len(columns) / count)
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def interval(value: float, half_width: float) -> str:
    """Format a mean with the half-width of its interval, or alone if that is NaN.

    >>> interval(1.5124, 0.0413), interval(0.0612, 0.0021)
    ('1.51 ± 0.04', '0.061 ± 0.002')
    """
    if math.isnan(half_width):
        return number(value)
    digits = 3 if 0 < half_width < 0.0095 else 2
    return f"{value:z.{digits}f} ± {half_width:.{digits}f}"


def interval_of(quantity: Quantity, value: float, half_width: float) -> str:
    """Format a mean like `interval`, or to three significant digits if it is tiny or huge.

    Values in dB are always formatted by `interval`.
    """
    size = max(abs(value), 0 if math.isnan(half_width) else half_width)
    if quantity.column.unit == "dB" or not (0 < size < 0.095 or size >= 1e6):
        return interval(value, half_width)
    return f"{value:z.3g}" if math.isnan(half_width) else f"{value:z.3g} ± {half_width:.2g}"


def number(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.2f}"


def percent(share: float) -> str:
    """Format a share as a percentage, without rounding a rare event away.

    >>> percent(0), percent(0.00001), percent(0.99999)
    ('0.0%', '<0.1%', '>99.9%')
    """
    if math.isnan(share):
        return BLANK
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"


def duration(seconds: float) -> str:
    """Format a time in µs, ms or s, to three significant digits or the nearest second."""
    if math.isnan(seconds):
        return BLANK
    for scale, unit, limit in ((1e6, "µs", 9.995e-4), (1e3, "ms", 0.9995), (1, "s", 999)):
        if seconds < limit:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds:,.0f} s"
