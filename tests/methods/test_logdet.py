"""The log-det reading of the baseline, held to a general solver."""

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings

from method_support import hard_problems, waves
from sparsebeam.methods.slp.logdet import slp_logdet
from sparsebeam.methods.slp.logdet_kernel import convex_concave_step


def plain_logdet(columns, z, loaded):
    """Return log det(UᴴZU + D), where D is diagonal with ones in its last `loaded` places."""
    loading = np.arange(columns.shape[1])[::-1] < loaded
    return np.linalg.slogdet(columns.conj().T * z @ columns + np.diag(loading))[1]


@pytest.mark.parametrize(("size", "total", "inr_db"), [(8, 4, 10), (14, 2, 0), (7, 4, 30)])
def test_each_step_is_the_optimum_that_a_general_solver_finds(size, total, inr_db):
    rng, free = np.random.default_rng(size), np.arange(1, size)
    u = waves(size, rng.uniform(-1, 1, 4)) * [1, *[10 ** (inr_db / 20)] * 3]
    v, last = u[:, 1:], rng.uniform(0.1, 1, size)
    slopes = (v @ np.linalg.solve(v.conj().T * last @ v + np.eye(3), v.conj().T)).diagonal().real
    z, scale = cvxpy.Variable(size), np.abs(u[0])
    matrix = (u / scale).conj().T @ cvxpy.diag(z) @ (u / scale) + np.diag([0, 1, 1, 1] / scale**2)
    real, imaginary = cvxpy.real(matrix), cvxpy.imag(matrix)
    objective = cvxpy.log_det(cvxpy.bmat([[real, -imaginary], [imaginary, real]])) / 2 - slopes @ z
    limits = [z >= 0, z <= 1, z[0] == 1, cvxpy.sum(z) == total + 1]
    cvxpy.Problem(cvxpy.Maximize(objective), limits).solve(cvxpy.CLARABEL)
    ours, log_sinr, converged = convex_concave_step(u, last, free, total)
    assert converged
    assert log_sinr == pytest.approx(plain_logdet(u, ours, 3) - plain_logdet(v, ours, 3))
    assert (ours[0], ours.sum(), ours.max()) == pytest.approx((1, total + 1, 1))
    values = [plain_logdet(u, each, 3) - slopes @ each for each in (ours, z.value)]
    assert values[0] == pytest.approx(values[1], abs=1e-5)


@given(problem=hard_problems(most_sources=1))
@settings(max_examples=60)
def test_every_step_converges_and_none_after_the_first_lowers_the_sinr(problem):
    metrics = slp_logdet(problem, record_objective=True).metrics
    assert "unconverged" not in metrics
    assert (np.diff(metrics.get("objective", [0])) > -1e-7).all()
