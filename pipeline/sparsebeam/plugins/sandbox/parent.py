"""Watching a sandbox from outside, where a time limit can be hard and a crash is only news."""

import contextlib
import dataclasses
import math
import mmap
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, Self

import numpy as np

from sparsebeam.errors import RunError
from sparsebeam.plugins.sandbox.messages import Fault, Loaded, Request
from sparsebeam.plugins.sandbox.shared_memory import BYTES, RUNNING, records_for
from sparsebeam.processes import SCRATCH_VARIABLE, describe_exit, kill_group, start_child
from sparsebeam.scenes.scoring import Answers
from sparsebeam.store.status import Status, has_result

_LONGEST_TICK = 0.25
_LEAST_LOAD_SECONDS = 60.0


@dataclass
class Replies:
    """The records of the trials that were reached, which are the first ones."""

    records: np.ndarray
    faults: dict[int, Fault] = field(default_factory=dict)
    load_error: str | None = None

    def answers(self) -> Answers:
        """The valid ones."""
        rows = np.flatnonzero(has_result(self.records["status"]))
        return Answers(rows, *(self.records[name][rows] for name in Answers._fields[1:]))


class _Died(Exception):
    pass


class _TooSlow(Exception):
    pass


class Sandbox:
    """The process is started on first use, and again whenever it has died."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._log = subprocess.DEVNULL if quiet else None
        if hasattr(os, "memfd_create"):
            self._file: Any = os.fdopen(os.memfd_create("sparsebeam"), "r+b")
        else:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.truncate(BYTES)
        self._memory = mmap.mmap(self._file.fileno(), BYTES)
        self._process: subprocess.Popen | None = None
        self._scratch: tempfile.TemporaryDirectory | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._kill()
        self._file.close()

    def run(self, request: Request, timeout: float | None) -> Replies:
        """Answer the trials in order: all of them, or as many as fit in `request.seconds`."""
        records = records_for(request.problems, self._memory)
        records["rxx"], records["status"] = request.problems.rxx, Status.PENDING
        records["weights"], records["gap_db"], records["seconds"] = 0, np.nan, np.nan
        replies, crashed_once, left = Replies(records), set(), request.seconds
        while left >= 0 and (index := _first_open(records)) < len(records):
            replies.load_error = self.load(dataclasses.replace(request, seconds=left), timeout)
            if replies.load_error:
                break
            started = time.monotonic()
            try:
                self._watch(replies, timeout)
                break
            except (_Died, _TooSlow) as event:
                slow = event.args[0] if isinstance(event, _TooSlow) else None
                code, index = self._kill(replies), _first_open(records)
            if index == len(records):
                break
            if index == slow:
                records["status"][index], records["seconds"][index] = Status.TIMEOUT, timeout
                replies.faults[index] = Fault(
                    index, f"no answer within the timeout of {timeout:g} s"
                )
            elif slow is None and index in crashed_once:
                records["status"][index] = Status.FAILED
                replies.faults[index] = Fault(index, f"crashed: its process {describe_exit(code)}")
            else:
                # A cancelled job, or a lack of memory, kills the process too. Only a second
                # death on the same trial is laid at the method's door.
                records["status"][index] = Status.PENDING
                crashed_once.add(index)
                continue
            left -= time.monotonic() - started
        replies.records = records[: _first_open(records)]
        return replies

    def load(self, request: Request, timeout: float | None) -> str | None:
        """Send the request. Returns the reason if the method cannot be loaded."""
        plugin = request.method.plugin
        # Our own kernels may take a while to compile, or wait for another worker to.
        patience = max(timeout, _LEAST_LOAD_SECONDS) if plugin and timeout else math.inf
        for _ in range(2):
            try:
                self._send(request)
                for _ in _ticks(patience, _LONGEST_TICK):
                    if self._has_mail(_LONGEST_TICK):
                        loaded: Loaded = self._receive()
                        break
                else:
                    self._kill()
                    return f"importing it took more than {patience:g} s"
                break
            except _Died:
                loaded = Loaded(f"its process {describe_exit(self._kill())}", fatal=not plugin)
        if loaded.fatal:
            raise RunError(f"{request.method.label}: {loaded.error}")
        return loaded.error

    def _watch(self, replies: Replies, timeout: float | None) -> None:
        limit = timeout or math.inf
        tick, status = min(limit / 10, _LONGEST_TICK), replies.records["status"]
        while True:
            index = _first_open(replies.records)
            for _ in _ticks(limit, tick):
                if self._has_mail(tick):
                    if (fault := self._receive()) is None:
                        return
                    replies.faults[fault.index] = fault
                if index == len(status) or status[index] != RUNNING:
                    break
            else:
                raise _TooSlow(index)

    def _send(self, request: Request) -> None:
        if self._process is None:
            self._start(needs_scratch=bool(request.method.plugin and request.method.plugin.octave))
        try:
            light = dataclasses.replace(request.problems, rxx=np.empty(0, complex))
            self._connection.send(dataclasses.replace(request, problems=light))
        except OSError:
            raise _Died from None

    def _start(self, *, needs_scratch: bool) -> None:
        environment = {"PYTHONUNBUFFERED": "1", "MPLBACKEND": "agg"}
        if needs_scratch:
            self._scratch = tempfile.TemporaryDirectory(dir=os.environ.get(SCRATCH_VARIABLE))
            environment[SCRATCH_VARIABLE] = self._scratch.name
        ours, theirs = socket.socketpair()
        with theirs:
            descriptors = theirs.fileno(), self._file.fileno()
            # -P: a user's random.py in the working folder must not shadow the real one.
            self._process = start_child(
                [sys.executable, "-P", "-m", f"{__package__}.child", *map(str, descriptors)],
                environment=environment,
                pass_fds=descriptors,
                log=self._log,
            )
        self._connection = Connection(ours.detach())

    def _has_mail(self, seconds: float) -> bool:
        if self._connection.poll(seconds):
            return True
        # A process that the method forked can hold the socket open after a crash.
        if self._process is None or self._process.poll() is not None:
            raise _Died
        return False

    def _receive(self) -> Any:
        try:
            return self._connection.recv()
        except (EOFError, OSError):
            raise _Died from None

    def _kill(self, replies: Replies | None = None) -> int:
        """Returns the exit code. Faults that were sent but not yet read go into `replies`."""
        if self._process is None:
            return 0
        code, self._process = kill_group(self._process), None
        with contextlib.suppress(_Died), self._connection:
            while replies and self._connection.poll():
                if fault := self._receive():
                    replies.faults[fault.index] = fault
        if self._scratch:
            self._scratch.cleanup()
        return code


def _first_open(records: np.ndarray) -> int:
    still_open = records["status"] <= Status.PENDING
    return int(still_open.argmax()) if still_open.any() else len(records)


def _ticks(limit: float, tick: float) -> Iterator[None]:
    """Yield until `limit` seconds have passed, not counting time when the job was suspended."""
    waited, last = 0.0, time.monotonic()
    while waited < limit:
        yield
        now = time.monotonic()
        waited, last = waited + min(now - last, 2 * tick + 0.01), now
