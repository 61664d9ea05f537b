"""Every column of a run is in every table, figure and export, as plain xarray would compute it."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.stats

import sparsebeam
from sparsebeam.cli.main import main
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


@pytest.fixture(scope="module")
def exported(folder, tmp_path_factory):
    """The folder of every export of the point with two jammers."""
    out = tmp_path_factory.mktemp("exported")
    assert main(["export", str(folder / "scenario.jammers.count=2"), "--out", str(out)]) == 0
    return out


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_summaries_have_each_columns_mean(run):
    stored, table = sparsebeam.load(run), sparsebeam.summary(run)
    for name in ("peak_sidelobe_db", "span", "rounds", "seconds"):
        expected = stored[name].mean(["doa", "trial"]).to_pandas()[table.index]
        np.testing.assert_allclose(table[name], expected, rtol=1e-6)
    assert table.cost["even"] == -table.rounds["even"] == -3  # a sequence counts by its last value
    assert table.rounds_trials.to_dict() == {"exact": 0, "even": 20, "tapered": 20}


def test_a_metrics_interval_is_students(run):
    stored = sparsebeam.load(run)
    values = stored.peak_sidelobe_db.sel(algorithm="exact", doa=60)
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    row = sparsebeam.summary(run, by_doa=True).loc["exact", 60]
    assert row.peak_sidelobe_ci_db == pytest.approx((high - low) / 2)


def test_pairs_are_of_any_column(run):
    stored = sparsebeam.load(run)
    assert sparsebeam.compare(run, "even", "tapered")["tie_rate"] == 1
    assert sparsebeam.compare(run, "exact", "even", quantity="span")["difference"] > 0
    for quantity, column, sign in [
        ("weights", "weights_sinr_db", 1),
        ("peak_sidelobe_db", "peak_sidelobe_db", -1),
    ]:
        lead = stored[column].sel(algorithm="even") - stored[column].sel(algorithm="tapered")
        pair = sparsebeam.compare(run, "even", "tapered", quantity=quantity, mean="db")
        assert pair["difference_db"] == pytest.approx(lead.mean())
        assert pair["win_rate"] == (sign * lead > 1e-6).mean() != pair["loss_rate"]


def test_with_exact_covariances_a_method_with_no_weights_is_compared_by_the_ideal_ones(run):
    table = sparsebeam.summary(run)
    pair = sparsebeam.compare(run, "exact", "even", quantity="weights")
    assert pair["difference_db"] == pytest.approx(
        table.sinr_db["exact"] - table.weights_sinr_db["even"]
    )


def test_status_has_a_table_of_pairs_for_every_column(cli, run):
    said = cli("status", run, "--pairs")
    assert "The quantity `weights` compares methods' own" in said
    headings = ["Own weights", "Time", "Peak sidelobe", "<b>Span_1</b>", "rounds", "cost, final"]
    for heading in headings:
        assert f"{heading}: first minus second" in said


def test_a_misspelt_quantity_gets_a_suggestion(run):
    with pytest.raises(sparsebeam.InputError, match=r"no quantity 'spam'\. Did you mean 'span'"):
        sparsebeam.compare(run, "exact", "even", quantity="spam")


def test_the_mat_file_holds_every_column(run, exported):
    stored, mat = sparsebeam.load(run), scipy.io.loadmat(exported / "results.mat")
    for name in ("peak_sidelobe_db", "span", "rounds", "cost", "weights"):
        np.testing.assert_array_equal(mat[name], stored[name])


def test_the_csv_of_trials_holds_numbers_sequences_and_weights(run, exported):
    stored, trials = sparsebeam.load(run), rows_of(exported / "trials.csv")
    assert [float(row["span"]) for row in trials] == stored.span.values.ravel().tolist()
    assert [row["cost"] for row in trials[19:23]] == ["", "-1.0", "-1.0 -2.0", "-1.0 -2.0 -3.0"]
    assert (
        list(map(complex, trials[20]["weights"].split())) == stored.weights[1, 0, 0].values.tolist()
    )


def test_the_csv_summaries_hold_a_metrics_intervals(run, exported):
    table = sparsebeam.summary(run)
    assert float(rows_of(exported / "summary.csv")[0]["span_ci"]) == table.span_ci["exact"]
    pair = rows_of(exported / "pairs.csv")[0]
    expected = sparsebeam.compare(run, pair["first"], pair["second"], quantity="span")
    assert float(pair["span_difference_ci"]) == expected["difference_ci"]


def test_the_latex_table_holds_the_metrics(run, exported):
    table, latex = sparsebeam.summary(run), (exported / "summary.tex").read_text()
    assert rf"{table.peak_sidelobe_ci_db['exact']:.2f} & {table.span['exact']:.2f} $\pm$" in latex
    assert "<b>" not in latex


def test_in_latex_the_metrics_do_not_widen_the_rankings_columns(exported):
    _, ranking, metrics, *_ = (exported / "summary.tex").read_text().split(r"\begin{tabular}")
    assert "sidelobe" not in ranking
    assert "Method & Peak sidelobe (dB) & " in metrics


def test_the_page_holds_every_column(cli, run):
    cli("report", run, "--out", "page.html")
    page = Path("page.html").read_text()
    for text in (
        "&lt;b&gt;Span_1&lt;/b&gt; (slots)",
        "Peak sidelobe against DOA",
        "cost at each step",
    ):
        assert text in page


def test_a_metric_is_drawn_against_the_doa(run):
    ax = drawn(run, "peak_sidelobe_db", methods=["exact"])
    expected = sparsebeam.summary(run, by_doa=True).peak_sidelobe_db["exact"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)
    assert ax.get_ylabel() == "Peak sidelobe (dB)"
    assert "arithmetic mean" in ax.get_title()


def test_a_sequence_is_drawn_against_its_step(run):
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


def test_a_multirun_loads_with_every_points_columns(folder):
    stored = sparsebeam.load(folder)
    assert stored.span.count(["algorithm", "doa", "trial"]).values.tolist() == [60, 0]
    assert stored.cost.dims[-1] == "step"


def test_a_multiruns_summary_and_plot_have_a_gap_where_a_point_lacks_a_metric(folder):
    span = sparsebeam.summary(folder).span.xs("even", level="method")
    np.testing.assert_array_equal(span, [7, np.nan])
    np.testing.assert_array_equal(
        drawn(folder, "span", methods=["even"]).lines[0].get_ydata(), span
    )


def test_a_multirun_is_compared_at_each_point(folder):
    pairs = sparsebeam.compare(folder, "even", "tapered", quantity="rounds")
    assert {jammers: pair["tie_rate"] for jammers, pair in pairs.items()} == {2: 1, 4: 1}


def test_a_multiruns_exports_have_every_points_columns(cli, folder):
    cli("export", folder, "--out", ".")
    spans = [row["span"] for row in rows_of("runs.csv") if row["method"] == "even"]
    assert spans == ["7.0", "7.0", "", ""]
    assert "Peak sidelobe (dB), arithmetic mean" in Path("runs.tex").read_text()


def test_a_multiruns_page_draws_its_metrics_but_not_each_points(cli, folder, monkeypatch):
    monkeypatch.setattr(html, "_svg", lambda _: "")  # slow, and tested above
    cli("report", folder, "--out", "page.html")
    page = Path("page.html").read_text()
    assert "<figcaption>Peak sidelobe<" in page
    assert "against DOA" not in page
    assert page.count("For this point's own figures") == 2
