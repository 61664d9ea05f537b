"""A store can be grown and merged, but never takes results that are unlike its own."""

import os
import shutil
from pathlib import Path

import pytest

import sparsebeam
from sparsebeam import InputError
from sparsebeam.sweep import driver
from support import PLUGINS, assert_same_results, results, sweep

PACED = f"{PLUGINS}/paced.py:select"


def test_growing_never_repeats_a_trial_and_ends_as_one_run_would(monkeypatch, tmp_path):
    monkeypatch.setenv("PACED_CALLS", str(tmp_path / "calls"))
    sweep("grown", trials=10, first_trial=5, doas=[90], methods=[PACED])
    sweep("grown", trials=20, doas=[90, 60], methods=["nfsdr", PACED])
    whole = {"trials": 25, "doas": [60, 75, 90], "methods": [PACED, "exact", "nfsdr"]}
    for _ in range(2):
        sweep("grown", **whole)
    calls = Path("calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 75
    assert_same_results("grown", sweep("at_once", **whole))


def test_a_finished_run_starts_no_cluster(cli, small_run):
    shutil.copytree(small_run, "run")
    unreachable = ["cluster=slurm", "cluster.interface=none"]
    said = cli("run", "trials=9", "doas=[90]", "methods=[slp]", "out=run", *unreachable)
    assert "nothing to compute" in said
    assert_same_results("run", small_run)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("seed=1", "seed is 0 there and 1 here. Choose another `out`"),
        ("scenario.jammers.count=7", "scenario.jammers.count is 8 there and 7 here"),
        ("snapshots=100", "snapshots is None there and 100 here"),
        (
            "method.nfsdr.epsilon=0.2",
            r"(?s)nfsdr: parameters.epsilon is 0.05 .*recompute=\[nfsdr\]",
        ),
        ("backend=cvxpy", "slp: parameters.backend is fast there"),
    ],
)
def test_a_change_is_named_and_nothing_is_touched(small_run, change, message):
    shutil.copytree(small_run, "run")
    with pytest.raises(InputError, match=message):
        sweep("run", change)
    assert_same_results("run", small_run)


def test_recompute_replaces_one_method_everywhere(small_run):
    shutil.copytree(small_run, "run")
    sweep("run", "method.nfsdr.epsilon=1", recompute=["nfsdr"], trials=10, doas=[90])
    assert sparsebeam.summary("run").pending.to_dict() == {
        "exact": 0,
        "slp": 0,
        "random": 0,
        "nfsdr": 50,
    }
    sweep("run", "method.nfsdr.epsilon=1")
    assert_same_results("run", sweep("fresh", "method.nfsdr.epsilon=1"))
    assert not results("run").sinr_db.equals(results(small_run).sinr_db)


def test_merging_overlapping_parts_counts_each_trial_once(cli, small_run):
    sweep("a", first_trial=15, trials=15, doas=[90])
    sweep("b", trials=20, methods=["random", "exact", "slp", "nfsdr"])
    sweep("c", first_trial=20, trials=10, doas=[60])
    assert "Copied 240 designs; 20 more" in cli("merge", "all", "a", "b", "c")
    assert "Copied 0 designs" in cli("merge", "all", "b", "all")
    assert_same_results("all", small_run)
    assert len(sparsebeam.load("all").provenance) == 3


@pytest.mark.parametrize(
    ("change", "method", "message"),
    [
        ("seed=1", "ula", "seed is 0 there and 1 here"),
        ("method.nfsdr.epsilon=1", "nfsdr", "for nfsdr, parameters.epsilon"),
    ],
)
def test_merging_refuses_what_differs(cli, small_run, change, method, message):
    sweep("other", change, trials=2, methods=[method])
    assert message in cli("merge", "all", small_run, "other", status=2)
    assert not Path("all").exists()


def test_a_store_from_a_later_release_is_refused(cli, small_run):
    shutil.copytree(small_run, "run")
    root = Path("run/results.zarr/zarr.json")
    root.write_text(root.read_text().replace('"format_version": 1', '"format_version": 2'))
    assert "Upgrade sparsebeam" in cli("status", "run", status=2)


def test_results_that_lost_their_manifest_are_not_adopted(small_run):
    shutil.copytree(small_run, "run")
    Path("run/results.zarr/zarr.json").unlink()
    with pytest.raises(InputError, match="has results but no"):
        sweep("run", seed=9)


def test_every_file_is_synced_before_it_is_renamed(monkeypatch):
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino) or fsync(file))
    files = [path for path in (sweep("run") / "results.zarr").rglob("*") if path.is_file()]
    assert {file.stat().st_ino for file in files} <= synced


def test_a_worker_with_other_code_is_refused(monkeypatch):
    monkeypatch.setattr(driver, "package_fingerprint", lambda: "another release")
    with pytest.raises(sparsebeam.RunError, match="differs from the driver's"):
        sweep("run")


def test_recompute_of_an_unchanged_method_retries_only_its_faults(monkeypatch, tmp_path):
    monkeypatch.setenv("PACED_CALLS", str(tmp_path / "calls"))
    keys = {"trials": 2, "methods": [{"use": PACED, "label": "slow", "pause": 0.5}]}
    sweep("run", timeout=0.1, **keys | {"doas": [60]})
    for _ in range(2):
        sweep("run", recompute=["slow"], **keys)
    assert (results("run").status == 1).all()
    assert (results("run").message == "").all()
    assert len(Path("calls").read_text().splitlines()) == 2 + 4
