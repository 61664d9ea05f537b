"""What a figure says of itself, and how its methods look."""

import itertools
import shlex
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import yaml
from PIL import Image

import sparsebeam
from sparsebeam.cli.arguments import parse
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.report.figures import diagnostics
from sparsebeam.report.figures.method_styles import STYLES, method_styles
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.style import styled
from sparsebeam.report.words.commands import plot_command
from sparsebeam.report.words.key_words import KEYS, key_words, value_words
from sparsebeam.store.reader import Store
from support import ROOT, drawn, sweep


def looks(ax):
    """Return the colour and marker of each entry in the legend, by its name."""
    names = (text.get_text() for text in ax.figure.legends[0].texts)
    lines = ax.figure.legends[0].legend_handles
    return {n: (line.get_color(), line.get_marker()) for n, line in zip(names, lines, strict=True)}


class Labels:
    """A stand-in for an Analysis that has these labels and no optimum."""

    def __init__(self, *labels):
        self.labels = labels

    def seeks_the_optimum(self, label):
        return False


def test_options_drop_the_header_and_the_bands_but_no_warning(small_run):
    whole, bare = drawn(small_run), drawn(small_run, header=False, bands=False)
    assert whole.get_title().startswith("8 of 16 slots, SNR 10 dB, 8 jammers, INR 10 to 15 dB.\n")
    assert (len(whole.collections), len(bare.collections), bare.get_title()) == (4, 0, "")
    assert bare.figure.legends[0].get_title().get_text().endswith("† is given the true jammers.")
    assert "bands" not in drawn(small_run, bands=False).get_title()
    assert whole.get_ylabel() == "Output SINR (dB)"


@pytest.fixture(scope="module")
def estimated(tmp_path_factory):
    keys = {"snapshots": 20, "trials": 2, "doas": [60], "methods": ["exact"]}
    out = tmp_path_factory.mktemp("figures") / "run"
    return sweep(out, "scenario.errors.phase=5", "scenario.jammers.at=[40,70]", **keys)


@pytest.mark.xdist_group("figures")
def test_the_header_states_placed_jammers_snapshots_and_errors(estimated):
    assert " ".join(drawn(estimated).get_title().split()).startswith(
        "8 of 16 slots, SNR 10 dB, 2 jammers, placed at 40°/70°, INR 10 to 15 dB, 20 snapshots, "
        "phase errors of 5°."
    )


@pytest.mark.xdist_group("figures")
def test_with_estimated_data_the_axis_says_which_weights(estimated):
    assert drawn(estimated).get_ylabel() == "Output SINR (dB)\nwith ideal weights"
    assert drawn(estimated, "loss").get_ylabel().endswith("with ideal weights")
    assert drawn(estimated, "weights").get_ylabel().endswith("not ideal")


@pytest.mark.xdist_group("figures")
def test_only_the_search_on_the_true_covariances_is_black(estimated):
    styles = looks(drawn(estimated))
    assert [name for name, (colour, _) in styles.items() if colour == "#000000"] == ["Optimum‡"]


def test_the_files_hold_the_command_that_makes_them(cli, small_run):
    run = shutil.copytree(small_run, Path("my run").resolve())
    with sparsebeam.figure("mine") as ax:
        sparsebeam.plot(ax, run, "loss", methods=["nfsdr"], mean="db", header=False)
    command = "sparsebeam plot 'my run' --methods nfsdr --mean db --no-header"
    assert Image.open("mine.png").text["Description"] == command
    assert f"/Subject ({command})".encode() in Path("mine.pdf").read_bytes()
    cli(*shlex.split(command)[1:])
    assert Path("my run/figures/loss_db_mean.png").read_bytes() == Path("mine.png").read_bytes()
    assert {"time.pdf", "distribution.pdf"} < {file.name for file in (run / "figures").iterdir()}


def test_awkward_labels_survive_the_command():
    choices = {"against": None, "methods": ["-a", "$(b) 'c'"], "mean": "db", "reference": "-a"}
    choices |= {"header": True, "bands": False}
    options = parse(shlex.split(plot_command(["-run"], **choices))[1:])
    assert choices.items() <= vars(options).items()
    assert options.runs == [Path("-run")]


def test_a_method_looks_the_same_in_every_figure(small_run):
    everything = looks(drawn(small_run))
    assert [colour for colour, _ in everything.values()].count("#000000") == 1
    for quantity in ("loss", "time", "distribution"):
        some = looks(drawn(small_run, quantity, methods=["random", "nfsdr"]))
        assert some == {name: everything[name] for name in ("Random array", "NFSDR")}


def test_a_users_method_keeps_its_look_among_others():
    alone = method_styles([Labels("mine")])["mine"]
    assert method_styles([Labels("a", "nfsdr", "mine")])["mine"] == alone


def test_no_two_methods_of_a_figure_look_alike():
    labels = [*STYLES, *(f"mine {number}" for number in range(40))]
    styles = method_styles([Labels(*labels)])
    assert len({(style["color"], style["marker"]) for style in styles.values()}) == len(labels)
    assert method_styles([Labels(*reversed(labels))]) == styles


def test_every_shipped_method_has_a_look():
    variants = [yaml.safe_load(file.read_text()) for file in ROOT.glob("conf/method/*.yaml")]
    assert set(STYLES) == set(built_ins()).union(*variants)


def test_every_config_key_has_words():
    def leaves(section, prefix=""):
        for key, value in section.items():
            nested = isinstance(value, dict) and value
            yield from leaves(value, f"{prefix}{key}.") if nested else [prefix + key]

    config = yaml.safe_load((ROOT / "conf/config.yaml").read_text())
    assert set(leaves(config)) - {"defaults"} <= set(KEYS)


def test_parameters_of_methods_and_scenes_have_words(small_run):
    analysis = Analysis(Store(small_run))
    assert key_words("method.nfsdr.epsilon", analysis) == "Re-weighting constant ε of NFSDR"
    assert key_words("scenario.parameters.tilt_angle", analysis) == "Tilt angle of the scene"


def test_swept_values_have_distinct_words():
    assert value_words("snapshots", [1000, "null"]) == ["1,000", "exact"]
    assert value_words("scenario.use", ["/x/a/s.py:f", "/x/b/s.py:f"]) == ["a/s.py:f", "b/s.py:f"]


def test_the_distribution_is_of_the_stored_losses(small_run):
    sinr_db = sparsebeam.load(small_run).sinr_db
    losses = (sinr_db.sel(algorithm="exact") - sinr_db.sel(algorithm="nfsdr")).values.ravel()
    levels, shares = drawn(small_run, "distribution", methods=["nfsdr"]).lines[0].get_data()
    np.testing.assert_allclose(shares, 100 * (losses <= levels[:, None]).mean(axis=1))


def test_labels_of_times_do_not_overlap(small_run):
    with styled(3.5, 3.3) as page:
        ax = page.subplots()
        diagnostics.plot_quality_against_time(ax, Analysis(Store(small_run), methods=["nfsdr"]))
        page.draw_without_rendering()
        low, high = ax.get_xlim()
        labels = ax.get_xticklabels(which="both")
        shown = [x for x in labels if x.get_text() and low <= x.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) >= 2
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_users_own_layout_setting_changes_nothing(small_run):
    for name, automatic in {"plain": False, "automatic": True}.items():
        with matplotlib.rc_context({"figure.autolayout": automatic}), sparsebeam.figure(name) as ax:
            diagnostics.plot_sensor_use(ax, Analysis(Store(small_run)))  # it has a colour bar
    assert Path("automatic.png").read_bytes() == Path("plain.png").read_bytes()
