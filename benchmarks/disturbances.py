"""Kill, freeze and cancel drivers and workers at random moments, and compare every store with an
undisturbed one. Sweeps take turns on this machine and on the SLURM of slurm/local-slurm.sh.
"""

import collections
import contextlib
import itertools
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from common import run_as_command, table

# isort: split
import psutil
import xarray

PACED = Path(__file__).parents[1] / "tests" / "samples" / "paced.py"
KINDS = [
    *("driver killed", "driver interrupted", "driver frozen"),
    *("worker killed", "worker frozen", "method's process killed"),
    *("job cancelled", "job suspended"),
]
MEAN_GAP_SECONDS = 1.0
LONGEST_FREEZE = 45  # so that some workers wake before they are given up, and some after
SLURM = ["cluster=slurm", "cluster.interface=lo", "cluster.memory=1G"]
CLUSTERS = {
    "local": ["cluster.workers=3"],
    "SLURM": [*SLURM, "cluster.workers=3"],
    "SLURM, two workers a job": [*SLURM, "cluster.workers=4", "cluster.workers_per_job=2"],
}


def command(out, seed, *more):
    """Return a sweep that crosses a chunk's edge, with quick methods, a slow and a random one."""
    methods = f"methods=[exact,nfsdr,random,{{use:'{PACED}:select',label:paced,pause:0.1}}]"
    sweep = [methods, "first_trial=3900", "trials=400", "doas=[50,90,120]", f"seed={seed}"]
    return [sys.executable, "-m", "sparsebeam", "run", *sweep, f"out={out}", *more]


class Sweep:
    """A driver that is started again until it succeeds."""

    def __init__(self, folder, seed, cluster):
        self.folder, self.command = folder, command(folder / "run", seed, *cluster)
        self.driver, self.was_stopped, self.gave_up = None, True, 0

    def keep_running(self):
        """Start the driver unless it is running or has succeeded. Return whether work remains."""
        status = self.driver.poll() if self.driver else 1
        if status:
            self.gave_up += not self.was_stopped
            with (self.folder / "log").open("a") as log:
                self.driver = psutil.Popen(self.command, stdout=log, stderr=log, cwd=self.folder)
            self.was_stopped = False
        return status != 0

    def wait_for_a_result(self):
        status, since = self.folder / "run/results.zarr/status", time.time()
        while self.keep_running() and not (status.exists() and status.stat().st_mtime > since):
            time.sleep(0.05)

    def jobs(self, states="RUNNING,PENDING"):
        """Return the ids of this sweep's SLURM jobs that are in these states."""
        if "cluster=slurm" not in self.command:
            return []
        listed = subprocess.check_output(["squeue", "-hr", "-t", states, "-o%i %Z"], text=True)
        return [row.split()[0] for row in listed.splitlines() if row.endswith(f" {self.folder}")]

    def workers(self):
        """Return this sweep's worker processes, which are known by their working folder."""
        return [
            process
            for process in psutil.process_iter(["cmdline", "cwd"])
            if process.info["cwd"] == str(self.folder)
            and "dask_worker" in " ".join(process.info["cmdline"] or [])
        ]


def send(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def disturb(sweep, kind, rng, later):
    """Disturb the sweep once. Raise IndexError if there is nothing of that kind to disturb now.

    `later(seconds, action)` schedules the action that ends a freeze.
    """

    def freeze(processes):
        send(processes, signal.SIGSTOP)
        longest = rng.choice([3, LONGEST_FREEZE])
        later(rng.uniform(0.5, longest), lambda: send(processes, signal.SIGCONT))

    match kind:
        case "driver killed" | "driver interrupted":
            sweep.was_stopped = True
            send([sweep.driver], signal.SIGKILL if "killed" in kind else signal.SIGTERM)
        case "driver frozen":
            freeze([sweep.driver])
        case "worker killed":
            send([rng.choice(sweep.workers())], signal.SIGKILL)
        case "worker frozen":
            worker = rng.choice(sweep.workers())
            freeze([worker, *worker.children()])
        case "method's process killed":
            children = rng.choice(sweep.workers()).children()
            send([rng.choice([c for c in children if c.name() != "sh"])], signal.SIGKILL)
        case "job cancelled":
            slurm("scancel", rng.choice(sweep.jobs()))
        case "job suspended":
            slurm("scontrol", "suspend", job := rng.choice(sweep.jobs("RUNNING")))
            later(rng.uniform(0.5, LONGEST_FREEZE), lambda: slurm("scontrol", "resume", job))


def slurm(*arguments):
    subprocess.run(arguments, capture_output=True, check=False)  # the job may have just ended


def results(run):
    return xarray.open_zarr(run / "results.zarr").drop_vars("seconds").load()


def one_sweep(folder, seed, cluster, moments):
    """Disturb one sweep up to `moments` times, and assert that its store equals a calm one's.

    Return the count of each kind of disturbance, and how often the driver ended with an error of
    its own.
    """
    rng, timers, done = random.Random(seed), [], collections.Counter()

    def later(seconds, action):
        timers.append(threading.Timer(seconds, action))
        timers[-1].start()

    sweep = Sweep(folder, seed, cluster)
    kinds = [kind for kind in KINDS if "job" not in kind or "cluster=slurm" in cluster]
    while done.total() < moments and sweep.keep_running():
        kind = rng.choice(kinds)
        # Or, on a busy machine, nearly every moment would find a driver that is still starting.
        if rng.random() < 0.5:
            sweep.wait_for_a_result()
        time.sleep(rng.expovariate(1 / MEAN_GAP_SECONDS))
        while sweep.driver.poll() is None:
            with contextlib.suppress(IndexError, psutil.NoSuchProcess):
                disturb(sweep, kind, rng, later)
                done[kind] += 1
                break
            time.sleep(0.5)
    while sweep.keep_running():
        time.sleep(0.5)
    for timer in timers:
        timer.cancel()
        timer.function()
    calm = command(folder / "calm", seed, "cluster.workers=1")
    subprocess.run(calm, env={**os.environ, "PACED_HURRY": "1"}, capture_output=True, check=True)
    xarray.testing.assert_equal(results(folder / "run"), results(folder / "calm"))
    assert not sweep.jobs(), "jobs were left in the queue"
    return done, sweep.gave_up


def main(moments=300, first_seed=0):
    throw_away = Path(os.environ.get("SLURM_CONF", "/")).parent.joinpath(".local-slurm").exists()
    if not throw_away:
        sys.exit('As root, start a SLURM first: eval "$(slurm/local-slurm.sh start)"')
    row = table("Seed", "Cluster", "Moments", "Driver gave up", "Store")
    total = collections.Counter()
    for seed, name in enumerate(itertools.cycle(CLUSTERS), first_seed):
        folder = Path(tempfile.mkdtemp(prefix="disturbed-")).resolve()  # kept if a check fails
        done, gave_up = one_sweep(folder, seed, CLUSTERS[name], min(moments - total.total(), 30))
        total += done
        row(seed, name, done.total(), gave_up, "equal")
        if not gave_up:
            shutil.rmtree(folder)
        if total.total() >= moments:
            break
    row = table("Disturbance", "Times")
    for name, count in sorted(total.items()):
        row(name, count)


if __name__ == "__main__":
    run_as_command(main, int, int)
