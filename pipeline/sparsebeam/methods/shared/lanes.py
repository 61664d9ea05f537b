"""Arithmetic on eight numbers at once, for kernels whose loops are only a few vectors long.

LLVM vectorises a loop for thousands of turns, and at 16 or 24 its preparations cost more than
they save. So these kernels say what they mean:

    for h in in_lanes(work):
        work[SUM, h] += matrix[g, REAL, h] * work[WEIGHT, g]

In Python a table is an array and h is a slice, so this is plain NumPy. Compiled, `work[SUM, h]` is
one vector, which LLVM maps to whatever registers the CPU has. A comparison gives ones and zeros.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from sparsebeam.jit import Function, StandIn
from sparsebeam.lane_count import LANES
from sparsebeam.numpy_types import Reals

Table = Reals
"""Lives inside a kernel. Give it all its indices, none negative. `len` counts its rows."""
Lanes = Any
"""LANES floats, or one that stands for them all."""


class _Primitive(StandIn):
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
    """Zeros: (fields, width) for a shape (width,), or (rows, fields, width) for (rows, width).

    The width is padded to whole groups of lanes. `fields` must be a constant: a group's fields
    then lie side by side at known distances, and one address serves for them all.
    """
    return np.zeros((*shape[:-1], fields, -(-shape[-1] // LANES) * LANES))


@_primitive
def in_lanes(table: Table, start: int = 0, stop: int | None = None) -> Iterator[slice]:
    """The groups of lanes that cover a table's width, or the part of it from start to stop."""
    firsts = range(start - start % LANES, table.shape[-1] if stop is None else stop, LANES)
    return (slice(first, first + LANES) for first in firsts)


@_primitive
def spread(value: float) -> Lanes:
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
