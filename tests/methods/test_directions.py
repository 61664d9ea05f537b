"""The convex bound for several sources, held above the optimum that enumeration finds."""

import itertools

import numpy as np
import pytest

from method_support import CLOSE, gaussian, posed, scene, sinr
from sparsebeam.methods.exact import direction_search
from sparsebeam.methods.exact.directions import Cells, Modes
from sparsebeam.methods.exact.enumeration import exhaustive
from sparsebeam.methods.exact.node_kernel import FREE, IN, LEAF, OUT, bound_nodes
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.several_sources import SeveralSourcesSearch
from sparsebeam.model.signals import Source
from support import indices, problem_of, random_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def by_directions(problem, **options):
    """Run `exact` with neither deletion nor a good start, so that it rests on the bound alone."""

    def start_badly(search, _horizon):
        if not search.best:
            search.order[search.n_fixed :].sort()
            search.best = sinr(problem, search.covariance, search.order[: search.n_select])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sparsebeam.methods.exact.search.fits_in_memory", lambda _: False)  # no walk
        patch.setattr(SeveralSourcesSearch, "_delete", start_badly)
        patch.setattr(direction_search.DirectionSearch, "_improve", lambda *_: None)
        return exact(problem, **options)


def jammed_scene(seed):
    """Return a problem and its Rn, with jammers of 80 to 100 dB, some on top of a source."""
    rng = np.random.default_rng(seed)
    sources = [Source(doa, rng.uniform(-10, 10)) for doa in rng.uniform(30, 150, 2 + seed % 4)]
    doas = rng.uniform(20, 160, rng.integers(1, 7))
    doas[0] = rng.choice([doas[0], sources[0].doa + 0.01])
    fixed = rng.permutation(12)[: rng.choice([0, 2])]
    inr_db = rng.uniform(80, 100, len(doas))
    problem = problem_of(12, rng.integers(3, 10), sources, doas, inr_db, fixed=fixed)
    return problem, problem.rxx - problem.rs


def general_scene(seed):
    return scene(seed, sizes=(7, 13), rank=2 + seed % 4)


@pytest.mark.parametrize(("draw", "close"), [(general_scene, CLOSE), (jammed_scene, 3e-4)])
def test_the_bound_is_never_below_the_optimum(draw, close):
    for seed in range(60):
        problem, covariance = draw(seed)
        best = sinr(problem, covariance, exhaustive(problem).selection)
        for limits in ({"max_nodes": 3000}, {"max_nodes": 10**5, "gap_db": 0.2 * (seed % 3)}):
            found = by_directions(problem, **limits)
            assert len(set(indices(found)) | set(problem.fixed)) == problem.n_select
            ceiling = sinr(problem, covariance, found.selection) * 10 ** (found.gap_db / 10)
            assert best * (1 - close) <= ceiling < np.inf, (seed, limits)


@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_array_that_deletion_proves(seed):
    problem = random_problem(seed, 14, 7, 4, sources=2, fixed=[0, 5][: seed % 3])
    found = by_directions(problem)
    assert found.gap_db < 1e-9
    assert indices(found) == indices(exact(problem))


def test_modes_that_all_tie_leave_the_bound_of_the_full_array():
    problem = posed(np.eye(8) + 0j, np.eye(8, 6) + 0j, 3)
    assert by_directions(problem).gap_db == pytest.approx(0, abs=1e-9)


def test_when_memory_runs_out_the_bound_still_holds(monkeypatch):
    monkeypatch.setattr(direction_search, "_MOST_ENTRIES", 200)
    problem = random_problem(1, 14, 7, 4, sources=3)
    found, covariance = by_directions(problem), problem.rxx - problem.rs
    ceiling = sinr(problem, covariance, found.selection) * 10 ** (found.gap_db / 10)
    assert found.gap_db > 0
    assert ceiling >= sinr(problem, covariance, exhaustive(problem).selection)


@pytest.mark.parametrize(("sources", "most_db"), [(2, 0.1), (3, 0.15)])
def test_the_gap_at_24_of_48_is_small_and_repeats(sources, most_db):
    problem = random_problem(0, 48, 24, 8, sources)
    first, second = (exact(problem, max_nodes=600_000) for _ in range(2))
    assert first.gap_db < most_db
    assert first.diagnostics["nodes"] <= 600_000
    assert (indices(first), first.gap_db) == (indices(second), second.gap_db)


def test_a_wide_gap_does_not_wait_for_deletion_to_spend_a_large_budget():
    found = exact(random_problem(0, 48, 24, 8, sources=2), gap_db=0.1, max_nodes=10**15)
    assert found.gap_db <= 0.1 + 1e-9
    assert found.diagnostics["nodes"] < 10**7


@pytest.mark.parametrize("seed", range(10))
def test_the_modes_and_the_rest_cover_the_sources(seed):
    problem, covariance = scene(seed, sizes=(8, 9), rank=2 + seed % 5, decades=(1, 3))
    full = sinr(problem, covariance, range(8))
    modes = Modes.of(covariance, problem.factor, 0.1 * full)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    kept, sources = whiten @ modes.factor, whiten @ problem.factor
    excess = sources @ sources.conj().T - kept @ kept.conj().T
    assert np.linalg.eigvalsh(excess)[-1] <= modes.rest + 1e-9 * full
    assert kept.conj().T @ kept == pytest.approx(np.diag(modes.sinrs), abs=1e-9 * full)


@pytest.mark.parametrize("rank", [2, 3, 4])
def test_every_eigenvector_lies_in_a_cell_that_allows_for_it(rank):
    rng = np.random.default_rng(rank)
    for _ in range(30):
        u, sinrs = gaussian(rng, rank), 10 ** rng.uniform(-1, 0, rank)
        u /= u[np.abs(u).argmax()]
        norm = np.vdot(u, u).real
        eigenvalue = norm / np.vdot(u, u / sinrs).real  # the most that diag(sinrs) allows
        cells = Cells.covering(rank)
        for _ in range(25):
            inside = (np.abs(cells.centres - u.view(float)) <= cells.half_widths + 1e-12).all(1)
            cell = Cells(*(field[[inside.argmax()] * 2] for field in cells))
            assert inside.any()
            assert cell.may_reach(eigenvalue * (1 - 1e-9), sinrs)[0]
            assert abs(np.vdot(cell.directions()[0], u)) ** 2 / norm >= cell.alignments()[0]
            cells = cell.halved(np.array([-1, 1]))


@pytest.mark.parametrize("seed", range(10))
def test_bounds_on_nodes_agree_with_plain_numpy(seed):
    rng = np.random.default_rng(seed)
    v, signatures = gaussian(rng, 9, 3), gaussian(rng, 1, 9)
    state = rng.permutation([IN] * (seed % 5) + [OUT] + [FREE] * (8 - seed % 5))

    def value(z):
        """Return the relaxed SINR, which at a selection is its SINR."""
        rows, a = v * z[:, None] ** 0.5, signatures[0] * z**0.5
        return np.vdot(a, np.linalg.solve(np.eye(9) + rows @ rows.conj().T, a)).real

    def allowed(state):
        masks = (np.isin(range(9), chosen) for chosen in itertools.combinations(range(9), 4))
        return [z for z in masks if z[state == IN].all() and not z[state == OUT].any()]

    values = np.array([value(z) for z in allowed(state)])
    level, states, zs = 0.9 * values.max(), state[None].copy(), np.full((1, 9), 4 / 9)
    (bound,), (slot,) = bound_nodes(v, signatures, states, zs, 4, np.array([level]))
    assert (slot == LEAF) == (len(values) == 1)
    assert bound >= max(values.max(), value(zs[0])) * (1 - 1e-12)
    assert slot == LEAF or bound - value(zs[0]) <= 0.3 * (bound - level)
    assert sum(value(z) > level for z in allowed(states[0])) == (values > level).sum()
