"""A file system that keeps times in whole seconds, as Lustre does, imitated with its own clock."""

import os
import types
from pathlib import Path

import pytest

from sparsebeam.plugins.edits import file_watch, files
from sparsebeam.plugins.edits.copies import take_copy
from sparsebeam.plugins.edits.file_watch import FileWatch


class Lustre:
    """Stands in for the `time` module and for `os.stat`, and rounds files' times down."""

    def __init__(self):
        self.now, self.stamps = 1_000_500_000_000, {}

    def time_ns(self):
        return self.now

    def sleep(self, seconds):
        self.now += round(seconds * 10**9)

    def write(self, name, text):
        Path(name).write_text(text)
        self.stamps[name] = self.now // 10**9 * 10**9

    def stat(self, path, real=os.stat, **options):
        status = real(path, **options)
        fields = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
        stamp = self.stamps.get(Path(str(path)).name, 0)
        return types.SimpleNamespace(**fields | {"st_mtime_ns": stamp, "st_ctime_ns": stamp})


@pytest.fixture
def lustre(monkeypatch):
    Path("net.py").touch()
    system = Lustre()
    monkeypatch.setattr(os, "stat", system.stat)
    for module in (files, file_watch):
        monkeypatch.setattr(module, "time", system)
    return system


def test_a_programs_output_does_not_count_but_a_model_saved_just_before_does(lustre):
    lustre.write("model.txt", "0")
    watch = FileWatch(take_copy("net.py:select"))
    lustre.sleep(0.3)
    lustre.write("named.txt", "0")
    watch.note_command(["solver", "named.txt"])
    for name in ("output.txt", "named.txt"):
        lustre.write(name, "1")
    for name in ("output.txt", "named.txt", "model.txt"):
        watch.note_read(name)
    assert [name for name, value in watch.take_new_hashes(after_a_call=True).items() if value] == [
        "./model.txt"
    ]


def test_two_versions_within_one_second_have_two_hashes(lustre):
    hashes = set()
    for text in "01":
        lustre.write("model.txt", text)
        hashes.add(files.hash_file(Path("model.txt").absolute()))
    assert len(hashes) == 2
