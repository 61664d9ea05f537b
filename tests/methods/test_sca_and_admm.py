"""One solve of SCA or ADMM, held to cvxpy."""

import cvxpy as cp
import numpy as np
import pytest

from sparsebeam.methods.admm.kernel import iterate
from sparsebeam.methods.sca import ConeProgram
from sparsebeam.methods.shared.reweighted_l1 import full_array_weights
from sparsebeam.methods.shared.tally import Tally
from support import random_problem


def magnitudes_by_cvxpy(problem, penalties, constraint):
    """Return the |w| that minimises wᴴ·Rxx·w + Σ t_n·|w_n| subject to `constraint(w)`."""
    w = cp.Variable(16, complex=True)
    power = cp.sum_squares(np.linalg.cholesky(problem.rxx).conj().T @ w)
    cp.Problem(cp.Minimize(power + penalties @ cp.abs(w)), [constraint(w)]).solve(cp.CLARABEL)
    return abs(w.value)


@pytest.mark.parametrize("sources", [1, 2])
def test_scas_cone_program_matches_cvxpy(sources):
    problem, penalties = random_problem(1, sources=sources), np.linspace(0, 2, 16)
    start = full_array_weights(problem)
    pull = problem.rs @ start
    expected = magnitudes_by_cvxpy(
        problem, penalties, lambda w: 2 * cp.real(pull.conj() @ w) - np.vdot(start, pull).real >= 1
    )
    found = ConeProgram(problem.rxx, problem.factor, start, Tally()).step(penalties)
    np.testing.assert_allclose(found, expected, atol=2e-4)


def test_admm_converges_to_cvxpys_answer():
    problem, penalties, rho = random_problem(1), np.linspace(0, 2, 16), 20.0
    a = problem.steering.ravel()
    ridge = rho / 2 * np.linalg.inv(problem.rxx + rho * np.eye(16))
    found, settled = iterate(ridge, a, penalties / rho, np.zeros((3, 16), complex), 10**5, 1e-9)
    expected = magnitudes_by_cvxpy(problem, penalties, lambda w: cp.real(a.conj() @ w) >= 1)
    assert settled
    np.testing.assert_allclose(found, expected, atol=2e-4)
