"""Keeping a set number of workers alive, and noticing when they cannot start.

We start workers ourselves because Dask's own scaling does not replace a lost worker, and only logs
one that cannot start. dask-jobqueue, besides, adds a user's own Dask settings to every job.

Workers come in jobs, which start and end as one: a local process, a SLURM job, or a step on one
node. Until a job's first worker connects, we ask the system what has become of the job. From then
on it lives for as long as it has a connected worker, whatever the system says.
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
"""How many jobs in a row must fail to start before we pause or give up."""
_PAUSE_SECONDS = 30.0
"""The pause after those failures. If no worker has ever connected, we give up instead."""
_REJOIN_SECONDS = 30.0
"""How long a job has to restart a lost worker, before another job is started in its place."""


class ClusterError(RunError):
    """No more work can be done on this cluster."""


@dataclass
class Job:
    """A job's workers: how many it should have, and how many are connected."""

    workers: int
    connected: int = 0
    worker_lost_at: float = math.inf
    """When it last lost a worker, which it will restart itself if it can."""


class EndedJob(NamedTuple):
    """A job that ended before any of its workers connected."""

    job: str
    failure: str | None
    """How it failed, in the system's own words; None if someone else stopped it."""


class Fleet(abc.ABC):
    """Keeps `size` workers alive. A subclass says how to start, check and end its kind of job.

    It is supervised in a background thread, so that a slow SLURM never holds up results.
    """

    def __init__(self, size: int, blas_threads: int) -> None:
        self.size, self.blas_threads = size, blas_threads
        self.advice: list[str] = []
        """Warnings about the settings, to be shown before anything starts."""
        self.jobs: dict[str, Job] = {}
        self.changes: queue.SimpleQueue[WorkerChange] = queue.SimpleQueue()
        """The workers that have joined or left. The pool puts them here."""
        self.error: BaseException | None = None
        """What ended the supervising thread, for the pool to raise."""
        self.lost_without_progress = 0
        """How many workers were lost since the last result. The pool resets it."""
        self.stopping = threading.Event()
        self.ever_connected = False
        self._failed_starts: list[tuple[Job, str | None]] = []
        """The jobs that failed to start since a worker last joined or left, and their failures."""
        self._lost_jobs: set[str] = set()
        self._resume_at = 0.0

    @abc.abstractmethod
    def start_jobs(self, address: str, workers: int) -> dict[str, Job]:
        """Start jobs for up to this many workers, which will connect to `address`.

        Return the jobs, by the names that their workers will give as `WorkerName.job`.
        """

    @abc.abstractmethod
    def ended_jobs(self, unconnected: list[str]) -> list[EndedJob]:
        """Return which of these jobs, none of whose workers has connected yet, have ended."""

    @abc.abstractmethod
    def end_jobs(self, jobs: list[str]) -> None:
        """Kill or cancel these jobs."""

    @abc.abstractmethod
    def describe(self) -> str:
        """Return what a dry run prints."""

    def require_reachable(self) -> None:  # noqa: B027
        """Raise InputError if it is clear beforehand that workers could not reach the driver."""

    def stop(self) -> None:
        self.end_jobs(list(self.jobs))

    def note_connected(self, name: WorkerName) -> str | None:
        """Take note of a new worker. Return a remark on its job for the user, if there is one."""
        return None

    @property
    def waiting_for(self) -> str:
        """A phrase for the progress display on why workers are missing, or ""."""
        return ""

    @contextmanager
    def running(self, address: str, say: Callable[[str], None]) -> Iterator[None]:
        """Keep workers connected to `address` during the `with` block, and then end all jobs.

        `say` is called, in the supervising thread, with each remark for the user.
        """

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
        """Bring `jobs` up to date, and start more if workers are missing."""
        self._apply_changes(say)
        ended = self.ended_jobs([name for name, job in self.jobs.items() if not job.connected])
        self._apply_changes(say)  # workers may have joined while we asked the system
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
        """Count the workers that have joined and left, and end the jobs that have none left."""
        lost = []
        while not self.changes.empty():
            change = self.changes.get()
            try:
                name = WorkerName.parse(change.name)
            except ValueError:  # a worker that the user has added, and that is not ours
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
        """Return whether more jobs may be started now, given those that failed to start."""
        if not self.ever_connected and self._failure_messages():
            return False  # the rest would fail in the same way
        return not self._has_tried_enough and time.monotonic() >= self._resume_at

    @property
    def _has_tried_enough(self) -> bool:
        """Whether twice the fleet's size has been asked for with no worker connecting.

        This bounds our submissions, whatever the system says of the jobs.
        """
        wasted = sum(job.workers for job, _ in self._failed_starts)
        return wasted >= 2 * self.size and len(self._failed_starts) >= _MOST_FAILED_STARTS

    def _failure_messages(self) -> list[str]:
        return [failure for _, failure in self._failed_starts if failure]

    def _raise_if_workers_keep_failing(self) -> None:
        """Raise ClusterError if workers cannot start, or keep dying before they finish a task."""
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
    """Return the last lines of a text, indented for quoting in a message."""
    return "\n".join(f"  {line}" for line in text.strip().splitlines()[-count:])
