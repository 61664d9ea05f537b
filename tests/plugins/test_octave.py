"""Methods in MATLAB's language, run by a real Octave."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

from sparsebeam import InputError, RunError
from support import (
    ROOT,
    SMALL,
    assert_same_results,
    needs_octave,
    results,
    sweep,
)

pytestmark = needs_octave

FAILED, TIMEOUT, INVALID = 3, 4, 5
OCTAVE_FAULTS = {
    "error('no good')": (FAILED, "no good"),
    "exit(4)": (FAILED, "Octave exited with status 4"),
    "while true, end": (TIMEOUT, "timeout"),
    "keyboard": (FAILED, "keyboard waits for someone to type"),
    "s = input('which? ')": (FAILED, "input waits for someone to type"),
    "pause": (FAILED, "pause waits for a key"),
    "s = 0:7": (INVALID, "in Octave, use 1 to 16"),
    "s(1) = NaN": (INVALID, "NaN"),
    "s = {1}": (INVALID, "must be numbers"),
}


def test_octave_finds_folders_and_data_beside_the_file():
    for folder in ("lib", "+pk"):
        Path(folder).mkdir()
    Path("count.txt").write_text("8")
    Path("lib/upto.m").write_text("function s = upto(n)\ns = 1:n;\nend\n")
    Path("+pk/shift.m").write_text("function n = shift()\nn = 0;\nend\n")
    Path("mine.m").write_text(
        "function s = mine(p)\nhere = fileparts(mfilename('fullpath'));\n"
        "addpath(fullfile(here, 'lib'));\n"
        "s = upto(load(fullfile(here, 'count.txt'))) + pk.shift();\nend\n"
    )
    assert (results(sweep("run", trials=2, methods=["mine.m"])).status == 1).all()
    Path("+pk/shift.m").write_text("function n = shift()\nn = 1;\nend\n")
    with pytest.raises(InputError, match="its code differs"):
        sweep("run", methods=["mine.m"])


def test_a_method_may_close_all_files_and_pause_for_a_while():
    Path("tidy.m").write_text(
        "function s = tidy(p)\npersistent calls = 0;\ncalls++;\nfclose('all');\n"
        "pause(0.001); pause off; pause; pause on;\ns = calls + (1:8);\nend\n"
    )
    stored = results(sweep("run", trials=3, doas=[90], methods=["tidy.m"]))
    assert sorted(stored.selection.argmax("sensor").values.ravel()) == [1, 2, 3]


def test_the_two_examples_agree():
    python, octave = f"{ROOT}/examples/my_algo.py:select", f"{ROOT}/examples/my_algo.m"
    loaded = [
        {"use": use, "label": label, "loading": 5}
        for use, label in ((python, "p5"), (octave, "m5"))
    ]
    stored = results(sweep("run", "scenario.fixed=[0,6]", methods=[python, octave, *loaded]))
    assert (stored.status == 1).all()
    for pair in (["my_algo.select", "my_algo"], ["p5", "m5"]):
        np.testing.assert_array_equal(*stored.selection.sel(algorithm=pair))
    assert not np.array_equal(*stored.selection.sel(algorithm=["my_algo", "m5"]))


def test_octave_faults_spoil_only_their_own_trials(small_run):
    """Each fault happens on one trial, which the method recognises by the power in its data."""
    inr_db = results(small_run).jammer_inr_db.sel(doa=60)
    levels = ((10 ** (inr_db / 10)).sum("jammer") + 11).values.tolist()
    cases = "".join(
        f"if abs(p.rxx(1, 1) - {levels[2 * turn + 1]!r}) < 1e-9\n{line};\nend\n"
        for turn, line in enumerate(OCTAVE_FAULTS)
    )
    Path("bad.m").write_text(f"function s = bad(p)\ns = 1:8;\n{cases}end\n")
    stored = results(sweep("run", methods=["bad.m", *SMALL["methods"]], timeout=3))
    for turn, (status, message) in enumerate(OCTAVE_FAULTS.values()):
        struck = stored.sel(algorithm="bad", doa=60, trial=2 * turn + 1)
        assert struck.status == status
        assert message in struck.message.item()
    assert (stored.status.sel(algorithm="bad") == 1).sum() == 60 - len(OCTAVE_FAULTS)
    assert_same_results("run", small_run, SMALL["methods"])


@pytest.fixture(scope="module")
def mask_folder(tmp_path_factory):
    """A folder with mine.m and its run. After its first call, mine.m keeps the last 8 slots."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("mask")):
        Path("mine.m").write_text(
            "function mask = mine(p)\npersistent calls = 0;\ncalls++;\n"
            "mask = beside(calls > 1);\nend\n"
        )
        Path("beside.m").write_text("function m = beside(late)\nm = ((1:16) > 8) == late;\nend\n")
        sweep("run", methods=["mine.m"])
    return folder


@pytest.mark.xdist_group("mask")
def test_one_octave_gives_the_masks_of_all_trials(mask_folder):
    assert results(mask_folder / "run").selection.sel(sensor=15).sum() == 59


@pytest.mark.xdist_group("mask")
def test_an_edit_to_a_function_beside_the_file_is_noticed(mask_folder, monkeypatch):
    monkeypatch.chdir(mask_folder)
    Path("beside.m").write_text("function m = beside(late)\nm = 1:8;\nend\n")
    with pytest.raises(InputError, match="mine: its code differs"):
        sweep("run", methods=["mine.m"])


def test_check_finds_a_syntax_error(cli):
    Path("broken.m").write_text("function s = broken(p)\ns = (;\nend\n")
    assert "cannot be loaded" in cli("check", "broken.m", status=1)


NEEDS_JAMMERS = (
    "function z = theirs(p)\nz = zeros(16, 1);\nz(numel(p.jammers.powers) + (1:8)) = 1;\nend\n"
)


def test_check_says_how_to_give_a_method_the_jammers(cli):
    Path("theirs.m").write_text(NEEDS_JAMMERS)
    assert "method.mine={use:theirs.m,knows:jammers}" in cli("check", "theirs.m", status=1)


def test_check_passes_a_method_that_ignores_the_prefix_with_a_note(cli):
    Path("theirs.m").write_text(NEEDS_JAMMERS)
    said = cli("check", "mine", "method.mine={use:theirs.m,knows:jammers}")
    assert "note keeps the prefix [1, 14]: no, which matters only if" in said
    assert "mine is ready" in said


PARAMETERS = {
    "path": ("données/modèle.mat", "'données/modèle.mat'"),
    "empty": ("", "''"),
    "names": (["a", "中文", "ccc"], "{'a', '中文', 'ccc'}"),
    "mixed": ([1, "two", [3, 4]], "{1, 'two', [3; 4]}"),
    "ragged": ([[1], [2, 3]], "{1, [2; 3]}"),
    "matrix": ([[1, 2], [3, 4.5]], "[1, 2; 3, 4.5]"),
    "flags": ([True, False], "[true; false]"),
    "inner": ({"name": "é", "on": True}, "struct('name', 'é', 'on', true)"),
    "structs": ([{"a": "é"}, {"a": 2}], "{struct('a', 'é'); struct('a', 2)}"),
    "nothing": (None, "[]"),
}


def test_parameters_reach_octave_whole_and_its_errors_come_back_whole():
    checks = "".join(f"assert(given.{name}, {text});\n" for name, (_, text) in PARAMETERS.items())
    Path("mine.m").write_text(f"function s = mine(p, given)\n{checks}error(given.path);\nend\n")
    entry = {"use": "mine.m"} | {name: value for name, (value, _) in PARAMETERS.items()}
    stored = results(sweep("run", trials=1, doas=[90], methods=[entry]))
    assert stored.message.item() == "OctaveError: données/modèle.mat"


def test_a_parameter_whose_name_octave_cannot_take_is_refused():
    Path("mine.m").write_text("function s = mine(p, given)\ns = 1:8;\nend\n")
    with pytest.raises(RunError, match="'_hidden' cannot name a field in Octave"):
        sweep("run", methods=[{"use": "mine.m", "_hidden": 1}])
