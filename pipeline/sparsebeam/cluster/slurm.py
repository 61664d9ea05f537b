"""Dask workers as SLURM jobs.

dask-jobqueue writes the job script. Submitting and watching are done here, so that a refusal or
a death reaches the user in SLURM's own words. All of a driver's jobs share one random name.
"""

import collections
import contextlib
import functools
import os
import shlex
import shutil
import subprocess
import sys
import time
import unittest.mock
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparsebeam.cluster.fleet import (
    CONNECT_SECONDS,
    WORKER_ENVIRONMENT,
    WORKER_OPTIONS,
    Ended,
    Fleet,
    StartRefused,
    last_lines,
)
from sparsebeam.cluster.settings import SlurmSettings
from sparsebeam.errors import InputError
from sparsebeam.processes import ONE_THREAD

if TYPE_CHECKING:
    from distributed import Security

_COMMAND_SECONDS = 45
_POLL_SECONDS = 5.0
_STOPPED_BY_OTHERS = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "REVOKED"}
_FINISHED = {"COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE"}


class SlurmFleet(Fleet):
    def __init__(self, settings: SlurmSettings, out: Path, name: str) -> None:
        super().__init__(settings.workers)
        self.settings, self.name = settings, name
        self.logs = out.absolute() / "logs"
        self.keys = self.logs / f".{name}"
        self._poll_at = 0.0
        if set(str(self.logs)) & set('"\\'):
            raise InputError("out: SLURM cannot log to a path with a quote or a backslash in it.")

    def share_keys(self, security: "Security") -> None:
        """Put the temporary TLS keys where jobs can read them, and other users cannot."""
        self.logs.mkdir(parents=True, exist_ok=True)
        self.keys.mkdir(mode=0o700)
        pem = security.get_tls_config_for_role("worker")
        for file in ("cert", "key"):
            (self.keys / file).touch(mode=0o600)
            (self.keys / file).write_text(pem[file])

    def job_script(self, address: str) -> str:
        settings = self.settings
        certificate, key = str(self.keys / "cert"), str(self.keys / "key")
        options = [*WORKER_OPTIONS, "--tls-ca-file", certificate]
        options += ["--tls-cert", certificate, "--tls-key", key]
        directives = [
            f'--output="{str(self.logs).replace("%", "%%")}/%j.log"',
            "--no-requeue",  # the driver replaces a pre-empted job itself
            *([f"--qos={settings.qos}"] if settings.qos else []),
            *(line.removeprefix("#SBATCH").strip() for line in settings.directives),
        ]
        variables = ONE_THREAD | WORKER_ENVIRONMENT
        job = _job_class()(
            scheduler=address,
            name='"job-$SLURM_JOB_ID"',
            job_name=self.name,
            queue=settings.partition,
            account=settings.account,
            walltime=settings.walltime,
            memory=f"{settings.memory}iB",
            job_mem=settings.memory,
            cores=1,
            processes=1,
            nanny=False,
            interface=settings.interface,
            death_timeout=CONNECT_SECONDS,
            python=f"exec {shlex.quote(sys.executable)} -P",
            job_script_prologue=[
                *settings.prologue,
                *(f"export {k}={v}" for k, v in variables.items()),
            ],
            job_extra_directives=directives,
            # dask-jobqueue joins these with spaces, and quotes nothing.
            worker_extra_args=[shlex.quote(option) for option in options],
        )
        return str(job.job_script())

    def start_worker(self, address: str) -> str:
        settings = self.settings
        # Repeated here because SBATCH_ variables in the user's shell outrank a script's directives.
        ours = {"job-name": self.name, "time": settings.walltime, "qos": settings.qos}
        ours |= {"partition": settings.partition, "account": settings.account}
        options = [f"--{name}={value}" for name, value in ours.items() if value]
        done = _slurm("sbatch", "--parsable", *options, script=self.job_script(address))
        if done.returncode:
            raise StartRefused(
                f"SLURM refused the workers' job:\n{last_lines(done.stderr)}\n"
                "Check the cluster's settings; dry_run=true prints the job script."
            )
        self._poll_at = min(self._poll_at, time.monotonic() + 1)
        return f"job-{done.stdout.split()[-1].split(';')[0]}"

    def ended_workers(self) -> list[Ended]:
        if not self.alive or time.monotonic() < self._poll_at:
            return []
        self._poll_at = time.monotonic() + _POLL_SECONDS
        done = _queue(self.name, "--states=all", "--format=%i|%T|%r")
        if done.returncode:  # a busy controller is no reason to stop
            return []
        rows = (line.split("|", 2) for line in done.stdout.splitlines() if line.count("|") >= 2)
        listed = {f"job-{job}": (state, reason) for job, state, reason in rows}
        jobs = {name: listed.get(name, ("COMPLETED", "no longer listed")) for name in self.alive}
        pending = collections.Counter(why for state, why in jobs.values() if state == "PENDING")
        self.waiting_for = ", ".join(
            f"{count} SLURM job{'s' * (count != 1)} pending ({why})"
            for why, count in sorted(pending.items())
        )
        return [
            Ended(name, self._complaint(name, state, reason) if state in _FINISHED else None)
            for name, (state, reason) in jobs.items()
            if state in _FINISHED | _STOPPED_BY_OTHERS
        ]

    def stop(self) -> None:
        if not self.cancel(self.name) and self.alive:
            command = f"scancel --name={self.name}"
            print(f"Some worker jobs may still be queued. Run: {command}", file=sys.stderr)

    def cancel(self, name: str) -> bool:
        """Cancel this or a dead driver's jobs and delete their keys. True once they are gone."""
        _slurm("scancel", *_mine(name))
        shutil.rmtree(self.logs / f".{Path(name).name}", ignore_errors=True)
        for _ in range(40):
            left = _queue(name, "--format=%T")
            if left.returncode or not left.stdout.strip():
                break
            time.sleep(0.25)
        return not left.returncode and set(left.stdout.split()) <= {"COMPLETING"}

    def _complaint(self, name: str, state: str, reason: str) -> str:
        job = name.removeprefix("job-")
        log, text = self.logs / f"{job}.log", "(no log: can the nodes write to `out`?)"
        with contextlib.suppress(OSError):
            text = log.read_text(errors="replace")
        return (
            f"SLURM job {job} ended as {state} ({reason}). The end of {log}:\n{last_lines(text)}\n"
            "Check cluster.prologue, and set cluster.interface if nodes cannot reach this host."
        )


@functools.cache
def _job_class() -> Any:
    """On import, dask-jobqueue sets SIGINT to exit with status 0, as if the sweep were done."""
    with unittest.mock.patch("signal.signal"):
        from dask_jobqueue.slurm import SLURMJob
    return SLURMJob


def _queue(name: str, *options: str) -> subprocess.CompletedProcess[str]:
    return _slurm("squeue", "--noheader", "--all", *options, *_mine(name))  # hidden partitions too


def _mine(name: str) -> tuple[str, str]:
    return f"--name={name}", f"--user={os.getuid()}"


def _slurm(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    # A user's defaults for these commands could hide our jobs, or prompt before cancelling.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            env=environment,
            timeout=_COMMAND_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        reason = f"{command[0]} did not answer within {_COMMAND_SECONDS} s."
    except OSError as error:
        reason = (
            f"{command[0]}: {error.strerror}. Run on a machine with SLURM, or use cluster=local."
        )
    return subprocess.CompletedProcess(command, 1, "", reason)
