"""Passing results, and news of workers, from the scheduler to the driver.

Dask would have the scheduler connect to a worker to fetch each result. A node's firewall may forbid
that, and a frozen worker would never answer. So a worker sends each result as an event, along the
connection that it opened itself (`run_and_send`). A plug-in of the scheduler holds the results
(`Relay`) until the driver asks for them (`listen`).

That needs private parts of `distributed`, and all our uses of those are in this module.
"""

import asyncio
import concurrent.futures
import contextlib
import pickle
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import distributed

SILENT_SECONDS = 25.0
"""How long a worker may send no heartbeat before it is dropped.

Heartbeats go on however slow a design is, since methods run in another process.
"""
_LONGEST_WAIT = 0.5


class WorkerChange(NamedTuple):
    """A worker that has joined, has left, or has been dropped for its silence."""

    kind: Literal["joined", "left", "silenced"]
    name: str
    host: str
    task_slots: int


class News(NamedTuple):
    """What has happened since the driver last asked."""

    results: list[tuple[str, bytes]]
    """The key and the pickled result of each task that has finished."""
    changes: list[WorkerChange]
    nearly_silent: int
    """How many workers have been silent for over half the time that is allowed."""


def dask_worker() -> None:
    """Run Dask's worker command with this process's arguments."""
    from distributed.cli.dask_worker import main

    main()


def worker_credentials(security: distributed.Security) -> dict[str, str]:
    """Return the texts of a worker's temporary certificate and key, as `cert` and `key`."""
    return security.get_tls_config_for_role("worker")


def listen(client: Any, relay: str, receive: Callable[[News], None]) -> concurrent.futures.Future:
    """Pass all News from the Relay of this name to `receive`, until the future is cancelled.

    `receive` is called in Dask's thread, so that results arrive while the driver is writing.
    """

    async def keep_listening() -> None:
        while True:
            receive(pickle.loads(await getattr(client.scheduler, relay)()))

    return asyncio.run_coroutine_threadsafe(keep_listening(), client.loop.asyncio_loop)


def run_and_send(call: bytes, relay: str) -> None:
    """On a worker, make a pickled call, and send its result to the Relay of this name."""
    function, *arguments = pickle.loads(call)
    result = pickle.dumps(function(*arguments))
    worker = distributed.get_worker()
    worker.log_event(relay, {"key": worker.get_current_task(), "result": result})


class Relay(distributed.SchedulerPlugin):
    """The scheduler's plug-in for one driver, which holds its News and drops silent workers.

    The keys of the driver's tasks start with `name`. The plug-in removes itself when the driver's
    client leaves, since an existing scheduler lives on.
    """

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client
        self._results: list[tuple[str, bytes]] = []
        self._changes: list[WorkerChange] = []
        self._connected: dict[str, WorkerChange] = {}
        self._silences: dict[str, tuple[float, float]] = {}
        """The time of each worker's last heartbeat, and its seconds of silence, by address."""

    async def start(self, scheduler: Any) -> None:
        self._scheduler, self._has_news = scheduler, asyncio.Event()
        self._checked_at = time.monotonic()
        scheduler.handlers[self.name] = self._collect
        for address in scheduler.workers:
            self.add_worker(scheduler, address)

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            del scheduler.handlers[self.name]
            scheduler.remove_plugin(self.name)

    def add_worker(self, scheduler: Any, worker: str) -> None:
        state = scheduler.workers[worker]
        joined = WorkerChange("joined", str(state.name), state.host, state.nthreads)
        self._connected[worker] = joined
        self._changes.append(joined)
        self._has_news.set()

    def remove_worker(self, scheduler: Any, worker: str, *, stimulus_id: str, **_: Any) -> None:
        self._silences.pop(worker, None)
        if joined := self._connected.pop(worker, None):
            silenced = stimulus_id == self.name
            self._changes.append(joined._replace(kind="silenced" if silenced else "left"))
            self._has_news.set()

    def log_event(self, topic: str, msg: Any) -> None:
        if topic == self.name:
            result = msg.pop("result")  # or it would stay in the scheduler's log of events
            if msg["worker"] in self._connected:
                self._results.append((msg["key"], result))
                self._has_news.set()

    async def _collect(self) -> bytes:
        """Return the pickled News as soon as there is any, or after _LONGEST_WAIT seconds."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._has_news.wait(), _LONGEST_WAIT)
        if time.monotonic() - self._checked_at >= _LONGEST_WAIT:
            await self._drop_silent_workers()
        nearly_silent = sum(s > self._silence_limit / 2 for _, s in self._silences.values())
        news = News(self._results, self._changes, nearly_silent)
        self._results, self._changes = [], []
        self._has_news.clear()
        return pickle.dumps(news)

    @property
    def _silence_limit(self) -> float:
        """The seconds of silence that are allowed, which are at least four heartbeats' worth.

        Dask spaces heartbeats out, so that the scheduler gets at most 200 a second.
        """
        return max(SILENT_SECONDS, 4 * (len(self._connected) / 200 + 1))

    async def _drop_silent_workers(self) -> None:
        """Remove from the scheduler each worker that has a task of ours and is silent too long.

        Dask then runs its tasks elsewhere, and turns it away if it wakes.
        """
        # While the scheduler was suspended or busy, it could not have heard anyone.
        elapsed = min(time.monotonic() - self._checked_at, 4 * _LONGEST_WAIT)
        self._checked_at = time.monotonic()
        for address, state in list(self._scheduler.workers.items()):
            beat, seconds = self._silences.get(address, (None, 0.0))
            seconds = seconds + elapsed if beat == state.last_seen else 0.0
            self._silences[address] = state.last_seen, seconds
            if seconds > self._silence_limit and any(
                str(task.key).startswith(self.name) for task in state.processing
            ):
                await self._scheduler.remove_worker(address, stimulus_id=self.name)
