"""Starting a Dask scheduler in this process, or joining one that runs elsewhere."""

import contextlib
import logging
import resource
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.config
import distributed

from sparsebeam.cluster.fleet import ClusterError
from sparsebeam.cluster.relay import worker_credentials
from sparsebeam.cluster.settings import ExistingSettings, LocalSettings, OwnSettings
from sparsebeam.errors import InputError

_DASK_CONFIG = {
    # A pre-empted worker is not its task's fault. `Fleet` stops the run if nothing gets done.
    "distributed.scheduler.allowed-failures": 1000,
    "distributed.scheduler.worker-ttl": None,  # `Relay` is quicker, and allows for our own pauses
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextlib.contextmanager
def own_scheduler(settings: OwnSettings, scratch: Path, keys: Path) -> Iterator[Any]:
    """Start a scheduler with no workers in this process, and yield a client of it.

    A local one listens on loopback. Any other uses TLS, with keys for its workers in `keys`.
    """
    security = None if isinstance(settings, LocalSettings) else distributed.Security.temporary()
    _allow_many_connections()
    options = {
        **_listen_options(settings),
        "port": 0,
        "security": security,
        "dashboard": settings.dashboard is not None,
        "dashboard_address": settings.dashboard or "127.0.0.1:0",
    }
    with _logs_silenced(), dask.config.set(_DASK_CONFIG, temporary_directory=str(scratch)):
        try:
            scheduler = {"cls": distributed.Scheduler, "options": options}
            cluster = distributed.SpecCluster(scheduler=scheduler, security=security)
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(
                f"Cannot start the scheduler: {error.__cause__ or error}. "
                "Check cluster.interface and cluster.dashboard."
            ) from None
        with (
            cluster,
            _keys_on_disk(security, keys) if security else contextlib.nullcontext(),
            contextlib.closing(distributed.Client(cluster, set_as_default=False)) as client,
        ):
            yield client


@contextlib.contextmanager
def existing_scheduler(settings: ExistingSettings) -> Iterator[Any]:
    """Yield a client of the scheduler at `settings.address`, or raise ClusterError."""
    with _logs_silenced():
        try:
            security = None
            if tls := settings.tls:
                security = distributed.Security(
                    tls_ca_file=tls.ca, tls_client_cert=tls.certificate, tls_client_key=tls.key
                )
            client = distributed.Client(
                settings.address, timeout=10, security=security, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"Cannot join the scheduler at {settings.address}: {error}. Check that it is "
                "running, and cluster.address and cluster.tls."
            ) from None
        with contextlib.closing(client):
            yield client


def _listen_options(settings: OwnSettings) -> dict[str, str]:
    if isinstance(settings, LocalSettings):
        return {"protocol": "tcp", "host": "127.0.0.1"}
    if settings.interface:
        return {"protocol": "tls", "interface": settings.interface}
    return {"protocol": "tls", "host": socket.gethostname()}


@contextlib.contextmanager
def _keys_on_disk(security: distributed.Security, keys: Path) -> Iterator[None]:
    """Put the temporary TLS keys where jobs can read them, and other users cannot."""
    keys.parent.mkdir(parents=True, exist_ok=True)
    keys.mkdir(mode=0o700)
    try:
        pem = worker_credentials(security)
        for file in ("cert", "key"):
            (keys / file).touch(mode=0o600)
            (keys / file).write_text(pem[file])
        yield
    finally:
        shutil.rmtree(keys, ignore_errors=True)


def _allow_many_connections() -> None:
    """Raise the soft limit on open files, which is often 1,024. Each worker takes two."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2**15)), hard))


@contextlib.contextmanager
def _logs_silenced() -> Iterator[None]:
    """Silence Dask's logs, which are noisy on closing. Real faults are raised as errors."""
    with contextlib.ExitStack() as stack:
        for name in ("distributed", "tornado", "asyncio", "bokeh"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield
