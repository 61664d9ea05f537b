"""Tables and figures carry their own caveats, and only those that apply."""

import csv
import time
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from support import drawn, results, standing_cluster, sweep


def words_of(ax):
    legend = [text.get_text() for each in ax.figure.legends for text in each.get_texts()]
    return " ".join(" ".join([ax.get_title(), *legend]).split())


def tables_of(cli, run):
    """The terminal's, LaTeX's and the report's."""
    cli("export", run, "--format=latex", "--format=csv")
    cli("report", run)
    files = (Path(run, name).read_text() for name in ("export/summary.tex", "report.html"))
    return [cli("status", run), *files]


def test_a_plain_comparison_has_none(cli):
    run = sweep("run", trials=100, methods=["exact", "swap"])
    assert words_of(drawn(run, "loss")).endswith("95% bands. Swap search")
    _, *notes = cli("status", run).split("Loss is to")[1].split("\n\n")[0].splitlines()
    assert all("busy machine" in note for note in notes)


def test_rounding_reconstructions_and_the_fast_solver_are_named(cli):
    run = sweep("run", "scenario.jammers.inr_db=35", trials=5, methods=["exact", "nfsdr", "admm"])
    share = (results(run).status.sel(algorithm="nfsdr") == 2).mean()
    assert f"NFSDR ({share:.0%} rounded)" in words_of(drawn(run))
    assert "Reconstructed from an outline: ADMM." in words_of(drawn(run))
    assert "no semidefinite program" not in words_of(drawn(run))
    for text in (*tables_of(cli, run), words_of(drawn(run, "time"))):
        assert "no semidefinite program solved: nfsdr." in text.lower()
        assert "reconstructed from an outline: admm." in text.lower()
        assert "intervals rest on under 100 trials" in text
    with Path(run, "export/summary.csv").open() as file:
        assert ["outline" in row["caveats"] for row in csv.DictReader(file)].count(True) == 2
    assert cli("status", run, "--quantity", "sinr").count("under 100 trials") == 2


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
    for text in (*tables_of(cli, run), words_of(drawn(run))):
        assert f"rounding may mislead: nfsdr ({sum(beyond)} trials)." in text.lower()
    assert "ill_conditioned" not in cli("status", run)  # its mean would always be 1


def test_a_tail_that_the_linear_mean_hides_is_counted(cli):
    run = sweep("run", "scenario.jammers.inr_db=30", trials=60, methods=["exact", "ula"])
    sinr_db = results(run).sinr_db
    count = int((sinr_db.sel(algorithm="exact") - sinr_db.sel(algorithm="ula") > 10).sum())
    for text in (*tables_of(cli, run), words_of(drawn(run, "loss"))):
        assert f"({count} of 120 trials)" in text.split("hides losses of over 10 dB:")[1][:50]
    assert "hides" not in cli("status", run, "--mean=db")


def test_a_multirun_at_one_doa_names_it_and_keeps_its_curves_to_the_last_point(cli):
    run = sweep("run", "snapshots=20,null", doas=[70], methods=["exact", "swap"])
    ax = drawn(run, "weights")
    cli("export", run, "--format=latex")
    for text in (words_of(ax), Path(run, "export/runs.tex").read_text(), cli("status", run)):
        assert "at DOA 70" in text
        assert "DOAs averaged" not in text
    ideal = sparsebeam.summary(run).sinr_db["null", "swap"]
    assert ax.lines[-1].get_ydata()[-1] == pytest.approx(ideal)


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
