"""Tables and figures carry their own caveats, and only those that apply."""

import contextlib
import csv
import io
import time
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam.cli.main import main
from sparsebeam.store.status import Status
from support import drawn, results, standing_cluster, sweep


def words_of(ax):
    """Return a plot's header and legend as one line."""
    legend = [text.get_text() for each in ax.figure.legends for text in each.get_texts()]
    return " ".join(" ".join([ax.get_title(), *legend]).split())


def tables_of(run):
    """Export and report the run, and return its tables from the terminal, LaTeX and HTML."""
    assert main(["export", str(run), "--format=latex", "--format=csv"]) == 0
    assert main(["report", str(run)]) == 0
    with contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(["status", str(run)]) == 0
    files = (Path(run, name).read_text() for name in ("export/summary.tex", "report.html"))
    return [said.getvalue(), *files]


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    """A few trials of a relaxation and a reconstruction, against strong jammers."""
    out = tmp_path_factory.mktemp("caveats") / "run"
    return sweep(out, "scenario.jammers.inr_db=35", trials=5, methods=["exact", "nfsdr", "admm"])


@pytest.fixture(scope="module")
def timed_texts(strong):
    """Everything that shows the times of that run: its three tables, and its plot of time."""
    return [*tables_of(strong), words_of(drawn(strong, "time"))]


@pytest.fixture(scope="module")
def one_doa(tmp_path_factory):
    """A multirun at one DOA, whose last point has exact covariances."""
    out = tmp_path_factory.mktemp("one_doa") / "run"
    return sweep(out, "snapshots=20,null", doas=[70], methods=["exact", "swap"])


def test_a_plain_comparison_has_no_caveats(cli):
    run = sweep("run", trials=100, methods=["exact", "swap"])
    assert words_of(drawn(run, "loss")).endswith("95% bands. Swap search")
    _, *notes = cli("status", run).split("Loss is to")[1].split("\n\n")[0].splitlines()
    assert all("busy machine" in note for note in notes)


@pytest.mark.xdist_group("caveats")
def test_the_legend_gives_the_share_of_rounded_designs(strong):
    share = (results(strong).status.sel(algorithm="nfsdr") == Status.ROUNDED).mean()
    assert f"NFSDR ({share:.0%} rounded)" in words_of(drawn(strong))


@pytest.mark.xdist_group("caveats")
def test_a_reconstruction_is_named(strong, timed_texts):
    assert "Reconstructed from an outline: ADMM." in words_of(drawn(strong))
    for text in timed_texts:
        assert "reconstructed from an outline: admm." in text.lower()
    with (strong / "export/summary.csv").open() as file:
        assert ["outline" in row["caveats"] for row in csv.DictReader(file)].count(True) == 2


@pytest.mark.xdist_group("caveats")
def test_the_fast_solver_is_named_only_beside_times(strong, timed_texts):
    assert "no semidefinite program" not in words_of(drawn(strong))
    for text in timed_texts:
        assert "no semidefinite program solved: nfsdr." in text.lower()


@pytest.mark.xdist_group("caveats")
def test_intervals_on_few_trials_are_remarked_on(cli, strong, timed_texts):
    for text in timed_texts:
        assert "intervals rest on under 100 trials" in text
    assert cli("status", strong, "--quantity", "sinr").count("under 100 trials") == 2


def test_a_time_that_misleads_is_remarked_on(cli):
    def stalls(problem):
        time.sleep(0.3 * (problem.seed[1] == 0))
        return np.arange(problem.n_select)

    run = sweep("run", snapshots=50, trials=5, methods=["exact_fit", stalls])
    for text in (cli("status", run), words_of(drawn(run, "time"))):
        assert "stalls (" in text.split("far over the median:")[1]
        assert "leaves out the fit" in text


def test_conditioning_is_judged_on_every_trial(cli):
    keys = {"doas": [60], "trials": 40, "methods": ["exact", "nfsdr"]}
    run = sweep("run", "scenario.jammers={count:1,inr_db:[0,100]}", **keys)
    beyond = [np.linalg.cond(trial.problem.rxx) > 1e9 for trial in sparsebeam.trials(run=run)]
    assert 0 < sum(beyond) < 40
    for text in (*tables_of(run), words_of(drawn(run))):
        assert f"rounding may mislead: nfsdr ({sum(beyond)} trials)." in text.lower()
    assert "ill_conditioned" not in cli("status", run)  # its mean would always be 1


def test_a_tail_that_the_linear_mean_hides_is_counted(cli):
    run = sweep("run", "scenario.jammers.inr_db=30", trials=60, methods=["exact", "ula"])
    sinr_db = results(run).sinr_db
    count = int((sinr_db.sel(algorithm="exact") - sinr_db.sel(algorithm="ula") > 10).sum())
    for text in (*tables_of(run), words_of(drawn(run, "loss"))):
        assert f"({count} of 120 trials)" in text.split("hides losses of over 10 dB:")[1][:50]
    assert "hides" not in cli("status", run, "--mean=db")


@pytest.mark.xdist_group("one_doa")
def test_a_multirun_at_one_doa_names_it(cli, one_doa):
    cli("export", one_doa, "--format=latex")
    latex = (one_doa / "export/runs.tex").read_text()
    for text in (words_of(drawn(one_doa, "weights")), latex, cli("status", one_doa)):
        assert "at DOA 70" in text
        assert "DOAs averaged" not in text


@pytest.mark.xdist_group("one_doa")
def test_a_curve_of_own_weights_ends_at_the_ideal_ones_for_exact_covariances(one_doa):
    ideal = sparsebeam.summary(one_doa).sinr_db["null", "swap"]
    assert drawn(one_doa, "weights").lines[-1].get_ydata()[-1] == pytest.approx(ideal)


def test_a_method_that_does_not_apply_at_a_point_is_left_out_there(cli):
    command = "run", "-m", *standing_cluster(), "trials=2", "doas=[60]", "scenario.select=8,9"
    said = cli(*command, "methods=[exact,sparse_ula]", "out=run")
    assert "At scenario.select=9, sparse_ula is left out: every second slot gives only 8" in said
    assert sparsebeam.summary("run").index.tolist() == [
        (8, "exact"),
        (8, "sparse_ula"),
        (9, "exact"),
    ]
    cli("export", "run", "--format=latex")
    assert "ula does not apply: every second slot" in Path("run/export/runs.tex").read_text()


def test_a_method_that_applies_at_no_point_is_refused(cli):
    command = "run", "-m", *standing_cluster(), "trials=2", "doas=[60]", "scenario.select=8,9"
    said = cli(*command, "methods=[exact,exact_h1]", "out=other", status=2)
    assert "exact_h1 cannot take any of these points: fixed has [16" in said


@pytest.mark.parametrize("draws", ["evaluation", "training"])
def test_a_sweep_over_a_parameter_names_the_best_setting(cli, draws):
    command = "run", "-m", *standing_cluster(), "trials=10", "doas=[60]", f"draws={draws}"
    said = cli(*command, "methods=[exact,nfsdr]", "method.nfsdr.steps=1,12,2", "out=run")
    best = sparsebeam.summary("run").sinr_db.xs("nfsdr", level="method").idxmax()
    cli("export", "run", "--format=latex")
    for text in (said, cli("status", "run"), Path("run/export/runs.tex").read_text()):
        assert f"nfsdr does best with method.nfsdr.steps={best} " in text
        assert "exact does best" not in text
        assert ("chosen on the evaluation draws" in text) == (draws == "evaluation")
