"""What earlier releases stored opens, resumes, grows and merges."""

import dataclasses
import json
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
import xarray

import answers
import sparsebeam
from sparsebeam import InputError
from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.methods.declaration import DECLARED
from sparsebeam.sweep import corrections
from support import (
    DATA,
    PLUGINS,
    SMALL,
    assert_same_results,
    drawn,
    needs_octave,
    results,
    standing_cluster,
    sweep,
)

RELEASES = {name: DATA / f"stores_{name}.tar.xz" for name in ("a6775d8", "cc42cba")}


def read_json(release, file):
    with tarfile.open(RELEASES[release]) as archive:
        return json.load(archive.extractfile(file))


def with_octave_marks(kinds):
    in_octave = ("octave", "ascii_text", "cut_text")
    return [pytest.param(kind, marks=[needs_octave] if kind in in_octave else []) for kind in kinds]


COMMANDS = read_json("a6775d8", "commands.json") | read_json("cc42cba", "commands.json")
# That experiment has gained methods since.
COMMANDS["miscalibrated"].append(
    "methods=[exact,exact_fit,nfsdr,perturbed_nfsdr,greedy_backward,swap,ula,random]"
)
WRONG = read_json("cc42cba", "corrected.json")
"""The commands of stores whose answers have since been corrected."""


@pytest.fixture
def released():
    """Unpack the released stores. Each is at 50°, and those of COMMANDS have two trials."""
    for release in RELEASES.values():
        with tarfile.open(release) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
            archive.extractall()


def assert_alike(run, other, unproved=None, within=1e-8):
    """Assert that two runs agree, but for the last digits, which depend on the CPU.

    Where a search was left `unproved`, the arrays may differ, but neither beats the other's bound.
    """
    ours, theirs = results(run), results(other)
    later = {"iterations", "weights"} & {*ours, *theirs}  # the releases did not keep these
    for name in later & {*ours} & {*theirs}:
        assert not (abs(ours[name] - theirs[name]) > 1e-8).any()
    ours, theirs = (each.drop_vars(later, errors="ignore") for each in (ours, theirs))
    assert not (ours.sinr_db > theirs.upper_bound_db + max(within, 1e-6)).any()
    assert not (theirs.sinr_db > ours.upper_bound_db + max(within, 1e-6)).any()
    if unproved is not None:
        settled = ~unproved.reindex_like(ours.sinr_db, fill_value=False)
        ours, theirs = (each.where(settled, theirs) for each in (ours, theirs))
    xarray.testing.assert_allclose(ours, theirs, rtol=0, atol=within)


@pytest.mark.parametrize("key", answers.declared())
def test_answers_change_only_with_the_revision(key):
    assert key in answers.recorded(), "Record the new revision with: python tests/answers.py"
    assert answers.declared()[key]() == answers.recorded()[key], (
        "Its answers have changed. If that is meant, raise its revision and run tests/answers.py."
    )


@pytest.mark.parametrize("kind", with_octave_marks(COMMANDS))
def test_a_released_store_grows_and_merges_to_equal_a_fresh_run(cli, released, kind):
    old = sparsebeam.load(kind)
    assert old.status.isin([1, 2]).all()
    shutil.copytree(kind, "untouched")
    stored = results("untouched")
    unproved = stored.upper_bound_db - stored.sinr_db > 1e-6
    command = ["run", *COMMANDS[kind], *standing_cluster()]
    assert "nothing to compute" in cli(*command, "trials=2", "doas=[50]", f"out={kind}")
    for out in (kind, "fresh"):
        cli(*command, "trials=3", "doas=[65,50]", f"out={out}")
    assert_alike(kind, "fresh", unproved)
    grown, fresh = sparsebeam.load(kind), sparsebeam.load("fresh")
    assert grown.seconds.sel(doa=[50], trial=[0, 1]).equals(old.seconds)
    assert (grown.setup, grown.methods) == (fresh.setup, fresh.methods)
    assert "disagree" not in cli("merge", "both", "untouched", "fresh") or unproved.any()
    assert_alike("both", kind)


@pytest.mark.parametrize("kind", with_octave_marks(WRONG))
def test_wrong_answers_never_mix_with_corrected_ones(cli, released, kind):
    label, trials = sparsebeam.load(kind).algorithm.values[-1], results(kind).sizes["trial"]
    command, before = ["run", *WRONG[kind], *standing_cluster()], results(kind)
    said = cli(*command, "doas=[50,60]", f"out={kind}", status=2)
    assert re.search(rf"(?s){label}: .*answers otherwise at DOA 50.*recompute=\[.*{label}", said)
    assert results(kind).equals(before)
    assert ("may be wrong" in cli("status", kind)) == (kind in ("told_errors", "cut_text"))
    cli(*command, "doas=[50]", f"first_trial={trials}", "out=later")
    cli(*command, "doas=[50,60]", "out=fresh")
    for other in ("later", "fresh"):
        assert "cannot be merged" in cli("merge", "both", kind, other, status=2)
    cli(*command, "doas=[50,60]", f"out={kind}", f"recompute=[exact,{label}]")
    assert_alike(kind, "fresh", within=1e-4)  # jammers of 90 dB leave no more digits
    assert "may be wrong" not in cli("status", kind)


def test_a_store_that_a_correction_spares_merges_with_other_trials(cli, released):
    command = "run", "experiment=fig3", *standing_cluster(), "doas=[50]"
    cli(*command, "first_trial=2", "trials=2", "out=later")
    cli(*command, "trials=4", "out=fresh")
    cli("merge", "both", "later", "fig3")
    assert_alike("both", "fresh")
    both, fresh = ([m["identity"] for m in results(run).methods] for run in ("both", "fresh"))
    assert both == fresh


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="byte code is part of their hash")
def test_released_callables_are_still_the_same_methods(released):
    for out in ("callables", "fresh"):
        settings = "trials=3", "doas=[50]", f"out={out}", *standing_cluster()
        subprocess.run([sys.executable, "code/callables.py", *settings], check=True)
    assert_alike("callables", "fresh")


def test_a_released_store_replays_and_says_which_code_has_changed(cli, released):
    said = cli("replay", "estimates", "--doa=50", "--trial=1", "--method=fair_gain")
    assert "is the same as the stored one" in said
    assert "code has changed since the run" in said  # it has been corrected
    assert "has changed" not in cli("replay", "estimates", "--doa=50", "--trial=1", "--method=slp")


def test_a_released_search_replays_otherwise_only_if_it_ran_out_of_budget(cli, released):
    for trial in (0, 1):
        said = cli("replay", "planar", "--doa=50", f"--trial={trial}", "--method=exact")
        assert ("differs from" in said) == ("ran out of budget" in said)


def test_a_released_store_is_reported(cli, released):
    cli("report", "snapshots")
    assert "fsdr_h1§" in Path("snapshots/report.html").read_text()


def test_the_first_store_opens_whole_and_grows(cli):
    shutil.copytree(DATA / "store_v1", "old")
    sizes = {"algorithm": 2, "doa": 1, "trial": 3, "sensor": 16, "jammer": 8}
    assert sparsebeam.load("old").sizes == sizes
    assert "6 of 6 designs done" in cli("status", "old")
    keys = {"trials": 5, "doas": [70, 90], "methods": ["exact", "ula"]}
    assert_alike(sweep("old", **keys), sweep("new", **keys))


def test_a_store_of_edited_source_is_not_taken_for_a_released_one(released):
    root = Path("fig3/results.zarr/zarr.json")
    root.write_text(root.read_text().replace("3b82456728ac1316", "0123456789abcdef"))
    with pytest.raises(InputError, match="exact: revision is 0 there and 2 here"):
        sweep("fig3", methods=["exact"])


def test_a_new_revision_is_refused_only_more_trials(cli, small_run):
    shutil.copytree(small_run, "run")
    root = Path("run/results.zarr/zarr.json")
    content = json.loads(root.read_text())
    content["attributes"]["methods"][1]["identity"]["revision"] = 0
    root.write_text(json.dumps(content))

    sweep("run", methods=[*SMALL["methods"], f"{PLUGINS}/paced.py:select"])
    assert sparsebeam.summary("run").pending.sum() == 0
    for more in ({"trials": 31}, {"doas": [70]}):
        with pytest.raises(InputError, match=r"(?s)nfsdr: revision is 0 .*recompute=\[nfsdr\]"):
            sweep("run", **more)
    assert "for nfsdr, revision is" in cli("merge", "all", "run", small_run, status=2)
    sweep("run", recompute=["nfsdr"])
    assert_same_results("run", small_run, SMALL["methods"])
    assert sparsebeam.load("run").methods[1]["identity"]["revision"] == DECLARED["nfsdr"].revision


def test_a_new_revision_of_the_added_reference_does_not_hold_up_other_methods(
    released, monkeypatch
):
    monkeypatch.setitem(DECLARED, "exact", dataclasses.replace(DECLARED["exact"], revision=3))
    monkeypatch.delitem(corrections._CORRECTED_REVISIONS, "exact")
    keys = {"experiment": "snapshots", "trials": 3, "doas": [50]}
    summary = sparsebeam.summary(sweep("snapshots", methods=["ula"], **keys))
    assert (summary.pending["ula"], summary.pending["exact_true"]) == (0, 1)


def test_a_new_revision_of_an_estimator_is_refused_more_trials(released, monkeypatch):
    keys = {"experiment": "snapshots", "trials": 3, "doas": [50]}
    monkeypatch.setitem(ESTIMATORS, "coarray", ESTIMATORS["coarray"]._replace(revision=2))
    with pytest.raises(InputError, match=r"fsdr_h1: .*estimator_revision is 1 there and 2 here"):
        sweep("snapshots", methods=["fsdr_h1"], **keys)


def test_recompute_replaces_a_plugin_whose_files_were_not_recorded(cli, released):
    Path("code/bias.txt").write_text("0\n" * 8 + "9\n" * 8)
    command = "run", *standing_cluster(), "trials=2", "doas=[50]", "methods=[code/net.py:select]"
    assert "no record of the files that net.select read" in cli("merge", "copy", "python")
    assert "bias.txt, of which its earlier results have no record" in cli(*command, "out=copy")
    cli(*command, "out=python", "recompute=[net.select]")
    assert results("python").selection.sel(algorithm="net.select", sensor=range(8, 16)).all()


@pytest.mark.parametrize(
    "kind", ["fig3", "planar", "estimates", "miscalibrated", "circle", "scene"]
)
def test_a_released_store_gains_a_metric_with_no_method_run(cli, released, kind):
    command = ["run", *COMMANDS[kind], *standing_cluster(), "trials=2", "doas=[50]"]
    before = sparsebeam.load(kind)
    cli(*command, "metrics=[peak_sidelobe_db]", f"out={kind}")
    after = sparsebeam.load(kind)
    assert all(after[name].equals(before[name]) for name in before)
    assert after.peak_sidelobe_db.notnull().all()


def test_weights_that_a_release_did_not_keep_are_never_guessed(cli, released):
    kind, lacking = "weights", "fair_gain,weighted.select"
    own = f"{PLUGINS}/metrics.py"
    command = ["run", *COMMANDS[kind], *standing_cluster(), "trials=2", "doas=[50]"]
    command.append(f"metrics=[peak_sidelobe_db,holes,{own}:span,{own}:reached_db]")
    assert f"recompute=[{lacking}]" in cli(*command, f"out={kind}")
    stored = sparsebeam.load(kind)
    for name in ("peak_sidelobe_db", "reached_db"):
        assert (stored[name].isnull() == stored.algorithm.isin(lacking.split(","))).all()
    assert (stored.holes + stored.span).notnull().all()
    with pytest.raises(InputError, match="fair_gain did not keep its weights"):
        drawn(kind, "beampattern")
    cli(*command, f"out={kind}", f"recompute=[{lacking}]")
    cli(*command, "out=fresh")
    assert_alike(kind, "fresh")


def test_a_released_store_resumes_once_its_plugin_is_found(cli, released, monkeypatch):
    run, cluster = Path("python").absolute(), standing_cluster()
    assert "kept no copy of" in cli("resume", run, status=2)
    monkeypatch.chdir("code")
    cli("resume", run, "trials=3", *cluster)
    monkeypatch.chdir("..")
    cli("run", *COMMANDS["python"], *cluster, "trials=3", "doas=[50]", "out=fresh")
    assert_alike(run, "fresh")
