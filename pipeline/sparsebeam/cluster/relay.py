"""Results and news of workers, from the scheduler to the driver.

Dask would have the scheduler connect to a worker to fetch each result. A node's firewall may forbid
that, and a frozen worker would never answer. So workers send results along the connection that they
opened themselves, and the driver collects them here.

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
"""A worker's heartbeat goes on however slow a design is, since methods run in another process."""
_LONGEST_WAIT = 0.5


class WorkerChange(NamedTuple):
    kind: Literal["joined", "left", "silenced"]
    name: str
    host: str
    task_slots: int


class News(NamedTuple):
    results: list[tuple[str, bytes]]
    """Each task's key, and its pickled result."""
    changes: list[WorkerChange]
    nearly_silent: int
    """How many workers are well on their way to counting as silent."""


def dask_worker() -> None:
    """Run Dask's worker on this process's arguments."""
    from distributed.cli.dask_worker import main

    main()


def worker_credentials(security: distributed.Security) -> dict[str, str]:
    """Return the texts of a worker's temporary certificate and key, as `cert` and `key`."""
    return security.get_tls_config_for_role("worker")


def listen(client: Any, relay: str, receive: Callable[[News], None]) -> concurrent.futures.Future:
    """Pass all the news of the Relay with this name to `hear`, until the result is cancelled.

    That happens in Dask's thread, so that it goes on while the driver writes.
    """

    async def keep_listening() -> None:
        while True:
            receive(pickle.loads(await getattr(client.scheduler, relay)()))

    return asyncio.run_coroutine_threadsafe(keep_listening(), client.loop.asyncio_loop)


def run_and_send(call: bytes, relay: str) -> None:
    """On a worker."""
    function, *arguments = pickle.loads(call)
    result = pickle.dumps(function(*arguments))
    worker = distributed.get_worker()
    worker.log_event(relay, {"key": worker.get_current_task(), "result": result})


class Relay(distributed.SchedulerPlugin):
    """Serves one driver, whose tasks' keys start with `name`, and leaves when it does."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client
        self._results: list[tuple[str, bytes]] = []
        self._changes: list[WorkerChange] = []
        self._connected: dict[str, WorkerChange] = {}
        self._silences: dict[str, tuple[float, float]] = {}
        """By address: the latest heartbeat, and for how many seconds it has been the latest."""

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
        """The pickled News, as soon as there is any."""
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
        """Dask spaces heartbeats out to 200 a second. Allow for four."""
        return max(SILENT_SECONDS, 4 * (len(self._connected) / 200 + 1))

    async def _drop_silent_workers(self) -> None:
        """Dask then runs their tasks elsewhere, and turns them away if they wake."""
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
