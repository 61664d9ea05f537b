"""Dask workers on this machine, on loopback."""

import abc
import subprocess
import time
from pathlib import Path
from typing import IO

from sparsebeam.cluster.fleet import EndedJob, Fleet, Job, last_lines
from sparsebeam.cluster.job_cores import JobCores
from sparsebeam.cluster.settings import LocalSettings
from sparsebeam.cluster.workers import start_on_loopback
from sparsebeam.processes import describe_exit, kill_group
from sparsebeam.wording import counted

_START_SECONDS = 300.0  # hundreds of Pythons may be importing from one file server


class ProcessFleet(Fleet):
    """A fleet in which each job is a child process, with a log file in `logs`."""

    def __init__(self, size: int, blas_threads: int, logs: Path) -> None:
        super().__init__(size, blas_threads)
        self.logs = logs
        self.processes: dict[str, subprocess.Popen] = {}
        self._started_at: dict[str, float] = {}
        self._slow_start = ""

    @abc.abstractmethod
    def start_process(self, address: str, job: str, log: IO[bytes]) -> subprocess.Popen:
        """Start the process of the job with this name, with its output going to `log`."""

    def start_job(self, address: str, prefix: str) -> str:
        """Start one job, and return its name, which is PREFIX-NUMBER."""
        job = f"{prefix}-{len(self.processes)}"
        with (self.logs / f"{job}.log").open("wb") as log:
            self.processes[job] = self.start_process(address, job, log)
        self._started_at[job] = time.monotonic()
        return job

    @property
    def waiting_for(self) -> str:
        return self._slow_start

    def ended_jobs(self, unconnected: list[str]) -> list[EndedJob]:
        ended, slow_start = [], ""
        for job in unconnected:
            waited = time.monotonic() - self._started_at[job]
            code = self.processes[job].poll()
            if code is not None or waited > _START_SECONDS:
                self.end_jobs([job])
                ending = f"hung for {waited:.0f} s" if code is None else describe_exit(code)
                ended.append(EndedJob(job, f"One {ending}:\n{last_lines(self._log(job))}"))
            elif waited > _START_SECONDS / 10 and not slow_start:
                last_line = last_lines(self._log(job), 1).strip()
                slow_start = f"{job} is slow to start ({last_line or 'no word'})"
        self._slow_start = slow_start
        return ended

    def _log(self, job: str) -> str:
        return (self.logs / f"{job}.log").read_text(errors="replace")


class LocalFleet(ProcessFleet):
    """Workers on this machine: by default, enough to fill the cores that we may use."""

    def __init__(self, settings: LocalSettings, scratch: Path) -> None:
        from dask.system import CPU_COUNT

        held, blas_threads = JobCores.from_environment(), settings.threads
        cores_here = held.cores_here if held else None
        size = settings.workers or max(min(CPU_COUNT, cores_here or CPU_COUNT) // blas_threads, 1)
        super().__init__(size, blas_threads, scratch)
        if cores_here and size * blas_threads > cores_here:
            self.blas_threads = min(blas_threads, cores_here)
            self.size = cores_here // self.blas_threads
            self.advice.append(
                f"This SLURM job has {counted(cores_here, 'core')} here, so the run keeps to "
                f"{counted(self.size, 'worker')} of {counted(self.blas_threads, 'thread')}."
            )
        if held and (idle := len(held.cores) - bool(cores_here)):
            self.advice.append(
                f"A local run leaves {counted(idle, 'node')} of this SLURM job idle. To use them "
                "all, add cluster=allocation."
            )

    def describe(self) -> str:
        return f"# Would use the local cluster, with {counted(self.size, 'worker')}."

    def start_jobs(self, address: str, workers: int) -> dict[str, Job]:
        return {self.start_job(address, "local"): Job(1) for _ in range(workers)}

    def start_process(self, address: str, job: str, log: IO[bytes]) -> subprocess.Popen:
        return start_on_loopback(address, job, self.logs, log)

    def end_jobs(self, jobs: list[str]) -> None:
        for job in jobs:
            kill_group(self.processes[job])
