"""Memory, files and time at ten times Fig. 3's size, and a driver's blocks a second.

Usage: python benchmarks/scale.py
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import table

# isort: split
import psutil

import sparsebeam
from sparsebeam.sweep import dispatch, driver

CHEAP = "methods=[exact,ula,sparse_ula,random]"


def watch(*overrides):
    """Wall time, and the peak resident MiB of the driver and of the largest other process."""
    started, peaks = time.perf_counter(), {}
    command = [sys.executable, "-m", "sparsebeam", "run", "cluster.workers=2", *overrides]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for each in (process, *process.children(recursive=True)):
                peaks[each.pid] = max(peaks.get(each.pid, 0), each.memory_info().rss / 2**20)
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - started, peaks.pop(process.pid), max(peaks.values())


def sizes(scratch):
    row = table(
        "Sweep", "Wall time (s)", "Driver (MiB)", "Largest other process (MiB)", "Files and folders"
    )
    sweeps = {
        "Fig. 3, 6,000 trials": ["trials=6000"],
        "Fig. 8, 3,500 trials": ["experiment=fig8", "trials=3500"],
        "Fig. 3, four quick methods, 6,000 trials": [CHEAP, "trials=6000"],
        "The same, 60,000 trials": [CHEAP, "trials=60000"],
    }
    for index, (name, overrides) in enumerate(sweeps.items()):
        out = scratch / str(index)
        figures = watch(*overrides, f"out={out}")
        row(name, *(f"{figure:.0f}" for figure in figures), len(list(out.rglob("*"))))


def throughput(scratch):
    """Blocks of one trial, so that the workers are never what limits the rate."""
    row, moments, save = table("Methods in a block", "Blocks a second"), [], driver.Driver._save

    def timed_save(*arguments):
        save(*arguments)
        moments.append(time.perf_counter())

    driver.Driver._save = timed_save
    dispatch.BLOCK_SECONDS, dispatch._SECONDS_PER_WORKER = 1e-5, 0
    for count, trials in ((1, 100), (8, 25)):
        moments.clear()
        methods = [{"use": "ula", "label": f"ula{n}"} for n in range(count)]
        sparsebeam.run(methods=methods, trials=trials, out=scratch / f"blocks{count}", quiet=True)
        row(count, f"{200 / (moments[-1] - moments[-201]):.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sizes(Path(folder))
        throughput(Path(folder))
