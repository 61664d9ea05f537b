"""Design(metrics=…): the numbers and sequences that a method reports of itself."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import sparsebeam
from sparsebeam import Design
from sparsebeam.methods.contract import InvalidDesign, checked
from sparsebeam.metrics.names import objection_to_name
from sparsebeam.model.constraints import Constraints
from support import PLUGINS, assert_same_results, needs_octave, results, sweep

STEERED = {"use": f"{PLUGINS}/metrics.py:steered", "label": "steered"}


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """A run grown in steps. Trial 0 reports a number, and later ones ever longer sequences."""
    run = tmp_path_factory.mktemp("grown") / "run"
    for trials in (1, 3, 300):
        sweep(run, trials=trials, methods=["ula", STEERED])
    return run


@pytest.mark.xdist_group("reported")
def test_the_order_in_which_reports_arrive_does_not_matter(grown):
    sweep("fresh", first_trial=4, trials=1, methods=[STEERED])
    assert_same_results(grown, sweep("fresh", trials=300, methods=["ula", STEERED]))


@pytest.mark.xdist_group("reported")
def test_reported_sequences_are_padded_with_nan(grown):
    stored = sparsebeam.load(grown)
    assert stored.cost.dims == ("algorithm", "doa", "trial", "step")
    own = stored.sel(algorithm="steered")
    assert (own.rounds == 1 + own.trial % 5).all()
    assert (own.cost.count("step") == own.rounds).all()
    np.testing.assert_array_equal(own.cost[1, 292], [-1, -2, -3, np.nan, np.nan])
    assert stored.cost.sel(algorithm="ula").isnull().all()


def test_a_block_may_report_more_than_the_sandbox_holds():
    def talkative(problem):
        return Design(range(8), metrics={f"s{n}": [problem.seed[1]] * 1000 for n in range(16)})

    stored = sparsebeam.load(sweep("run", trials=150, doas=[90], methods=[talkative]))
    assert (stored.s15 == stored.trial).all()


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ({"sinr_db": 30}, "'sinr_db' collides"),
        ({"Seconds": 0}, "'Seconds' collides"),
        ({"holes": 0}, "'holes' collides"),
        ({"steps_ci": 0}, "collides"),
        ({"a/b": 1}, "is not a letter"),
        ({3: 1}, "is not a letter"),
        ({"x": "text"}, "must be a real number"),
        ({"x": 1j}, "must be a real number"),
        ({"x": np.ones((2, 2))}, "must be a real number"),
        ({"x": [[1], [2, 3]]}, "must be a real number"),
        ({"x": 10**400}, "must be a real number"),
        ({"x": range(1001)}, "the limit is 1,000"),
        ({f"x{n}": n for n in range(17)}, "the limit is 16"),
        ([1, 2], "must be a dict"),
    ],
)
def test_what_cannot_be_stored_makes_the_design_invalid(metrics, message):
    with pytest.raises(InvalidDesign, match=message):
        checked(Design([0], metrics=metrics), Constraints().on(np.arange(4), 1))


def test_a_name_may_not_be_one_of_the_runs_metrics():
    metric = {"use": f"{PLUGINS}/metrics.py:span", "label": "rounds"}
    stored = results(sweep("run", trials=1, methods=[STEERED, "ula"], metrics=[metric]))
    assert "reports rounds, which is a metric" in stored.message.sel(algorithm="steered")[0].item()
    assert (stored.rounds.sel(algorithm="ula") == 7).all()


def test_every_name_that_our_outputs_use_is_refused(cli):
    sweep("run", trials=2, methods=["exact", STEERED])
    cli("export", "run", "--out", ".")
    stored = sparsebeam.load("run", covariances=True)
    names = {*stored.variables, *stored.dims, *scipy.io.loadmat("results.mat")}
    for table in ("by_doa", "trials"):
        with Path(f"{table}.csv").open() as file:
            names |= {*next(csv.reader(file))}
    assert {name for name in names if not objection_to_name(name)} == {"rounds", "cost"}


def test_a_design_pickled_before_there_were_metrics_still_loads():
    fields = {
        "selection": [1],
        "weights": None,
        "rounded": False,
        "gap_db": None,
        "diagnostics": {},
    }
    assert Design([1]).__reduce_ex__(4)[2] == (None, fields)
    assert pickle.loads(pickle.dumps(Design([1]))).metrics == {}
    assert pickle.loads(pickle.dumps(Design([1], metrics={"x": 2}))).metrics == {"x": 2}


@needs_octave
def test_octave_reports_numbers_in_an_output_called_metrics():
    body = "s = 1:8; w = [];\nmetrics.rounds = int8(3); metrics.cost = [3; 2.5];\n"
    Path("mine.m").write_text(f"function [s, w, ...\n  metrics] = mine(p)\n{body}end\n")
    Path("theirs.m").write_text(
        "function [s, w, info] = theirs(p)\ns = 1:8; w = ones(8, 1);\nend\n"
    )
    Path("bad.m").write_text(f"function [s, w, metrics] = bad(p)\n{body}metrics.f = @sin;\nend\n")
    run = sweep("run", trials=1, doas=[90], methods=["mine.m", "theirs.m", "bad.m"])
    stored = sparsebeam.load(run).squeeze()
    assert stored.status.values.tolist() == [1, 1, 5]
    assert (stored.rounds[0], stored.cost[0].values.tolist()) == (3, [3, 2.5])
    assert "the metric f must be a real number" in stored.message[2].item()
