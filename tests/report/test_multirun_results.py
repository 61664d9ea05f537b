"""A multirun's folder as one summary, dataset, figure, table and page."""

import contextlib
import csv
import html as markup
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import sparsebeam
from sparsebeam.cli.main import main
from sparsebeam.report.pages import html
from sparsebeam.report.tables.table import interval
from sparsebeam.store.status import Status
from support import drawn, standing_cluster

pytestmark = pytest.mark.xdist_group("grid")

N, JAMMERS = "scenario.array.slots", "scenario.jammers.count"
POINTS = [(9, 2), (9, 3), (12, 2)]


def point(grid, slots, jammers):
    return grid / f"{N}={slots},{JAMMERS}={jammers}"


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """The point (12, 3) is missing. (12, 2) has more trials, and a plug-in in place of slp."""
    folder = tmp_path_factory.mktemp("multi run")
    (folder / "own.py").write_text(
        "def pick(problem, note):\n    raise ValueError(f'cannot read {note}')"
    )
    shared = ["run", "-m", *standing_cluster(), "scenario.select=4", "doas=[60,90]"]
    shared.append(f"out='{folder}/grid'")
    own = f"{{use:'{folder}/own.py:pick',label:own,note:'{folder}/weights.npy'}}"
    for more in (
        [f"{N}=choice(9)", f"{JAMMERS}=2,3", "trials=4", "methods=[exact,swap,slp]"],
        [f"{N}=choice(12)", f"{JAMMERS}=choice(2)", "trials=6", f"methods=[exact,swap,{own}]"],
    ):
        assert main(shared + more) == 0
    return folder / "grid"


def copy_line(grid):
    """Copy the points with two jammers to ./line, and make swap fail on one trial at N = 12."""
    for slots in (9, 12):
        run = shutil.copytree(point(grid, slots, 2), point(Path("line"), slots, 2))
    zarr.open_array(run / "results.zarr" / "status", mode="r+")[1, 0, 0] = Status.FAILED
    return Path("line")


@pytest.fixture
def line(grid):
    return copy_line(grid)


@pytest.fixture
def mixed_line(line):
    """The line, but with snapshots at only one of its points."""
    group = zarr.open_group(point(line, 9, 2) / "results.zarr", mode="r+", use_consolidated=False)
    group.attrs["setup"] = group.attrs["setup"] | {"snapshots": 50}
    return line


@pytest.fixture(scope="module")
def published(grid, tmp_path_factory):
    """A copy of the line with its exports and its pages, which have no figures."""
    folder = tmp_path_factory.mktemp("published")
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "_svg", lambda _: "")  # slow, and tested elsewhere
        line = copy_line(grid).resolve()
        assert main(["export", "line"]) == main(["report", str(line)]) == 0
    return line


def page_text(path):
    return markup.unescape(Path(path).read_text())


def test_the_summary_has_a_level_for_each_key(grid):
    table = sparsebeam.summary(grid, mean="db")
    assert table.index.names == [N, JAMMERS, "method"]
    assert list(table.index.droplevel("method").unique()) == POINTS
    for place in POINTS:
        own = sparsebeam.summary(point(grid, *place), mean="db")
        assert table.xs(place).equals(own)
    assert sparsebeam.summary(grid, by_doa=True).index.names == [N, JAMMERS, "method", "doa"]


def test_a_point_summarised_from_its_own_folder_is_a_single_run(grid, monkeypatch):
    monkeypatch.chdir(point(grid, 9, 2))
    assert sparsebeam.summary(".").index.names == ["method"]


def test_load_has_a_dimension_for_each_key_and_blanks_in_the_gaps(grid):
    whole = sparsebeam.load(grid)
    assert whole.sinr_db.dims == (N, JAMMERS, "algorithm", "doa", "trial")
    assert whole.algorithm.values.tolist() == ["exact", "swap", "slp", "own"]
    assert (whole.status.dtype, whole.selection.dtype) == (np.int8, bool)
    singles = {place: sparsebeam.load(point(grid, *place)) for place in POINTS}
    for (slots, jammers), single in singles.items():
        labels = {name: single[name].values.tolist() for name in single.coords}
        part = whole.sel({N: slots, JAMMERS: jammers, **labels}).isel(jammer=slice(jammers))
        for name in single:
            np.testing.assert_array_equal(part[name].values, single[name].values)
    for count in (
        lambda data: (data.status != Status.PENDING).sum(),
        lambda data: data.selection.sum(),
        lambda data: data.sinr_db.count(),
        lambda data: data.jammer_doa.count(),
        lambda data: (data.message != "").sum(),
    ):
        assert count(whole) == sum(map(count, singles.values()))
    assert "positions" not in whole.attrs


def test_the_summary_warns_of_points_that_differ_in_more_than_the_swept_key(mixed_line):
    with pytest.warns(UserWarning, match="also differ in snapshots"):
        sparsebeam.summary(mixed_line)


def test_a_plot_says_that_points_differ_in_more_than_the_swept_key(mixed_line):
    assert "50 snapshots" not in drawn(mixed_line).get_title()
    note = drawn(mixed_line, header=False).figure.legends[0].get_title().get_text()
    assert "also differ in snapshots" in note


def test_two_points_with_the_same_values_are_refused(line):
    shutil.copytree(point(line, 9, 2), line / "copy")
    with pytest.raises(sparsebeam.InputError, match="Leave one out"):
        sparsebeam.load(line)


def test_a_plot_shows_each_points_mean_and_a_gap_where_a_method_is_absent(line):
    table = sparsebeam.summary(line)
    for quantity, column in {"sinr": "sinr_db", "loss": "loss_db", "time": "seconds"}.items():
        ax = drawn(line, quantity, methods=["swap", "slp"])
        expected = table[column].xs("swap", level="method")
        np.testing.assert_allclose(ax.lines[0].get_data(), [[9, 12], expected])
        assert np.isnan(ax.lines[1].get_ydata()).tolist() == [False, True]


def test_a_plot_is_labelled_with_the_swept_key_the_shared_settings_and_missing_trials(line):
    ax = drawn(line, "time", methods=["swap", "slp"])
    assert (ax.get_xlabel(), ax.get_yscale()) == ("Slots, N", "log")
    assert ax.get_title().startswith("4 sensors selected, SNR 10 dB, 2 jammers, INR 10 to 15 dB.")
    assert ax.figure.legends[0].texts[0].get_text() == "Swap search (19 of 20 trials)"


def test_a_plot_of_two_swept_keys_is_refused(grid):
    with pytest.raises(sparsebeam.InputError, match=f"points that share one {JAMMERS}"):
        drawn(grid)


def test_a_distribution_of_several_points_is_refused(line):
    with pytest.raises(sparsebeam.InputError, match="Give one run's folder"):
        drawn(line, "distribution")


def test_one_latex_table_holds_every_point(published):
    table = sparsebeam.summary(published).xs("swap", level="method")
    cells = [
        interval(*row).replace("±", r"$\pm$") for row in table[["sinr_db", "sinr_ci_db"]].values
    ]
    latex = (published / "export/runs.tex").read_text()
    assert r"Slots, N & 9 & 12 \\" in latex
    assert rf"Swap search (19 of 20 trials) & {cells[0]} & {cells[1]}{{*}} \\" in latex
    assert r"\label{tab:line}" in latex


def test_one_csv_holds_every_point(published):
    table = sparsebeam.summary(published).xs("swap", level="method")
    with (published / "export/runs.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["method"], r["mean"]) == ("swap", "linear")]
    expected = list(zip(["9", "12"], table.sinr_db, strict=True))
    assert [(r[N], float(r["sinr_db"])) for r in rows] == expected


def test_the_csv_of_every_point_carries_the_caveats(published):
    with (published / "export/runs.csv").open() as file:
        caveats = {row["caveats"] for row in csv.DictReader(file) if row["method"] == "swap"}
    assert caveats
    assert all("under 100 trials" in each for each in caveats)


def test_a_points_latex_table_names_methods_as_figures_do(published):
    latex = (point(published, 9, 2) / "export/summary.tex").read_text()
    assert r"Baseline (SLP)$^\dagger$ & " in latex


def test_a_points_latex_table_counts_failures_only_if_there_are_any(published):
    whole, faulty = ((point(published, n, 2) / "export/summary.tex").read_text() for n in (9, 12))
    assert ["Failed" in whole, "Failed" in faulty, "Pending" in faulty] == [False, True, False]


def test_one_page_leads_with_the_multirun_and_each_point_has_its_own(published):
    assert (point(published, 9, 2) / "report.html").exists()
    assert re.findall("<h1>(.*)</h1>", page_text(published / "report.html")) == [
        "line",
        "line: Slots, N = 9; Jammers = 2",
        "line: Slots, N = 12; Jammers = 2",
    ]


def test_the_page_says_where_each_method_comes_from(published):
    page = page_text(published / "report.html")
    assert re.search(r"Baseline \(SLP\)†</td><td[^>]*>reconstruction of", page)
    assert "the user's own: own.pick" in page


def test_the_page_shortens_the_path_in_a_failures_message(published):
    assert "cannot read …/weights.npy" in page_text(published / "report.html")


def test_a_pages_commands_work_with_no_absolute_path(cli, published, grid, monkeypatch):
    monkeypatch.setattr(html, "_svg", lambda _: "")  # slow, and tested elsewhere
    monkeypatch.chdir(published.parent)
    cli("report", grid, "--out", "elsewhere.html")
    for text in map(page_text, ("line/report.html", "elsewhere.html")):
        assert str(grid.parents[1]) not in text
        command = re.search("<code>sparsebeam (replay .*?--method slp)</code>", text)[1]
        assert "is the same as the stored one" in cli(*shlex.split(command))
