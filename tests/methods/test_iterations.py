"""Iterative methods report how many iterations they took, and on request their objective."""

import numpy as np
import pytest

from sparsebeam.methods.catalogue import built_ins, parameters_of
from sparsebeam.methods.greedy import greedy_backward
from sparsebeam.methods.sdr.algorithm import nfsdr
from sparsebeam.metrics.columns import MOST_STEPS
from support import indices, plain_sinr_db, random_problem

ITERATIVE = [
    *("nfsdr", "fsdr", "perturbed_nfsdr", "fair_gain"),
    *("slp", "slp_randomized", "swap", "sca", "admm"),
]


def recorded(name, problem, **parameters):
    return built_ins()[name].function(problem, record_objective=True, **parameters)


@pytest.mark.parametrize("name", ITERATIVE)
def test_the_objective_comes_on_request_and_changes_nothing_else(name):
    assert parameters_of(built_ins()[name])["record_objective"] == (bool, False)
    for seed in range(30 if "slp" in name else 2):
        plain = built_ins()[name].function(random_problem(seed, 12, 6))
        design = recorded(name, random_problem(seed, 12, 6))
        assert indices(design) == indices(plain)
        assert plain.metrics == {"iterations": len(design.metrics.pop("objective"))}
        assert design.metrics == plain.metrics


@pytest.mark.parametrize("name", ["nfsdr", "fair_gain", "sca", "admm"])
def test_with_no_penalty_the_objective_is_the_least_output_power(name):
    problem = random_problem(0, 8, 4, 3)
    a = problem.steering[:, 0]
    design = recorded(name, problem, mu_range=(1e-9, 1e-9), steps=1, solves=2)
    least = 1 / np.vdot(a, np.linalg.solve(problem.rxx, a)).real
    assert design.metrics["objective"] == pytest.approx([least] * 2, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "sources", "fixed"),
    [("nfsdr", 1, []), ("fsdr", 1, [2]), ("nfsdr", 2, []), ("fair_gain", 1, [])],
)
def test_the_back_ends_report_the_same_objective(name, sources, fixed):
    problem = random_problem(1, 8, 4, 3, sources, fixed)
    settings = {"mu_range": (0.02, 0.02), "steps": 1, "solves": 2}
    fast, cvxpy = (recorded(name, problem, backend=b, **settings) for b in ("fast", "cvxpy"))
    assert fast.metrics["objective"] == pytest.approx(cvxpy.metrics["objective"], rel=2e-3)


def test_sca_and_admm_report_the_same_objective():
    settings = {"mu_range": (0.1, 0.1), "steps": 1, "solves": 20}
    sca, admm = (recorded(name, random_problem(0, 8, 4, 3), **settings) for name in ("sca", "admm"))
    assert sca.metrics["objective"][-1] == pytest.approx(admm.metrics["objective"][-1], rel=1e-3)


def test_swaps_climb_from_the_greedy_arrays_sinr_to_their_own():
    lengths = set()
    for seed in range(10):
        problem = random_problem(seed)
        design = recorded("swap", problem)
        climb = 10 * np.log10(design.metrics["objective"])
        ends = [plain_sinr_db(problem, indices(x)) for x in (greedy_backward(problem), design)]
        assert climb[[0, -1]] == pytest.approx(ends)
        assert (np.diff(climb) > 0).all()
        lengths.add(len(climb))
    assert max(lengths) > 1


@pytest.mark.parametrize("backend", ["fast", "cvxpy"])
def test_after_a_whole_step_the_baselines_objective_is_its_arrays_sinr(backend):
    problem = random_problem(0)
    design = recorded("slp", problem, steps=1, radius=1, backend=backend)
    sinr_db = plain_sinr_db(problem, indices(design))
    assert 10 * np.log10(design.metrics["objective"]) == pytest.approx([sinr_db], abs=1e-4)


def test_a_long_objective_keeps_its_start_and_its_last_value():
    problem = random_problem(0)
    long, short = (recorded("slp", problem, steps=n).metrics for n in (1200, 1000))
    assert (long["iterations"], len(long["objective"])) == (1200, 1000)
    assert long["objective"][:999] == short["objective"][:999]
    assert long["objective"][999] != short["objective"][999]


def test_the_compiled_bisection_limits_a_long_objective_too():
    metrics = recorded("nfsdr", random_problem(0), mu_range=(1e-4, 2e-4), steps=900).metrics
    assert metrics["iterations"] > len(metrics["objective"]) == MOST_STEPS


def test_with_nothing_to_choose_there_are_no_iterations():
    assert nfsdr(random_problem(0, 6, 6), record_objective=True).metrics == {"iterations": 0}
