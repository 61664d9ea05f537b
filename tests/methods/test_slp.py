"""The baseline's kernels, each held to a plain version in NumPy or cvxpy."""

import numpy as np
import pytest

from sparsebeam.methods.shared.linalg_kernel import sort_descending
from sparsebeam.methods.shared.ties import TIE, strongest
from sparsebeam.methods.slp.cvxpy_backend import sinr_gradient, steps_with_ecos
from sparsebeam.methods.slp.gradient_kernel import gradient, gradient_workspace
from sparsebeam.methods.slp.kernel import ascend, starting_point
from sparsebeam.methods.slp.ranking_kernel import rank, ranking_of
from sparsebeam.methods.slp.rounding_kernel import best_rounding, randomised_scores
from sparsebeam.methods.slp.strongest_kernel import keep_strongest
from support import indices, plain_sinr_db, random_problem


def baseline_inputs(seed):
    """Return V, a, the starting z and its floor, for 8 of 16 with the prefix {0, 3}."""
    problem = random_problem(seed)
    floor = np.zeros(16)
    floor[[0, 3]] = 1
    v = np.ascontiguousarray(problem.jammers.steering * np.sqrt(problem.jammers.powers))
    return v, problem.steering.ravel(), np.maximum(floor, 6 / 14), floor


def test_the_baseline_starts_from_equal_shares_of_what_the_prefix_leaves():
    v, _, z, floor = baseline_inputs(0)
    found = starting_point(*random_problem(0).jammers, np.array([0, 3]), 8)
    np.testing.assert_equal(found, (v, z, floor))


@pytest.mark.parametrize("seed", range(5))
def test_the_baselines_knapsack_matches_ecos(seed):
    inputs = *baseline_inputs(seed), 6, 0.5
    *_, (expected, _) = steps_with_ecos(*inputs)
    np.testing.assert_allclose(ascend(*inputs), expected, atol=1e-3)


def test_the_baselines_gradient_is_that_of_the_relaxed_sinr():
    v, a, z, _ = baseline_inputs(0)

    def relaxed(z):
        return np.vdot(a, np.linalg.solve(np.diag(1 / z) + v @ v.conj().T, a)).real

    numeric = [(relaxed(z + step) - relaxed(z - step)) / 2e-6 for step in 1e-6 * np.eye(16)]
    np.testing.assert_allclose(sinr_gradient(v, a, z), numeric, atol=1e-5)


@pytest.mark.parametrize(("size", "jammers"), [(2, 0), (7, 1), (16, 8), (17, 9), (9, 20)])
def test_the_gradient_in_lanes_matches_the_plain_one(size, jammers):
    problem = random_problem(0, size, 1, jammers)
    v, a = problem.jammers.steering * problem.jammers.powers**0.5, problem.steering.ravel()
    z, slopes = np.clip(np.cos(np.arange(size)) + 0.5, 0, 1), np.zeros(size)
    gradient(gradient_workspace(v, a), z, slopes)
    np.testing.assert_allclose(slopes, sinr_gradient(v, a, z), rtol=1e-8)


def test_ranking_by_counts_matches_sorting_even_where_ties_form_chains():
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 20, 300):
        scores = rng.integers(-1, 3, size) * (1 + 0.7 * TIE * rng.integers(0, 1 + size % 4, size))
        ranking, expected = ranking_of(size), rng.permutation(size)
        ranking.order[:] = expected
        rank(ranking, scores)
        sort_descending(expected, size, scores)
        assert ranking.order.tolist() == expected.tolist()


@pytest.mark.parametrize("fixed", [[], [2, 11]])
def test_keeping_the_strongest_matches_numpy(fixed):
    problem, rng = random_problem(0, fixed=fixed), np.random.default_rng(0)
    for scores in [np.zeros(16), *rng.integers(-2, 3, (50, 16)) + 1e-12 * rng.random((50, 16))]:
        assert keep_strongest(scores, problem.fixed, 8).tolist() == indices(
            strongest(problem, scores)
        )


def test_roundings_are_scattered_round_z_and_keep_the_prefix():
    z, normals = np.linspace(0, 1, 6), np.random.default_rng(0).standard_normal((3, 6))
    expected = z + (z * (1 - z)) ** 0.25 * normals
    expected[:, 2] = 1e9
    np.testing.assert_allclose(randomised_scores(z, normals, np.array([2])), expected)


@pytest.mark.parametrize(("n_select", "roundings"), [(1, 1), (8, 50), (11, 8), (16, 3)])
def test_the_best_rounding_is_kept(n_select, roundings):
    problem, scores = random_problem(0), np.random.default_rng(0).random((roundings, 16))
    v, *_ = baseline_inputs(0)
    kept = best_rounding(v, problem.steering.ravel(), scores, n_select)
    assert indices(kept) == indices(
        max(np.argsort(-scores)[:, :n_select], key=lambda s: plain_sinr_db(problem, s))
    )
