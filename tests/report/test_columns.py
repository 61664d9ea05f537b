"""Every column of a run is in every table, figure and export, as plain xarray would compute it."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.stats

import sparsebeam
from sparsebeam.report.pages import html
from support import PLUGINS, drawn, made_once, sweep

pytestmark = pytest.mark.xdist_group("columns")

OWN = f"{PLUGINS}/metrics.py"
METHODS = [
    "exact",
    {"use": f"{OWN}:steered", "label": "even"},
    {"use": f"{OWN}:steered", "label": "tapered", "taper": 1},
]
METRICS = ["peak_sidelobe_db", {"use": f"{OWN}:span", "title": "<b>Span_1</b>", "unit": "slots"}]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A multirun, of which only the point with two jammers has the metrics."""

    def make(out):
        sweep(out, "scenario.jammers.count=2,4", trials=10, methods=METHODS)
        sweep(out, "scenario.jammers.count=choice(2)", trials=10, methods=METHODS, metrics=METRICS)

    return made_once(tmp_path_factory, "columns", make)


@pytest.fixture
def run(folder):
    return folder / "scenario.jammers.count=2"


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_summaries_have_each_columns_mean_and_interval(run):
    stored, table = sparsebeam.load(run), sparsebeam.summary(run)
    for name in ("peak_sidelobe_db", "span", "rounds", "seconds"):
        expected = stored[name].mean(["doa", "trial"]).to_pandas()[table.index]
        np.testing.assert_allclose(table[name], expected, rtol=1e-6)
    assert table.cost["even"] == -table.rounds["even"] == -3  # a sequence counts by its last value
    assert table.rounds_trials.to_dict() == {"exact": 0, "even": 20, "tapered": 20}
    values = stored.peak_sidelobe_db.sel(algorithm="exact", doa=60)
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    row = sparsebeam.summary(run, by_doa=True).loc["exact", 60]
    assert row.peak_sidelobe_ci_db == pytest.approx((high - low) / 2)


def test_pairs_are_of_any_column(cli, run):
    stored = sparsebeam.load(run)
    assert sparsebeam.compare(run, "even", "tapered")["tie_rate"] == 1
    for quantity, column, sign in [
        ("weights", "weights_sinr_db", 1),
        ("peak_sidelobe_db",) * 2 + (-1,),
    ]:
        lead = stored[column].sel(algorithm="even") - stored[column].sel(algorithm="tapered")
        pair = sparsebeam.compare(run, "even", "tapered", quantity=quantity, mean="db")
        assert pair["difference_db"] == pytest.approx(lead.mean())
        assert pair["win_rate"] == (sign * lead > 1e-6).mean() != pair["loss_rate"]
    # With exact covariances, a method that gives no weights gets the ideal ones.
    table = sparsebeam.summary(run)
    pair = sparsebeam.compare(run, "exact", "even", quantity="weights")
    assert pair["difference_db"] == pytest.approx(
        table.sinr_db["exact"] - table.weights_sinr_db["even"]
    )
    assert sparsebeam.compare(run, "exact", "even", quantity="span")["difference"] > 0
    said = cli("status", run, "--pairs")
    assert "ignores methods' own" in said
    for heading in (
        "Own weights",
        "Time",
        "Peak sidelobe",
        "<b>Span_1</b>",
        "rounds",
        "cost, final",
    ):
        assert f"{heading}: first minus second" in said
    with pytest.raises(sparsebeam.InputError, match=r"no quantity 'spam'\. Did you mean 'span'"):
        sparsebeam.compare(run, "exact", "even", quantity="spam")


def test_exports_and_the_page_hold_every_column(cli, run):
    stored, table = sparsebeam.load(run), sparsebeam.summary(run)
    cli("export", run, "--out", ".")
    mat = scipy.io.loadmat("results.mat")
    for name in ("peak_sidelobe_db", "span", "rounds", "cost", "weights"):
        np.testing.assert_array_equal(mat[name], stored[name])
    trials = rows_of("trials.csv")
    assert [float(row["span"]) for row in trials] == stored.span.values.ravel().tolist()
    assert [row["cost"] for row in trials[19:23]] == ["", "-1.0", "-1.0 -2.0", "-1.0 -2.0 -3.0"]
    assert (
        list(map(complex, trials[20]["weights"].split())) == stored.weights[1, 0, 0].values.tolist()
    )
    assert float(rows_of("summary.csv")[0]["span_ci"]) == table.span_ci["exact"]
    pair = rows_of("pairs.csv")[0]
    expected = sparsebeam.compare(run, pair["first"], pair["second"], quantity="span")
    assert float(pair["span_difference_ci"]) == expected["difference_ci"]
    latex = Path("summary.tex").read_text()
    assert rf"{table.peak_sidelobe_ci_db['exact']:.2f} & {table.span['exact']:.2f} $\pm$" in latex
    assert "<b>" not in latex
    cli("report", run, "--out", "page.html")
    page = Path("page.html").read_text()
    for text in (
        "&lt;b&gt;Span_1&lt;/b&gt; (slots)",
        "Peak sidelobe against DOA",
        "cost at each step",
    ):
        assert text in page


def test_a_metric_is_drawn_against_the_doa_and_a_sequence_against_its_step(run):
    ax = drawn(run, "peak_sidelobe_db", methods=["exact"])
    expected = sparsebeam.summary(run, by_doa=True).peak_sidelobe_db["exact"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)
    assert ax.get_ylabel() == "Peak sidelobe (dB)"
    assert "arithmetic mean" in ax.get_title()
    ax = drawn(run, "cost")
    held = [-np.minimum(step, [1, 2, 3, 4, 5]).mean() for step in range(1, 6)]
    for line in ax.lines:
        np.testing.assert_allclose(line.get_data(), [range(1, 6), held])
    assert (len(ax.lines), ax.get_xlabel()) == (2, "Step")


@pytest.mark.parametrize("mean", ["linear", "db"])
def test_the_mean_beampattern_is_that_of_the_designs(run, mean):
    labels = ["exact", "tapered"]
    ax = drawn(run, "beampattern", methods=labels, doa=60, mean=mean)
    for label, line in zip(labels, ax.lines, strict=True):
        angles, found = line.get_data()
        designs = [trial.design(label) for trial in sparsebeam.trials(run=run, doas=[60])]
        gains = np.array([each.gain_db(angles) for each in designs])
        gains -= gains.max(axis=1, keepdims=True)
        expected = gains.mean(0) if mean == "db" else 10 * np.log10((10 ** (gains / 10)).mean(0))
        np.testing.assert_allclose(np.maximum(found, -90), np.maximum(expected, -90), atol=1e-6)
    assert "Source at 60°" in ax.get_title()


def test_a_multirun_has_every_points_columns(cli, folder, monkeypatch):
    stored, table = sparsebeam.load(folder), sparsebeam.summary(folder)
    assert stored.span.count(["algorithm", "doa", "trial"]).values.tolist() == [60, 0]
    assert stored.cost.dims[-1] == "step"
    span = table.span.xs("even", level="method")
    np.testing.assert_array_equal(span, [7, np.nan])
    np.testing.assert_array_equal(
        drawn(folder, "span", methods=["even"]).lines[0].get_ydata(), span
    )
    pairs = sparsebeam.compare(folder, "even", "tapered", quantity="rounds")
    assert {jammers: pair["tie_rate"] for jammers, pair in pairs.items()} == {2: 1, 4: 1}
    cli("export", folder, "--out", ".")
    assert [r["span"] for r in rows_of("runs.csv") if r["method"] == "even"] == [
        "7.0",
        "7.0",
        "",
        "",
    ]
    assert "Peak sidelobe (dB), arithmetic mean" in Path("runs.tex").read_text()
    monkeypatch.setattr(html, "_svg", lambda _: "")  # slow, and tested above
    cli("report", folder, "--out", "page.html")
    page = Path("page.html").read_text()
    assert "<figcaption>Peak sidelobe<" in page
    assert "against DOA" not in page
    assert page.count("For this point's own figures") == 2


def test_in_latex_the_metrics_do_not_widen_the_rankings_columns(cli, run):
    cli("export", run, "--out", ".", "--format=latex")
    _, ranking, metrics, *_ = Path("summary.tex").read_text().split(r"\begin{tabular}")
    assert "sidelobe" not in ranking
    assert "Method & Peak sidelobe (dB) & " in metrics
