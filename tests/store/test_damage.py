"""A store that has lost a file is never read as whole, and its own command mends it."""

import functools
import shutil
from pathlib import Path

import pytest

import sparsebeam
from sparsebeam import RunError
from support import PLUGINS, assert_same_results, drawn, made_once, sweep

pytestmark = pytest.mark.xdist_group("damage")


def failing(problem):
    """Select too few sensors on trial 0, so that the store has a message."""
    return range(8 if problem.seed[1] else 7)


KEYS = {
    "trials": 6,
    "methods": ["exact", {"use": f"{PLUGINS}/metrics.py:steered", "label": "steered"}, failing],
    "metrics": ["peak_sidelobe_db"],
}
FILES = [
    *("sinr_db/c.0.1.0", "selection/c.1.0.0.0", "seconds/c.2.0.0", "upper_bound_db/c.0.0.0"),
    *("weights_sinr_db/c.1.1.0", "weights/c.1.0.0.0", "rounds/c.1.0.0", "cost/c.1.1.0.0"),
    *("message/c.2.1.0", "jammer_doa/c.1.0.0", "algorithm/c.0", "doa/c.0", "trial/c.0"),
]
RECOMPUTED = ["status/c.1.0.0", "peak_sidelobe_db/c.0.1.0"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return made_once(tmp_path_factory, "whole", lambda out: sweep(out, **KEYS))


def copy_with_damage(whole, files, how):
    shutil.copytree(whole, "run")
    for path in (Path("run/results.zarr", file) for file in files):
        if how == "missing":
            path.unlink()
        else:
            path.write_bytes(path.read_bytes()[:-3])


@pytest.mark.parametrize("how", ["missing", "cut short"])
@pytest.mark.parametrize("file", FILES)
def test_any_lost_file_is_named(cli, whole, file, how):
    copy_with_damage(whole, [file], how)
    assert f"damaged: run/results.zarr/{file}" in cli("status", "run", status=1)


def test_every_command_that_reads_names_the_lost_file_and_writes_nothing(cli, whole):
    copy_with_damage(whole, ["selection/c.1.0.0.0"], "missing")
    replay = "replay run --doa=90 --trial=0 --method=exact"
    for command in ("plot run", "report run", "export run", "merge new run", replay):
        assert "selection/c.1.0.0.0 is missing" in cli(*command.split(), status=1)
    assert [path.name for path in Path().iterdir()] == ["run"]


def test_every_function_that_reads_names_the_lost_file_and_writes_nothing(whole):
    def trials(run):
        return sparsebeam.trials(run=run)

    copy_with_damage(whole, ["selection/c.1.0.0.0"], "missing")
    compare = functools.partial(sparsebeam.compare, first="exact", second="failing")
    for read in (sparsebeam.load, sparsebeam.summary, compare, drawn, trials):
        with pytest.raises(RunError, match=r"selection/c\.1\.0\.0\.0 is missing"):
            read("run")
    assert [path.name for path in Path().iterdir()] == ["run"]


@pytest.mark.parametrize("file", RECOMPUTED)
def test_what_reads_as_not_yet_computed_is_not_called_complete(cli, whole, file):
    copy_with_damage(whole, [file], "missing")
    assert "complete" not in cli("status", "run")


@pytest.mark.parametrize("how", ["missing", "cut short"])
@pytest.mark.parametrize("files", [FILES[::2], FILES[1::2], FILES + RECOMPUTED], ids=len)
def test_the_same_command_repairs_the_store(whole, files, how):
    copy_with_damage(whole, files, how)
    assert_same_results(sweep("run", **KEYS), whole)
    assert sparsebeam.summary("run").pending.sum() == 0


def test_a_file_from_before_its_status_is_damage_too_and_only_its_trials_are_redone(cli, whole):
    before = sparsebeam.load(whole).seconds
    shutil.copytree(whole, "run")
    older = sweep("older", trials=3, methods=["exact"]) / "results.zarr/sinr_db/c.0.0.0"
    shutil.copy(older, "run/results.zarr/sinr_db")
    assert "sinr_db/c.0.0.0 lacks results" in cli("status", "run", status=1)
    assert_same_results(sweep("run", **KEYS), whole)
    redone = (sparsebeam.load("run").seconds != before).any("trial")
    assert redone.values.tolist() == [[True, False], [False, False], [False, False]]
