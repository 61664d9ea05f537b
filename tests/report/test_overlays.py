"""Several calls of `plot` on one axes."""

import shutil

import numpy as np
import pytest

import sparsebeam
from support import drawn, made_once, sweep

pytestmark = pytest.mark.xdist_group("overlays")
METHODS = {"methods": ["exact", "random"], "trials": 5}


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    return made_once(
        tmp_path_factory, "strong", lambda out: sweep(out, "scenario.jammers.inr_db=30", **METHODS)
    )


def entries(ax):
    (legend,) = ax.figure.legends
    return [" ".join(text.get_text().split()) for text in legend.texts]


@pytest.mark.parametrize("quantity", ["sinr", "loss", "time", "distribution", "beampattern"])
def test_both_settings_are_in_view_and_told_apart(small_run, strong, quantity):
    alone = [drawn(run, quantity, methods=["random"]) for run in (small_run, strong)]
    ax = drawn(small_run, quantity, methods=["random"])
    ax.figure.draw_without_rendering()
    sparsebeam.plot(ax, strong, quantity, methods=["random"])
    low, high = ax.get_ylim()
    for line, single in zip(ax.lines, alone, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), single.lines[0].get_xydata())
        assert low <= min(line.get_ydata()) <= max(line.get_ydata()) <= high
    first, second = entries(ax)
    assert first.startswith("Random array, INR 10 to 15 dB, 30 trials")
    assert second.startswith("Random array, INR 30 dB, 5 trials")
    assert ax.get_title().startswith("8 of 16 slots, SNR 10 dB, 8 jammers.")
    assert "trials at" not in ax.get_title()
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_runs_that_the_header_cannot_tell_apart_go_by_their_names():
    ax = drawn(sweep("near", **METHODS), "loss")
    sparsebeam.plot(ax, sweep("far", "scenario.jammers.doa=[0,10]", **METHODS), "loss")
    assert entries(ax) == ["Random array, near", "Random array, far"]


def test_runs_of_one_name_inside_and_outside_the_working_folder_are_numbered(small_run):
    ax = drawn(small_run, methods=["random"])
    sparsebeam.plot(ax, shutil.copytree(small_run, "run"), methods=["random"])
    assert entries(ax) == ["Random array, run (1)", "Random array, run (2)"]


def test_one_setting_in_two_calls_is_as_in_one_and_the_users_own_lines_stay(small_run):
    whole, ax = drawn(small_run, methods=["exact", "slp"]), drawn(small_run, methods=["exact"])
    own = ax.axhline(15)
    sparsebeam.plot(ax, small_run, methods=["slp"])
    assert (entries(ax), ax.get_title()) == (entries(whole), whole.get_title())
    assert own in ax.lines
    ax.clear()
    sparsebeam.plot(ax, small_run, "time", methods=["slp"])
    assert entries(ax) == ["Baseline (SLP)†"]


def test_other_means_and_quantities_are_named(small_run):
    ax = drawn(small_run, methods=["nfsdr"])
    sparsebeam.plot(ax, small_run, "loss", methods=["nfsdr"], mean="db")
    assert entries(ax) == [
        "NFSDR, Output SINR (dB), mean of linear SINR",
        "NFSDR, Loss to the optimum (dB), mean of SINR in dB",
    ]
    assert ax.get_ylabel() == "dB"


def test_another_unit_is_refused(small_run):
    ax = drawn(small_run, methods=["nfsdr"])
    with pytest.raises(sparsebeam.InputError, match="Draw it on other axes"):
        sparsebeam.plot(ax, small_run, "time")


def test_multiruns_with_other_values_share_one_axis():
    keys = {"methods": ["random"], "trials": 2}
    ax = drawn(sweep("a", "scenario.fixed=mra,nested", **keys))
    sparsebeam.plot(ax, sweep("b", "scenario.fixed=coprime,nested", "scenario.snr_db=0", **keys))
    assert [text.get_text() for text in ax.get_xticklabels()] == ["coprime", "mra", "nested"]
    assert [list(line.get_xdata()) for line in ax.lines] == [[1, 2], [0, 2]]
