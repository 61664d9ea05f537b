"""Keeping a set number of workers alive, and noticing when they cannot start."""

import abc
import time
from typing import NamedTuple

from sparsebeam.errors import RunError

WORKER_OPTIONS = (
    "--no-dashboard",
    # A worker always serves HTTP, which TLS does not cover, on every interface unless told.
    "--dashboard-address",
    "127.0.0.1:0",
)
WORKER_ENVIRONMENT = {
    # Dask's self-measurement takes several percent of a core from the methods.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    # Keep a block's arrays in the heap, or glibc maps and zeroes them afresh for every block.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
CONNECT_SECONDS = 40

_FAILED_STARTS = 3
_RETRY_SECONDS = 60.0


class ClusterError(RunError):
    """No more work can be done on this cluster."""


class StartRefused(Exception):
    """A worker could not even be asked for."""


class Ended(NamedTuple):
    name: str
    complaint: str | None
    """How it ended, in the system's own words; None if someone else stopped it."""


class Fleet(abc.ABC):
    """Dask's own scaling does not replace a lost worker, and only logs one that cannot start."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.alive: set[str] = set()
        self.ever_connected: set[str] = set()
        """Filled in by the scheduler."""
        self.waiting_for = ""
        self.lost_without_progress = 0
        self._connections_seen = 0
        self._failures: list[str] = []
        self._retry_at = 0.0

    @abc.abstractmethod
    def start_worker(self, address: str) -> str:
        """Returns the name that the worker will give the scheduler."""

    @abc.abstractmethod
    def ended_workers(self) -> list[Ended]: ...

    @abc.abstractmethod
    def stop(self) -> None: ...

    def maintain(self, address: str, connected: int) -> None:
        if len(self.ever_connected) > self._connections_seen:
            self._connections_seen, self._failures = len(self.ever_connected), []
        for name, complaint in self.ended_workers():
            self.alive.discard(name)
            if name in self.ever_connected:
                self.lost_without_progress += 1
            elif complaint:
                self._fail(f"Workers die on starting. {complaint}")
        # Once a worker has connected the set-up is sound, and a failure may be one bad node's.
        sound = bool(self.ever_connected)
        allowed = _FAILED_STARTS * self.size if sound else min(self.size, _FAILED_STARTS)
        if len(self._failures) >= allowed and not connected:
            raise ClusterError(self._failures[-1])
        if self.lost_without_progress > 3 * self.size + 2:
            raise ClusterError(
                f"{self.lost_without_progress} workers in a row ended with no block finished. If "
                "one design takes longer than a worker lives, raise cluster.walltime or lower "
                "`timeout`; if workers run out of memory, raise cluster.memory."
            )
        # Until one has connected, a failure is not replaced: the rest will fail in the same way.
        room = self.size - len(self.alive) - (0 if sound else len(self._failures))
        for _ in range(min(room, 10) if time.monotonic() >= self._retry_at else 0):
            try:
                self.alive.add(self.start_worker(address))
            except StartRefused as refusal:
                if not (self.alive or sound):
                    raise ClusterError(str(refusal)) from None
                # A limit on queued jobs, or a controller that is restarting.
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                if not self.alive:
                    self._fail(str(refusal))
                break

    def _fail(self, message: str) -> None:
        self._failures.append(message)
        if len(self._failures) >= _FAILED_STARTS:
            self._retry_at = time.monotonic() + _RETRY_SECONDS


def last_lines(text: str, count: int = 12) -> str:
    return "\n".join(f"  {line}" for line in text.strip().splitlines()[-count:])
