"""The paper's single scenarios, against values computed independently of this package."""

import math

import numpy as np
import pytest

import sparsebeam
from support import SCENARIOS


def design(name, method="exact", **options):
    return sparsebeam.design(SCENARIOS / f"{name}.yaml", method, **options)


@pytest.mark.parametrize(
    ("scenario", "method", "expected"),
    [
        ("a", "exact", "19.0253"),
        ("a", "exhaustive", "19.0253"),
        ("a", "worst", "2.0586"),
        ("a", "ula", "15.0763"),
        ("a", "nfsdr", "18.65"),
        ("a", "perturbed_nfsdr", "18.71"),
        ("b", "exact", "12.1038"),
        ("b", "exhaustive", "12.1038"),
        ("b", "ula", "9.8182"),
        ("c", "exact", "21.3257"),
        ("c", "nfsdr", "21.29"),
        ("c", "worst_h1", "18.1031"),
        ("c", "exact_h1", "21.3038"),
        ("c", "fsdr_h1", "20.96"),
        ("c", "worst_h2", "17.5898"),
        ("c", "exact_h2", "21.3124"),
        ("c", "fsdr_h2", "21.09"),
        ("d", "exact", "13.6735"),
        ("d", "worst_hybrid", "12.25"),
        ("d", "exact_hybrid", "13.47"),
    ],
)
def test_reference_values(scenario, method, expected):
    digits = len(expected.partition(".")[2])
    assert f"{design(scenario, method).sinr_db:.{digits}f}" == expected


@pytest.mark.parametrize(("method", "expected"), [("nfsdr", 18.65), ("perturbed_nfsdr", 18.71)])
def test_the_cvxpy_back_end_gives_scenario_a(method, expected):
    assert round(design("a", method, parameters={"backend": "cvxpy"}).sinr_db, 2) == expected


@pytest.mark.parametrize(
    ("shape", "expected"),
    [([6, 4], 10.54), ([6, 5], 11.90), ([6, 6], 13.12), ([7, 6], 14.47), ([7, 7], 15.47)],
)
def test_planar_rectangles(shape, expected):
    full = {"array": {"slots": shape}, "select": math.prod(shape)}
    assert round(design("d", overrides=full).sinr_db, 2) == expected


def test_the_planar_optimum_is_proved():
    proved = design("d")
    assert proved.upper_bound_db - proved.sinr_db < 1e-6


def test_a_short_planar_search_gives_the_root_bound():
    assert round(design("d", parameters={"max_nodes": 150}).upper_bound_db, 4) == 13.6850


def test_nfsdr_on_several_sources():
    assert design("b", "nfsdr").sinr_db >= 11.85


def test_fair_gain_passes_every_source_at_little_cost():
    fair = design("b", "fair_gain")
    assert 11.3 <= fair.weights_sinr_db <= fair.sinr_db
    assert min(fair.source_gains_db) > -1e-9
    assert np.ptp(fair.source_gains_db) <= 3.5


def test_nfsdr_in_a_plane():
    assert design("d", "nfsdr").sinr_db >= 13.5


def test_fsdr_in_a_plane_is_close_to_the_hybrid_optimum():
    assert design("d", "fsdr_hybrid").sinr_db >= design("d", "exact_hybrid").sinr_db - 0.15
