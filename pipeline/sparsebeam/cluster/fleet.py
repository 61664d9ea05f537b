"""Keeping a set number of workers alive, and noticing when they cannot start.

Dask's own scaling does not replace a lost worker, and only logs one that cannot start. Workers come
in jobs, which start and end as one: a local process, a SLURM job, or a step on one node.
"""

import abc
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from sparsebeam.cluster.workers import WorkerName
from sparsebeam.errors import RunError
from sparsebeam.processes import MORE_MEMORY

if TYPE_CHECKING:
    from sparsebeam.cluster.relay import WorkerChange

_MOST_FAILED_STARTS = 3
_PAUSE_SECONDS = 30.0
_REJOIN_SECONDS = 30.0


class ClusterError(RunError):
    """No more work can be done on this cluster."""


@dataclass
class Job:
    workers: int
    connected: int = 0
    worker_lost_at: float = math.inf
    """Its own node starts that worker again, if it can."""


class EndedJob(NamedTuple):
    job: str
    failure: str | None
    """How it ended, in the system's own words; None if someone else stopped it."""


class Fleet(abc.ABC):
    """It is tended by a thread of its own, so that a slow SLURM never holds up results."""

    def __init__(self, size: int, blas_threads: int) -> None:
        self.size, self.blas_threads = size, blas_threads
        self.advice: list[str] = []
        """To be said before anything starts."""
        self.jobs: dict[str, Job] = {}
        self.changes: queue.SimpleQueue[WorkerChange] = queue.SimpleQueue()
        self.error: BaseException | None = None
        self.lost_without_progress = 0
        self.stopping = threading.Event()
        self.ever_connected = False
        self._failed_starts: list[tuple[Job, str | None]] = []
        """Since a worker last came or went, each with its complaint."""
        self._lost_jobs: set[str] = set()
        self._resume_at = 0.0

    @abc.abstractmethod
    def start_jobs(self, address: str, workers: int) -> dict[str, Job]:
        """For up to this many workers, by the names that those will give."""

    @abc.abstractmethod
    def ended_jobs(self, unconnected: list[str]) -> list[EndedJob]: ...

    @abc.abstractmethod
    def end_jobs(self, jobs: list[str]) -> None: ...

    @abc.abstractmethod
    def describe(self) -> str:
        """What a dry run prints."""

    def require_reachable(self) -> None:  # noqa: B027
        """Raise InputError if it is clear beforehand that workers could not reach the driver."""

    def stop(self) -> None:
        self.end_jobs(list(self.jobs))

    def note_connected(self, name: WorkerName) -> str | None:
        """Anything that the user should know of the job that has connected."""
        return None

    @property
    def waiting_for(self) -> str:
        return ""

    @contextmanager
    def running(self, address: str, say: Callable[[str], None]) -> Iterator[None]:
        def supervise() -> None:
            try:
                while not self.stopping.is_set():
                    self._supervise_once(address, say)
                    self.stopping.wait(0.1)
            except BaseException as error:
                self.error = error
            self.stopping.wait()  # a child is killed when the thread that started it ends
            self.stop()

        thread = threading.Thread(target=supervise, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.stopping.set()
            thread.join()

    def _supervise_once(self, address: str, say: Callable[[str], None]) -> None:
        self._apply_changes(say)
        ended = self.ended_jobs([name for name, job in self.jobs.items() if not job.connected])
        self._apply_changes(say)  # asking may have taken a while
        for each in ended:
            if each.job in self.jobs and not self.jobs[each.job].connected:
                self._note_failed_start(each, say)
        self._raise_if_workers_keep_failing()
        for job in self.jobs.values():
            if time.monotonic() > job.worker_lost_at + _REJOIN_SECONDS:
                job.workers, job.worker_lost_at = job.connected, math.inf
        missing = self.size - sum(job.workers for job in self.jobs.values())
        if missing > 0 and self._may_start():
            self.jobs |= self.start_jobs(address, missing)

    def _note_failed_start(self, ended: EndedJob, say: Callable[[str], None]) -> None:
        self._failed_starts.append((self.jobs.pop(ended.job), ended.failure))
        if self.ever_connected and len(self._failed_starts) >= _MOST_FAILED_STARTS:
            self._resume_at = time.monotonic() + _PAUSE_SECONDS
            if len(self._failed_starts) == _MOST_FAILED_STARTS:
                say(f"Some workers do not start. {ended.failure or 'Their jobs vanish.'}")

    def _apply_changes(self, say: Callable[[str], None]) -> None:
        """A job lives while it has workers, whatever the system says of it."""
        lost = []
        while not self.changes.empty():
            change = self.changes.get()
            try:
                name = WorkerName.parse(change.name)
            except ValueError:  # one that the user has added
                continue
            if name.job in self._lost_jobs:
                continue
            self.ever_connected, self._failed_starts, self._resume_at = True, [], 0.0
            job = self.jobs.setdefault(name.job, Job(name.workers))
            if change.kind == "joined":
                job.workers, job.connected = name.workers, job.connected + 1
                if remark := self.note_connected(name):
                    say(remark)
                continue
            job.connected, job.worker_lost_at = job.connected - 1, time.monotonic()
            self.lost_without_progress += 1
            if not job.connected:
                del self.jobs[name.job]
                self._lost_jobs.add(name.job)
                lost.append(name.job)
        if lost:
            self.end_jobs(lost)

    def _may_start(self) -> bool:
        """Whatever the system says, the fleet is asked for only twice with no one connecting."""
        if not self.ever_connected and self._failure_messages():
            return False  # the rest would fail in the same way
        return not self._has_tried_enough and time.monotonic() >= self._resume_at

    @property
    def _has_tried_enough(self) -> bool:
        wasted = sum(job.workers for job, _ in self._failed_starts)
        return wasted >= 2 * self.size and len(self._failed_starts) >= _MOST_FAILED_STARTS

    def _failure_messages(self) -> list[str]:
        return [failure for _, failure in self._failed_starts if failure]

    def _raise_if_workers_keep_failing(self) -> None:
        failures = self._failure_messages()
        must_stop = self._has_tried_enough and not self.jobs
        if not self.ever_connected and failures:
            # Once a worker has connected the set-up is sound, and a failure may be one node's.
            must_stop = len(failures) >= _MOST_FAILED_STARTS or not self.jobs
        if must_stop and failures:
            raise ClusterError(f"Workers die on starting. {failures[-1]}")
        if must_stop:
            raise ClusterError(
                f"{len(self._failed_starts)} jobs in a row were stopped before their workers "
                "started, so no more are asked for. Run the same command again to go on."
            )
        if self.lost_without_progress > 3 * self.size + 2:
            raise ClusterError(
                f"{self.lost_without_progress} workers in a row ended with no block finished. If "
                "one design takes longer than a worker lives, raise cluster.walltime or lower "
                f"`timeout`. If workers run out of memory: {MORE_MEMORY}."
            )


def last_lines(text: str, count: int = 12) -> str:
    return "\n".join(f"  {line}" for line in text.strip().splitlines()[-count:])
