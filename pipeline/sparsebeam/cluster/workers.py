"""Starting Dask workers. As a program, this is what a SLURM job or task runs.

Workers are commands, not `multiprocessing` children, so a user's script needs no __main__ guard.
Each has one task slot and one BLAS thread: `cluster.threads` applies in its sandboxes, where
methods run.
"""

import argparse
import os
import socket
import subprocess
import sys
import time
import urllib.parse
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple, Self

from sparsebeam.cluster.job_cores import JobCores
from sparsebeam.processes import (
    GC_THRESHOLD,
    SCRATCH_VARIABLE,
    describe_exit,
    start_child,
    thread_limits,
)

_CONNECT_SECONDS = 40
_RESTARTS = 3  # for each worker of a job
_DASK_WORKER = (
    f"import gc; gc.set_threshold({GC_THRESHOLD}); "
    "from sparsebeam.cluster.relay import dask_worker; dask_worker()"
)
_OPTIONS = (
    *("--nthreads", "1", "--no-nanny", "--memory-limit", "0"),
    *("--death-timeout", str(_CONNECT_SECONDS)),
    # A worker always serves HTTP, which TLS does not cover, on every interface unless told.
    *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
)
_ENVIRONMENT = {
    **thread_limits(1),
    # Dask's self-measurement takes several percent of a core from the methods.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    # Keep a block's arrays in the heap, or glibc maps and zeroes them afresh for every block.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}


class WorkerName(NamedTuple):
    """The facts that a worker passes to the driver in its Dask name."""

    job: str
    workers: int
    """The number of workers in its job."""
    cores: int
    """The number of cores that its job holds, or 0 if the driver has no use for that."""

    def unique(self) -> str:
        """Return a Dask name that holds these facts and that no other worker has."""
        return f"{self.job}/{self.workers}/{self.cores}/{uuid.uuid4().hex[:8]}"

    @classmethod
    def parse(cls, name: str) -> Self:
        job, workers, cores, _ = name.split("/")
        return cls(job, int(workers), int(cores))


def start_on_loopback(address: str, job: str, scratch: Path, log: IO[bytes]) -> subprocess.Popen:
    """Start a local worker, as a job of its own, for the scheduler at `address`."""
    options = ["--host", "127.0.0.1", "--local-directory", str(scratch)]
    return start_child(
        _command(address, WorkerName(job, 1, 0), options),
        environment={SCRATCH_VARIABLE: str(scratch), **_ENVIRONMENT},
        log=log,
    )


def node_command(address: str, keys: Path, *options: str) -> list[str]:
    """Return the command that runs `main` on a node, with these further options."""
    program = [sys.executable, "-P", "-m", "sparsebeam.cluster.workers"]
    return [*program, address, "--keys", str(keys), *options]


def main() -> int:
    """Run the workers of a SLURM job, or the one worker of a step's task, until they end."""
    parser = argparse.ArgumentParser()
    parser.add_argument("address")
    parser.add_argument("--keys", type=Path, required=True)
    parser.add_argument("--workers", type=int, required=True, help="at most, in this job")
    parser.add_argument("--threads", dest="blas_threads", type=int, default=1)
    parser.add_argument("--step", help="this is one task of the step with this name")
    arguments = parser.parse_args()
    if arguments.step:
        name, count = WorkerName(arguments.step, arguments.workers, 0), 1
    else:
        held = JobCores.from_environment()
        assert held and held.cores_here
        count = max(min(arguments.workers, held.cores_here // arguments.blas_threads), 1)
        name = WorkerName(_job_id(), count, sum(held.cores))
    certificate, key = str(arguments.keys / "cert"), str(arguments.keys / "key")
    options = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    code = _keep_running(arguments.address, name, options, count)
    return 1 if arguments.step else code  # so that srun ends the whole step, which is then replaced


def _keep_running(address: str, name: WorkerName, options: Sequence[str], count: int) -> int:
    """Run `count` workers until all have ended. Return 1 if the last to end failed, or else 0.

    One that ends while others still run is restarted, a limited number of times and only if the
    driver still listens. That saves a new job's wait in the queue.
    """

    def start() -> subprocess.Popen:
        command = _command(address, name, options)
        return start_child(command, environment=_ENVIRONMENT, own_group=False)

    running, restarts, code = [start() for _ in range(count)], _RESTARTS * count, 0
    while running:
        time.sleep(0.5)
        ended = [each for each in running if each.poll() is not None]
        running = [each for each in running if each not in ended]
        for code in (each.returncode for each in ended):
            print(f"A worker {describe_exit(code)}.", flush=True)
            if running and restarts and _is_listening(address):
                running.append(start())
                restarts -= 1
    return int(code != 0)


def _is_listening(address: str) -> bool:
    place = urllib.parse.urlsplit(address)
    try:
        socket.create_connection((place.hostname, place.port or 0), timeout=5).close()
    except OSError:
        return False
    return True


def _command(address: str, name: WorkerName, options: Sequence[str]) -> list[str]:
    program = [sys.executable, "-P", "-c", _DASK_WORKER]
    return [*program, address, "--name", name.unique(), *_OPTIONS, *options]


def _job_id() -> str:
    """Return this SLURM job's id, as squeue spells it."""
    if task := os.environ.get("SLURM_ARRAY_TASK_ID"):
        return f"{os.environ['SLURM_ARRAY_JOB_ID']}_{task}"
    return os.environ["SLURM_JOB_ID"]


if __name__ == "__main__":
    sys.exit(main())
