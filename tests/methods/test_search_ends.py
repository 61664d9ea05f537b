"""Every search ends, within its budget, whatever rounding error does to its values."""

import collections

import numpy as np
import pytest

from sparsebeam.methods.exact import one_source
from sparsebeam.methods.exact.progress import Goal, Search
from sparsebeam.methods.exact.search import exact
from sparsebeam.model.signals import Source
from support import problem_of

MOST_STAGES = 200


@pytest.fixture(autouse=True)
def _fail_rather_than_hang(monkeypatch):
    stages, charge = collections.Counter(), Search.charge

    def counted(search, *stage):
        stages[search] += 1
        assert stages[search] <= MOST_STAGES, "the search goes round in circles"
        charge(search, *stage)

    monkeypatch.setattr(Search, "charge", counted)


def jammed(rng, size, n_select, jammers, inr_db, sources=1):
    wanted = [Source(doa, 10) for doa in rng.uniform(40, 140, sources)]
    return problem_of(size, n_select, wanted, rng.uniform(20, 160, jammers), inr_db)


def test_a_search_keeps_within_any_budget_under_strong_jammers():
    for seed in range(120):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(20, 33))
        n_select, jammers = int(rng.integers(3, size - 3)), rng.integers(1, size)
        problem = jammed(rng, size, n_select, jammers, rng.uniform(25, 100), 1 + (seed % 4 == 0))
        budget = int(10 ** rng.uniform(0, 5.5))
        design = exact(problem, max_nodes=budget, gap_db=rng.choice([0, 0, 0.01]))
        assert len(set(design.selection)) == n_select, seed
        assert 0 <= design.gap_db < np.inf, seed
        assert design.diagnostics["nodes"] <= budget, seed


def test_a_proof_by_deletion_is_not_undone_by_rounding_error():
    for seed in range(25):
        problem = jammed(np.random.default_rng(seed), 28, 19, 19, 30 + seed)
        _, gap, nodes, _ = one_source.OneSourceSearch(problem, 1.0, 6_000_000, Goal()).solve()
        assert gap < 1 + 2e-7, seed
        assert nodes < 5_000_000, seed


def test_stages_that_achieve_nothing_and_cost_nothing_still_end(monkeypatch):
    problem = jammed(np.random.default_rng(0), 28, 14, 6, 30)
    monkeypatch.setattr(one_source, "search_by_convex_bound", lambda *_, **__: (1, np.inf, 0, 1))
    search = one_source.OneSourceSearch(problem, 1.0, 10**18, Goal())
    monkeypatch.setattr(search, "_exchange", lambda steps: None)
    _, gap, nodes, _ = search.solve()
    assert (gap > 1.001, nodes) == (True, 0)
