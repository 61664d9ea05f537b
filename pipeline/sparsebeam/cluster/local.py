"""Dask workers on this machine, on loopback.

They are commands, not `multiprocessing` children, so a user's script needs no __main__ guard.
"""

import subprocess
import sys
from pathlib import Path

from sparsebeam.cluster.fleet import (
    WORKER_ENVIRONMENT,
    WORKER_OPTIONS,
    Ended,
    Fleet,
    last_lines,
)
from sparsebeam.processes import SCRATCH_VARIABLE, describe_exit, kill_group, start_child


class LocalFleet(Fleet):
    def __init__(self, size: int, scratch: Path) -> None:
        super().__init__(size)
        self.scratch = scratch
        self.processes: dict[str, subprocess.Popen] = {}

    def start_worker(self, address: str) -> str:
        name = f"local-{len(self.processes)}"
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address]
        command += ["--name", name, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
        command += ["--memory-limit", "0", "--local-directory", str(self.scratch), *WORKER_OPTIONS]
        with (self.scratch / f"{name}.log").open("wb") as log:
            environment = {SCRATCH_VARIABLE: str(self.scratch), **WORKER_ENVIRONMENT}
            self.processes[name] = start_child(command, environment=environment, log=log)
        return name

    def ended_workers(self) -> list[Ended]:
        ended = []
        for name in self.alive:
            if (code := self.processes[name].poll()) is not None:
                log = (self.scratch / f"{name}.log").read_text(errors="replace")
                ended.append(Ended(name, f"One {describe_exit(code)}:\n{last_lines(log)}"))
        return ended

    def stop(self) -> None:
        for name in self.alive:
            kill_group(self.processes[name])
