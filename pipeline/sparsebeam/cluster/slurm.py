"""Dask workers as SLURM jobs, submitted in arrays. Faults reach the user in SLURM's own words.

To spare the controller, the queue is polled only while some job has yet to connect, and at growing
intervals.
"""

import collections
import contextlib
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from sparsebeam.cluster import loopback
from sparsebeam.cluster.fleet import ClusterError, EndedJob, Fleet, Job, last_lines
from sparsebeam.cluster.job_script import JobScript, walltime_seconds
from sparsebeam.cluster.settings import SlurmSettings
from sparsebeam.cluster.slurm_commands import run_command
from sparsebeam.cluster.slurm_queue import FINISHED, FROZEN, RATE_LIMITED, ListedJob, Queue
from sparsebeam.cluster.workers import WorkerName
from sparsebeam.wording import counted

_LARGEST_ARRAY = 1000  # SLURM's default limit
_FIRST_PAUSE, _LONGEST_PAUSE, _PAUSE_WHILE_STARTING = 3.0, 60.0, 12.0
_SLOW_SECONDS = 5.0
"""How long a SLURM command may take before the progress display names it."""
_MOST_JOBLESS_SECONDS = 3600.0
"""How long we wait for an absent controller or a full queue, while we have no job at all."""

_FORGOTTEN = ListedJob("COMPLETED", "no longer listed")
_NO_ANSWER = re.compile(
    r"timed out|did not answer|unable to contact|zero bytes|connection re|standby mode", re.I
)
_QUEUE_FULL = re.compile(r"temporarily|retrying|MaxSubmit|GrpSubmit", re.I)
_USER_LIMIT = re.compile(r"AssocMaxSubmitJobLimit|QOSMaxSubmitJobPerUserLimit")
_REFUSALS_WITH_NO_JOBS = 3  # a job that has just ended may still count against the limit


class SlurmFleet(Fleet):
    def __init__(self, settings: SlurmSettings, name: str, keys: Path, timeout: float) -> None:
        super().__init__(settings.workers, settings.threads)
        self.settings, self.script = settings, JobScript(settings, name, keys)
        self.queue = Queue(name, self.script.clusters, lambda _: self.stopping.is_set())
        self.advice += _advice(self.script, timeout)
        self._per_job = settings.workers_per_job if settings.workers_per_job != "node" else 0
        """Workers in each job. For whole nodes, it is 0 until the size of a node is known."""
        self._array_size, self._array_limit = _LARGEST_ARRAY, _LARGEST_ARRAY
        self._known_jobs: set[str] = set()
        self._poll_backoff, self._submit_backoff = _Backoff(), _Backoff()
        self._may_have_unknown_jobs = False
        """Whether an sbatch gave no answer, so that it may have submitted jobs all the same."""
        self._queue_summary = self._refusal = ""
        self._running_command: tuple[str, float] | None = None
        """The SLURM command that we are waiting for, and when it started."""
        self._jobless_since: float | None = None
        self._refusals_with_no_jobs = 0

    def describe(self) -> str:
        per_job = min(self._per_job or self.size, self.size)
        jobs, rest = divmod(self.size, per_job)
        what = f"{counted(jobs, 'job')} of {counted(per_job, 'worker')}"
        if not self._per_job:
            what = f"as many jobs as {counted(self.size, 'worker')} need"
        if rest:
            what += f", and one of {rest}"
        lines = [f"# Would submit {what}:"]
        lines += [
            f"# sbatch also reads {name}={shlex.quote(value)}, where the script is silent."
            for name, value in sorted(os.environ.items())
            if name.startswith("SBATCH_") and "\n" not in value
        ]
        jobs = min(jobs, self._array_size)
        return "\n".join([*lines, self.script.text("tls://HOST:PORT", jobs=jobs, workers=per_job)])

    @property
    def waiting_for(self) -> str:
        command, since = self._running_command or ("", math.inf)
        parts = [self._queue_summary, self._refusal]
        if time.monotonic() - since > _SLOW_SECONDS:
            parts.append(f"{command} is slow to answer")
        return ", ".join(filter(None, parts))

    def require_reachable(self) -> None:
        place = {
            "partition": self.script.partition,
            "nodes": self.script.overrides.get("node_list"),
            "clusters": self.script.clusters,
        }
        options = [f"--{key}={value}" for key, value in place.items() if value]
        loopback.require_reachable(self.settings.interface, options)

    def start_jobs(self, address: str, workers: int) -> dict[str, Job]:
        if self._may_have_unknown_jobs or not self._submit_backoff.is_over:
            return {}
        per_job = min(self._per_job or self._guess_per_job(), workers)
        jobs = min(workers // per_job, self._array_size)
        # The script's options are repeated as arguments, or SBATCH_ variables would outrank them.
        options = [w for words in self.script.options(jobs=jobs, workers=per_job) for w in words]
        with self._timed("sbatch"):
            answer = run_command(
                ["sbatch", "--parsable", *options],
                script=self.script.text(address, jobs=jobs, workers=per_job),
                # With a full queue, sbatch sleeps and tries the same again for minutes.
                give_up=lambda message: "retrying" in message or self.stopping.is_set(),
            )
        if not (answer.ok and (found := re.search(r"(?m)^(\d+)(;\S+)?$", answer.stdout))):
            self._handle_refusal(answer.stderr or answer.stdout, jobs)
            return {}
        names = [f"{found[1]}_{task}" for task in range(jobs)] if jobs > 1 else [found[1]]
        self._known_jobs.update(names)
        self._refusal, self._jobless_since = "", None
        self._array_size = min(2 * self._array_size, self._array_limit)
        self._submit_backoff.reset(0)
        self._poll_backoff.reset(_FIRST_PAUSE)
        return {name: Job(per_job) for name in names}

    def ended_jobs(self, unconnected: list[str]) -> list[EndedJob]:
        if not (unconnected or self._may_have_unknown_jobs):
            self._queue_summary = ""
            return []
        if not self._poll_backoff.is_over:
            return []
        with self._timed("squeue"):
            listed = self.queue.list_jobs()
        self._poll_backoff.lengthen()
        if listed is None:
            self._queue_summary = "SLURM's controller does not answer"
            self._raise_if_jobless_too_long(self._refusal)
            return []
        if self._may_have_unknown_jobs:
            self._adopt_unknown_jobs(listed)
        jobs = {job: listed.get(job, _FORGOTTEN) for job in unconnected}
        over = {job: each for job, each in jobs.items() if each.is_over}
        self._summarise_queue([each for job, each in jobs.items() if job not in over])
        self.end_jobs([job for job, each in over.items() if each.state in FROZEN])
        return [EndedJob(job, self._failure_of(job, each)) for job, each in over.items()]

    def note_connected(self, name: WorkerName) -> str | None:
        """Learn a node's size from a new worker. Return a remark if its job leaves cores idle."""
        self._known_jobs.add(name.job)
        room = name.cores // self.blas_threads
        cure = f"Set cluster.workers_per_job={room}, or node."
        if self.settings.workers_per_job == "node":
            self._per_job = max(self._per_job, room)
            cure = f"Make cluster.workers a multiple of {room}."
        if room <= name.workers:
            cure = f"Choose cluster.threads to divide {name.cores}."
        if (used := name.workers * self.blas_threads) < name.cores:
            return f"A SLURM job holds {name.cores} cores and uses {used}. {cure}"
        return None

    def end_jobs(self, jobs: list[str]) -> None:
        if jobs:
            self.queue.cancel(jobs)
            self._submit_backoff.reset(0)

    def stop(self) -> None:
        if not self.queue.cancel_all() and self.jobs:
            command = self.queue.cancel_command
            print(f"Some worker jobs may still be queued. Run: {command}", file=sys.stderr)

    def _guess_per_job(self) -> int:
        """Guess how many workers fill a node, from the directives or else from the largest node.

        Too large a guess does no harm: a job starts no more workers than it has cores for.
        """
        asked = self.script.overrides.get("cores", "")
        cores = int(asked) if asked.isdigit() else None
        if not cores:
            with self._timed("sinfo"):
                cores = self.queue.most_cores(self.script.partition)
        self._per_job = max(cores // self.blas_threads, 1) if cores else self.size
        return self._per_job

    def _handle_refusal(self, message: str, jobs: int) -> None:
        """After sbatch has refused this many jobs, ask for fewer, wait, or raise ClusterError."""
        no_answer = bool(_NO_ANSWER.search(message))
        temporary = no_answer or RATE_LIMITED.search(message)
        if jobs > 1 and not temporary:  # a smaller array may be accepted
            self._array_size = jobs // 2
            if "job array" in message.lower():
                self._array_limit = self._array_size
            return
        if not (self.ever_connected or self.jobs):
            if not (temporary or _QUEUE_FULL.search(message)):
                raise _refusal_error(message)
            self._raise_if_limit_cannot_lift(message)
        self._raise_if_jobless_too_long(message)
        self._refusal = f"no more jobs for now ({' '.join(last_lines(message, 2).split())})"
        self._submit_backoff.lengthen()
        if no_answer:
            self._may_have_unknown_jobs = True
            self._poll_backoff.reset(_FIRST_PAUSE)

    def _raise_if_limit_cannot_lift(self, message: str) -> None:
        """Raise ClusterError if we keep meeting a limit on the user's jobs, and they have none.

        Such a limit is worth waiting for only if some job that counts against it can end.
        """
        account = self.script.account if "Assoc" in message else None
        in_vain = _USER_LIMIT.search(message) and self.queue.user_has_no_jobs(account)
        self._refusals_with_no_jobs = self._refusals_with_no_jobs + 1 if in_vain else 0
        if self._refusals_with_no_jobs >= _REFUSALS_WITH_NO_JOBS:
            raise _refusal_error(
                message,
                "No other job of yours counts against that limit, so waiting will not help. Set "
                "a cluster.account or cluster.qos that may submit jobs, or use cluster=allocation "
                "if the driver's own job is all that you may have.",
            )

    def _raise_if_jobless_too_long(self, message: str) -> None:
        if self.jobs:
            self._jobless_since = None
        elif self._jobless_since is None:
            self._jobless_since = time.monotonic()
        elif time.monotonic() - self._jobless_since > _MOST_JOBLESS_SECONDS:
            raise _refusal_error(message)

    def _adopt_unknown_jobs(self, listed: dict[str, ListedJob]) -> None:
        """Add to the fleet any live jobs that were submitted by an sbatch that never answered."""
        jobs = [job for job in listed.keys() - self._known_jobs if not listed[job].is_over]
        self.jobs |= {job: Job(self._per_job) for job in jobs}
        self._known_jobs.update(jobs)
        self._may_have_unknown_jobs = False
        if jobs:
            self._refusal = ""

    def _summarise_queue(self, jobs: list[ListedJob]) -> None:
        """Put these jobs' states into words for `waiting_for`. Poll sooner if some are starting."""
        pending = collections.Counter(job.reason for job in jobs if job.state == "PENDING")
        parts = [f"{counted(n, 'SLURM job')} pending ({why})" for why, n in sorted(pending.items())]
        if elsewhere := sum(job.state == "REVOKED" for job in jobs):
            parts.append(f"{counted(elsewhere, 'SLURM job')} on another cluster")
        if starting := len(jobs) - pending.total() - elsewhere:
            parts.append(f"{counted(starting, 'SLURM job')} starting")
            self._poll_backoff.shorten_to(_PAUSE_WHILE_STARTING)
        self._queue_summary = ", ".join(parts)

    def _failure_of(self, job: str, listed: ListedJob) -> str | None:
        """Return how a job failed, with the end of its log; None if someone else stopped it."""
        if listed.state not in FINISHED:
            return None
        log, text = self.script.logs / f"{job}.log", "(no log: can the nodes write to `out`?)"
        with contextlib.suppress(OSError):
            text = log.read_text(errors="replace")
        cure = "Check cluster.prologue, and set cluster.interface if nodes cannot reach this host."
        if listed.state == "OUT_OF_MEMORY":
            cure = "Raise cluster.memory."
        return (
            f"SLURM job {job} ended as {listed.state} ({listed.reason}). The end of {log}:\n"
            f"{last_lines(text)}\n{cure}"
        )

    @contextlib.contextmanager
    def _timed(self, command: str) -> Iterator[None]:
        """Note that this command is running, so that `waiting_for` can say if it is slow."""
        self._running_command = command, time.monotonic()
        yield
        self._running_command = None


class _Backoff:
    """A pause between attempts, which doubles each time that it is lengthened, up to a limit."""

    def __init__(self) -> None:
        self._seconds = self._since = 0.0

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self._since + self._seconds

    def reset(self, seconds: float) -> None:
        self._seconds, self._since = seconds, time.monotonic()

    def lengthen(self) -> None:
        self.reset(min(max(2 * self._seconds, _FIRST_PAUSE), _LONGEST_PAUSE))

    def shorten_to(self, seconds: float) -> None:
        self._seconds = min(self._seconds, seconds)


def _refusal_error(
    message: str, cure: str = "Check the cluster's settings; dry_run=true prints the job script."
) -> ClusterError:
    return ClusterError(f"SLURM refused the workers' job:\n{last_lines(message)}\n{cure}")


def _advice(script: JobScript, timeout: float) -> Iterator[str]:
    """Yield warnings about settings that are allowed, but are probably mistakes."""
    if timeout > walltime_seconds(script.walltime):
        limit = "null" if math.isinf(timeout) else f"{timeout:g} s"
        yield (
            f"The timeout ({limit}) is above the wall time ({script.walltime}): a design that "
            "outlasts its job would start again and again. Lower `timeout`, or raise "
            "cluster.walltime."
        )
    if "name" in script.overrides:
        yield "The job name in cluster.directives is not used: the driver finds jobs by its own."
