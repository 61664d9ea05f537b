"""The driver's way to run tasks on a cluster: submit calls, and collect their results."""

import contextlib
import itertools
import pickle
import queue
import shutil
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sparsebeam.cluster.allocation import AllocationFleet
from sparsebeam.cluster.fleet import ClusterError, Fleet
from sparsebeam.cluster.local import LocalFleet
from sparsebeam.cluster.settings import (
    AllocationSettings,
    ClusterSettings,
    ExistingSettings,
    LocalSettings,
    SlurmSettings,
)
from sparsebeam.cluster.slurm import SlurmFleet
from sparsebeam.cluster.slurm_queue import keys_folder
from sparsebeam.errors import RunError
from sparsebeam.wording import counted

if TYPE_CHECKING:
    from sparsebeam.cluster.relay import News

_RESUME = "What was saved is intact: run the same command again to go on."
_CHECK_SECONDS = 0.2


class Pool:
    """A Dask client and its workers. They run from `start` until the `with` block ends.

    `name` is unique to the pool, and marks its tasks, its SLURM jobs and its folders. `out` is the
    run's folder, and `timeout` is a design's time limit, to be checked against a job's wall time.
    """

    def __init__(self, settings: ClusterSettings, out: Path, *, timeout: float) -> None:
        self.settings, self.name = settings, f"sparsebeam-{uuid.uuid4().hex[:10]}"
        self.task_slots = 0
        """The task slots of all connected workers: how many blocks can run at once."""
        self._keys = keys_folder(out, self.name)
        self._scratch = Path(tempfile.gettempdir(), self.name)
        self._fleet = self._choose_fleet(timeout)
        self._stack = contextlib.ExitStack()
        self._client: Any = None
        self._task_numbers = itertools.count()
        self._running: dict[str, tuple[Any, Any]] = {}
        """The item and the Dask future of each call that has not been collected, by task key."""
        self._results: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
        self._remarks: dict[str, None] = {}
        """The remarks for the user, as an ordered set."""
        self._remarks_made = self._nearly_silent = 0
        self._checked_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def blas_threads(self) -> int:
        """How many threads BLAS and OpenMP may use inside one method."""
        return self._fleet.blas_threads if self._fleet else (self.settings.threads or 1)

    @property
    def advice(self) -> list[str]:
        return self._fleet.advice if self._fleet else []

    @property
    def uncollected(self) -> int:
        return len(self._running)

    @property
    def waiting_for(self) -> str:
        """A phrase for the progress display on workers that are missing or silent, if any."""
        if self._fleet:
            missing = self._fleet.waiting_for
        else:
            missing = "" if self.task_slots else "waiting for the scheduler to get workers"
        silent = f"{counted(self._nearly_silent, 'worker')} silent" if self._nearly_silent else ""
        return ", ".join(filter(None, (silent, missing)))

    def new_remarks(self) -> list[str]:
        """Return the remarks for the user that have not been returned before."""
        remarks = list(self._remarks)[self._remarks_made :]
        self._remarks_made += len(remarks)
        return remarks

    def describe(self) -> str:
        return self._fleet.describe() if self._fleet else "# Would use the existing cluster."

    @property
    def lock_notes(self) -> dict[str, str]:
        """What the run's lock should record, so that a killed driver's jobs can be cancelled."""
        clusters = self._fleet.script.clusters if isinstance(self._fleet, SlurmFleet) else None
        return {"jobs": self.name, "clusters": clusters or ""}

    def start(self) -> None:
        """Start or join the scheduler, unless that is done. Workers come in the background."""
        if self._client is not None:
            return
        from sparsebeam.cluster.relay import Relay, listen
        from sparsebeam.cluster.scheduler import existing_scheduler, own_scheduler

        if self._fleet:
            self._fleet.require_reachable()
        enter = self._stack.enter_context
        if isinstance(self.settings, ExistingSettings):
            client = enter(existing_scheduler(self.settings))
        else:
            shutil.rmtree(self._scratch, ignore_errors=True)  # left by a start that failed
            self._scratch.mkdir(mode=0o700, exist_ok=False)
            self._stack.callback(shutil.rmtree, self._scratch, ignore_errors=True)
            client = enter(own_scheduler(self.settings, self._scratch, self._keys))
        try:
            client.register_plugin(Relay(self.name, client.id), name=self.name)
        except Exception as error:
            raise self._as_cluster_error(error) from error
        self._client = client
        self._listener = listen(client, self.name, self._receive)
        self._stack.callback(self._listener.cancel)
        if self._fleet:
            enter(self._fleet.running(client.scheduler.address, self._remarks.setdefault))

    def submit(self, function: Callable[..., Any], shared: Any, items: Sequence[Any]) -> None:
        """Call `function(shared, item)` on some worker, for each item."""
        from sparsebeam.cluster.relay import run_and_send

        keys = [f"{self.name}-{next(self._task_numbers)}" for _ in items]
        calls = [pickle.dumps((function, shared, item)) for item in items]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a method may hold a model
            futures = self._client.map(run_and_send, calls, key=keys, relay=self.name)
        self._running |= zip(keys, zip(items, futures, strict=True), strict=True)

    def collect(self, seconds: float) -> list[tuple[Any, Any]]:
        """Return the (item, result) of each finished call, waiting up to `seconds` for the first.

        Raises RunError if a call raised an exception, or the cluster can do no more work.
        """
        self._raise_if_failed()
        arrived = []
        with contextlib.suppress(queue.Empty):
            arrived.append(self._results.get(timeout=seconds))
            while True:
                arrived.append(self._results.get_nowait())
        results = []
        for key, result in arrived:
            if key in self._running:  # a worker that was lost may have had its call repeated
                item, future = self._running.pop(key)
                future.release()
                results.append((item, pickle.loads(result)))
        if results and self._fleet:
            self._fleet.lost_without_progress = 0
        return results

    def abandon(self) -> None:
        """Forget the calls that have not been collected."""
        for _, future in self._running.values():
            future.release()
        self._running.clear()

    def _choose_fleet(self, timeout: float) -> Fleet | None:
        """Return the fleet for the settings; None for an existing scheduler, which has its own."""
        match self.settings:
            case LocalSettings():
                return LocalFleet(self.settings, self._scratch)
            case SlurmSettings():
                return SlurmFleet(self.settings, self.name, self._keys, timeout)
            case AllocationSettings():
                return AllocationFleet(self.settings, self._keys)
        return None

    def _receive(self, news: "News") -> None:
        """Take in the relay's results and changes of workers. This runs in Dask's thread."""
        for change in news.changes:
            self.task_slots += change.task_slots if change.kind == "joined" else -change.task_slots
            if change.kind == "silenced":
                self._remarks.setdefault(
                    f"Worker {change.name.split('/')[0]} at {change.host} has gone silent. "
                    "Its blocks run elsewhere."
                )
            if self._fleet:
                self._fleet.changes.put(change)
        for result in news.results:
            self._results.put(result)
        self._nearly_silent = news.nearly_silent

    def _raise_if_failed(self) -> None:
        """Raise RunError if the fleet, the connection to the scheduler, or a task has failed."""
        if time.monotonic() - self._checked_at < _CHECK_SECONDS:
            return
        self._checked_at = time.monotonic()
        if self._fleet and self._fleet.error:
            raise self._fleet.error
        if self._client.status != "running" or self._listener.done():
            raise ClusterError(f"The connection to the scheduler was lost. {_RESUME}")
        for _, future in self._running.values():
            if future.status in ("error", "cancelled"):
                try:
                    future.result()
                except RunError:
                    raise
                except Exception as error:
                    raise self._as_cluster_error(error) from error

    def _as_cluster_error(self, error: BaseException) -> ClusterError:
        message = f"A block could not be run: {type(error).__name__}: {error}\n{_RESUME}"
        if self._fleet is None:
            message += " Its scheduler and workers need this same sparsebeam."
        return ClusterError(message)
