"""Arrays that ignore the data. Each keeps the prefix and fills the rest in its own way."""

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.numpy_types import Indices

ORIGIN = "fixed layout"


@built_in("Compact array", revision=1, origin=ORIGIN)
def ula(problem: Problem) -> Indices:
    """The first P slots of a line; in a plane, the squarest block in one corner."""
    offsets = problem.positions - problem.positions.min(axis=0)
    return strongest(problem, -(offsets if offsets.ndim == 1 else offsets.max(axis=1)))


def _every_second_slot(problem: Problem) -> Indices:
    return np.argsort(problem.positions, kind="stable")[::2]


def _too_short(problem: Problem) -> str | None:
    if problem.positions.ndim == 2:
        return "it is defined on a line only. ula and random take planar arrays"
    if (room := len({*_every_second_slot(problem), *problem.fixed})) < problem.n_select:
        return f"every second slot gives only {room} sensors, and {problem.n_select} are asked for"
    return None


@built_in("Every second slot", revision=1, origin=ORIGIN, objection=_too_short)
def sparse_ula(problem: Problem) -> list[int]:
    """Every second slot, from the first."""
    in_turn = dict.fromkeys(problem.fixed.tolist() + _every_second_slot(problem).tolist())
    return list(in_turn)[: problem.n_select]


@built_in("Random array", revision=1, origin=ORIGIN)
def random(problem: Problem) -> Indices:
    """Any selection, each as likely as another."""
    shuffled = problem.rng.permutation(free_slots(problem))
    return np.concatenate([problem.fixed, shuffled])[: problem.n_select]
