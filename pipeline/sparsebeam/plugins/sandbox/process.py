"""A sandbox's process: starting it, hearing from it, and killing it."""

import contextlib
import math
import mmap
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any, Self

from sparsebeam.errors import RunError
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.sandbox.messages import AnyRequest, FilesUsed, Loaded
from sparsebeam.plugins.sandbox.shared_memory import MEMORY_BYTES
from sparsebeam.processes import (
    SCRATCH_VARIABLE,
    describe_crash,
    kill_group,
    start_child,
    thread_limits,
)

LONGEST_TICK = 0.25
"""The most seconds that we wait for a message before checking on the process and the time."""
_LEAST_LOAD_SECONDS = 60.0


class SandboxDied(Exception):
    """The sandbox's process has ended, or has closed its socket."""


class Sandbox:
    """A child process that runs one plug-in or, if `plugin` is None, all the built-in methods.

    The process is started on first use, and again whenever it has died. BLAS and OpenMP use
    `blas_threads` threads in it. With `quiet`, what it prints is thrown away.
    """

    def __init__(
        self, plugin: PluginCopy | None, *, blas_threads: int = 1, quiet: bool = False
    ) -> None:
        self._blas_threads = blas_threads
        self.plugin, self._log = plugin, subprocess.DEVNULL if quiet else None
        self.files: Files = {}
        """The hashes of all the files that the plug-in has used in this sandbox."""
        if hasattr(os, "memfd_create"):
            self._file: Any = os.fdopen(os.memfd_create("sparsebeam"), "r+b")
        else:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.truncate(MEMORY_BYTES)
        self.memory = mmap.mmap(self._file.fileno(), MEMORY_BYTES)
        self._process: subprocess.Popen | None = None
        self._scratch: tempfile.TemporaryDirectory | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.kill()
        self._file.close()

    def submit(self, request: AnyRequest, timeout: float | None) -> str | None:
        """Send a request, and wait until its code is loaded. Return None, or why it cannot be.

        A process that dies meanwhile gets one more try. Raises RunError if the fault is not a
        plug-in's.
        """
        # Built-ins get no limit: their kernels may have to compile, or wait for another worker's.
        limit = max(timeout, _LEAST_LOAD_SECONDS) if self.plugin and timeout else math.inf
        for _ in range(2):
            try:
                self._send(request)
                if (loaded := self.next_message(limit)) is None:
                    self.kill()
                    return f"importing it took more than {limit:g} s"
                break
            except SandboxDied:
                loaded = Loaded(describe_crash(self.kill()), fatal=not self.plugin)
        if loaded.fatal:
            raise RunError(f"{request.code.label}: {loaded.error}")
        return loaded.error

    def next_message(self, limit: float) -> Any:
        """Return the next message, or None if `limit` seconds pass, not counting any suspension.

        Raises SandboxDied.
        """
        tick = min(limit / 10, LONGEST_TICK)
        for _ in ticks(limit, tick):
            if (message := self.poll(tick)) is not None:
                return message
        return None

    def poll(self, seconds: float) -> Any:
        """Return the next message, or None if none comes in `seconds`. Raises SandboxDied.

        FilesUsed messages are not returned, but are added to `files`.
        """
        try:
            while self._connection.poll(seconds):
                seconds = 0
                if not isinstance(message := self._connection.recv(), FilesUsed):
                    return message
                # The first hash stands, so that a change between two processes is noticed.
                written = {name: None for name, value in message.files.items() if value is None}
                self.files = message.files | self.files | written
        except (EOFError, OSError):
            raise SandboxDied from None
        # A process that the plug-in forked can hold the socket open after a crash.
        if self._process is None or self._process.poll() is not None:
            raise SandboxDied
        return None

    def kill(self, unread: list[Any] | None = None) -> int:
        """Kill the process and all that it started, and return its exit code.

        Messages that it had sent and we had not read are added to `unread`, if that is given.
        """
        if self._process is None:
            return 0
        code, self._process = kill_group(self._process), None
        with contextlib.suppress(SandboxDied), self._connection:
            while unread is not None:  # until `poll` runs out of messages, and raises
                unread.append(self.poll(0))
        if self._scratch:
            self._scratch.cleanup()
        return code

    def _send(self, request: Any) -> None:
        if self._process is None:
            self._start()
        try:
            self._connection.send(request)
        except OSError:
            raise SandboxDied from None

    def _start(self) -> None:
        environment = {"PYTHONUNBUFFERED": "1", "MPLBACKEND": "agg"}
        environment |= thread_limits(self._blas_threads)
        if self.plugin and self.plugin.octave:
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


def ticks(limit: float, tick: float) -> Iterator[None]:
    """Yield until `limit` seconds have passed, not counting time when the job was suspended."""
    waited, last = 0.0, time.monotonic()
    while waited < limit:
        yield
        now = time.monotonic()
        waited, last = waited + min(now - last, 2 * tick + 0.01), now
