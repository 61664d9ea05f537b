"""Dask workers on the tasks of the SLURM allocation that the driver runs in.

Each node has an srun step of its own, so that one can be lost and started again without the others.
A job of this fleet is one such step, and is named NODE-NUMBER.
"""

import collections
import contextlib
import functools
import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import IO

from sparsebeam.cluster import loopback
from sparsebeam.cluster.fleet import ClusterError, Job, last_lines
from sparsebeam.cluster.job_cores import JobCores
from sparsebeam.cluster.local import ProcessFleet
from sparsebeam.cluster.settings import AllocationSettings
from sparsebeam.cluster.slurm_commands import run_command
from sparsebeam.cluster.workers import node_command
from sparsebeam.errors import InputError
from sparsebeam.processes import kill_group, start_child
from sparsebeam.wording import counted

# Variables that describe the driver's step or the whole job, which srun would apply to our steps.
_NOT_FOR_ONE_NODE = re.compile(
    r"SLURM_(CPU_BIND|MEM_BIND|DISTRIBUTION|GPUS$)"
    # srun refuses two memory limits at once, as a job may inherit from the job that submitted it,
    # and tasks per GPU beside our tasks per node. Without them a step may use all that the job has.
    r"|SLURM_(MEM_PER_|NTASKS_PER_(GPU|TRES))"
)


class AllocationFleet(ProcessFleet):
    def __init__(self, settings: AllocationSettings, keys: Path) -> None:
        if (held := JobCores.from_environment()) is None:
            raise InputError(
                "cluster=allocation needs a SLURM allocation, and this command is in none. Start "
                "it under sbatch or salloc, as slurm/allocation.sbatch does; or use cluster=slurm."
            )
        blas_threads = settings.threads or held.cores_per_task
        self.interface, self.keys = settings.interface, keys
        self.workers_per_node = _workers_per_node(held, blas_threads, settings.workers)
        super().__init__(sum(self.workers_per_node), blas_threads, keys.parent)
        if not self.size:
            raise InputError(
                f"cluster.threads: no node of this allocation has {blas_threads} cores. Ask SLURM "
                f"for --cpus-per-task={blas_threads}, or use fewer threads."
            )
        if (used := self.size * blas_threads) < sum(held.cores):
            self.advice.append(
                f"This allocation holds {sum(held.cores)} cores, and its "
                f"{counted(self.size, 'worker')} will use {used}. Ask SLURM for more tasks or "
                "fewer cores, or check cluster.workers and cluster.threads."
            )

    def describe(self) -> str:
        nodes = counted(sum(map(bool, self.workers_per_node)), "node")
        return f"# Would start {counted(self.size, 'worker')} on {nodes} of this allocation."

    def require_reachable(self) -> None:
        nodes = ",".join(self._workers_by_node)
        loopback.require_reachable(self.interface, ["--all", f"--nodes={nodes}"])

    def start_jobs(self, address: str, workers: int) -> dict[str, Job]:
        busy = set(map(_node_of, self.jobs))
        return {
            self.start_job(address, node): Job(count)
            for node, count in self._workers_by_node.items()
            if node not in busy
        }

    def start_process(self, address: str, job: str, log: IO[bytes]) -> subprocess.Popen:
        node = _node_of(job)
        count = str(self._workers_by_node[node])
        step = [f"--nodelist={node}", "--nodes=1", f"--ntasks={count}", "--export=ALL"]
        step += [f"--ntasks-per-node={count}", f"--cpus-per-task={self.blas_threads}"]
        step += ["--kill-on-bad-exit", "--mpi=none", "--job-name=sparsebeam"]
        worker = node_command(address, self.keys, "--workers", count, "--step", job)
        # Our steps must overlap the driver's, if it is in one. An older SLURM does that anyway.
        environment: dict[str, str | None] = {"SLURM_OVERLAP": "1"}
        environment |= dict.fromkeys(filter(_NOT_FOR_ONE_NODE.match, os.environ))
        return start_child([_program("srun"), *step, *worker], environment=environment, log=log)

    def end_jobs(self, jobs: list[str]) -> None:
        for job in jobs:
            self.processes[job].terminate()  # srun then ends its tasks, if their node answers
        for job in jobs:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.processes[job].wait(2)
            kill_group(self.processes[job])

    @functools.cached_property
    def _workers_by_node(self) -> dict[str, int]:
        """The number of workers that each node should have, by name, leaving out idle nodes."""
        listed = run_command([_program("scontrol"), "show", "hostnames"])
        if len(names := listed.stdout.split()) != len(self.workers_per_node):
            raise ClusterError(f"Cannot list this allocation's nodes:\n{last_lines(listed.stderr)}")
        return {name: n for name, n in zip(names, self.workers_per_node, strict=True) if n}


def _workers_per_node(held: JobCores, blas_threads: int, most: int | None) -> list[int]:
    """Return how many workers each node gets, with at most `most` in all.

    A node has room for one worker for each task, as long as each gets `blas_threads` cores.
    Workers are dealt to the nodes in turn, so a smaller number is spread evenly.
    """
    room = [min(t, cores // blas_threads) for t, cores in zip(held.tasks, held.cores, strict=True)]
    turns = (node for turn in range(max(room)) for node, left in enumerate(room) if left > turn)
    dealt = collections.Counter(itertools.islice(turns, most))
    return [dealt[node] for node in range(len(room))]


def _node_of(job: str) -> str:
    return job.rpartition("-")[0]


def _program(name: str) -> str:
    if (path := shutil.which(name)) is None:
        raise ClusterError(f"cluster=allocation needs {name}. Add SLURM's programs to PATH.")
    return path
