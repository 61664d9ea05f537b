"""Arrays that ignore the data. Each keeps the prefix and fills the rest in its own way."""

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.methods.contract import Design, Problem, free_slots, rules_of
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.model.completion import first_allowed_in_order
from sparsebeam.model.constraints import Rules
from sparsebeam.numpy_types import Indices

ORIGIN = "fixed layout"

_MOST_PAIRS_DRAWN = 2**23  # about a tenth of a second of drawing arrays and checking them


def objection_to_layout(problem: Problem, layout: ArrayLike) -> str | None:
    """Return a sentence that says which rule a fixed layout breaks, or None if it breaks none."""
    reason = rules_of(problem).objection(np.sort(layout))
    return reason and f"its layout {reason}"


def _objection_to_ula(problem: Problem) -> str | None:
    return objection_to_layout(problem, ula(problem))


@built_in("Compact array", revision=1, origin=ORIGIN, objection=_objection_to_ula)
def ula(problem: Problem) -> Indices:
    """The first P slots of a line; in a plane, the squarest block in one corner.

    After the prefix, it takes the slots with the least x − min x, or in a plane with the least
    max(x − min x, y − min y).
    """
    offsets = problem.positions - problem.positions.min(axis=0)
    return strongest(problem, -(offsets if offsets.ndim == 1 else offsets.max(axis=1)))


def _every_second_slot(problem: Problem) -> Indices:
    return np.argsort(problem.positions, kind="stable")[::2]


def _objection_to_sparse_ula(problem: Problem) -> str | None:
    if problem.positions.ndim == 2:
        return "it is defined on a line only. ula and random take planar arrays"
    if (room := len({*_every_second_slot(problem), *problem.fixed})) < problem.n_select:
        return f"every second slot gives only {room} sensors, and {problem.n_select} are asked for"
    return objection_to_layout(problem, sparse_ula(problem))


@built_in("Every second slot", revision=1, origin=ORIGIN, objection=_objection_to_sparse_ula)
def sparse_ula(problem: Problem) -> list[int]:
    """Every second slot, from the first.

    After the prefix, it takes slots 0, 2, 4 … in order of position, until it has P.
    """
    in_turn = dict.fromkeys(problem.fixed.tolist() + _every_second_slot(problem).tolist())
    return list(in_turn)[: problem.n_select]


@built_in("Random array", revision=1, origin=ORIGIN)
def random(problem: Problem) -> Indices | Design:
    """Any allowed selection, each as likely as another.

    Under constraints it draws ever larger batches of arrays, and returns the first that is allowed.
    If allowed arrays are too rare to come up by chance, it takes slots in a random order while the
    rules let it. That favours some arrays over others, so such a design counts as rounded.
    """
    if not problem.constraints.beyond_prefix:
        shuffled = problem.rng.permutation(free_slots(problem))
        return np.concatenate([problem.fixed, shuffled])[: problem.n_select]
    rules, count = rules_of(problem), 8
    while count * (rules.n_select**2 + len(rules.usable)) < _MOST_PAIRS_DRAWN / 2:
        count *= 2
        arrays = _random_arrays(rules, problem.rng, count)
        if (allowed := rules.allow(arrays)).any():
            return arrays[allowed.argmax()]
    return Design(
        first_allowed_in_order(rules, problem.rng.permutation(len(rules.usable))), rounded=True
    )


def _random_arrays(rules: Rules, rng: np.random.Generator, count: int) -> Indices:
    """Return (count, P) arrays, uniform among those that keep the prefix and each group's quota."""
    keys = rng.random((count, len(rules.usable)))
    keys[:, [*rules.constraints.fixed]] = -1
    groups = (np.flatnonzero(rules.usable & (rules.group_of == g)) for g in range(rules.n_groups))
    return np.hstack([slots[keys[:, slots].argsort()[:, : rules.quota]] for slots in groups])
