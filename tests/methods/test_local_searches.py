"""Local searches, held to plain loops that never form a covariance, and so bear strong jammers."""

import numpy as np
import pytest

from method_support import jammed_problem
from sparsebeam.methods.contract import unpenalised_prefix
from sparsebeam.methods.greedy import greedy_backward, greedy_forward, swap
from sparsebeam.methods.sdr.algorithm import _least_useful_sensor
from support import indices, random_problem

# A prefix makes it matter which of two mirror-image sensors goes first.
SHAPES = [
    {"size": 14, "n_select": 5, "jammers": 8, "fixed": [2]},
    {"size": 14, "n_select": 8, "jammers": 5, "fixed": [2]},
    {"size": 10, "n_select": 4, "jammers": 12, "fixed": [1]},
    {"size": 12, "n_select": 6, "jammers": 8, "sources": 2},
    {"size": 28, "n_select": 4, "jammers": 6},
]


def stable_sinr(problem, selections):
    """Return each selection's SINR by QR of [Vᴴ; I], which loses half the digits that Rn would."""
    chosen = np.array([sorted(selection) for selection in selections])
    v = (problem.jammers.steering * problem.jammers.powers**0.5)[chosen]
    noise = np.broadcast_to(np.eye(chosen.shape[1]), (*chosen.shape, chosen.shape[1]))
    lower = np.linalg.qr(np.concatenate([v, noise], axis=2).swapaxes(1, 2), "r").swapaxes(1, 2)
    return np.linalg.norm(np.linalg.solve(lower, problem.factor[chosen]), 2, axis=(1, 2)) ** 2


def best(problem, selections):
    """Return the first selection whose SINR ties with the highest."""
    values = stable_sinr(problem, selections)
    return selections[(values >= values.max() * (1 - 1e-9)).argmax()]


def plain_searches(problem):
    """Return the arrays of backward greedy, forward greedy and swap search."""
    everything, fixed = set(range(len(problem.rxx))), set(problem.fixed)
    backward, forward = everything, fixed
    while len(backward) > problem.n_select:
        backward = best(problem, [backward - {n} for n in sorted(backward - fixed)])
    while len(forward) < problem.n_select:
        forward = best(problem, [forward | {n} for n in sorted(everything - forward)])
    now, following = None, backward
    while following != now:
        now = following
        exchanges = [now - {m} | {n} for m in sorted(now - fixed) for n in sorted(everything - now)]
        following = best(problem, [now, *exchanges])
    return backward, forward, now


@pytest.mark.parametrize("inr_db", [40, 60, 80, 100])
@pytest.mark.parametrize("shape", SHAPES)
def test_local_searches_reach_the_sinr_of_stable_ones(shape, inr_db):
    for seed in range(8):
        problem = jammed_problem(seed, inr_db, **shape)
        found = [indices(method(problem)) for method in (greedy_backward, greedy_forward, swap)]
        expected = stable_sinr(problem, plain_searches(problem))
        np.testing.assert_allclose(stable_sinr(problem, found), expected, 1e-3, err_msg=str(seed))


@pytest.mark.parametrize("inr_db", [40, 60, 80, 100])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_perturbed_sensor_is_the_first_that_a_stable_search_misses_least(shape, inr_db):
    for seed in range(8):
        problem = jammed_problem(seed, inr_db, **shape)
        everything, z = set(range(len(problem.rxx))), unpenalised_prefix(problem)
        rest = [everything - {n} for n in z.nonzero()[0]]
        sensor = _least_useful_sensor(problem, z)
        found, expected = stable_sinr(problem, [everything - {sensor}, best(problem, rest)])
        assert found == pytest.approx(expected, rel=1e-4), seed
        assert sensor <= min(everything - best(problem, rest)), seed


@pytest.mark.parametrize("sources", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_local_searches_match_plain_loops(seed, sources):
    problem = random_problem(seed, 12, 6, 6, sources, fixed=[0, 1, 7])
    found = [indices(method(problem)) for method in (greedy_backward, greedy_forward, swap)]
    assert found == [sorted(expected) for expected in plain_searches(problem)]
