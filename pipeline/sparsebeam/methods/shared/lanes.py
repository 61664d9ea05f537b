"""Arithmetic on eight numbers at once, for kernels whose loops are only a few vectors long.

LLVM vectorises a loop on the assumption that it has thousands of turns. At 16 or 24 the set-up
costs more than it saves, so these kernels are vectorised by hand. A "lane" is one of the eight
places in a vector, and a "field" is one of the quantities that a table holds for each column:

    for h in in_lanes(work):
        work[SUM, h] += matrix[g, REAL, h] * work[WEIGHT, g]

In Python a table is an array and h is a slice, so this is plain NumPy. Compiled, `work[SUM, h]` is
one vector, which LLVM maps to whatever registers the CPU has. A comparison gives ones and zeros.
`sparsebeam.numba_internals` defines the compiled form of everything here.

All eight lanes work on the same design, so that no design's time or answer depends on another's.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from sparsebeam.jit import Function, StandIn
from sparsebeam.lane_count import LANES
from sparsebeam.numpy_types import Reals

Table = Reals
"""An array laid out for lanes, as `table` makes it. Compiled, it cannot leave its kernel.

Always give it all its indices, none of them negative. `len` counts its rows.
"""
Lanes = Any
"""A vector of LANES floats, or a single float that stands for that many copies of itself."""


class _Primitive(StandIn):
    """A function that runs as NumPy in Python, and as vector instructions in a kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def numba_type(self) -> Any:
        from sparsebeam.numba_internals import type_of

        return type_of(self.function.__name__)


def _primitive(function: Function) -> Function:
    """Mark a function that kernels replace by the one of the same name in `numba_internals`."""
    return cast(Function, _Primitive(function))


@_primitive
def table(shape: tuple[int, ...], fields: int) -> Table:
    """Return zeros, of shape (fields, width) given (width,), or (rows, fields, width) given both.

    The width is padded to whole groups of lanes. `fields` must be a constant: a group's fields
    then lie side by side at known distances, and one address serves for them all.
    """
    return np.zeros((*shape[:-1], fields, -(-shape[-1] // LANES) * LANES))


@_primitive
def in_lanes(table: Table, start: int = 0, stop: int | None = None) -> Iterator[slice]:
    """Yield the groups of lanes that cover a table's width, or its columns from start to stop.

    Groups are whole, so the first and the last may reach beyond those columns.
    """
    firsts = range(start - start % LANES, table.shape[-1] if stop is None else stop, LANES)
    return (slice(first, first + LANES) for first in firsts)


@_primitive
def spread(value: float) -> Lanes:
    """Return a vector with the value in every lane."""
    return np.full(LANES, value)


@_primitive
def sqrt(values: Lanes) -> Lanes:
    return np.sqrt(values)


@_primitive
def maximum(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first > second, first, second)


@_primitive
def total(values: Lanes) -> float:
    return values.sum()


@_primitive
def largest(values: Lanes) -> float:
    return values.max()
