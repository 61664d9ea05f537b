"""Every solve ends where its optimality conditions hold, or the design says that it did not."""

import cvxpy as cp
import ecos
import numpy as np
import pytest

from method_support import fast_magnitudes, jammed_problem, scene
from sparsebeam.methods import sca
from sparsebeam.methods.admm.algorithm import admm
from sparsebeam.methods.contract import unit_power, unpenalised_prefix
from sparsebeam.methods.sdr import fair_gain, fast_backend, reweighting_kernel, solver_kernel
from sparsebeam.methods.sdr.algorithm import fsdr, nfsdr, perturbed_nfsdr, tilted
from sparsebeam.methods.sdr.real_form_kernel import real_form
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.single_solve_kernel import solve_penalised
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import ON_THRESHOLD
from sparsebeam.methods.slp.algorithm import slp
from support import indices, random_problem

STRONG = [25, 35, 45, 60]


def optimality_error(residual, thresholds, w):
    """Return how far g = t·phase(w) is from holding where w ≠ 0, and |g| ≤ t elsewhere."""
    where_active = abs(residual - thresholds * np.exp(1j * np.angle(w)))
    return np.where(w != 0, where_active, abs(residual) - thresholds).max()


def sensors_on(magnitudes):
    return (magnitudes > ON_THRESHOLD * magnitudes.max()).nonzero()[0].tolist()


def cone_program(problem, a, weights):
    """Return Clarabel's w for the least wᴴ·Rxx·w + (Σ weights·|w|)² with Re(aᴴw) ≥ 1."""
    w, root = cp.Variable(len(a), complex=True), np.linalg.cholesky(problem.rxx).conj().T
    objective = cp.sum_squares(root @ w) + cp.square(weights @ cp.abs(w))
    cp.Problem(cp.Minimize(objective), [cp.real(a.conj() @ w) >= 1]).solve(cp.CLARABEL)
    return w.value


@pytest.mark.parametrize("inr_db", [10, *STRONG])
def test_solves_end_where_the_conditions_hold_whether_convex_or_not(inr_db):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size, jammers = rng.integers([3, 1], [33, 17]).tolist()
        problem = jammed_problem(seed, inr_db, size, 2, jammers, fixed=range(seed % 3))
        a, z, mu = problem.steering, unpenalised_prefix(problem), 10 ** rng.uniform(-3, 2)
        q, rows, _, _ = real_form(problem.rxx, a, z, False)
        w, y = np.zeros(size, complex), np.ones(size)
        for _ in range(4):
            penalty = mu * np.outer(z, z) / (np.outer(y, y) + 0.03)
            assert solve_penalised(q, penalty, rows[0].copy(), w.view(float)), seed
            thresholds, y = penalty @ abs(w), abs(w) / abs(w).max()
            assert (
                optimality_error(a[:, 0] - problem.rxx @ w, thresholds, w) < 1e-4 * thresholds.max()
            ), seed


@pytest.mark.parametrize("inr_db", STRONG)
@pytest.mark.parametrize("fixed", [[], [2]])
def test_first_solves_keep_the_sensors_that_clarabel_keeps(inr_db, fixed):
    for seed, mu in enumerate([0.02, 0.2, 1.5, 3] * 2):
        problem = jammed_problem(seed, inr_db, fixed=fixed)
        a, z = problem.steering, unpenalised_prefix(problem)
        found = fast_magnitudes(Relaxation(problem.rxx, a, z, 0.05, 1, scaled=False), mu)
        assert sensors_on(found) == sensors_on(abs(cone_program(problem, a[:, 0], mu**0.5 * z))), (
            seed
        )


@pytest.mark.parametrize("inr_db", [10, 60])
def test_with_several_sources_the_conditions_hold_for_the_answers_own_gradient(inr_db, monkeypatch):
    spaces, build = [], reweighting_kernel.workspace

    def build_and_keep(*given):
        spaces.append(build(*given))
        return spaces[-1]

    monkeypatch.setattr(fast_backend, "bisect", reweighting_kernel.bisect.function)  # uncompiled
    monkeypatch.setattr(reweighting_kernel, "workspace", build_and_keep)
    for seed in range(3):
        problem = jammed_problem(seed, inr_db, 8, 4, 3, sources=2)
        factor, z = unit_power(problem.factor), tilted(np.ones(8))
        fast_magnitudes(Relaxation(problem.rxx, factor, z, 0.03, 1, scaled=True), 1.0)
        u, v = spaces[-1].work[solver_kernel.X : solver_kernel.X + 2]
        w = u + 1j * v
        thresholds, wanted = z * (z @ abs(w)), factor @ (factor.conj().T @ w)
        multiplier = (np.vdot(w, problem.rxx @ w) + thresholds @ abs(w)) / np.vdot(w, wanted)
        gradient = multiplier * wanted
        assert (
            optimality_error(gradient - problem.rxx @ w, thresholds, w) < 1e-2 * abs(gradient).max()
        )


@pytest.mark.parametrize("inr_db", STRONG)
def test_whole_designs_converge(inr_db):
    for seed in range(20):
        one, hybrid = jammed_problem(seed, inr_db), jammed_problem(seed, inr_db, fixed=[2])
        several = jammed_problem(seed, inr_db, jammers=4, sources=3)
        designs = [nfsdr(one), perturbed_nfsdr(one), fsdr(hybrid), nfsdr(several)]
        designs.append(nfsdr(one, reweighting="scaled"))
        if seed < 2:
            designs.append(fair_gain.fair_gain(several))
        assert not any("unconverged" in design.metrics for design in designs), seed


def test_designs_converge_in_any_noise():
    for seed in range(200):
        assert "unconverged" not in nfsdr(scene(seed, decades=(1, 3, 6))[0]).metrics, seed


@pytest.mark.parametrize(
    ("module", "limit", "sources"),
    [(solver_kernel, "_MAX_CAREFUL_ROUNDS", 1), (reweighting_kernel, "_MAX_SOURCE_ROUNDS", 2)],
)
def test_the_fast_back_end_counts_the_solves_that_it_cuts_short(
    module, limit, sources, monkeypatch
):
    monkeypatch.setattr(fast_backend, "bisect", reweighting_kernel.bisect.function)
    monkeypatch.setattr(module, limit, sources - 1)
    design = nfsdr(random_problem(0, 6, 2, 3, sources), steps=1, solves=2, mu_range=(0.01, 0.01))
    assert design.metrics["unconverged"] == 2


def test_fair_gain_counts_the_solves_that_it_cuts_short(monkeypatch):
    monkeypatch.setattr(fair_gain, "_MAX_ROUNDS", 1)
    assert fair_gain.fair_gain(random_problem(0, 8, 4, 3, sources=2)).metrics["unconverged"] > 0


def test_admm_counts_the_solves_that_it_cuts_short():
    problem = random_problem(0)
    assert "unconverged" not in admm(problem).metrics
    assert admm(problem, iterations=2).metrics["unconverged"] > 0


@pytest.fixture
def inaccurate_ecos(monkeypatch):
    """A function that makes ECOS stop early from then on, and call its answers inaccurate."""
    solve = ecos.solve

    def roughly(*arguments, **options):
        answer = solve(*arguments, **options | {"max_iters": 4})
        answer["info"]["exitFlag"] = 10
        return answer

    return lambda: monkeypatch.setattr(ecos, "solve", roughly)


def test_sca_asks_clarabel_when_ecos_is_inaccurate(inaccurate_ecos):
    problem = random_problem(0, 10, 5, 4)
    start, penalties, tally = sca.full_array_weights(problem), np.linspace(0, 2, 10), Tally()
    expected = sca.ConeProgram(problem.rxx, problem.factor, start, Tally()).step(penalties)
    inaccurate_ecos()
    found = sca.ConeProgram(problem.rxx, problem.factor, start, tally).step(penalties)
    np.testing.assert_allclose(found, expected, atol=1e-4 * expected.max())
    assert tally.unconverged == 0


def test_sca_says_when_no_solver_is_accurate(inaccurate_ecos, monkeypatch):
    inaccurate_ecos()
    monkeypatch.setattr(sca.ConeProgram, "_solve_with_clarabel", lambda *_: (None, False))
    design = sca.sca(random_problem(0, 10, 5, 4), steps=1)
    assert len(indices(design)) == 5
    assert design.metrics["unconverged"] >= 6


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_baseline_says_when_ecos_is_inaccurate(inaccurate_ecos):
    inaccurate_ecos()
    assert slp(random_problem(0), steps=2, backend="cvxpy").metrics["unconverged"] == 2
