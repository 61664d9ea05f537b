"""What the searches work out from the rules alone, once for all the trials that share them."""

import dataclasses
import functools

import numpy as np

from sparsebeam.methods.exact.rule_kernel import CLASH, NOTHING
from sparsebeam.model.completion import example_array
from sparsebeam.model.constraints import Rules
from sparsebeam.numpy_types import Indices, Mask, Reals

_LARGEST_COUNT = 1e200  # counts stop here, well short of overflow


class Allowed:
    """Tables that describe the allowed arrays. `array` is any one of those, as a mask.

    The tables are shared, so nothing may change them. The searches see only `slots`, and number
    them afresh from 0. Only `rules`, `all_supplies` and `slots` itself use the original numbers.
    """

    def __init__(self, rules: Rules, array: Mask) -> None:
        self.rules, self.n_select = rules, rules.n_select
        self.all_supplies, self.needs = _rule_tables(rules)
        """The rules for all N slots, as the two tables that `rule_kernel` describes."""
        forced, possible = _forced_and_possible(rules, self.all_supplies, self.needs)
        self.slots = possible.nonzero()[0]
        """The slots that an allowed array may hold."""
        self.supplies = self.all_supplies[np.ix_(self.slots, self.slots)]
        self.forced = forced[possible].nonzero()[0]
        """The prefix, and the slots without which some need cannot be met."""
        self.example = array[possible].nonzero()[0]
        """One allowed array, for the searches to start from."""
        groups = np.where(forced, -1, rules.group_of)[possible]
        self.order = np.argsort(groups, kind="stable")
        """The walk's order: the forced slots, and then one group after another."""
        self.walk_supplies = self.supplies[np.ix_(self.order, self.order)]
        in_group = np.sort(groups[self.example])[:, None] == groups[self.order]
        paths = _count_paths(in_group, np.triu(self.walk_supplies != CLASH, 1))
        self.fits = paths > 0
        """(P, slots): whether each of the walk's sensors can stand at each place in its order."""
        self.count = int(paths[-1].sum())
        """An upper bound on the number of allowed arrays, which ignores holes and some spacings."""
        self.walk_cost = 100 + int(paths[:-2].sum()) // 4 + self.count // 230
        """About what the walk costs if nothing is pruned, in nodes."""

    @functools.cached_property
    def all_allowed(self) -> bool:
        """Whether every selection from `slots` that holds the forced ones is allowed."""
        rules = self.rules
        return not rules.n_lags and rules.n_groups == 1 and bool((self.supplies != CLASH).all())

    @functools.cached_property
    def mirrored(self) -> bool:
        """Whether the tables treat every selection from `slots` as they do its mirror image."""
        groups = self.supplies.diagonal()
        tables = self.supplies - np.diag(groups), groups[:, None] == groups
        return all(np.array_equal(each, each[::-1, ::-1]) for each in tables)

    @functools.cached_property
    def shifted_to_start(self) -> "Allowed | None":
        """The tables for the arrays that hold slot 0, if all allowed arrays are their shifts."""
        rules, table = self.rules, self.all_supplies
        if rules.n_lags or len(self.forced) or not np.array_equal(table[1:, 1:], table[:-1, :-1]):
            return None
        held = dataclasses.replace(rules.constraints, fixed=(0,))
        array = example_array(rules)
        return Allowed(rules.replaced(held, self.n_select), np.roll(array, -array.argmax()))


@functools.lru_cache(maxsize=32)
def allowed_by(rules: Rules) -> Allowed:
    """Return the tables for these rules, or raise NoArray if no array is found that meets them."""
    return Allowed(rules, example_array(rules))


def _rule_tables(rules: Rules) -> tuple[Indices, Indices]:
    """Return `supplies` and `needs`, as `rule_kernel` describes them."""
    supplies = NOTHING + rules.lag_of_pair
    np.fill_diagonal(supplies, NOTHING + rules.n_lags + 1 + rules.group_of)
    supplies[rules.too_close | ~rules.usable | ~rules.usable[:, None]] = CLASH
    return supplies, np.repeat([0, 1, rules.quota], [2, rules.n_lags, rules.n_groups])


def _forced_and_possible(rules: Rules, supplies: Indices, needs: Indices) -> tuple[Mask, Mask]:
    """Return masks of the slots that every allowed array plainly holds, and that one may hold."""
    surplus = np.bincount(supplies[np.triu_indices_from(supplies)], minlength=len(needs)) - needs
    forced = np.array([(np.bincount(row)[row] > surplus[row]).any() for row in supplies])
    forced[list(rules.constraints.fixed)] = True
    full = np.bincount(rules.group_of[forced], minlength=rules.n_groups) == rules.quota
    fitting = rules.usable & ~full[rules.group_of] & (supplies[forced] != CLASH).all(axis=0)
    return forced, forced | fitting


def _count_paths(in_group: Mask, follows: Mask) -> Reals:
    """Return how many of the walk's paths put sensor d at each place, and can go on to the end.

    A path gives each sensor a place in its group, such that each may follow the one before it.
    """
    paths, viable, links = in_group.astype(float), in_group.copy(), follows.astype(float)
    for depth in range(len(paths) - 2, -1, -1):
        viable[depth] &= links @ viable[depth + 1] > 0
    paths *= viable
    for depth in range(1, len(paths)):
        # Unlike a matrix product, this sum has the same order, and so result, on every machine.
        paths[depth] *= np.minimum((paths[depth - 1, :, None] * links).sum(axis=0), _LARGEST_COUNT)
    return paths
