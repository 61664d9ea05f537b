"""Methods on scenes with coloured noise, uneven signatures and no symmetry, held to plain NumPy."""

import dataclasses
import itertools

import numpy as np
import pytest

from method_support import (
    CLOSE,
    fast_magnitudes,
    gaussian,
    posed,
    scene,
    sinr,
    waves,
)
from sparsebeam import InputError
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.methods.contract import checked, rules_of, unit_power
from sparsebeam.methods.exact import one_source, search
from sparsebeam.methods.exact.deletion_kernel import _is_mirrored
from sparsebeam.methods.sca import ConeProgram
from sparsebeam.methods.sdr.real_form_kernel import is_centro_symmetric
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.slp.kernel import ascend
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def free_of(problem):
    return set(range(len(problem.rxx))) - set(problem.fixed)


def every_sinr(problem, covariance):
    extras = itertools.combinations(free_of(problem), problem.n_select - len(problem.fixed))
    return sinr(problem, covariance, [[*problem.fixed, *extra] for extra in extras])


def design(name, problem, **options):
    return checked(built_ins()[name].function(problem, **options), rules_of(problem))


def test_enumeration_equals_brute_force():
    for seed in range(400):
        problem, covariance = scene(seed)
        every = every_sinr(problem, covariance)
        for name, expected in (("exhaustive", every.max()), ("worst", every.min())):
            found = sinr(problem, covariance, design(name, problem).selection)
            assert found == pytest.approx(expected, rel=CLOSE, abs=0), (seed, name)


@pytest.mark.parametrize("bound", ["its own choice", "deletion", "convex"])
def test_exact_equals_exhaustive_and_its_bound_is_never_below_it(bound, monkeypatch):
    if bound != "its own choice":
        monkeypatch.setattr(search, "fits_in_memory", lambda _: False)
    if bound == "convex":
        monkeypatch.setattr(search, "_first_try", lambda *_: 0)
        monkeypatch.setattr(search, "_DELETION_WINS_BELOW", 0)
        monkeypatch.setattr(one_source, "_DELETION_HOPELESS_ABOVE", 0)
    for seed in range(500):
        problem, covariance = scene(seed, sizes=(4, 17), rank=1 if bound == "convex" else None)
        best = sinr(problem, covariance, design("exhaustive", problem).selection)
        for limits in ({}, {"max_nodes": 1}, {"max_nodes": 500, "gap_db": 0.3}):
            found = design("exact", problem, **limits)
            assert found.gap_db < (np.inf if limits else 1e-6), seed
            ceiling = sinr(problem, covariance, found.selection) * 10 ** (found.gap_db / 10)
            assert ceiling >= best * (1 - CLOSE), (seed, limits)


@pytest.mark.parametrize("seed", [886, 1126, 1194, 2827])
def test_exact_on_scenes_where_an_lu_inverse_misleads_it(seed, monkeypatch):
    monkeypatch.setattr(search, "fits_in_memory", lambda _: False)  # the walk needs no inverse
    problem, covariance = scene(seed, sizes=(10, 16), rank=2, decades=(10,))
    found = sinr(problem, covariance, design("exact", problem).selection)
    assert found >= every_sinr(problem, covariance).max() * (1 - CLOSE)


def test_a_strong_jammer_does_not_hide_unequal_noise():
    v, a = waves(6, [0.3]), waves(6, [-0.4])
    rn = 1e9 * v @ v.conj().T + np.diag(np.linspace(1.0009, 1, 6))
    problem = posed(rn, a, 2)
    for name in ("exact", "exhaustive"):
        assert design(name, problem).selection == [1, 5]  # not its shift, [0, 4]


@pytest.mark.parametrize(
    "flaw", [None, "noise", "modulus", "phase", "phase between dead ends", "jammed noise"]
)
def test_mirror_symmetry_is_judged_at_each_sensors_own_scale(flaw):
    v, a = waves(6, [0.3]), waves(6, [-0.4])[:, 0]
    rn = (1e10 if flaw == "jammed noise" else 1) * v @ v.conj().T + np.eye(6)
    rn[1, 1] += 5e-4 if flaw in ("noise", "jammed noise") else 0
    a[1] *= {"modulus": 1.001, "phase": np.exp(0.001j), "phase between dead ends": 1j}.get(flaw, 1)
    gains = np.array([1e6, 1, 1, 1, 1, 1e6])
    rn, a = rn * np.outer(gains, gains), a * gains
    a[[0, -1]] *= flaw != "phase between dead ends"
    assert _is_mirrored(rn, a, np.linalg.inv(rn).diagonal().real) == (flaw is None)
    if flaw != "jammed noise":
        assert is_centro_symmetric(rn, a.reshape(6, 1), np.ones(6)) == (flaw is None)


def test_each_step_of_a_local_search_is_the_best_one():
    for seed in range(250):
        problem, covariance = scene(seed, decades=(1, 3))
        free, steps = free_of(problem), {}
        for name, change in (("greedy_backward", 1), ("greedy_forward", -1)):
            count = problem.n_select + change
            if max(len(problem.fixed), 1) <= count <= len(covariance):
                last = set(design(name, dataclasses.replace(problem, n_select=count)).selection)
                steps[name] = [last ^ {n} for n in (free & last if change > 0 else free - last)]
        last = set(design("swap", problem).selection)
        steps["swap"] = [last, *(last ^ {m, n} for m in free & last for n in free - last)]
        for name, options in steps.items():
            best = sinr(problem, covariance, [list(option) for option in options]).max()
            found = sinr(problem, covariance, design(name, problem).selection)
            assert found >= best * (1 - CLOSE), (seed, name)


@pytest.mark.parametrize(
    "name", sorted(set(built_ins()) - {"exact", "exhaustive", "worst", "full"})
)
def test_every_method_gives_a_valid_design_or_objects_beforehand(name):
    objection = built_ins()[name].objection
    for seed in range(12 if name in ("sca", "fair_gain") else 60):
        problem, _ = scene(seed)
        if not (objection and objection(problem)):
            weights = design(name, problem).weights
            if name == "fair_gain":
                assert abs(weights.conj() @ problem.steering).min() == pytest.approx(1), seed


def test_the_baselines_first_step_follows_the_gradient_of_the_sinr():
    for seed in range(30):
        problem, _ = scene(seed, sizes=(8, 9), rank=1, decades=(1, 3))
        v = np.ascontiguousarray(problem.jammers.steering * problem.jammers.powers**0.5)
        a, z = problem.steering.ravel(), np.full(8, 0.5)
        slopes = abs(np.linalg.solve(np.diag(1 / z) + v @ v.conj().T, a) / z) ** 2
        moved = ascend(v, a, z, np.zeros(8), 1, 0.5)
        assert moved @ slopes == pytest.approx(np.sort(slopes)[4:].sum(), rel=1e-8), seed


def test_the_prefix_stays_when_no_rounding_hears_the_source():
    problem = posed(np.eye(12) + 0j, np.eye(12, 1) + 0j, 2, fixed=[11])
    for seed in range(5):
        problem = dataclasses.replace(problem, seed=(seed,))
        assert 11 in design("slp_randomized", problem, roundings=1, radius=1e-3).selection


def test_without_a_penalty_the_solvers_find_the_optimum_weights():
    for seed in range(40):
        problem, _ = scene(seed, rank=1)
        a, z = unit_power(problem.factor), np.ones(len(problem.rxx))
        expected = abs(np.linalg.solve(problem.rxx, a)[:, 0])
        found = fast_magnitudes(Relaxation(problem.rxx, a, z, 0.05, 2, scaled=False), 0.0)
        np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-3)


def test_scas_cone_program_is_solved_at_any_output_power():
    rng = np.random.default_rng(0)
    root, a, penalties = gaussian(rng, 6, 12), gaussian(rng, 6, 1), rng.random(6)
    covariance = root @ root.conj().T
    start = optimum_weights(covariance, a, np.arange(6))
    plain, loud = (
        ConeProgram(c * covariance, a, start, Tally()).step(c * penalties) for c in (1, 1e13)
    )
    np.testing.assert_allclose(loud, plain, atol=1e-3 * plain.max())


def test_fair_gain_refuses_when_a_selection_may_not_hear_a_source():
    factor = np.kron(np.eye(2), np.ones((3, 1))) + 0j
    objection = built_ins()["fair_gain"].objection
    assert objection(posed(np.eye(6), factor, 4)) is None
    assert objection(posed(np.eye(6), factor, 2, fixed=[0, 3])) is None
    problem = posed(np.eye(6), factor, 3, fixed=[0, 1, 2])
    assert "source 1" in objection(problem)
    with pytest.raises(InputError, match="source 1"):
        design("fair_gain", problem)


@pytest.mark.parametrize("rank", [1, 2])
def test_optimum_weights_reach_the_sinr_even_if_it_is_zero(rank):
    rng = np.random.default_rng(0)
    root, factor = gaussian(rng, 2, 6, 9), gaussian(rng, 2, 6, rank)
    rn, chosen = root @ root.conj().swapaxes(1, 2), np.array([[0, 2, 3]] * 2)
    factor[0, chosen[0]] = 0
    weights = optimum_weights(rn, factor, chosen)
    np.testing.assert_allclose(
        weights_sinr(rn, factor, weights), selection_sinr(rn, factor, chosen)
    )
