"""A Dask client and its workers, started when the first block needs them."""

import concurrent.futures
import contextlib
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from sparsebeam.cluster.fleet import ClusterError, Fleet
from sparsebeam.cluster.local import LocalFleet
from sparsebeam.cluster.settings import ClusterSettings, ExistingSettings, SlurmSettings
from sparsebeam.cluster.slurm import SlurmFleet
from sparsebeam.errors import RunError

_RESUME = "What was saved is intact: run the same command again to go on."


class Pool:
    def __init__(self, settings: ClusterSettings, out: Path) -> None:
        self.settings, self.out = settings, out
        self.name = f"sparsebeam-{uuid.uuid4().hex[:10]}"
        self.waiting_for = ""
        self._stack = contextlib.ExitStack()
        self._client: Any = None
        self._fleet: Fleet | None = None
        self._threads, self._count_at = 0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def describe(self) -> str:
        """What a dry run prints."""
        if isinstance(self.settings, SlurmSettings):
            script = SlurmFleet(self.settings, self.out, self.name).job_script("tls://HOST:PORT")
            return f"# Would submit {self.settings.workers} of these jobs:\n{script}"
        return f"# Would use the {self.settings.kind} cluster."

    def clean_up_after(self, dead_drivers_jobs: str | None) -> None:
        if dead_drivers_jobs and isinstance(self.settings, SlurmSettings):
            SlurmFleet(self.settings, self.out, self.name).cancel(dead_drivers_jobs)

    def maintain(self) -> int:
        """Start or replace workers as needed, and return how many are ready."""
        if self._client is None:
            self._start()
        if self._client.status != "running":
            raise ClusterError(f"The connection to the scheduler was lost. {_RESUME}")
        if self._fleet is None:
            return self._count_existing()
        scheduler = self._client.cluster.scheduler
        self._fleet.maintain(scheduler.address, len(scheduler.workers))
        self.waiting_for = self._fleet.waiting_for
        return len(scheduler.workers)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> concurrent.futures.Future:
        """The result is fetched, and freed on its worker, as soon as it exists."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a method that holds a model
            return self._executor.submit(function, *arguments)

    def result(self, future: concurrent.futures.Future) -> Any:
        try:
            outcome = future.result()
        except RunError:
            raise
        except Exception as error:
            raise ClusterError(
                f"A block could not be run: {type(error).__name__}: {error}\n{_RESUME}"
                + " Its scheduler and workers need this same sparsebeam." * (self._fleet is None)
            ) from error
        if self._fleet:
            self._fleet.lost_without_progress = 0
        return outcome

    def _count_existing(self) -> int:
        if time.monotonic() >= self._count_at:
            with contextlib.suppress(OSError):
                self._threads = sum(self._client.nthreads().values())
            self._count_at = time.monotonic() + 2
        self.waiting_for = "" if self._threads else "waiting for the scheduler to get workers"
        return self._threads

    def _start(self) -> None:
        from dask.system import CPU_COUNT

        from sparsebeam.cluster.scheduler import existing_scheduler, own_scheduler

        settings, enter = self.settings, self._stack.enter_context
        if isinstance(settings, ExistingSettings):
            self._client = enter(existing_scheduler(settings))
        else:
            folder = tempfile.TemporaryDirectory(prefix="sparsebeam-", ignore_cleanup_errors=True)
            scratch = Path(enter(folder))
            if isinstance(settings, SlurmSettings):
                self._fleet = SlurmFleet(settings, self.out, self.name)
            else:
                self._fleet = LocalFleet(settings.workers or CPU_COUNT, scratch)
            self._client = enter(own_scheduler(settings, scratch, self._fleet.ever_connected))
            self._stack.callback(self._fleet.stop)
            if isinstance(self._fleet, SlurmFleet):
                self._fleet.share_keys(self._client.security)
        self._executor = self._client.get_executor(pure=False)
