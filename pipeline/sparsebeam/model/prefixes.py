"""Structured prefixes that span an aperture: minimum-redundancy, nested and coprime."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.ruler_kernel import find_ruler

PrefixName = Literal["mra", "nested", "coprime"]

LONGEST_SEARCH = 68  # up to this length (N − 1), the fewest sensors are found by search
_LONGEST_UNCOMPILED = 24  # up to here the search takes less time than loading the compiler


@dataclass(frozen=True)
class Prefix:
    """The slots that every selection must hold, in ascending order."""

    indices: tuple[int, ...]
    caveat: str | None = None
    """What the user should be told: that it has holes, or may not be minimal."""
    listed_in_order: bool = True
    """Whether the user listed the slots in ascending order too."""


def structured_prefix(name: PrefixName, aperture: Aperture) -> Prefix:
    """Return the prefix of this name, or raise InputError if the aperture is not a full grid.

    On a rectangle it is the product of the two sides' lines, which is hole-free if they are.
    """
    if aperture.shape is None:
        raise InputError(f"fixed: {name} needs a full grid. On any other array, give indices.")
    sides = [_LINES[name](slots - 1) for slots in aperture.shape]
    indices = tuple(np.ravel_multi_index(np.ix_(*sides), aperture.shape).ravel().tolist())
    proved = min(aperture.shape) == 1 or not aperture.planar
    proved &= max(aperture.shape) - 1 <= LONGEST_SEARCH
    coarray, caveat = Coarray.of(aperture, indices), None
    if not coarray.fully_augmentable:
        caveat = f"The {name} prefix has co-array holes at lags {coarray.name_holes()}."
    elif name == "mra" and not proved:
        caveat = (
            f"The mra prefix is hole-free, but its {len(indices)} sensors are not proved minimal."
        )
    return Prefix(indices, caveat)


@functools.cache
def minimum_redundancy(length: int) -> tuple[int, ...]:
    """Return a hole-free line on 0…length: the sparsest up to length 68, then Wichmann's.

    >>> minimum_redundancy(6)
    (0, 1, 4, 6)
    """
    best = min(_constructions(length), key=len)
    search = find_ruler.__wrapped__ if length <= _LONGEST_UNCOMPILED else find_ruler  # type: ignore[attr-defined]
    while 3 < length <= LONGEST_SEARCH:
        marks = search(length, len(best) - 1)
        if not len(marks):
            break
        best = tuple(sorted(marks.tolist()))
    return best


def nested(length: int) -> tuple[int, ...]:
    """Return a dense run, then a sparse one that steps by the run's length to the last slot.

    >>> nested(11)
    (0, 1, 2, 5, 8, 11)
    """
    layouts = ({*range(step), *range(length, -1, -step)} for step in range(1, length + 2))
    smallest = min(layouts, key=len)
    return tuple(sorted(smallest))


def coprime(length: int) -> tuple[int, ...]:
    """Return the multiples of two neighbouring (so coprime) steps near √length, and the last slot.

    >>> coprime(12)
    (0, 4, 5, 8, 10, 12)
    """
    step = max(math.isqrt(length + 1), 1)
    if step * (step + 1) <= length:
        step += 1
    return tuple(sorted({*range(0, length + 1, step), *range(0, length + 1, step + 1), length}))


_LINES: dict[PrefixName, Callable[[int], tuple[int, ...]]] = {
    "mra": minimum_redundancy,
    "nested": nested,
    "coprime": coprime,
}


def _constructions(length: int) -> Iterator[tuple[int, ...]]:
    """Yield hole-free lines on 0…length that need no search: Wichmann's, and the nested one.

    Each of Wichmann's lines W(r, s) is lengthened by steps no longer than its dense start.
    """
    for r in range(math.isqrt(length) // 2 + 1):
        for s in range(length // (4 * r + 3) + 1):
            runs = [(1, r), (r + 1, 1), (2 * r + 1, r), (4 * r + 3, s), (2 * r + 2, r + 1), (1, r)]
            marks = [0, *itertools.accumulate(step for step, times in runs for _ in range(times))]
            if marks[-1] <= length:
                yield (*marks, *reversed(range(length, marks[-1], -(r + 1))))
    yield nested(length)
