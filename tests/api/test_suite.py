"""The standard suite: its fixed contents, its ranks and verdicts, and its files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from matplotlib.figure import Figure

import sparsebeam
from sparsebeam import InputError
from sparsebeam.api.suite import suite_points
from sparsebeam.report.figures.suite_figure import plot_suite
from sparsebeam.report.statistics.multirun import open_analyses
from sparsebeam.report.statistics.standings import Standings
from sparsebeam.scenes.trials import Trials
from sparsebeam.sweep.plan import make_plan
from support import DATA, PLUGINS, made_once, standing_cluster

pytestmark = pytest.mark.xdist_group("suite")

PART = ["fig3", "spread_source", "switched"]
ENTRANTS = [f"{PLUGINS}/rules.py:compact", {"use": "exact", "label": "best"}]
POINTS = {point.swept["experiment"]: point for point in suite_points([], [], {}, None)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def make(out):
        sparsebeam.suite(ENTRANTS, *standing_cluster(), out=out, experiment=PART, trials=8)

    return made_once(tmp_path_factory, "suite", make)


@pytest.fixture
def standings(folder):
    return Standings(open_analyses([folder], methods=None, mean="linear", reference=None))


@pytest.mark.parametrize("name", POINTS)
def test_a_version_of_the_suite_keeps_its_draws_its_optima_and_its_rivals(name):
    plan = make_plan(POINTS[name])
    held = json.loads((DATA / f"suite_{plan.config.suite.version}.json").read_text())
    assert list(held) == list(POINTS)
    found = fingerprint_of(plan)
    assert found["settings"] == held[name]["settings"]
    assert found["data"] == pytest.approx(held[name]["data"], rel=1e-9)
    assert found["optimum_db"] == pytest.approx(
        held[name]["optimum_db"], abs=found["gap_db"] + 1e-6
    )


def fingerprint_of(plan):
    """Return a plan's settings, with sums and the optimum of its last trial at its last DOA.

    That trial depends on everything that goes into a draw.
    """
    trials = Trials(plan.setup, plan.config.doas[-1], plan.trials[-1:])
    problem = trials.problems(trials.plain_view)[0]
    reference = plan.methods[0]
    truth = trials.problems(reference.view)[0]
    best = reference.load()(truth)
    block = np.ix_(best.selection, best.selection)
    sinr = np.linalg.eigvals(
        np.linalg.solve(trials.scenes.rn[0][block], truth.rs[block])
    ).real.max()
    rivals = {m.label: [m.parameters, m.estimate] for m in plan.methods}
    return {
        "settings": [
            plan.config.doas,
            len(plan.trials),
            problem.n_select,
            plan.methods[0].constraints.as_keys(),
            rivals,
        ],
        "data": [np.abs(problem.rxx).sum(), np.abs(problem.rs).sum(), problem.rxx[0, 1].imag],
        "optimum_db": 10 * np.log10(sinr),
        "gap_db": best.gap_db,
    }


def test_the_rank_is_the_mean_place_and_a_method_without_results_comes_last(folder, standings):
    table = sparsebeam.summary(folder)
    losses = table.loss_db.where(table.ok + table.rounded == table.trials).unstack("experiment")
    losses = losses.drop("exact_true").round(6)
    places = losses.rank().fillna(len(losses)).mean(axis=1)
    assert standings.mean_place == pytest.approx(places.to_dict())
    assert (standings.labels[0], standings.rank("best")) == ("best", 1)
    assert losses.isna().sum().to_dict() == {"fig3": 0, "spread_source": 3, "switched": 1}


def test_a_verdict_is_that_of_a_paired_test_against_the_best_rival_told_no_more(folder):
    standings = Standings(open_analyses([folder], methods=None, mean="db", reference=None))
    sinr_db = sparsebeam.load(folder / "experiment=fig3").sinr_db
    plain = [name for name in standings.suite["rivals"] if not name.startswith("slp")]
    rival = sinr_db.sel(algorithm=plain).mean(["doa", "trial"]).to_pandas().idxmax()
    verdicts = set()
    for label in standings.entrants:
        lead = (sinr_db.sel(algorithm=label) - sinr_db.sel(algorithm=rival)).values
        variances = lead.var(axis=1, ddof=1) / 8
        freedom = variances.sum() ** 2 / (variances**2 / 7).sum()
        p = 2 * scipy.stats.t.sf(abs(lead.mean()) / (variances.sum() ** 0.5 / len(lead)), freedom)
        verdict = "level" if p > 0.05 / 3 else "ahead" if lead.mean() > 0 else "behind"
        assert standings.against_best_rival(label, "fig3")[::2] == (rival, verdict)
        verdicts.add(verdict)
    assert len(verdicts) == 2
    assert standings.against_best_rival("rules.compact", "switched") is None


def test_every_output_has_the_table_its_rule_and_its_reasons(cli, folder, standings):
    loss = standings.entries["swap"]["fig3"].loss.value
    texts = [(folder / name).read_text() for name in ("report.html", "suite.tex")]
    for text in (cli("status", folder), *texts):
        for words in (
            "version 1 (3 of its 12 experiments, not its usual number of trials)",
            "The rank goes by the mean",
            "it takes one point source only",
            "on switched: breaks the rule groups",
            "1 from each of 8 groups",
            f"{loss:.2f} ",
        ):
            assert words in text


def test_the_suite_has_a_figure_for_each_kind_of_mean(cli, folder):
    assert (folder / "suite.pdf").stat().st_size
    assert "suite_db_mean.pdf" in cli("plot", folder, "--mean=db", "--out=figures")


def test_the_figure_does_not_guess_why_a_cell_is_blank(standings):
    assert "breaks the rule" in standings.entries["rules.compact"]["switched"].reason
    ax = Figure(figsize=(30, 5)).subplots()
    plot_suite(ax, standings)
    assert "–: no comparable result" in " ".join(ax.get_xlabel().split())


def test_the_suite_loads_as_a_multirun(folder):
    assert sparsebeam.load(folder).sizes["experiment"] == 3


def test_the_command_resumes_and_takes_another_method(cli):
    command = "suite", "experiment=fig3", "trials=2", *standing_cluster(), "--out=mine"
    assert re.search(r"swap +\d+ \(", cli(*command))
    before = sparsebeam.load("mine")
    said = cli(*command, "loose", "method.loose={use:nfsdr,solves:1}")
    assert "loose against the best rival" in said
    assert sparsebeam.load("mine").seconds.sel(algorithm=before.algorithm).equals(before.seconds)
    assert Path("mine/suite.png").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": 1}, "seed is fixed in the suite"),
        ({"scenario.select": 6}, "select is fixed in the suite"),
        ({"method.nfsdr.epsilon": 1}, "epsilon is fixed in the suite"),
        ({"experiment": "thinn"}, "Did you mean 'thin'"),
        ({"experiment": []}, "Name at least one"),
    ],
)
def test_what_would_make_another_suite_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        sparsebeam.suite(**keys)
