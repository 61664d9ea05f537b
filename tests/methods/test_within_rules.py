"""Every built-in method under random rules."""

import dataclasses
from collections import Counter

import numpy as np
import pytest
import scipy.stats

from constraint_support import any_case, every_allowed
from method_support import gaussian, posed, sinr
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.methods.contract import Design, checked, rules_of
from sparsebeam.methods.shared.repair import repaired
from sparsebeam.model.constraints import Constraints

SLOW = ("sca", "fair_gain", "slp_logdet")
PAIRS = Constraints(groups=((0, 1), (2, 3), (4, 5), (6, 7)))


def problem_under(constraints, positions, n_select, seed=0, rank=1):
    """Return a random problem with these constraints, and its Rn."""
    rng, size = np.random.default_rng(seed), len(positions)
    jammers = gaussian(rng, size, 3) * 10 ** rng.uniform(0, 1.5)
    rn = np.eye(size) + jammers @ jammers.conj().T
    problem = posed(rn, gaussian(rng, size, rank), n_select, constraints.fixed)
    return dataclasses.replace(problem, constraints=constraints, positions=positions), rn


def cases(count):
    """Yield problems whose rules some array keeps, each with its Rn and all the allowed arrays."""
    for seed in range(count):
        aperture, n_select, constraints, allowed = any_case(seed)
        if allowed and constraints.beyond_prefix:
            rank = 1 + (seed % 4 == 0)
            yield *problem_under(constraints, aperture.positions, n_select, seed, rank), allowed


def design(name, problem):
    return checked(built_ins()[name].function(problem), rules_of(problem))


@pytest.mark.parametrize("name", [name for name in built_ins() if name != "full"])
def test_every_method_gives_an_allowed_array_or_objects_beforehand(name):
    objection, answers = built_ins()[name].objection, 0
    for problem, _, allowed in cases(60 if name in SLOW else 250):
        if not (objection and objection(problem)):
            assert tuple(design(name, problem).selection) in allowed
            answers += 1
    assert answers or name in ("nested", "coprime")


@pytest.mark.parametrize("name", ["greedy_backward", "greedy_forward"])
def test_greedy_takes_the_best_step_that_leaves_an_allowed_array(name):
    for problem, rn, allowed in cases(150):
        size, backward = len(rn), name == "greedy_backward"
        now = set(range(size) if backward else problem.fixed.tolist())
        while len(now) != problem.n_select:
            steps = [now ^ {slot} for slot in range(size) if (slot in now) == backward]
            fits = set.issuperset if backward else set.issubset
            steps = [sorted(step) for step in steps if any(fits(step, each) for each in allowed)]
            now = set(steps[sinr(problem, rn, steps).argmax()])
        assert design(name, problem).selection == sorted(now)


def test_swap_ends_where_no_allowed_exchange_gains():
    for problem, rn, allowed in cases(150):
        chosen = design("swap", problem).selection
        near = [each for each in allowed if len({*each} - {*chosen}) <= 1]
        assert sinr(problem, rn, [chosen])[0] >= sinr(problem, rn, near).max() * (1 - 1e-9)


def test_a_repair_follows_the_weights_and_counts_as_rounded():
    problem, _ = problem_under(PAIRS, np.arange(8.0), 4)
    weights = np.array([0.8, 0.9, 0.7, 0.1, 0.2, 0.3, 0.6, 0.5])
    mended = repaired(problem, Design([0, 1, 2, 6]), weights)
    assert (list(mended.selection), mended.rounded) == ([1, 2, 5, 6], True)


def test_an_allowed_design_is_not_repaired():
    problem, _ = problem_under(PAIRS, np.arange(8.0), 4)
    assert not repaired(problem, Design([0, 2, 4, 6]), np.linspace(1, 2, 8)).rounded


@pytest.mark.parametrize("name", ["nfsdr", "admm", "slp", "fair_gain"])
def test_a_forbidden_slot_is_as_good_as_absent(name):
    problem, rn = problem_under(Constraints(forbidden=(0, 4), fixed=(5,)), np.arange(9.0), 4)
    slots = np.array([1, 2, 3, 5, 6, 7, 8])
    smaller = posed(rn[np.ix_(slots, slots)], problem.factor[slots], 4, fixed=[3])
    ours, theirs = design(name, problem), design(name, smaller)
    assert (ours.selection, ours.rounded) == (slots[theirs.selection].tolist(), theirs.rounded)


@pytest.mark.parametrize(
    "rules",
    [
        Constraints(hole_free=True, fixed=(1,)),
        Constraints(min_spacing=1, forbidden=(3,)),
        Constraints(groups=((0, 1, 2, 3), (5, 6, 7, 8)), fixed=(0,), forbidden=(8,)),
    ],
)
def test_random_is_uniform_over_the_allowed_arrays(rules):
    problem, _ = problem_under(rules, np.arange(9.0), 5 if rules.hole_free else 4)
    counts = Counter(tuple(design("random", problem).selection) for _ in range(1500))
    assert sorted(counts) == every_allowed(rules, problem.positions, problem.n_select)
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_random_says_when_allowed_arrays_are_too_rare_to_be_drawn_uniformly():
    problem, _ = problem_under(Constraints(hole_free=True), np.arange(37.0), 10)
    assert design("random", problem).rounded
