"""One run's summary, tables, exports, plots and page, and the `paper` command."""

import csv
import html.parser
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import sparsebeam
from sparsebeam.cli import paper
from sparsebeam.cli.main import main
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.report.words.origins import SOURCES
from support import ROOT, drawn, made_once, on_the_standing_cluster, results, sweep

LABELS = ["<b>x</b>", "=1+1", "a_b%", r"_$\frac$ [/red]"]


@pytest.fixture(scope="module")
def labelled_run(tmp_path_factory):
    methods = ["exact", *({"use": "random", "label": label} for label in LABELS)]
    return made_once(tmp_path_factory, "labels", lambda out: sweep(out, methods=methods))


@pytest.fixture(scope="module")
def estimated_run(tmp_path_factory):
    hybrid = {"use": "exact", "fixed": "mra", "estimator": "coarray"}
    out = tmp_path_factory.mktemp("estimated") / "run"
    return sweep(out, "estimate.look_error=2", snapshots=50, methods=["nfsdr", hybrid])


@pytest.fixture(scope="module")
def paper_folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "run", on_the_standing_cluster(paper.run))
        assert main(["paper", "--out", str(out), "--trials", "20"]) == 0
    return out


class Page(html.parser.HTMLParser):
    """The tags, texts and links of an HTML file."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_summary_matches_xarray(small_run):
    sinr_db = results(small_run).sinr_db
    means = {
        "linear": (10 * np.log10((10 ** (sinr_db / 10)).mean("trial"))).mean("doa"),
        "db": sinr_db.mean(["doa", "trial"]),
    }
    ours, best = sinr_db.sel(algorithm="nfsdr"), sinr_db.sel(algorithm="exact")
    for mean, expected in means.items():
        table = sparsebeam.summary(small_run, mean=mean)
        row = table.loc["nfsdr"]
        assert list(table.index[[0, -1]]) == ["exact", "random"]
        assert row.sinr_db == pytest.approx(expected.sel(algorithm="nfsdr"))
        assert row.loss_db == pytest.approx(expected.sel(algorithm="exact") - row.sinr_db)
        assert row.percentile_5_db == pytest.approx(ours.quantile(0.05))
        assert row.hit_rate == (best - ours < 1e-6).mean()


def test_the_win_rate_matches_xarray(small_run):
    sinr_db = results(small_run).sinr_db
    ours = sinr_db.sel(algorithm="nfsdr")
    pair = sparsebeam.compare(small_run, "nfsdr", "random")
    assert pair["win_rate"] == (ours > sinr_db.sel(algorithm="random") + 1e-6).mean()


@pytest.mark.xdist_group("labels")
def test_the_page_is_self_contained_and_labels_stay_text(cli, labelled_run):
    cli("report", labelled_run, "--out", "page.html")
    page = Page("page.html")
    assert set(LABELS) <= set(page.texts)
    assert not {"b", "script"} & page.tags
    assert len(page.links) >= 6
    assert all(link.startswith("data:") for link in page.links)
    command = next(
        text for text in page.texts if text.startswith("sparsebeam replay") and "<b>" in text
    )
    assert "is the same as the stored one" in cli(*shlex.split(command)[1:])


@pytest.mark.xdist_group("labels")
def test_the_csv_holds_the_numbers_and_labels_stay_text(cli, labelled_run):
    cli("export", labelled_run, "--out", ".", "--format=csv")
    stored = sparsebeam.load(labelled_run)
    with Path("trials.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["method"] for row in rows} == {"exact", *LABELS} - {"=1+1"} | {"'=1+1"}
    assert [float(row["sinr_db"]) for row in rows] == stored.sinr_db.values.ravel().tolist()


@pytest.mark.xdist_group("labels")
def test_labels_stay_text_in_latex(cli, labelled_run):
    cli("export", labelled_run, "--out", ".", "--format=latex")
    latex = Path("summary.tex").read_text()
    assert r"\textless{}b\textgreater{}x" in latex
    assert r"a\_b\% &" in latex
    assert latex.isascii()
    assert not re.search(r"(?<!\\)[%_]", latex)


@pytest.mark.xdist_group("labels")
def test_the_mat_file_holds_the_numbers_and_the_labels(cli, labelled_run):
    cli("export", labelled_run, "--out", ".", "--format=mat")
    mat = scipy.io.loadmat("results.mat", simplify_cells=True)
    assert mat["algorithm"].tolist() == ["exact", *LABELS]
    np.testing.assert_array_equal(mat["sinr_db"], sparsebeam.load(labelled_run).sinr_db)


@pytest.mark.xdist_group("labels")
def test_labels_stay_text_in_the_terminal(cli, labelled_run):
    said = cli("status", labelled_run, "--pairs")
    assert all(label in said for label in LABELS)


@pytest.mark.xdist_group("labels")
def test_labels_stay_text_in_plots(labelled_run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, labelled_run)
    assert len(ax.figure.legends[0].texts) == 5


def test_a_plot_shows_the_stored_means_and_says_what_they_are(small_run):
    ax = drawn(small_run, "loss", mean="db", methods=["nfsdr"])
    expected = sparsebeam.summary(small_run, mean="db", by_doa=True).loc["nfsdr"]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected.loss_db.reset_index())
    assert "\n30 trials at each DOA; mean of SINR in dB; 95% bands.\n" in ax.get_title()


def test_a_saved_figure_is_fit_for_print(small_run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, small_run, "loss", mean="db", methods=["nfsdr"])
    assert not ax.figure.legends[0].get_window_extent().overlaps(ax.get_window_extent())
    assert b"/Type3" not in Path("figure.pdf").read_bytes()


def test_the_reports_sources_are_the_catalogues():
    assert {name: method.origin for name, method in built_ins().items()} == SOURCES


def test_nothing_unproved_is_called_the_optimum(cli):
    sweep("run", "method.exact.max_nodes=5", methods=["exact", "ula"])
    said = cli("status", "run")
    assert "Loss is to the best array found" in said
    assert "exact proved the optimum in 0 of 60 trials" in said
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, "run")
    assert ax.figure.legends[0].texts[0].get_text() == "Best found"


@pytest.mark.xdist_group("estimated")
def test_tables_say_what_the_methods_were_given(cli, estimated_run):
    said = cli("status", estimated_run)
    for text in ("Data: 50 snapshots, look error 2°.", "exact§", "exact_true‡"):
        assert text in said


@pytest.mark.xdist_group("estimated")
def test_a_plot_shows_own_weights_and_says_what_the_methods_were_given(estimated_run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, estimated_run, "weights", reference="nfsdr")
    table = sparsebeam.summary(estimated_run, reference="nfsdr", by_doa=True)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), table.weights_sinr_db["nfsdr"])
    assert ax.figure.legends[0].texts[2].get_text() == "Search on estimate, own prefix§"
    assert "50 snapshots" in ax.get_title()


@pytest.mark.xdist_group("estimated")
def test_beating_the_reference_counts_as_a_hit(estimated_run):
    table = sparsebeam.summary(estimated_run, reference="nfsdr", by_doa=True)
    assert (table.hit_rate["exact_true"] == 1).all()


def test_a_method_that_lacks_a_doa_is_flagged_and_ranked_last(cli, small_run):
    shutil.copytree(small_run, "run")
    sweep("run", doas=[90], methods=["swap"])
    assert "swap has results at only 1 of 2 DOAs" in cli("status", "run")
    assert sparsebeam.summary("run").index[-1] == "swap"


def test_every_command_copes_with_one_trial_and_no_optimum(cli):
    sweep("run", methods=["ula"], trials=1, doas=[90])
    assert "no losses" in cli("status", "run")
    for command in ("plot", "report", "export"):
        assert "Wrote" in cli(command, "run")


def test_a_run_that_is_absent_is_refused(cli):
    assert "no run at absent" in cli("plot", "absent", status=2)


@pytest.mark.xdist_group("paper")
def test_paper_draws_every_figure(paper_folder):
    for number in range(2, 14):
        assert (paper_folder / f"fig{number}.pdf").stat().st_size > 5000


@pytest.mark.xdist_group("paper")
def test_the_scorecard_judges_every_value(paper_folder):
    card = (paper_folder / "scorecard.md").read_text()
    assert "| Optimum | 21.32 | 21.3257 | reproduced |" in card
    assert "| Rectangle 6 × 4 | 7.8 | 10.5353 | **not reproduced** |" in card
    assert "| Hybrid optimum, worst MRA | – | 11.3057 | not comparable |" in card
    rows = (ROOT / "analysis/paper_values.yaml").read_text().count("name: ")
    assert len(re.findall("reproduced|not comparable", card)) == rows
