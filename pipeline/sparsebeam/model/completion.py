"""Finding allowed arrays: any one, or one that agrees with the choices made so far."""

import functools
from collections.abc import Iterator

import numpy as np

from sparsebeam.model.completion_kernel import FOUND, IMPOSSIBLE, UNDECIDED, complete
from sparsebeam.model.constraints import IN, OPEN, OUT, Rules
from sparsebeam.model.geometry import is_uniform_line
from sparsebeam.model.prefixes import LONGEST_SEARCH, minimum_redundancy
from sparsebeam.numpy_types import Indices, Mask

# Budgets count the pairs of slots that a search may look at, so they are the same on any machine.
_SHORT_BUDGET, _LONG_BUDGET = 10**7, 10**9
_SHUFFLES = 16


class NoArray(Exception):
    """No allowed array was found."""

    def __init__(self, *, proved: bool) -> None:
        self.proved = proved
        """Whether no allowed array exists. Otherwise the search only ran out of budget."""


def example_array(rules: Rules, *, quick: bool = False) -> Mask:
    """Return an allowed array as a mask, the same one every time, or raise NoArray.

    A `quick` search leaves out the long attempts, so it is more often undecided.
    """
    verdict, found = _find_example(rules, quick)
    if verdict != FOUND:
        raise NoArray(proved=verdict == IMPOSSIBLE)
    return found == IN


class Choices:
    """Slots kept or dropped one by one, such that an allowed array always agrees with them all.

    A choice is refused if a short search finds no such array.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules, self._state = rules, _initial_state(rules)
        self.array = example_array(rules)
        """(N,): an allowed array that agrees with the choices so far."""

    def keep(self, slot: int) -> bool:
        """Keep the slot if the rules allow it, or else drop it. Return whether it was kept."""
        return self._choose(slot, IN)

    def drop(self, slot: int) -> bool:
        """Drop the slot if the rules allow it, or else keep it. Return whether it was dropped."""
        return self._choose(slot, OUT)

    def _choose(self, slot: int, choice: int) -> bool:
        if self._state[slot] == OPEN and self.array[slot] != (choice == IN):
            self._state[slot] = choice
            near_the_last = np.argsort(~self.array, kind="stable")
            verdict, found = _search(self._rules, self._state, near_the_last, _SHORT_BUDGET)
            if verdict == FOUND:
                self.array = found == IN
        self._state[slot] = IN if self.array[slot] else OUT
        return bool(self._state[slot] == choice)


def first_allowed_in_order(rules: Rules, order: Indices) -> Indices:
    """Return the allowed array that takes each slot, in this order, if it still can."""
    choices, kept = Choices(rules), 0
    for slot in order.tolist():
        kept += choices.keep(slot)
        if kept == rules.n_select:
            break
    return choices.array.nonzero()[0]


def _initial_state(rules: Rules) -> Indices:
    state = np.where(rules.usable, OPEN, OUT)
    state[list(rules.constraints.fixed)] = IN
    return state


def _search(rules: Rules, state: Indices, order: Indices, budget: int) -> tuple[int, Indices]:
    """Try to complete a copy of `state`; return the verdict of `complete`, and that copy."""
    size, found = len(state), state.copy()
    pairs_in_a_step = 400 + size * (size if rules.n_lags else rules.n_select)
    steps = max(budget // pairs_in_a_step, 2 * rules.n_select + 2)
    tables = rules.group_of, rules.quota, rules.too_close, rules.lag_of_pair
    return complete(found, order, *tables, rules.n_select, steps), found


@functools.lru_cache(maxsize=32)
def _find_example(rules: Rules, quick: bool) -> tuple[int, Indices]:
    """Return FOUND and the state of an allowed array, or else IMPOSSIBLE or UNDECIDED."""
    start, ascending = _initial_state(rules), np.arange(len(rules.usable))
    if not rules.usable[list(rules.constraints.fixed)].all():
        return IMPOSSIBLE, start
    try:
        for state, order, budget in _attempts(rules, start, ascending, quick):
            verdict, found = _search(rules, state, order, budget)
            if verdict == FOUND or (verdict == IMPOSSIBLE and state is start):
                return verdict, found
    except NoArray:
        return IMPOSSIBLE, start
    return UNDECIDED, start


def _attempts(
    rules: Rules, start: Indices, ascending: Indices, quick: bool
) -> Iterator[tuple[Indices, Indices, int]]:
    """Yield the starting state, the order of the slots and the budget of each search to try."""
    yield start, ascending, _SHORT_BUDGET
    for marks in _sparsest_known(rules) if rules.n_lags else ():
        if rules.usable[marks].all():
            yield np.where(marks, IN, start), ascending, _SHORT_BUDGET
    if not quick:
        shuffler = np.random.RandomState(0)  # its stream is the same in every NumPy
        for _ in range(_SHUFFLES):
            yield start, shuffler.permutation(ascending), _SHORT_BUDGET
        yield start, ascending, _LONG_BUDGET


def _sparsest_known(rules: Rules) -> Iterator[Mask]:
    """Yield the layout that has minimum redundancy along each axis, and then its mirror image.

    Raise NoArray if that layout proves P too few. On a long line the general search could not.
    """
    ranks = [np.unique(axis.round(7), return_inverse=True)[1] for axis in rules.points.T]
    lines = [minimum_redundancy(int(each.max())) for each in ranks]
    is_minimal = is_uniform_line(rules.points) and len(rules.points) - 1 <= LONGEST_SEARCH
    if is_minimal and rules.n_select < max(map(len, lines)):
        raise NoArray(proved=True)
    for places in (ranks, [each.max() - each for each in ranks]):
        yield np.all([np.isin(*pair) for pair in zip(places, lines, strict=True)], axis=0)
