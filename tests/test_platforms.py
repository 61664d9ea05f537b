"""Windows, macOS and other Pythons, as far as they can be imitated on Linux."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from sparsebeam.plugins.edits.value_hash import value_hash
from sparsebeam.store import durable
from support import wait_for


@pytest.mark.parametrize(
    ("arguments", "is_command"),
    [
        (["-m", "sparsebeam", "methods"], True),
        ([Path(sys.executable).with_name("sparsebeam"), "run"], True),
        (["-c", "import sparsebeam"], False),
        (["-c", "from sparsebeam import design"], False),
    ],
)
def test_windows_is_told_to_use_wsl(arguments, is_command, monkeypatch):
    Path("sitecustomize.py").write_text("import sys; sys.modules.update(fcntl=None, resource=None)")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=":")
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 1
    assert "fcntl" not in done.stderr
    *traceback, message = done.stderr.splitlines()
    assert "use WSL" in message
    assert not traceback if is_command else message.startswith("ImportError")


PARENT = """
import sys
from sparsebeam.processes import start_child
sys.platform = sys.argv[1]
start_child(["/bin/sh", "-c", "sleep 600 & echo $$ $!; wait"])
print(flush=True)
input()
"""


@pytest.mark.parametrize("platform", ["darwin", "linux"])
def test_a_hung_child_and_its_programs_end_with_a_killed_parent(platform):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    command = [sys.executable, "-c", PARENT]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, platform], **pipes) as parent:
        said = parent.stdout.readline() + parent.stdout.readline()
        family = [psutil.Process(int(word)) for word in said.split()]
        parent.kill()
    try:
        assert len(family) == 2
        wait_for(lambda: not any(map(alive, family)), pause=0.05)
    finally:
        for process in filter(alive, family):
            process.kill()


@pytest.mark.parametrize(
    ("fault", "expected"),
    [(0, ["full"] * 2), (errno.ENOTSUP, ["full", "plain"] * 2), (errno.EIO, ["full", "raised"])],
)
def test_macos_syncs_a_file_and_its_folder_fully_where_it_can(monkeypatch, fault, expected):
    def full_sync(_, command):
        events.append("full" if command == 51 else command)
        if fault:
            raise OSError(fault, os.strerror(fault))

    events = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full_sync)
    monkeypatch.setattr(os, "fsync", lambda _: events.append("plain"))
    try:
        durable.replace_in_order([{Path("file"): b"new"}], permit=lambda: None)
    except OSError:
        events.append("raised")
    assert events == expected
    assert Path("file").exists() == (fault != errno.EIO)


def test_what_python_3_14_keeps_for_annotations_is_no_part_of_a_hash():
    class Model:
        size: int = 8

    before = value_hash(Model())
    Model.__annotations_cache__ = Model.__annotations__
    Model.__annotate_func__ = lambda _: {"size": int}
    assert value_hash(Model()) == before


OPTIMISED = """
from sparsebeam.cli.main import main
keys = ["doas=range(60,90,10)", "scenario.jammers={count:3}", "methods=[ula]", "dry_run=true"]
print([main(each) for each in (["run", *keys], ["run", "-m", "seed=interval(1,2)"], ["methods"])])
"""


def test_python_may_leave_out_asserts_and_docstrings():
    done = subprocess.run([sys.executable, "-OO", "-c", OPTIMISED], capture_output=True, text=True)
    assert done.stdout.endswith("[0, 2, 0]\n"), done.stderr
    assert "60°, then 70°, then 80°, against 3 jammers" in done.stdout
