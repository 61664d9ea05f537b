"""Listing and cancelling one driver's jobs in SLURM's queue."""

import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sparsebeam.cluster.slurm_commands import COMMAND_SECONDS, CommandResult, GiveUp, run_command

FINISHED = {"COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE"}
FROZEN = {"SUSPENDED", "STOPPED"}
STOPPED_BY_OTHERS = {"CANCELLED", "PREEMPTED", "NODE_FAIL", *FROZEN}

RATE_LIMITED = re.compile(r"rate limit exceeded", re.I)
"""Matches a controller's answer to a user who asks too often. The request will work later."""

_LEAVING_SECONDS = 8.0
_RETRY_SECONDS = (1, 2, 4)


def keys_folder(out: Path, name: str) -> Path:
    """Return the folder in which the jobs of this name find their TLS keys."""
    return out.absolute() / "logs" / f".{name}"


class ListedJob(NamedTuple):
    """A job's state, and the reason for it, as squeue lists them."""

    state: str
    reason: str

    @property
    def is_over(self) -> bool:
        """Whether the job will give us no worker. A REVOKED one may: another cluster runs it."""
        return self.state in FINISHED | STOPPED_BY_OTHERS


class Queue:
    """One driver's jobs, which are found by the random name that they share.

    `clusters` is the value of SLURM's --clusters, if any. `give_up` can cut a slow query short.
    """

    def __init__(self, name: str, clusters: str | None, give_up: GiveUp | None = None) -> None:
        self._give_up = give_up
        self._clusters = [f"--clusters={clusters}"] if clusters else []
        self._our_jobs = [f"--name={name}", f"--user={os.getuid()}", *self._clusters]
        self.cancel_command = " ".join(["scancel", f"--name={name}", *self._clusters])

    def list_jobs(self) -> dict[str, ListedJob] | None:
        """Return the jobs in any state by their ids, or None if the controller does not answer."""
        answer = self._squeue("--states=all", "--format=%i|%T|%r", give_up=self._give_up)
        jobs: dict[str, ListedJob] = {}
        for line in answer.stdout.splitlines():
            if line.count("|") >= 2:
                job, state, reason = line.strip().split("|", 2)
                if job not in jobs or jobs[job].state == "REVOKED":  # a row for each cluster
                    jobs[job] = ListedJob(state, reason)
        return jobs if answer.ok else None

    def user_has_no_jobs(self, account: str | None) -> bool:
        """Return whether the user surely has no job of any name, apart from the one we run in."""
        command = ["squeue", "--noheader", "--all", "--format=|%A", f"--user={os.getuid()}"]
        command += [*self._clusters, *([f"--account={account}"] if account else [])]
        answer = run_command(command, give_up=self._give_up)
        jobs = set(re.findall(r"\|(\d+)", answer.stdout))
        return answer.ok and jobs <= {os.environ.get("SLURM_JOB_ID")}

    def cancel(self, jobs: Sequence[str]) -> None:
        _scancel(*self._clusters, *jobs, limit=10)

    def cancel_all(self) -> bool:
        """Cancel all the jobs, and wait briefly for them to go. Return whether scancel worked."""
        if not _scancel(*self._our_jobs):
            return False
        deadline, pause = time.monotonic() + _LEAVING_SECONDS, 0.2
        while time.monotonic() + pause < deadline:
            time.sleep(pause)
            left = self._squeue("--format=|%T", give_up=lambda _: time.monotonic() > deadline)
            if "|PENDING" in left.stdout:  # an sbatch that we gave up on has come through
                _scancel(*self._our_jobs)
            if "|" not in left.stdout:
                break
            pause *= 2
        return True

    def most_cores(self, partition: str | None) -> int | None:
        """Return the cores of the largest node of a partition, or of the default one, if known."""
        chosen = [f"--partition={partition}"] if partition else []
        command = ["sinfo", "--noheader", "--exact", "--format=%P|%c", *chosen, *self._clusters]
        answer = run_command(command, give_up=self._give_up)
        rows = [line.split("|") for line in answer.stdout.split()]
        usable = [row for row in rows if len(row) == 2 and (partition or row[0].endswith("*"))]
        return max((int(cores) for _, cores in usable if cores.isdigit()), default=None)

    def _squeue(self, *options: str, give_up: GiveUp | None) -> CommandResult:
        everywhere = ["--all"] if self._clusters else ["--all", "--federation"]
        command = ["squeue", "--noheader", "--array", *everywhere, *options, *self._our_jobs]
        return run_command(command, give_up=give_up)


def _scancel(*options: str, limit: float = COMMAND_SECONDS) -> bool:
    """Run scancel, again if the controller says that we ask too often. Return whether it worked."""
    for pause in (0, *_RETRY_SECONDS):
        time.sleep(pause)
        answer = run_command(["scancel", *options], limit=limit)
        if not RATE_LIMITED.search(answer.stderr):
            return answer.ok
    return False
