"""`exact`, `exhaustive` and `worst` under rules, held to brute force."""

import dataclasses
import itertools

import numpy as np
import pytest

from constraint_support import any_case, even_groups, every_allowed
from method_support import CLOSE, any_factor, any_noise, gaussian, jammed_problem, posed, sinr
from sparsebeam.methods.contract import ranking_covariance, rules_of
from sparsebeam.methods.exact.allowed import allowed_by
from sparsebeam.methods.exact.enumeration import exhaustive, worst
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.within_rules import RuledSearch
from sparsebeam.methods.greedy import swap
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.signals import Source
from support import indices, problem_of

pytestmark = pytest.mark.xdist_group("rule sets")  # which are slow to find, so find them once

KINDS = "waves", "strong", "sources", "estimate", "no structure"


def scene_of(kind, rng, positions, n_select):
    size = len(positions)
    if kind == "no structure":
        rn = any_noise(rng, size, rng.choice([1, 3, 6]))
        problem = posed((rn + rn.conj().T) / 2, any_factor(rng, size, rng.integers(1, 3)), n_select)
        return dataclasses.replace(problem, positions=positions)
    doas = rng.uniform(20, 160, rng.integers(1, n_select + 4))
    inr_db = rng.uniform(*(40, 70) if kind == "strong" else (5, 30), len(doas))
    angles = rng.uniform(40, 140, rng.integers(2, 4) if kind == "sources" else 1)
    azimuths = rng.uniform(0, 360, len(doas)) if positions.ndim > 1 else 0.0
    problem = problem_of(
        positions, n_select, [Source(x, 10) for x in angles], doas, inr_db, azimuths
    )
    if kind == "estimate":
        data = np.linalg.cholesky(problem.rxx) @ gaussian(rng, size, 3 * size)
        return dataclasses.replace(problem, rxx=data @ data.conj().T / (6 * size), estimated=True)
    return problem


def under(constraints, problem):
    fixed = np.array(constraints.fixed, np.int64)
    return dataclasses.replace(problem, constraints=constraints, fixed=fixed)


@pytest.fixture(scope="module")
def rule_sets():
    """Random cases from `any_case` that have rules beyond a prefix, and allow some array."""
    every = (any_case(seed, sizes=(4, 13)) for seed in range(500))
    return [
        (aperture, n_select, constraints, allowed)
        for aperture, n_select, constraints, allowed in every
        if allowed and constraints.beyond_prefix
    ]


def cases(kind, rule_sets):
    """Yield a problem for each rule set, the SINR of each allowed array, and a random stream."""
    for seed, (aperture, n_select, constraints, allowed) in enumerate(rule_sets):
        rng = np.random.default_rng(seed)
        problem = under(constraints, scene_of(kind, rng, aperture.positions, n_select))
        values = sinr(problem, ranking_covariance(problem), allowed)
        yield problem, dict(zip(allowed, values, strict=True)), rng


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_and_the_worst_are_those_of_brute_force(kind, rule_sets):
    for problem, values, _ in cases(kind, rule_sets):
        for method, extreme in ((exact, max), (exhaustive, max), (worst, min)):
            design = method(problem)
            expected = pytest.approx(extreme(values.values()), rel=CLOSE)
            assert values[tuple(indices(design))] == expected, (method, problem.constraints)
            assert method is worst or design.gap_db < 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_any_budget_gives_an_allowed_array_and_a_valid_bound(kind, rule_sets):
    unproved = 0
    for problem, values, rng in cases(kind, rule_sets):
        budget = int(10 ** rng.uniform(0, 2.7))
        design = exact(problem, max_nodes=budget, gap_db=rng.choice([0, 0, 0.5]))
        bound = values[tuple(indices(design))] * 10 ** (design.gap_db / 10)
        assert bound >= max(values.values()) * (1 - CLOSE), problem.constraints
        assert design.diagnostics.get("nodes", 0) <= budget
        unproved += design.gap_db > 0.5
    assert unproved > 5


@pytest.mark.parametrize("kind", KINDS)
def test_deletion_alone_finds_the_best_under_any_rules(kind, rule_sets):
    for problem, values, _ in cases(kind, rule_sets):
        search = RuledSearch(problem)
        if len(values) > 1 and search.allowed.count > 1:
            search._delete(10**6)
            assert values[tuple(search.selection())] >= max(values.values()) * (1 - CLOSE)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("size", "n_select", "rules"),
    [
        (18, 8, Constraints(hole_free=True)),
        (18, 10, Constraints(hole_free=True)),
        (18, 9, Constraints(hole_free=True, forbidden=(3,), groups=even_groups(18, 3))),
        (18, 10, Constraints(hole_free=True, groups=(tuple(range(7)), tuple(range(7, 18))))),
        (18, 9, Constraints(groups=tuple(zip(*even_groups(18, 6), strict=True)), fixed=(7,))),
        (19, 7, Constraints(min_spacing=1)),
    ],
)
def test_pruning_a_deep_tree_loses_neither_the_best_nor_the_worst(kind, size, n_select, rules):
    every = np.array(list(itertools.combinations(range(size), n_select)))
    positions = np.arange(size, dtype=float)
    allowed = every[rules.on(positions, n_select).allow(every)]
    for seed in range(3):
        problem = under(rules, scene_of(kind, np.random.default_rng(seed), positions, n_select))
        values = sinr(problem, ranking_covariance(problem), allowed)
        for method, extreme in ((exact, max), (exhaustive, max), (worst, min)):
            chosen = indices(method(problem))
            assert problem.allows(chosen)
            found = sinr(problem, ranking_covariance(problem), chosen)
            assert found == pytest.approx(extreme(values), rel=CLOSE), (seed, method)


@pytest.mark.parametrize(
    "rules",
    [
        Constraints(hole_free=True),
        Constraints(groups=even_groups(12, 3)),
        Constraints(min_spacing=1),
        Constraints(forbidden=(0, 5)),
    ],
)
def test_of_the_allowed_arrays_that_tie_the_lowest_slots_win(rules):
    allowed = every_allowed(rules, np.arange(12.0), 6)
    for seed in range(20):
        problem = under(rules, jammed_problem(seed, 20, size=12, n_select=6))
        values = sinr(problem, ranking_covariance(problem), allowed)
        for method, extreme in ((exact, max), (exhaustive, max), (worst, min)):
            first = np.isclose(values, extreme(values), rtol=1e-9, atol=0).argmax()
            assert tuple(indices(method(problem))) == allowed[first], (seed, method)


def test_two_slots_at_one_place_measure_no_lag():
    rules, positions = Constraints(hole_free=True), np.array([0.0, 1, 1, 2, 3, 4, 5, 6, 7])
    for seed in range(10):
        problem = under(rules, scene_of("waves", np.random.default_rng(seed), positions, 5))
        assert problem.allows(worst(problem).selection)


def test_the_count_of_allowed_arrays_is_never_too_low(rule_sets):
    for aperture, n_select, constraints, allowed in rule_sets:
        assert allowed_by(constraints.on(aperture.positions, n_select)).count >= len(allowed)


def test_the_count_is_exact_for_groups_or_spacing_on_a_line():
    line = np.arange(64.0)
    assert allowed_by(Constraints(groups=even_groups(64, 8)).on(line, 8)).count == 8**8
    assert allowed_by(Constraints(min_spacing=2).on(line, 16)).count == 969


@pytest.mark.parametrize(
    ("n_select", "rules"),
    [(16, Constraints(min_spacing=2)), (8, Constraints(groups=even_groups(64, 8)))],
)
def test_few_allowed_arrays_on_many_slots_are_enumerated(n_select, rules):
    problem = under(rules, jammed_problem(0, 20, size=64, n_select=n_select, sources=5))
    design = exact(problem)
    assert design.gap_db == 0 and indices(design) == indices(exhaustive(problem))
    assert rules_of(problem).allow(worst(problem).selection)


@pytest.mark.parametrize(
    "rules", [Constraints(hole_free=True), Constraints(groups=even_groups(64, 32))]
)
def test_a_search_too_large_to_finish_is_no_worse_than_swap_and_the_free_bound(rules):
    problem = under(rules, jammed_problem(0, 20, size=64, n_select=32))
    design = exact(problem, max_nodes=100_000)
    free = exact(under(Constraints(), problem), max_nodes=25_000)
    arrays = [design.selection, swap(problem), free.selection]
    ours, swapped, unruled = 10 * np.log10(sinr(problem, ranking_covariance(problem), arrays))
    assert problem.allows(design.selection) and ours >= swapped - 1e-9
    assert ours < ours + design.gap_db < unruled + free.gap_db + 0.01
