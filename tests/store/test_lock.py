"""One driver to a store, on file systems whose locks are absent, mandatory or stale."""

import errno
import fcntl
import json
import os
import shutil
import socket
import threading
from pathlib import Path

import pytest

import sparsebeam
from sparsebeam import InputError
from sparsebeam.store import lock
from sparsebeam.store.writer import Writer
from support import assert_same_results, sweep


@pytest.fixture(autouse=True)
def _quick_beats(monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)


def test_a_driver_on_another_node_is_believed_only_while_its_heart_beats(tmp_path):
    record = tmp_path / lock.FILE
    record.write_text(f'{{"host": "not-{socket.gethostname()}", "pid": 1, "jobs": "theirs"}}')
    beat = threading.Timer(0.25, os.utime, [record])
    beat.start()
    with pytest.raises(InputError, match="Another driver"), lock.exclusive(tmp_path):
        pass
    beat.join()
    with lock.exclusive(tmp_path) as held:
        assert held.dead_holder["jobs"] == "theirs"


def test_a_driver_that_was_taken_for_dead_stops_writing(small_run):
    run = shutil.copytree(small_run, Path("run"))
    with lock.exclusive(run) as held:
        writer = Writer(held)
        (run / lock.FILE).write_text('{"host": "another", "pid": 1}')
        with pytest.raises(sparsebeam.RunError, match="taken over"):
            writer.discard("exact")
    assert "another" in (run / lock.FILE).read_text()
    assert_same_results(run, small_run)


def test_a_run_works_where_a_locked_file_cannot_be_opened_again(monkeypatch, small_run):
    """CIFS lets nobody open a locked file, so the lock must be on the folder."""
    locked, flock, open_path = set(), fcntl.flock, Path.open

    def noting_flock(file, operation):
        flock(file, operation)
        locked.add(os.fstat(file if isinstance(file, int) else file.fileno()).st_ino)

    def mandatory_open(path, *arguments, **keywords):
        if path.exists() and path.stat().st_ino in locked:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_path(path, *arguments, **keywords)

    monkeypatch.setattr(fcntl, "flock", noting_flock)
    monkeypatch.setattr(Path, "open", mandatory_open)
    assert_same_results(sweep("run"), small_run)
    assert locked


@pytest.mark.parametrize("error", [errno.EAGAIN, errno.ENOLCK], ids=["stale", "absent"])
@pytest.mark.parametrize("host", ["elsewhere", socket.gethostname()], ids=["there", "here"])
def test_a_lock_that_cannot_be_had_bars_only_the_living(monkeypatch, tmp_path, error, host):
    def refuse(*_):
        raise OSError(error, os.strerror(error))

    monkeypatch.setattr(fcntl, "flock", refuse)
    dead = {"host": host, "pid": 2**22 + 1, "jobs": "theirs"}
    (tmp_path / lock.FILE).write_text(json.dumps(dead))
    with lock.exclusive(tmp_path) as held:
        assert held.dead_holder == dead
        with pytest.raises(InputError, match="Another driver"), lock.exclusive(tmp_path):
            pass
        assert held.still_ours()
