"""The jobs and keys that a killed driver leaves behind, with a stand-in for SLURM's commands."""

import json
import os
import shutil
import socket
from pathlib import Path

import pytest

from slurm_support import wrap
from sparsebeam.store import lock

NAME = "sparsebeam-0123456789"
POINT = Path("multi/seed=1")


@pytest.fixture
def calls(monkeypatch, small_run):
    """Leave a multirun as a killed driver on another host would, and record calls to SLURM."""
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.01)
    shutil.copytree(small_run, POINT)
    with lock.exclusive(POINT, jobs=NAME, clusters="far") as held:
        record = held.record | {"host": "elsewhere"}
    (POINT / lock.FILE).write_text(json.dumps(record))
    Path(f"multi/logs/.{NAME}").mkdir(parents=True)
    return wrap(monkeypatch, scancel='[[ -z "$SCANCEL" ]]', squeue="true")


def runs_with_keys():
    return [path.parts[0] for path in Path().glob(f"*/logs/.{NAME}")]


@pytest.mark.parametrize("command", ["discard", "merge"])
def test_any_writer_cleans_up_even_after_a_renaming(cli, calls, small_run, command):
    Path("multi").rename("moved")
    cli(command, "moved/seed=1", "slp" if command == "discard" else small_run)
    assert calls("scancel") == [f"--name={NAME} --user={os.getuid()} --clusters=far"]
    assert not runs_with_keys()


@pytest.mark.parametrize(
    ("original", "copy"), [("multi", "copy"), (POINT, "multi/spare")], ids=["whole", "point"]
)
def test_a_copy_leaves_the_originals_jobs_and_keys(cli, calls, original, copy):
    shutil.copytree(original, copy)
    cli("discard", copy, "slp")
    assert not calls("scancel")
    assert runs_with_keys() == ["multi"]


@pytest.mark.parametrize("alive", [False, True])
def test_an_earlier_releases_jobs_are_cancelled_unless_its_driver_lives(cli, calls, alive):
    record = {"host": socket.gethostname(), "pid": os.getpid() if alive else 2**22 + 1}
    (POINT / lock.FILE).write_text(json.dumps(record | {"jobs": NAME}))
    cli("discard", POINT, "slp")
    assert bool(runs_with_keys()) == (not calls("scancel")) == alive


def test_jobs_that_cannot_be_cancelled_are_named(cli, calls, monkeypatch):
    monkeypatch.setenv("SCANCEL", "fails")
    assert f"Run: scancel --name={NAME} --clusters=far" in cli("discard", POINT, "slp")
