"""A mean over fewer trials than the run has says so, in its own row or legend entry."""

import csv
import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import zarr
from matplotlib.figure import Figure

import sparsebeam
from sparsebeam.report.figures import diagnostics
from sparsebeam.report.figures.chart import show
from sparsebeam.report.pages import html
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import NOT_COMPARABLE
from sparsebeam.report.tables.export import export_runs
from sparsebeam.report.tables.ranking import switching_table
from sparsebeam.store.reader import Store
from sparsebeam.store.status import Status
from support import SMALL

FAULTS = [Status.FAILED, Status.TIMEOUT, Status.INVALID, Status.PENDING]


def edited(run, out, *, point=None, **missing):
    """Copy a run to `out`, where each named method lacks the trials at its (doa, trial) index."""
    shutil.copytree(run, out)
    group = zarr.open_group(Path(out) / "results.zarr", mode="r+", use_consolidated=False)
    status = group["status"][:]
    for label, where in missing.items():
        cells = status[SMALL["methods"].index(label)][where]
        cells[:] = np.resize(FAULTS, cells.shape)
    group["status"][:] = status
    group.attrs["point"] = point or {}
    return Path(out)


@pytest.fixture(scope="module")
def patchy(small_run, tmp_path_factory):
    """nfsdr lacks 23 trials at one DOA, and slp gave weights in only 10."""
    run = edited(small_run, tmp_path_factory.mktemp("patchy") / "run", nfsdr=np.s_[0, 7:])
    weights = zarr.open_array(run / "results.zarr" / "weights_sinr_db", mode="r+")
    weights[SMALL["methods"].index("slp"), :, :5] = 3.0
    return run


def rows_of(path):
    with Path(path).open() as file:
        return [row for row in csv.DictReader(file) if row["mean"] == "db"]


def flags(draw):
    """Return the remark on missing trials after each name in the legend, or else on the y axis."""
    ax = Figure(layout="constrained").subplots()
    draw(ax)
    texts = ax.figure.legends[0].texts if ax.figure.legends else ax.get_yticklabels()
    found = (re.search(r"\(([^(]*(trials|results).*)\)$", t.get_text(), re.DOTALL) for t in texts)
    return [" ".join(match[1].split()) if match else "" for match in found]


def test_a_complete_run_has_no_flags(cli, small_run):
    table = sparsebeam.summary(small_run)
    assert set(table.incomplete) == {""}
    assert set(table.sinr_trials) == {60}
    assert sparsebeam.compare(small_run, "slp", "nfsdr")["incomplete"] == ""
    said = cli("status", small_run, "--pairs")
    assert "of 60" not in said
    assert NOT_COMPARABLE not in said


def test_summaries_count_the_trials_behind_each_mean(patchy, small_run):
    table = sparsebeam.summary(patchy, mean="db")
    assert table.incomplete.to_dict() == {
        "exact": "",
        "nfsdr": "37 of 60 trials",
        "slp": "own weights on 10 of 60 trials",
        "random": "",
    }
    assert table.loc["nfsdr", ["sinr_trials", "paired_trials", "trials"]].tolist() == [37, 37, 60]
    assert table.loc["slp", ["sinr_trials", "weights_trials"]].tolist() == [60, 10]
    whole = Store(small_run).read("sinr_db", "nfsdr")
    assert table.sinr_db["nfsdr"] == pytest.approx((whole[0, :7].mean() + whole[1].mean()) / 2)
    assert sparsebeam.compare(patchy, "exact", "nfsdr")["incomplete"] == "37 of 60 trials"


def test_tables_flag_the_row(cli, patchy, monkeypatch):
    said = cli("status", patchy, "--quantity=sinr")
    assert sum(line.rstrip().endswith("37 of 60") for line in said.splitlines()) == 3
    cli("export", patchy, "--out", ".", "--format=latex")
    monkeypatch.setattr(html, "_figures", lambda _: [])  # slow, and tested below
    cli("report", patchy, "--out", "page.html")
    closing = cli("merge", "merged", patchy)
    latex = Path("summary.tex").read_text().replace("NFSDR", "nfsdr")
    for text in (said, closing, latex, Path("page.html").read_text()):
        assert "nfsdr (37 of 60 trials)" in text
        assert "(own weights on 10 of 60 trials)" in text
        assert NOT_COMPARABLE in text


def test_csv_files_flag_the_row(cli, patchy):
    cli("export", patchy, "--out", ".", "--format=csv")
    by_doa = [row for row in rows_of("by_doa.csv") if row["method"] == "nfsdr"]
    assert [(r["sinr_trials"], r["incomplete"]) for r in by_doa] == [
        ("7", "7 of 30 trials"),
        ("30", ""),
    ]
    for row in rows_of("pairs.csv"):
        assert row["incomplete"] == "37 of 60 trials" * ("nfsdr" in (row["first"], row["second"]))


def test_the_csv_of_several_runs_flags_the_row(patchy, small_run):
    runs = export_runs([Analysis(Store(r), methods=["nfsdr"]) for r in (small_run, patchy)], Path())
    assert [row["incomplete"] for row in rows_of(runs)] == ["", "37 of 60 trials"]


def test_the_table_of_switched_sensors_flags_the_row_and_follows_the_ranking(patchy):
    table = switching_table(Analysis(Store(patchy), methods=["random", "nfsdr"]))
    assert [name for name, _ in table.rows] == ["nfsdr (37 of 60 trials)", "random"]
    assert "under 100 trials" in table.notes[0]


def test_every_legend_flags_the_entry(patchy):
    analysis, short = Analysis(Store(patchy)), "37 of 60 trials"
    curves = partial(sparsebeam.plot, runs=patchy)
    assert flags(curves) == ["", short, "", ""]
    assert flags(partial(curves, quantity="loss")) == [short, "", ""]
    assert flags(partial(curves, quantity="weights")) == ["", "own weights on 10 of 60 trials"]
    assert flags(lambda ax: show(ax, diagnostics.distribution_chart(analysis))) == [short, "", ""]
    for plot in (diagnostics.plot_quality_against_time, diagnostics.plot_sensor_use):
        assert flags(partial(plot, analysis=analysis)) == ["", short, "", ""]


def test_a_loss_is_flagged_when_the_reference_lacks_trials(small_run):
    run = edited(small_run, "run", exact=np.s_[:, :5], nfsdr=np.s_[0, 20:], random=np.s_[:])
    expected = ["50 of 60 trials", "50 of 60 trials; loss on 40", "loss on 50 of 60 trials"]
    assert sparsebeam.summary(run).incomplete[SMALL["methods"]].tolist() == [
        *expected,
        "no results",
    ]
    analysis = Analysis(Store(run))
    assert flags(lambda ax: sparsebeam.plot(ax, run, "loss")) == [*expected[1:], "no results"]
    assert flags(lambda ax: show(ax, diagnostics.distribution_chart(analysis))) == expected[1:]
    assert flags(lambda ax: diagnostics.plot_quality_against_time(ax, analysis)) == expected


def test_a_curve_against_a_key_counts_all_its_points(small_run):
    runs = [
        edited(small_run, "a", point={"snapshots": 10}, nfsdr=np.s_[0, 7:], slp=np.s_[:]),
        edited(small_run, "b", point={"snapshots": 20}),
    ]
    found = flags(lambda ax: sparsebeam.plot(ax, runs, against="snapshots"))
    assert found == ["", "97 of 120 trials", "60 of 120 trials", ""]
