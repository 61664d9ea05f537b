"""The rank-one solver, held to the semidefinite program."""

import functools

import cvxpy as cp
import numpy as np
import pytest

from method_support import fast_magnitudes
from sparsebeam.methods.contract import free_slots, unit_power, unpenalised_prefix
from sparsebeam.methods.sdr import cvxpy_backend, fast_backend
from sparsebeam.methods.sdr import workspace_kernel as layout
from sparsebeam.methods.sdr.algorithm import fsdr, nfsdr, perturbed_nfsdr
from sparsebeam.methods.sdr.cvxpy_backend import SemidefiniteProgram
from sparsebeam.methods.sdr.fair_gain import fair_gain, fair_weights
from sparsebeam.methods.sdr.newton_kernel import newton_step
from sparsebeam.methods.sdr.perturbation_kernel import least_useful
from sparsebeam.methods.sdr.real_form_kernel import real_form
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.single_solve_kernel import solve_penalised
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import first_best
from sparsebeam.model.signals import Source
from support import indices, plain_sinr_db, problem_of, random_problem


def relaxation_of(problem, solves=6):
    z = unpenalised_prefix(problem)
    return Relaxation(problem.rxx, unit_power(problem.factor), z, 0.05, solves, scaled=False)


@pytest.mark.parametrize("seed", range(8))
def test_one_solve_reaches_the_relaxations_objective(seed):
    problem = random_problem(seed, 12, 6, 6, fixed=[0, 5] if seed % 2 else [])
    relaxation, rng = relaxation_of(problem), np.random.default_rng(seed)
    earlier = rng.uniform(0, 0.3, 12)
    penalty = 0.3 * np.outer(relaxation.z, relaxation.z) / (np.outer(earlier, earlier) + 0.05)
    lifted = SemidefiniteProgram(relaxation, "SCS", Tally()).solve(penalty)

    q, rows, _, _ = real_form(problem.rxx, relaxation.factor, relaxation.z, False)
    x = np.zeros(24)
    solve_penalised(q, penalty, rows[0].copy(), x)
    w = x.view(complex) / abs(np.vdot(x.view(complex), problem.steering))
    objective = np.vdot(w, problem.rxx @ w).real + abs(w) @ penalty @ abs(w)
    assert objective == pytest.approx(
        np.vdot(problem.rxx, lifted).real + np.vdot(penalty, abs(lifted)), rel=1e-4
    )


def pairs_problem(size, unpenalised):
    """Return a random Q, a positive semidefinite C, b and z, for `size` pairs."""
    rng = np.random.default_rng(size)
    root, z = rng.standard_normal((2 * size, 3 * size)), rng.uniform(0.5, 1, size)
    z[rng.permutation(size)[:unpenalised]] = 0
    return root @ root.T / size, np.outer(z, z) / 4, rng.standard_normal(2 * size), z


SHAPES = [(1, 0), (3, 3), (8, 0), (9, 1), (16, 8), (21, 10)]  # within, at and past a group of lanes


@pytest.mark.parametrize(("size", "unpenalised"), SHAPES)
def test_one_solve_ends_alike_compiled_and_uncompiled(size, unpenalised):
    q, c, b, _ = pairs_problem(size, unpenalised)
    x, uncompiled = np.zeros((2, 2 * size))
    solve_penalised(q, c, b, x)
    solve_penalised.function(q, c, b, uncompiled)
    np.testing.assert_allclose(x, uncompiled, atol=1e-12)


@pytest.mark.parametrize(("size", "unpenalised"), SHAPES)
def test_one_solve_ends_where_no_pair_can_do_better(size, unpenalised):
    q, c, b, _ = pairs_problem(size, unpenalised)
    x = np.zeros(2 * size)
    solve_penalised(q, c, b, x)
    w, residual = x.view(complex), (b - q @ x).view(complex)
    thresholds, on = c @ abs(w), w != 0
    np.testing.assert_allclose(residual[on], thresholds[on] * w[on] / abs(w[on]), atol=1e-4)
    assert (abs(residual[~on]) <= thresholds[~on] + 1e-4).all()


@pytest.mark.parametrize(("size", "unpenalised"), SHAPES)
def test_newtons_step_solves_the_plain_system(size, unpenalised):
    q, c, b, z = pairs_problem(size, unpenalised)
    on = (z == 0) | (np.arange(size) % 3 < 2)
    x = np.cos(np.arange(2 * size)) * on.repeat(2)
    lengths = abs(x.view(complex))
    space = layout.workspace(q, z)
    work, places = space.work, space.places
    space.q[places[:, None], layout.C, places] = c
    space.pairs[: on.sum()] = np.sort(places[on])
    work[layout.LENGTH, places], work[layout.THRESHOLD, places] = lengths, c @ lengths
    for field, vector in ((layout.X, x), (layout.RESIDUAL, b - q @ x)):
        work[field : field + 2, places] = vector.reshape(-1, 2).T
    assert newton_step(space, on.sum())

    both = on.repeat(2)
    units = (np.eye(size).repeat(2, axis=0) * x[:, None])[both][:, on] / lengths[on]
    thresholds = (c @ lengths)[on]
    bend = thresholds / lengths[on]
    penalty = units @ (c[on][:, on] - np.diag(bend)) @ units.T + np.diag(bend.repeat(2))
    expected = np.zeros(2 * size)
    expected[both] = np.linalg.solve(
        q[both][:, both] + penalty, (b - q @ x)[both] - units @ thresholds
    )
    found = work[layout.STEP : layout.STEP + 2, places].T.ravel()
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("mu_range", [(0.01, 3), (1e-4, 1e-3), (1e4, 1e3)])
@pytest.mark.parametrize("fixed", [[], [0, 1, 9]])
def test_the_compiled_bisection_matches_the_plain_one(fixed, mu_range):
    bisection = Bisection(*sorted(mu_range), 5, geometric=False)
    for seed in range(10):
        problem = random_problem(seed, fixed=fixed)
        relaxation = relaxation_of(problem)
        magnitudes_at = functools.partial(fast_magnitudes, relaxation)
        plain = bisect_penalty(problem, magnitudes_at, bisection, Tally())
        found = fast_backend.rank_one_design(problem, relaxation, bisection, Tally())
        assert (indices(found), found.rounded) == (indices(plain), plain.rounded)
        assert found.diagnostics == plain.diagnostics


@pytest.mark.parametrize("fixed", [[], [0, 1, 9]])
def test_the_perturbed_sensor_is_the_first_that_the_full_array_misses_least(fixed):
    for seed in range(20):
        problem = random_problem(seed, fixed=fixed)
        rn, free = problem.rxx - problem.rs, free_slots(problem)
        expected = free[first_best(Tableau.full(rn, problem.factor).after_toggling(free))]
        assert (
            least_useful(rn, problem.rxx, problem.factor, unpenalised_prefix(problem)) == expected
        )


@pytest.mark.parametrize("size", [11, 12])
@pytest.mark.parametrize("seed", range(3))
def test_reweighting_in_mirror_pairs_matches_the_relaxation(size, seed):
    relaxation = relaxation_of(random_problem(seed, size, 6, 5), solves=3)
    quick = fast_magnitudes(relaxation, 0.2)
    slow = SemidefiniteProgram(relaxation, "SCS", Tally()).magnitudes(0.2)
    np.testing.assert_array_equal(quick, quick[::-1])
    np.testing.assert_allclose(quick / quick.max(), slow / slow.max(), atol=1e-3)


@pytest.mark.parametrize(
    ("method", "fixed"), [(nfsdr, []), (perturbed_nfsdr, []), (fsdr, [0, 1, 9])]
)
def test_the_back_ends_mostly_pick_the_same_array(method, fixed):
    problems = [random_problem(seed, 10, 6, 5, fixed=fixed) for seed in range(10)]
    same = [indices(method(p)) == indices(method(p, backend="cvxpy")) for p in problems]
    assert sum(same) >= 9


def is_symmetric(design):
    return indices(design) == sorted(15 - n for n in indices(design))


def test_nfsdr_gives_symmetric_arrays_unless_it_rounds():
    designs = [nfsdr(random_problem(seed)) for seed in range(100)]
    assert all(is_symmetric(design) for design in designs if not design.rounded)


def test_the_perturbation_breaks_the_symmetry():
    assert sum(is_symmetric(perturbed_nfsdr(random_problem(seed))) for seed in range(100)) < 90


@pytest.mark.parametrize("seed", range(5))
def test_without_a_penalty_the_outer_loop_finds_the_principal_eigenvector(seed):
    problem = random_problem(seed, sources=3)
    values, vectors = np.linalg.eig(np.linalg.solve(problem.rxx, problem.rs))
    expected = abs(vectors[:, values.real.argmax()])
    found = fast_magnitudes(relaxation_of(problem), 0.0)
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-4)


@pytest.mark.parametrize("method", [nfsdr, fair_gain])
def test_with_several_sources_the_back_ends_are_alike_in_quality(method):
    problems = [random_problem(seed, 9, 5, 3, sources=2) for seed in range(6)]
    gaps = [
        plain_sinr_db(p, method(p)) - plain_sinr_db(p, method(p, backend="cvxpy")) for p in problems
    ]
    assert abs(np.median(gaps)) < 0.1


CUT_SHORT = {"CLARABEL": {"max_iter": 1}, "SCS": {"max_iters": 50}}


@pytest.mark.parametrize("solver", CUT_SHORT)
def test_the_other_solver_is_tried_when_one_fails_or_is_inaccurate(solver, monkeypatch):
    relaxation, tally = relaxation_of(random_problem(0, 6, 3, 2)), Tally()
    expected = SemidefiniteProgram(relaxation, solver, tally).solve(np.ones((6, 6)))
    monkeypatch.setitem(cvxpy_backend.SOLVERS, solver, CUT_SHORT[solver])
    found = SemidefiniteProgram(relaxation, solver, tally).solve(np.ones((6, 6)))
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert tally.unconverged == 0


def test_a_design_says_when_neither_solver_is_accurate(monkeypatch):
    monkeypatch.setattr(cvxpy_backend, "SOLVERS", CUT_SHORT)
    design = nfsdr(random_problem(0, 6, 3, 2), backend="cvxpy", steps=1, solves=2)
    assert design.metrics["unconverged"] >= 2


def test_the_program_is_solved_with_jammers_of_60_db():
    problem = problem_of(8, 5, [Source(80, 10)], [30, 70, 120], 60)
    program = SemidefiniteProgram(relaxation_of(problem), "SCS", Tally())
    lifted = program.solve(np.ones((8, 8)))
    w, root = cp.Variable(8, complex=True), np.linalg.cholesky(problem.rxx).conj().T
    objective = cp.sum_squares(root @ w) + cp.square(cp.norm1(w))
    rank_one = cp.Problem(cp.Minimize(objective), [cp.real(problem.steering.T.conj() @ w) >= 1])
    found = np.vdot(problem.rxx, lifted).real + abs(lifted).sum()
    assert found == pytest.approx(rank_one.solve(cp.CLARABEL), rel=1e-5)


def test_when_no_penalty_gives_p_the_last_larger_solution_is_rounded():
    def magnitudes_at(mu):
        return np.array([4, 1, 3, 2.0]) if mu < 1 else np.array([0, 1, 0, 0.0])

    bisection = Bisection(0, 3, 12, geometric=False)
    design = bisect_penalty(random_problem(0, 4, 2), magnitudes_at, bisection, Tally())
    assert design.rounded
    assert indices(design) == [0, 2]


@pytest.mark.parametrize("seed", range(10))
def test_fair_weights_meet_every_constraint_and_match_a_grid_search(seed):
    problem = random_problem(seed, 8, 8, 4, sources=2)
    w = fair_weights(problem.rxx, problem.steering, np.random.default_rng(0), 200)
    assert abs(w.conj() @ problem.steering).min() == pytest.approx(1)
    cost = np.linalg.inv(problem.steering.conj().T @ np.linalg.solve(problem.rxx, problem.steering))
    other = np.outer(np.geomspace(1, 30, 400), np.exp(2j * np.pi * np.linspace(0, 1, 720))).ravel()
    gains = np.hstack([[np.ones_like(other), other], [other, np.ones_like(other)]])
    least = (gains.conj() * (cost @ gains)).sum(axis=0).real.min()
    assert np.vdot(w, problem.rxx @ w).real <= least * 1.001
