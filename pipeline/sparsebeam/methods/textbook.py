"""The full array, and the nested and coprime arrays of the textbooks. None looks at the data."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sparsebeam.methods.contract import Problem
from sparsebeam.methods.declaration import Objection, built_in
from sparsebeam.methods.layouts import ORIGIN, objection_to_layout
from sparsebeam.model.geometry import is_uniform_line
from sparsebeam.numpy_types import Indices

Family = Callable[[int], Iterator[set[int]]]
"""Given a number of sensors, yields every array of one kind, as positions on a line from 0."""


def _nested_arrays(count: int) -> Iterator[set[int]]:
    """Yield the two-level nested arrays of `count` sensors, the most evenly divided first.

    Each has at least two outer sensors, since with one it would be a plain ULA.
    """
    for inner in sorted(range(1, count - 1), key=lambda inner: abs(2 * inner - count)):
        yield {*range(inner), *range(inner, (inner + 1) * (count - inner), inner + 1)}


def _coprime_arrays(count: int) -> Iterator[set[int]]:
    """Yield the coprime arrays of `count` sensors, both extended (2m) and plain (m)."""
    for m in range(count // 2, 1, -1):
        for periods in (2, 1):
            if (n := count + 1 - periods * m) > m and math.gcd(m, n) == 1:
                yield {*range(0, m * n, m), *range(0, periods * m * n, n)}


def _widest(family: Family, problem: Problem) -> Indices | None:
    """Return the slots of the family's widest array of P sensors that fits, if there is one."""
    fitting = (each for each in family(problem.n_select) if max(each) < len(problem.positions))
    places = max(fitting, key=max, default=None)
    return None if places is None else np.sort(np.argsort(problem.positions)[list(places)])


def _objection(family: Family) -> Objection:
    """Return the objection of a method that selects the family's widest array."""

    def object_to(problem: Problem) -> str | None:
        if problem.positions.ndim == 2 or not is_uniform_line(problem.positions):
            return "it is defined on a uniform line only"
        if (layout := _widest(family, problem)) is None:
            return f"no such array of {problem.n_select} sensors fits {len(problem.rxx)} slots"
        return objection_to_layout(problem, layout)

    return object_to


@built_in("Full array", revision=1, origin=ORIGIN)
def full(problem: Problem) -> Indices:
    """All N sensors, whatever P and the rules are, as a curve that no selection can beat."""
    return np.arange(len(problem.rxx))


@built_in("Nested array", revision=1, origin=ORIGIN, objection=_objection(_nested_arrays))
def nested(problem: Problem) -> Indices | None:
    """The widest two-level nested array that fits: K sensors side by side, then every (K + 1)th.

    On a uniform line, with P − K ≥ 2:

        S = {0, 1 … K − 1} ∪ {i·(K + 1) − 1 for i = 1 … P − K}
    """
    return _widest(_nested_arrays, problem)


@built_in("Coprime array", revision=1, origin=ORIGIN, objection=_objection(_coprime_arrays))
def coprime(problem: Problem) -> Indices | None:
    """The widest coprime array that fits: n sensors m apart, with m or 2m that are n apart.

    On a uniform line, with coprime n > m ≥ 2, c = 1 or 2, and P = n + c·m − 1:

        S = {i·m for i = 0 … n − 1} ∪ {j·n for j = 0 … c·m − 1}
    """
    return _widest(_coprime_arrays, problem)
