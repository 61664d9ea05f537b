"""Litter: the ._NAME and .DS_Store files that macOS leaves in folders, made here by hand."""

import json
import shutil
from pathlib import Path

import pytest

import sparsebeam
from sparsebeam import InputError, source_files
from sparsebeam.plugins.edits.copies import take_copy
from sparsebeam.source_files import fingerprint
from support import ROOT, sweep

NET = """
import glob
def select(problem):
    start = int(open(max(glob.glob("saved/*.txt"))).read())
    return range(start, start + 8)
def size(scene, problem, design): return 8
def draw(scene): return scene
"""
KEYS = {
    "doas": [90],
    "methods": [{"use": "net.py:select", "depends": ["data"]}],
    "metrics": [{"use": "net.py:size", "depends": ["data"]}],
}


def add_litter(*folders, content=b"\0\5\26\7Mac OS X\xb0\xff"):
    """Put a .DS_Store in each folder, and a ._NAME beside each of its files."""
    for folder in map(Path, folders):
        names = [f"._{file.name}" for file in folder.glob("[!.]*")]
        for name in (*names, ".DS_Store"):
            (folder / name).write_bytes(content)


@pytest.fixture
def _net():
    Path("net.py").write_text(NET)
    for folder in ("data", "saved"):
        Path(folder).mkdir()
        Path(folder, "1.txt").write_text("0")


def test_a_folder_of_settings_may_hold_litter(cli):
    shutil.copytree(ROOT / "examples/site", "site")
    add_litter("site", "site/cluster")
    assert "-A radar" in cli("run", "--config-dir=site", "cluster=mysite", "dry_run=true")


def test_litter_is_no_part_of_an_octave_librarys_hash():
    Path("lib").mkdir()
    Path("lib/helper.m").touch()
    Path("mine.m").write_text("addpath('lib')")
    before = take_copy("mine.m").code
    add_litter("lib")
    assert take_copy("mine.m").code == before


def test_litter_is_no_part_of_our_packages_fingerprint(monkeypatch):
    Path("ours.py").touch()
    monkeypatch.setattr(source_files, "PACKAGE", Path())
    before = source_files.package_fingerprint.__wrapped__()
    add_litter(".")
    assert source_files.package_fingerprint.__wrapped__() == before


@pytest.mark.usefixtures("_net")
def test_litter_makes_no_result_stale():
    sweep("run", trials=1, **KEYS)
    add_litter(".", "data", "saved", "run", "run/results.zarr", "run/results.zarr/status")
    assert sparsebeam.load(sweep("run", trials=2, **KEYS)).status.values.tolist() == [[[1, 1]]]


@pytest.mark.usefixtures("_net")
def test_a_store_whose_hashes_counted_litter_still_grows_and_still_notices_edits():
    add_litter("data", "saved")
    root = sweep("run", trials=1, **KEYS) / "results.zarr/zarr.json"
    plugin, text = take_copy("net.py:select", ["data"]), root.read_text()
    counted = {
        plugin.code: plugin.code_with_litter,
        fingerprint({"1.txt": ""}): fingerprint({"1.txt": "", "._1.txt": ""}),
    }
    for today, earlier in counted.items():
        assert json.dumps(today) in text and today != earlier
        root.write_text(text := text.replace(today, earlier))
    shutil.copytree("run", "spare")
    sweep("run", trials=2, **KEYS)
    add_litter("data", "saved", content=b"shown again")
    sweep("run", trials=3, **KEYS)
    Path("data/1.txt").write_text("1")
    with pytest.raises(InputError, match="its code differs"):
        sweep("spare", trials=2, **KEYS)


@pytest.mark.usefixtures("_net")
def test_a_store_whose_hashes_counted_litter_is_replayed_as_unchanged(cli):
    add_litter("data")
    scene = {"use": "net.py:draw", "depends": ["data"]}
    root = sweep("run", trials=1, scenario=scene, **KEYS) / "results.zarr/zarr.json"
    plugin, metadata = take_copy("net.py:select", ["data"]), json.loads(root.read_text())
    (method,), scene = metadata["attributes"]["methods"], metadata["attributes"]["scene"]
    method["identity"]["code"] = scene["code"] = plugin.code_with_litter
    method["depends"] = scene["depends"] = ["data/.DS_Store", "data/._1.txt", "data/1.txt"]
    root.write_text(json.dumps(metadata))
    assert "changed" not in cli("replay", "run", "--doa=90", "--trial=0", "--method=net.select")
    assert len(list(sparsebeam.trials(run="run"))) == 1
