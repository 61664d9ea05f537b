"""Measure what metrics, reports and exports cost, beside the sweeps that they come from.

Give another checkout to compare a plain sweep with that checkout's too, in time and in the size of
its store.
"""

from common import Case, existing_folder, run_as_command, table  # isort: skip

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from sparsebeam.metrics.catalogue import built_in_metric
from sparsebeam.metrics.contract import Beams
from sparsebeam.scenes.scoring import Answers, receiver_weights
from sparsebeam.scenes.trials import Trials

ROUNDS = 3
NAMES = ("exact", "nfsdr", "slp", "ula", "random")
ENTRIES = [f"{{use:{name},label:{name}{n}}}" for name in NAMES for n in range(8)]
FORTY_METHODS = f"methods=[{','.join(ENTRIES)}]"


def timed(*arguments, checkout=None):
    """Run a command, and return its wall seconds and the CPU seconds of all its processes."""
    environment = os.environ | ({"PYTHONPATH": str(checkout / "pipeline")} if checkout else {})
    before, started = busy_seconds(), time.perf_counter()
    command = [sys.executable, "-m", "sparsebeam", *map(str, arguments)]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return np.array([time.perf_counter() - started, busy_seconds() - before])


def busy_seconds():
    """Return the CPU seconds that the whole machine has used, so run nothing else meanwhile.

    A command's own count would miss its workers, which are killed and not waited for.
    """
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def size_of(run):
    """Return the size of a run's store in bytes: that of its files, and the room on disk."""
    files = [file.stat() for file in Path(run, "results.zarr").rglob("*")]
    return np.array([sum(f.st_size for f in files), sum(512 * f.st_blocks for f in files)])


def sidelobe_and_design():
    """Return the seconds for one peak sidelobe, with its weights, and for one NFSDR design."""
    case = Case("nfsdr", 1100, "experiment=fig3", "doas=[70]")
    case.run()
    designs, seconds = case.run()
    first = case.trials[0]
    problems = Trials(first.setup, 70.0, range(len(designs))).problems(case.spec.view)
    chosen, blank = np.array([d.selection for d in designs]), np.zeros((len(designs), 16), complex)
    started = time.perf_counter()
    weights = receiver_weights(problems, Answers(np.arange(len(chosen)), chosen, blank, None))
    beams = Beams(first.aperture, first.setup.scenario.sources_at(70), chosen, weights)
    built_in_metric("peak_sidelobe_db").measure(beams)
    return (time.perf_counter() - started) / len(designs), seconds.mean()


def main(against=None):
    row = table("Work", "It takes", "Compared with", "That takes", "Ratio")

    def compare(work, ours, other, theirs, unit="CPU-s"):
        row(work, f"{ours:.3g} {unit}", other, f"{theirs:.3g} {unit}", f"{ours / theirs:.2f}")

    sidelobe, design = 1e6 * np.array(sidelobe_and_design())
    compare("Peak sidelobe, 8 of 16", sidelobe, "an NFSDR design", design, "µs")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for checkout in {None, against}:  # compiles
            timed("run", "trials=1", f"out=warm{bool(checkout)}", checkout=checkout)
        sweep = timed("run", FORTY_METHODS, "doas=range(0,181)", "trials=20", "out=many")
        for command in ("report", "export"):
            work = f"`{command}`, 40 methods at 181 DOAs"
            compare(work, timed(command, "many")[1], "its sweep", sweep[1])
        points = "scenario.jammers.count=range(1,11)", "scenario.snr_db=range(0,25,5)"
        sweep = timed("run", "-m", *points, "trials=20", "methods=[exact,nfsdr,swap]", "out=points")
        compare("`report`, 50 points", timed("report", "points")[0], "its sweep", sweep[0], "s")
        if against:
            times = np.empty((ROUNDS, 2))
            for n in range(ROUNDS):
                for side, checkout in enumerate((None, against)):
                    out = f"out=round{n}_{side}"
                    times[n, side] = timed("run", "trials=3000", out, checkout=checkout)[1]
            other = "the other checkout's"
            ours, theirs = np.median(times, axis=0)
            compare("Fig. 3 with no metric", ours, other, theirs)
            sizes = size_of("round0_0") / 2**20, size_of("round0_1") / 2**20
            for kind, ours, theirs in zip(("in bytes", "on disk"), *sizes, strict=True):
                compare(f"Its store, {kind}", ours, other, theirs, "MiB")


if __name__ == "__main__":
    run_as_command(main, lambda path: existing_folder(path).resolve())
