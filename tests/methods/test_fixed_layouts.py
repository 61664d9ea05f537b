"""The methods that ignore the data."""

import dataclasses

import numpy as np
import pytest

import sparsebeam
from sparsebeam.methods.layouts import random, sparse_ula, ula
from support import SCENARIOS, indices, made_once, random_problem, results, sweep

SCENARIO_A = SCENARIOS / "a.yaml"


@pytest.mark.parametrize(
    ("method", "size", "expected"),
    [
        ("nested", 12, [0, 1, 2, 3, 7, 11]),
        ("nested", 16, [0, 1, 2, 3, 4, 5, 6, 13]),
        ("nested", 20, [0, 1, 2, 3, 4, 9, 14, 19]),
        ("coprime", 16, [0, 2, 4, 5, 6, 8, 10, 15]),
        ("coprime", 15, [0, 2, 4, 6, 7, 8, 10, 12]),
        ("coprime", 32, [0, 5, 6, 10, 12, 15, 18, 20, 24, 25]),
    ],
)
def test_nested_and_coprime_are_the_widest_arrays_that_fit(method, size, expected):
    sizes = {"array": {"slots": size}, "select": len(expected)}
    assert sparsebeam.design(SCENARIO_A, method, overrides=sizes).selection == expected


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"select": 12}, "no such array of 12 sensors fits 16 slots"),
        ({"array": {"circle": 16}}, "a uniform line only"),
        ({"fixed": [14]}, "it lacks slot 14"),
    ],
)
@pytest.mark.parametrize("method", ["nested", "coprime"])
def test_nested_and_coprime_are_refused_where_no_such_array_is_allowed(method, overrides, reason):
    with pytest.raises(sparsebeam.InputError, match=reason):
        sparsebeam.design(SCENARIO_A, method, overrides=overrides)


def test_the_full_array_has_the_reference_sinr():
    assert round(sparsebeam.design(SCENARIO_A, "full").sinr_db, 4) == 21.6276


@pytest.fixture(scope="module")
def spaced_run(tmp_path_factory):
    """A sweep of `swap` and `full`, under a rule that the full array breaks."""
    overrides = "scenario.constraints.min_spacing=1", "metrics=[aperture]"
    return made_once(
        tmp_path_factory, "spaced", lambda out: sweep(out, *overrides, methods=["swap", "full"])
    )


def test_the_full_array_has_every_sensor_whatever_the_rules(spaced_run):
    stored = results(spaced_run).sel(algorithm="full")
    assert stored.selection.all()
    assert (stored.aperture == 15).all()


def test_the_full_array_is_an_upper_curve(spaced_run):
    sinr_db = results(spaced_run).sinr_db
    assert np.all(sinr_db.sel(algorithm="full") > sinr_db.sel(algorithm="swap"))


def test_status_says_that_the_full_array_uses_every_sensor(spaced_run, cli):
    assert "full uses all 16 sensors" in cli("status", spaced_run)


def test_ula_takes_the_first_slots():
    assert indices(ula(random_problem(0))) == list(range(8))


def test_ula_keeps_the_prefix():
    assert indices(ula(random_problem(0, n_select=3, fixed=[9]))) == [0, 1, 9]


def test_sparse_ula_takes_every_second_slot():
    assert indices(sparse_ula(random_problem(0))) == list(range(0, 16, 2))


def test_random_favours_no_slot():
    problem = random_problem(0)
    drawn = [random(dataclasses.replace(problem, seed=(trial,))) for trial in range(2000)]
    np.testing.assert_allclose(np.bincount(np.ravel(drawn)) / 2000, 0.5, atol=0.05)
