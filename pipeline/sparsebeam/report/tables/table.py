"""A table as rows of text, and the formats of the numbers in its cells."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sparsebeam.report.statistics.quantities import Quantity

BLANK = "–"


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]


class TableGroup(NamedTuple):
    """Tables that stand under one caption."""

    caption: str
    blocks: list[Table]
    notes: list[str]


def interval(value: float, half_width: float) -> str:
    """
    >>> interval(1.5124, 0.0413), interval(0.0612, 0.0021)
    ('1.51 ± 0.04', '0.061 ± 0.002')
    """
    digits = 3 if 0 < half_width < 0.0095 else 2
    return (
        number(value)
        if math.isnan(half_width)
        else f"{value:z.{digits}f} ± {half_width:.{digits}f}"
    )


def interval_of(quantity: Quantity, value: float, half_width: float) -> str:
    """The same for any quantity, with an exponent if it is very small or very large."""
    size = max(abs(value), 0 if math.isnan(half_width) else half_width)
    if quantity.column.unit == "dB" or not (0 < size < 0.095 or size >= 1e6):
        return interval(value, half_width)
    return f"{value:z.3g}" + f" ± {half_width:.2g}" * (not math.isnan(half_width))


def number(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.2f}"


def percent(share: float) -> str:
    """A rare event is not rounded away.

    >>> percent(0), percent(0.00001), percent(0.99999)
    ('0.0%', '<0.1%', '>99.9%')
    """
    if math.isnan(share):
        return BLANK
    return "<0.1%" if 0 < share < 0.001 else ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return BLANK
    scale, unit = (
        (1e6, "µs") if seconds < 9.995e-4 else (1e3, "ms") if seconds < 0.9995 else (1, "s")
    )
    return f"{seconds * scale:.3g} {unit}" if seconds < 999 else f"{seconds:,.0f} s"
