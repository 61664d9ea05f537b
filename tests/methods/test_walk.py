"""The upward walk, and the way that `exact` chooses, held to brute force."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from method_support import CLOSE, gaussian, posed, scene, sinr, waves
from sparsebeam.methods.contract import ranking_covariance
from sparsebeam.methods.exact import search
from sparsebeam.methods.exact.enumeration import exhaustive, worst
from sparsebeam.methods.exact.progress import Goal
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.symmetry_kernel import _is_definite, with_all_shifts
from sparsebeam.methods.exact.walk import Walk
from sparsebeam.model.signals import Source
from support import indices, problem_of, random_problem

KINDS = "line", "strong", "one jammer", "prefix", "sources", "spread", "plane", "circle", "estimate"


def scene_of(kind, rng, size, n_select):
    positions, azimuths, fixed = np.arange(size, dtype=float), 0.0, ()
    doas = rng.uniform(20, 160, 1 if kind == "one jammer" else rng.integers(2, n_select + 5))
    inr_db = rng.uniform(*(40, 80) if kind == "strong" else (5, 30), len(doas))
    spread = {"spread": "gaussian", "width": rng.uniform(0.5, 3)} if kind == "spread" else {}
    angles = rng.uniform(40, 140, rng.integers(2, 4) if kind == "sources" else 1)
    if kind == "prefix":
        fixed = rng.permutation(size)[: rng.integers(1, n_select + 1)]
    if kind in ("plane", "circle"):
        turns = np.exp(2j * np.pi * positions / size) * size / (2 * np.pi)
        positions = np.c_[np.divmod(positions, 4) if kind == "plane" else (turns.real, turns.imag)]
        azimuths = rng.uniform(0, 360, len(doas))
    sources = [Source(angle, 10, **spread) for angle in angles]
    problem = problem_of(positions, n_select, sources, doas, inr_db, azimuths, fixed)
    if kind == "estimate":
        data = np.linalg.cholesky(problem.rxx) @ gaussian(rng, size, 3 * size)
        return dataclasses.replace(problem, rxx=data @ data.conj().T / (6 * size), estimated=True)
    return problem


def any_sizes(rng, most_selections):
    """Draw N and P. The slots fill anything from one group of lanes to nine."""
    size = int(rng.choice([rng.integers(3, 18), rng.integers(18, 70)]))
    counts = [p for p in range(1, size) if math.comb(size, p) * p <= most_selections]
    return size, int(rng.choice(counts[-8:] if size < 18 else counts[:4]))


def every_selection(problem):
    free = sorted(set(range(len(problem.rxx))) - set(problem.fixed))
    extras = itertools.combinations(free, problem.n_select - len(problem.fixed))
    return np.array([sorted([*problem.fixed, *extra]) for extra in extras])


def by_branch_and_bound(problem):
    return search._branch_and_bound(problem, 1.0, 6_000_000, Goal())


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_and_the_worst_are_those_of_brute_force(kind):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        problem = scene_of(kind, rng, *any_sizes(rng, 40_000))
        covariance = ranking_covariance(problem)
        every = sinr(problem, covariance, every_selection(problem))
        for method, expected in ((exact, max), (exhaustive, max), (worst, min)):
            chosen = indices(method(problem))
            assert len(set(chosen)) == problem.n_select and set(problem.fixed) <= set(chosen)
            found = sinr(problem, covariance, chosen)
            assert found == pytest.approx(expected(every), rel=1e-6), (seed, method.__name__)


def test_skipping_shifts_and_mirror_images_changes_no_answer():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(5, 21))
        problem = random_problem(seed, size, int(rng.integers(3, size)), sources=1 + seed % 2)
        short, long = Walk(problem), Walk(problem)
        assert short.symmetric, seed
        long.symmetric = False
        for lowest in (False, True):
            ours, theirs = (walk.run(lowest=lowest).selection for walk in (short, long))
            assert indices(ours) == indices(theirs), seed


@pytest.mark.parametrize("kind", KINDS)
def test_pruning_loses_neither_the_best_array_nor_one_that_ties(kind):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(10, 23))
        walk = Walk(scene_of(kind, rng, size, int(rng.integers(6, size))))
        pruned, whole = (walk.run(near=2e-7, prune=prune) for prune in (True, False))
        assert indices(pruned) == indices(whole), seed
        assert np.array_equal(pruned.contenders, whole.contenders), seed


@pytest.mark.parametrize("flaw", [None, "noise", "gain", "phase", "prefix", "hidden noise"])
def test_shifts_are_skipped_only_if_they_tie(flaw):
    v, a = waves(12, [0.3, -0.7]), waves(12, [-0.4])
    rn = (1e9 if flaw == "hidden noise" else 10) * v @ v.conj().T + np.eye(12)
    rn[9, 9] -= 1e-4 if flaw in ("noise", "hidden noise") else 0
    a[9] *= {"gain": 1.0001, "phase": np.exp(1e-4j)}.get(flaw, 1)
    fixed = [5] if flaw == "prefix" else []
    assert Walk(posed(rn, a, 4, fixed=fixed)).symmetric == (flaw is None)


def test_schurs_algorithm_finds_the_least_eigenvalue():
    for seed in range(20):
        rn = ranking_covariance(random_problem(seed, 4 + seed))
        least = np.linalg.eigvalsh(rn)[0]
        assert _is_definite(rn[:, 0], 0.999 * least) and not _is_definite(rn[:, 0], 1.001 * least)


def test_every_shift_and_mirror_image_is_listed():
    images = with_all_shifts(np.array([[1, 1, 0, 1, 0]], bool))
    expected = [[0, 1, 3], [0, 2, 3], [1, 2, 4], [1, 3, 4]]
    assert sorted(image.nonzero()[0].tolist() for image in images) == expected


def test_the_walk_finds_the_best_in_scenes_with_no_structure():
    for seed in range(300):
        problem, covariance = scene(seed, sizes=(9, 14))
        every = sinr(problem, covariance, every_selection(problem))
        found = Walk(problem).run(near=2e-7, prune=True)
        assert sinr(problem, covariance, found.selection) >= every.max() * (1 - CLOSE), seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_proved_array_is_the_one_that_branch_and_bound_names(kind):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        size = 2 * int(rng.integers(4, 11))  # on an even circle, opposite arrays tie
        problem = scene_of(kind, rng, size, int(rng.integers(2, size - 1)))
        expected = by_branch_and_bound(problem)
        assert expected.settled, seed
        assert indices(exact(problem)) == indices(expected), seed


@pytest.mark.parametrize("seed", range(4))
def test_ties_fall_the_same_way_after_a_long_search(seed):
    problem = scene_of("circle", np.random.default_rng(seed), 28, 8)
    expected = by_branch_and_bound(problem)
    assert expected.settled
    assert indices(exact(problem)) == indices(expected)


@pytest.mark.parametrize(("n_select", "size", "jammers"), [(4, 64, 6), (6, 64, 8), (8, 48, 10)])
def test_thin_arrays_are_proved_within_the_default_budget(n_select, size, jammers):
    problem = random_problem(0, size, n_select, jammers)
    design, rival = exact(problem), search._branch_and_bound(problem, 1.0, 200_000, Goal())
    assert design.gap_db == 0 and design.diagnostics["nodes"] < 10**6
    ours, theirs = sinr(problem, problem.rxx, [design.selection, rival.selection])
    assert theirs <= ours * (1 + 1e-9) and not rival.settled


def test_a_budget_too_small_for_the_walk_gives_a_valid_bound():
    problem = random_problem(0, 48, 6)
    short, full = exact(problem, max_nodes=3000), exact(problem)
    ours, best = sinr(problem, ranking_covariance(problem), [short.selection, full.selection])
    assert short.diagnostics["nodes"] <= 3000 and short.gap_db > 0
    assert 10 * np.log10(best / ours) <= short.gap_db


def test_the_walk_gives_up_when_its_checks_run_out():
    walk = Walk(random_problem(0, 32, 6))
    assert walk.run().checks > 4
    assert walk.run(most_checks=3).checks == 4
