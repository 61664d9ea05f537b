"""Kill, freeze and cancel drivers and workers at random moments, and compare every store with an
undisturbed one. Sweeps take turns on this machine and on the SLURM of slurm/local-slurm.sh.

Usage: python benchmarks/disturbances.py [MOMENTS [SEED]]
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

from common import table

# isort: split
import psutil
import xarray

PACED = Path(__file__).parents[1] / "tests" / "plugins" / "paced.py"
MEAN_GAP_SECONDS = 2.5
LONGEST_FREEZE = 45  # so that some workers wake before they are given up, and some after
SLURM = ["cluster=slurm", "cluster.interface=lo", "cluster.memory=1G"]
CLUSTERS = {
    "local": ["cluster.workers=3"],
    "SLURM": [*SLURM, "cluster.workers=3"],
    "SLURM, two workers a job": [*SLURM, "cluster.workers=4", "cluster.workers_per_job=2"],
}


def command(out, seed, *more):
    """It crosses a chunk's edge, and has quick methods, a slow one and a random one."""
    methods = f"methods=[exact,nfsdr,random,{{use:'{PACED}:select',label:paced,pause:0.05}}]"
    sweep = [methods, "first_trial=3900", "trials=400", "doas=[50,90,120]", f"seed={seed}"]
    return [sys.executable, "-m", "sparsebeam", "run", *sweep, f"out={out}", *more]


class Sweep:
    """A driver that is started again until it succeeds."""

    def __init__(self, folder, seed, cluster):
        self.folder, self.command = folder, command(folder / "run", seed, *cluster)
        self.driver, self.was_stopped, self.gave_up = None, True, 0

    def goes_on(self):
        status = self.driver.poll() if self.driver else 1
        if status:
            self.gave_up += not self.was_stopped
            with (self.folder / "log").open("a") as log:
                self.driver = psutil.Popen(self.command, stdout=log, stderr=log, cwd=self.folder)
            self.was_stopped = False
        return status != 0

    def jobs(self, states="RUNNING,PENDING"):
        if "cluster=slurm" not in self.command:
            return []
        listed = subprocess.check_output(["squeue", "-hr", "-t", states, "-o%i %Z"], text=True)
        return [row.split()[0] for row in listed.splitlines() if row.endswith(f" {self.folder}")]

    def workers(self):
        """Those that this sweep has started, which run in its folder."""
        return [
            process
            for process in psutil.process_iter(["cmdline", "cwd"])
            if process.info["cwd"] == str(self.folder)
            and "distributed.cli.dask_worker" in (process.info["cmdline"] or [])
        ]


def send(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def disturb(sweep, rng, later):
    """Returns what was done."""

    def stop_driver(number):
        sweep.was_stopped = True
        send([sweep.driver], number)

    def freeze(processes, longest):
        send(processes, signal.SIGSTOP)
        later(rng.uniform(0.5, longest), lambda: send(processes, signal.SIGCONT))

    def suspend(job):
        slurm("scontrol", "suspend", job)
        later(rng.uniform(0.5, LONGEST_FREEZE), lambda: slurm("scontrol", "resume", job))

    options = {
        "driver killed": lambda: stop_driver(signal.SIGKILL),
        "driver interrupted": lambda: stop_driver(signal.SIGTERM),
        "driver frozen": lambda: freeze([sweep.driver], rng.choice([3, 3, 3, LONGEST_FREEZE])),
    }
    with contextlib.suppress(IndexError, psutil.NoSuchProcess):
        worker = rng.choice(sweep.workers())
        sandboxes = worker.children()
        options["worker killed"] = lambda: send([worker], signal.SIGKILL)
        options["worker frozen"] = lambda: freeze([worker, *sandboxes], LONGEST_FREEZE)
        sandbox = rng.choice(sandboxes)
        options["method's process killed"] = lambda: send([sandbox], signal.SIGKILL)
    if jobs := sweep.jobs():
        options["job cancelled"] = lambda: slurm("scancel", rng.choice(jobs))
    if running := sweep.jobs("RUNNING"):
        options["job suspended"] = lambda: suspend(rng.choice(running))
    # A driver that is stopped too often would never get as far as its workers.
    (name,) = rng.choices(list(options), [1 if "driver" in name else 3 for name in options])
    options[name]()
    return name


def slurm(*arguments):
    subprocess.run(arguments, capture_output=True, check=False)  # the job may have just ended


def results(run):
    return xarray.open_zarr(run / "results.zarr").drop_vars("seconds").load()


def one_sweep(folder, seed, cluster, moments):
    """Returns what was done to it, and how often its driver ended with an error of its own."""
    rng, timers, done = random.Random(seed), [], collections.Counter()

    def later(seconds, action):
        timers.append(threading.Timer(seconds, action))
        timers[-1].start()

    sweep = Sweep(folder, seed, cluster)
    while sweep.goes_on():
        time.sleep(rng.expovariate(1 / MEAN_GAP_SECONDS))
        if done.total() < moments and sweep.driver.poll() is None:
            done[disturb(sweep, rng, later)] += 1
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
    row, total = (
        table("Seed", "Cluster", "Moments", "Driver gave up", "Store"),
        collections.Counter(),
    )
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
    main(*map(int, sys.argv[1:]))
