"""A Dask client and its workers, started when the first block needs them."""

import concurrent.futures
import contextlib
import logging
import socket
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from sparsebeam.errors import InputError, RunError
from sparsebeam.sweep.clusters.fleet import ClusterError, Fleet
from sparsebeam.sweep.clusters.local import LocalFleet
from sparsebeam.sweep.clusters.slurm import SlurmFleet
from sparsebeam.sweep.config import ClusterSettings, ExistingSettings, LocalSettings, SlurmSettings

_SCHEDULER_SETTINGS = {
    # Pre-emption is no fault of a block's. `Fleet` notices when nothing gets done.
    "distributed.scheduler.allowed-failures": 1000,
    "distributed.scheduler.worker-saturation": "inf",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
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
        import dask.config
        import distributed

        stack = self._stack
        # Faults reach the user as our errors. Dask's log would add noise, above all on closing.
        for name in ("distributed", "tornado", "asyncio", "bokeh"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        if isinstance(self.settings, ExistingSettings):
            self._client = self._join(self.settings)
        else:
            scratch = tempfile.TemporaryDirectory(prefix="sparsebeam-", ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(scratch))
            stack.enter_context(
                dask.config.set(_SCHEDULER_SETTINGS, temporary_directory=str(folder))
            )
            cluster = self._own_cluster(self.settings, folder)
            self._client = distributed.Client(cluster, set_as_default=False)
        stack.callback(self._client.close)
        self._executor = self._client.get_executor(pure=False)

    def _join(self, settings: ExistingSettings) -> Any:
        import distributed

        tls = settings.tls
        try:
            security = tls and distributed.Security(
                tls_ca_file=tls.ca, tls_client_cert=tls.certificate, tls_client_key=tls.key
            )
            return distributed.Client(
                settings.address, timeout=10, security=security, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"Cannot join the scheduler at {settings.address}: {error}. Check that it is "
                "running, and cluster.address and cluster.tls."
            ) from None

    def _own_cluster(self, settings: LocalSettings | SlurmSettings, scratch: Path) -> Any:
        import distributed
        from dask.system import CPU_COUNT

        fleet: Fleet
        where: dict[str, Any]
        if isinstance(settings, LocalSettings):
            fleet, security = LocalFleet(settings.workers or CPU_COUNT, scratch), None
            where = {"host": "127.0.0.1", "protocol": "tcp"}
        else:
            fleet = SlurmFleet(settings, self.out, self.name)
            security = distributed.Security.temporary()
            where = (
                {"interface": settings.interface}
                if settings.interface
                else {"host": socket.gethostname()}
            )
            where["protocol"] = "tls"

        class Roll(distributed.SchedulerPlugin):
            def add_worker(self, scheduler: Any, worker: str) -> None:
                fleet.ever_connected.add(str(scheduler.workers[worker].name))

        options = {
            "port": 0,
            "security": security,
            "dashboard": settings.dashboard is not None,
            "dashboard_address": settings.dashboard or "127.0.0.1:0",
            "plugins": [Roll()],
        }
        try:
            scheduler = {"cls": distributed.Scheduler, "options": options | where}
            cluster = distributed.SpecCluster(
                scheduler=scheduler, security=security, silence_logs=False
            )
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(
                f"Cannot start the scheduler: {error.__cause__ or error}. "
                "Check cluster.interface and cluster.dashboard."
            ) from None
        self._stack.callback(cluster.close)
        self._stack.callback(fleet.stop)
        if isinstance(fleet, SlurmFleet):
            assert security is not None
            fleet.share_keys(security)
        self._fleet = fleet
        return cluster
