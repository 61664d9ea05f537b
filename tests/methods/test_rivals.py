"""The other methods, each held to a plain twin; and what is true of them all."""

import dataclasses
import itertools
import os
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings

from method_support import hard_problems
from sparsebeam.methods.admm.kernel import iterate
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.methods.contract import InvalidDesign, checked, rules_of
from sparsebeam.methods.greedy import greedy_backward, greedy_forward, swap
from sparsebeam.methods.layouts import random, sparse_ula, ula
from sparsebeam.methods.sca import ConeProgram
from sparsebeam.methods.shared.linalg_kernel import sort_descending
from sparsebeam.methods.shared.reweighted_l1 import full_array_weights
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import TIE, strongest
from sparsebeam.methods.slp.cvxpy_backend import sinr_gradient, steps_with_ecos
from sparsebeam.methods.slp.gradient_kernel import gradient, gradient_workspace
from sparsebeam.methods.slp.kernel import ascend, starting_point
from sparsebeam.methods.slp.ranking_kernel import rank, ranking_of
from sparsebeam.methods.slp.rounding_kernel import best_rounding, randomised_scores
from sparsebeam.methods.slp.strongest_kernel import keep_strongest
from sparsebeam.model.constraints import Constraints
from support import ROOT, indices, plain_sinr_db, random_problem


@pytest.mark.parametrize("name", [name for name in built_ins() if name != "full"])
@given(problem=hard_problems())
@settings(max_examples=60)
def test_every_method_gives_a_valid_design_or_objects_beforehand(name, problem):
    method = built_ins()[name]
    if not (method.objection and method.objection(problem)):
        before = problem.rxx.copy()
        design = checked(method.function(problem), rules_of(problem))
        assert len(design.selection) == problem.n_select
        np.testing.assert_array_equal(problem.rxx, before)


def test_no_kernel_reads_or_writes_out_of_bounds():
    """The properties again, with kernels that check every index."""
    properties = "valid_design and not sca or both_bounds"  # sca has no kernel of its own
    command = [sys.executable, "-m", "pytest", "-q", "-k", properties]
    files = [ROOT / "tests" / "methods" / name for name in ("test_rivals.py", "test_exact.py")]
    subprocess.run([*command, *files], env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, check=True)


@pytest.mark.parametrize("sources", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_local_searches_match_plain_loops(seed, sources):
    problem = random_problem(seed, 12, 6, 6, sources, fixed=[0, 1, 7])
    everything, fixed = set(range(12)), {0, 1, 7}

    def best(options):
        """The first of those that tie."""
        return max(options, key=lambda chosen: round(plain_sinr_db(problem, list(chosen)), 8))

    backward, forward = everything, fixed
    while len(backward) > 6:
        backward = best(backward - {n} for n in sorted(backward - fixed))
    while len(forward) < 6:
        forward = best(forward | {n} for n in sorted(everything - forward))
    now = None
    following = backward
    while following != now:
        now = following
        exchanges = itertools.product(sorted(now - fixed), sorted(everything - now))
        following = best([now, *(now - {m} | {n} for m, n in exchanges)])
    for method, expected in ((greedy_backward, backward), (greedy_forward, forward), (swap, now)):
        assert indices(method(problem)) == sorted(expected)


def baseline_inputs(seed):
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


def l1_twin(problem, penalties, constraint):
    w = cp.Variable(16, complex=True)
    power = cp.sum_squares(np.linalg.cholesky(problem.rxx).conj().T @ w)
    cp.Problem(cp.Minimize(power + penalties @ cp.abs(w)), [constraint(w)]).solve(cp.CLARABEL)
    return abs(w.value)


@pytest.mark.parametrize("sources", [1, 2])
def test_scas_cone_program_matches_cvxpy(sources):
    problem, penalties = random_problem(1, sources=sources), np.linspace(0, 2, 16)
    start = full_array_weights(problem)
    pull = problem.rs @ start
    expected = l1_twin(
        problem, penalties, lambda w: 2 * cp.real(pull.conj() @ w) - np.vdot(start, pull).real >= 1
    )
    found = ConeProgram(problem.rxx, problem.factor, start, Tally()).step(penalties)
    np.testing.assert_allclose(found, expected, atol=2e-4)


def test_admm_converges_to_cvxpys_answer():
    problem, penalties, rho = random_problem(1), np.linspace(0, 2, 16), 20.0
    a = problem.steering.ravel()
    ridge = rho / 2 * np.linalg.inv(problem.rxx + rho * np.eye(16))
    found, settled = iterate(ridge, a, penalties / rho, np.zeros((3, 16), complex), 10**5, 1e-9)
    expected = l1_twin(problem, penalties, lambda w: cp.real(a.conj() @ w) >= 1)
    assert settled
    np.testing.assert_allclose(found, expected, atol=2e-4)


def test_fixed_layouts():
    assert indices(ula(random_problem(0))) == list(range(8))
    assert indices(sparse_ula(random_problem(0))) == list(range(0, 16, 2))
    assert indices(ula(random_problem(0, n_select=3, fixed=[9]))) == [0, 1, 9]


def test_random_favours_no_slot():
    problem = random_problem(0)
    drawn = [random(dataclasses.replace(problem, seed=(trial,))) for trial in range(2000)]
    np.testing.assert_allclose(np.bincount(np.ravel(drawn)) / 2000, 0.5, atol=0.05)


@pytest.mark.parametrize(
    "answer",
    [[3, 1], (1.0, 3.0), {1, 3}, np.array([[1], [3]], np.uint8), [False, True, False, True]],
)
def test_forms_of_answer(answer):
    assert checked(answer, Constraints(fixed=(1,)).on(np.arange(4), 2)).selection == [1, 3]


@pytest.mark.parametrize(
    "answer", [[0, 1, 1, 1], [1.5, 3], [True, True], "13", [[1, 3], [0, 2]], [1j, 3], []]
)
def test_forms_that_are_no_answer(answer):
    with pytest.raises(InvalidDesign):
        checked(answer, Constraints().on(np.arange(4), 2))


@pytest.mark.parametrize(
    ("answer", "size", "expected"),
    [
        ([0.0, 1, 1, 0], 4, [1, 2]),
        ([0, 1], 2, [1]),
        ([0, 1], 2, [0, 1]),
        ([1, 1], 2, [0, 1]),
        ([0, 1], 4, [0, 1]),
        ([0], 1, [0]),
        ([1], 1, [0]),
    ],
)
def test_zeros_and_ones_are_a_mask_where_they_can_be_nothing_else(answer, size, expected):
    assert checked(answer, Constraints().on(np.arange(size), len(expected))).selection == expected
