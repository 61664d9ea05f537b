import itertools
import math

import numpy as np
import pytest

from constraint_support import any_case, even_groups, plainly_allowed
from sparsebeam import InputError
from sparsebeam.model.completion import Choices, NoArray, example_array, first_allowed_in_order
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.feasibility import require_possible
from sparsebeam.model.geometry import Aperture

HOLE_FREE = Constraints(hole_free=True)


def on_a_line(constraints, size, n_select):
    return constraints.on(np.arange(size), n_select)


@pytest.fixture(scope="module")
def cases():
    """Random rules, as tables, each with all the arrays that a plain reading of them allows."""
    return [
        (constraints.on(aperture.positions, n_select), allowed)
        for aperture, n_select, constraints, allowed in map(any_case, range(400))
    ]


def every_selection(rules):
    return np.array(list(itertools.combinations(range(len(rules.points)), rules.n_select)))


def test_the_rules_allow_what_a_plain_reading_does(cases):
    for rules, allowed in cases:
        every = every_selection(rules)
        assert list(map(tuple, every[rules.allow(every)])) == allowed


def test_an_array_that_is_not_allowed_is_told_which_rule_it_breaks(cases):
    broken = set()
    for rules, allowed in cases:
        for chosen in every_selection(rules)[::7]:
            reason = rules.objection(chosen)
            assert (reason is None) == (tuple(chosen) in allowed)
            broken.add(reason and reason.split()[3])
    assert broken == {None, "fixed:", "forbidden:", "groups:", "min_spacing:", "hole_free:"}


@pytest.mark.parametrize(
    ("constraints", "n_select", "count"),
    [
        (HOLE_FREE, 8, 800),
        (Constraints(groups=even_groups(16, 8)), 8, 2**8),
        (Constraints(groups=even_groups(16, 4)), 8, 6**4),
        (Constraints(forbidden=(0, 7)), 8, math.comb(14, 8)),
        (Constraints(min_spacing=1.5), 5, math.comb(8, 5)),
    ],
)
def test_how_many_arrays_of_16_slots_are_allowed(constraints, n_select, count):
    rules = on_a_line(constraints, 16, n_select)
    assert rules.allow(every_selection(rules)).sum() == count


def test_an_array_is_found_if_and_only_if_there_is_one(cases):
    impossible = 0
    for rules, allowed in cases:
        if allowed:
            assert tuple(example_array(rules).nonzero()[0]) in allowed
        else:
            impossible += 1
            with pytest.raises(NoArray) as raised:
                example_array(rules)
            assert raised.value.proved
    assert 50 < impossible < len(cases) - 150


def test_favouring_takes_each_slot_in_turn_if_an_allowed_array_has_it(cases):
    for seed, (rules, allowed) in enumerate(cases):
        if allowed:
            order = np.random.default_rng(seed).permutation(len(rules.points))
            first = max(allowed, key=lambda array: [slot in array for slot in order])
            assert tuple(first_allowed_in_order(rules, order)) == first


def test_a_choice_is_refused_only_if_no_allowed_array_agrees(cases):
    for seed, (rules, left) in enumerate(cases):
        if not left:
            continue
        rng = np.random.default_rng(seed)
        order = rng.permutation(len(rules.points))
        choices = Choices(rules)
        for slot, keep in zip(order, rng.random(len(order)) < 0.5, strict=True):
            agreeing = [array for array in left if (slot in array) == keep]
            assert (choices.keep if keep else choices.drop)(slot) == bool(agreeing)
            left = agreeing or left
        assert [tuple(choices.array.nonzero()[0])] == left


@pytest.mark.parametrize(
    ("aperture", "n_select", "constraints"),
    [
        (Aperture.grid(24), 8, HOLE_FREE),
        (Aperture.grid(51), 12, HOLE_FREE),
        (Aperture.grid(200), 26, HOLE_FREE),
        (Aperture.grid(7, 7), 16, HOLE_FREE),
        (
            Aperture.grid(64),
            16,
            Constraints(hole_free=True, groups=even_groups(64, 4), forbidden=(5, 9)),
        ),
        (Aperture.grid(1024), 256, Constraints(min_spacing=2, groups=even_groups(1024, 64))),
        (Aperture.grid(9, 9), 25, Constraints(min_spacing=1)),
        (Aperture.grid(30, spacing=0.1), 10, Constraints(min_spacing=0.1 * 3)),
    ],
)
def test_large_and_tight_rules_are_met(aperture, n_select, constraints):
    chosen = example_array(constraints.on(aperture.positions, n_select)).nonzero()[0]
    assert len(chosen) == n_select
    assert plainly_allowed(constraints, aperture.positions, chosen)


@pytest.mark.parametrize(
    ("constraints", "size", "n_select", "message"),
    [
        (HOLE_FREE, 24, 7, "A hole-free array on 24 slots needs 8 sensors"),
        (HOLE_FREE, 50, 3, "needs 12 sensors"),
        (Constraints(min_spacing=1.5), 16, 8, "on 16 slots has room for 6 sensors"),
        (Constraints(forbidden=(1, 2)), 6, 5, "has room for 4 sensors"),
        (Constraints(hole_free=True, forbidden=(0,)), 16, 8, "drop hole_free or forbidden"),
        (Constraints(hole_free=True, min_spacing=1), 16, 8, "drop hole_free or min_spacing"),
        (Constraints(groups=even_groups(16, 8), fixed=(0, 1)), 16, 8, "drop groups or fixed"),
        (HOLE_FREE, 200, 23, "cannot be decided quickly.*There is one of 2"),
    ],
)
def test_impossible_rules_are_refused_with_a_remedy(constraints, size, n_select, message):
    with pytest.raises(InputError, match=message):
        require_possible(on_a_line(constraints, size, n_select))
