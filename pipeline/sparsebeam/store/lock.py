"""The lock that lets only one process write to a run, and needs no cleaning up after a kill.

The holder writes a *record* (its host, process id and notes) to OUT/driver.lock, touches that file
every two seconds, and empties it on release. A newcomer that finds a record watches the file for
twelve seconds, and takes over if it is not touched. The old holder may only have been suspended, so
a writer checks that the record is still its own before every change.

A flock is taken too, but it only saves that wait and protects a suspended holder on this host:
cluster file systems may have none, keep it to one node, or keep it after a node has died. It is on
the folder, since CIFS would not let anyone read a locked file.
"""

import contextlib
import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sparsebeam.errors import InputError, RunError
from sparsebeam.store.durable import sync

FILE = "driver.lock"
BEAT_SECONDS = 2.0
SILENT_BEATS = 6


def require_writable(run: Path) -> None:
    """Raise InputError if the folder `run` could not be made or written. Nothing is created."""
    try:
        nearest = next(p for p in (run.absolute(), *run.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"out: {nearest} is a file, not a folder. Choose another `out`.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"out: {nearest} cannot be written. Choose another `out`.")
    except OSError as error:
        raise InputError(f"out: cannot use {run}: {error.strerror}.") from None


@dataclass(frozen=True)
class HeldLock:
    """A run's lock, while this process holds it."""

    run: Path
    record: dict[str, Any]
    dead_holder: dict[str, Any]
    """The record that the last holder left behind if it was killed, and otherwise empty."""

    @property
    def copied_from(self) -> Path | None:
        """The run that `dead_holder` really belongs to, if this one is a copy of it; else None.

        The original's holder may well be alive. A run that was renamed is no copy, since its lock
        is still the same file.
        """
        last = self.dead_holder
        if "run" not in last:  # earlier releases left it out; a live holder means a copy
            alive = last.get("host") == socket.gethostname() and _is_running(last["pid"])
            return self.run if alive else None
        original = Path(last["run"])
        renamed = last["inode"] == self.record["inode"] and _read_record(original)[0] != last
        return None if renamed or last["run"] == self.record["run"] else original

    def still_ours(self) -> bool:
        """Return whether nobody has taken over, as may happen while this process is suspended."""
        return _read_record(self.run)[0] == self.record


@contextlib.contextmanager
def exclusive(run: Path, **notes: str) -> Iterator[HeldLock]:
    """Hold the run's lock, making its folder if need be. Raise InputError if it is in use.

    `notes` go into the record, for whoever takes over if this process is killed.
    """
    with contextlib.ExitStack() as stack:
        try:
            run.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, folder := os.open(run, os.O_RDONLY))
            descriptor = os.open(run / FILE, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
        except OSError as error:
            raise InputError(
                f"out: cannot write to {run}: {error.strerror}. Choose another `out`."
            ) from None
        record = {"host": socket.gethostname(), "pid": os.getpid(), **notes}
        record |= {"run": str(run.resolve()), "inode": os.fstat(descriptor).st_ino}
        held = HeldLock(run, record, _wait_for_turn(folder, run))
        try:
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, json.dumps(record).encode(), 0)
            sync(descriptor)
        except OSError as error:
            raise RunError(f"Cannot write to {run}: {error.strerror}. Free some space.") from None
        stack.callback(_release, descriptor, held)
        released = threading.Event()
        beating = threading.Thread(target=_heartbeat, args=(descriptor, released), daemon=True)
        beating.start()
        stack.callback(beating.join)
        stack.callback(released.set)
        yield held


def live_holder(run: Path) -> dict[str, Any]:
    """Return the record of a holder that has touched the lock in the last minute, or else {}."""
    record, touched = _read_record(run)
    if record.get("host") == socket.gethostname() and not _is_running(record["pid"]):
        return {}
    return record if time.time() - touched < 60 else {}


def _wait_for_turn(folder: int, run: Path) -> dict[str, Any]:
    """Raise InputError if the lock has a living holder. Return a dead one's record, or else {}."""
    locked = refused = False
    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        locked = True
    except OSError as error:
        refused = isinstance(error, BlockingIOError)
    record, touched = _read_record(run)
    if record.get("host") == socket.gethostname():
        if refused and _is_running(record["pid"]):
            raise _busy_error(run)
        if locked and not _is_running(record["pid"]):
            return record
    for _ in range(SILENT_BEATS if record or refused else 0):
        time.sleep(BEAT_SECONDS)
        if _read_record(run) != (record, touched):
            raise _busy_error(run)
    return record


def _read_record(run: Path) -> tuple[dict[str, Any], float]:
    """Return the lock's record and the time when it was last touched, or ({}, 0.0) if it has none.

    The file is opened afresh, since that makes NFS fetch its current times.
    """
    try:
        with (run / FILE).open() as file:
            return json.load(file), os.fstat(file.fileno()).st_mtime
    except (OSError, ValueError):
        return {}, 0.0


def _release(descriptor: int, held: HeldLock) -> None:
    if held.still_ours():
        os.ftruncate(descriptor, 0)


def _heartbeat(descriptor: int, released: threading.Event) -> None:
    while not released.wait(BEAT_SECONDS):
        with contextlib.suppress(OSError):
            os.utime(descriptor)


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _busy_error(run: Path) -> InputError:
    record = _read_record(run)[0]
    who = f" (process {record['pid']} on {record['host']})" if record else ""
    return InputError(
        f"Another driver{who} is writing to {run}. Wait for it or stop it; or choose another "
        "`out`, and merge the two afterwards."
    )
