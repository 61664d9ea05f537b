"""`exact` and each of its bounds, held to enumeration and to plain NumPy."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from method_support import hard_problems
from sparsebeam import InputError
from sparsebeam.methods.exact import one_source, search
from sparsebeam.methods.exact.enumeration import exhaustive, worst
from sparsebeam.methods.exact.progress import Goal
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.swap_kernel import table_for
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.model.signals import Source
from support import every_sinr_db, indices, plain_sinr_db, problem_of, random_problem

CLOSE_DB = 2e-6


def without_the_walk(problem, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "fits_in_memory", lambda _: False)
        return exact(problem, **options)


def by_convex_bound(problem, **options):
    """Run `exact` with neither the walk nor deletion."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_first_try", lambda *_: 0)
        patch.setattr(search, "_DELETION_WINS_BELOW", 0)
        patch.setattr(one_source, "_DELETION_HOPELESS_ABOVE", 0)
        return without_the_walk(problem, **options)


def assert_valid(problem, design):
    assert len(set(indices(design))) == problem.n_select
    assert set(problem.fixed) <= set(indices(design))


@given(hard_problems())
@settings(max_examples=400)
def test_exact_equals_exhaustive_equals_plain_numpy(problem):
    every = every_sinr_db(problem)
    for method in (exact, without_the_walk, exhaustive, worst):
        design, expected = method(problem), min(every) if method is worst else max(every)
        assert_valid(problem, design)
        assert plain_sinr_db(problem, design) == pytest.approx(expected, abs=CLOSE_DB)
    assert exact(problem).gap_db == 0


@given(hard_problems(most_slots=18, most_sources=1))
@settings(max_examples=400)
def test_both_bounds_find_the_optimum(problem):
    best = plain_sinr_db(problem, exhaustive(problem))
    for design in (without_the_walk(problem), by_convex_bound(problem, max_nodes=10**9)):
        assert_valid(problem, design)
        assert plain_sinr_db(problem, design) == pytest.approx(best, abs=CLOSE_DB)
        assert design.gap_db < 1e-6


@given(
    hard_problems(most_slots=16), st.sampled_from([1, 5, 120, 400, 3000]), st.sampled_from([0, 0.3])
)
@settings(max_examples=400)
def test_a_bound_is_never_below_the_optimum(problem, max_nodes, gap_db):
    best = plain_sinr_db(problem, exhaustive(problem))
    for method in (exact, without_the_walk, by_convex_bound):
        design = method(problem, max_nodes=max_nodes, gap_db=gap_db)
        assert_valid(problem, design)
        assert np.isfinite(design.gap_db)
        assert plain_sinr_db(problem, design) + design.gap_db >= best - CLOSE_DB


@pytest.mark.parametrize("seed", range(20))
def test_the_searches_name_the_same_array_at_the_papers_sizes(seed):
    problem = random_problem(seed, 24, 16, 12) if seed % 4 == 0 else random_problem(seed)
    assert (
        indices(exact(problem)) == indices(exhaustive(problem)) == indices(by_convex_bound(problem))
    )


@pytest.mark.parametrize("seed", range(5))
def test_exact_finds_the_optimum_for_a_spread_source(seed):
    rng = np.random.default_rng(seed)
    source = Source(rng.uniform(50, 130), 10, spread="gaussian", width=4)
    spread = problem_of(14, 6, [source], rng.uniform(20, 160, 5), 20)
    assert plain_sinr_db(spread, exact(spread)) == pytest.approx(max(every_sinr_db(spread)))


@pytest.mark.parametrize("seed", range(5))
def test_the_searches_name_the_same_array_on_an_estimated_covariance(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    noise = rng.standard_normal((16, 60)).view(complex)
    estimated = dataclasses.replace(
        problem, rxx=problem.rxx + noise @ noise.conj().T / 30, estimated=True
    )
    assert (
        indices(exact(estimated))
        == indices(exhaustive(estimated))
        == indices(by_convex_bound(estimated))
    )


@pytest.mark.parametrize("size", [7, 8])
def test_the_table_for_exchanges_is_the_tableau(size):
    problem, order = random_problem(size, size), np.array([5, 0, 3, 6])
    tableau = Tableau.empty(problem.rxx, problem.factor)
    for sensor in order:
        tableau.toggle(sensor)
    table = table_for(problem.rxx, problem.factor.ravel(), order, len(order))
    assert table[: size + 1, : size + 1] == pytest.approx(tableau.table)


def test_out_of_budget_it_reports_a_gap_and_repeats_itself():
    problem = random_problem(4, 64, 32, 8)
    first, second = (exact(problem, max_nodes=200_000) for _ in range(2))
    assert 1e-6 < first.gap_db < 0.1
    assert first.diagnostics["nodes"] <= 200_000
    assert (indices(first), first.gap_db) == (indices(second), second.gap_db)


@pytest.mark.parametrize(("size", "jammers", "provable"), [(64, 8, False), (32, 8, True)])
def test_it_branches_only_where_a_proof_is_within_reach(size, jammers, provable):
    problem = random_problem(4, size, size // 2, jammers)
    long_search = one_source.OneSourceSearch(problem, ratio=1.0, budget=1_500_000, goal=Goal())
    gap = long_search.solve().gap
    assert long_search.branching_helps == (gap < 1 + 1e-6) == provable


def test_a_gap_tolerance_ends_the_search_early():
    problem = random_problem(4, 64, 32, 8)
    design = exact(problem, gap_db=0.1, max_nodes=10**12)
    assert design.gap_db <= 0.1 + 1e-9
    assert design.diagnostics["nodes"] < 10**6


def test_enumeration_refuses_a_search_of_days():
    with pytest.raises(InputError, match=r"63,205,303,218,876 selections.*exact"):
        exhaustive(random_problem(0, 49, 24))
