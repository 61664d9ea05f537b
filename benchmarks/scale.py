"""The memory, files and time that sweeps take, up to ten times the size of the paper's Fig. 3."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import run_as_command, table

# isort: split
import psutil

QUICK = "methods=[exact,ula,sparse_ula,random]"


def time_and_memory(*overrides):
    """Run a sweep. Return its seconds, and the peak MiB of the driver and of its largest child."""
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


def main():
    row = table(
        "Sweep", "Wall time (s)", "Driver (MiB)", "Largest other process (MiB)", "Files and folders"
    )
    sweeps = {
        "Fig. 3, 6,000 trials": ["trials=6000"],
        "Fig. 8, 3,500 trials": ["experiment=fig8", "trials=3500"],
        "Fig. 3, four quick methods, 6,000 trials": [QUICK, "trials=6000"],
        "The same, 60,000 trials": [QUICK, "trials=60000"],
    }
    for name, overrides in sweeps.items():
        with tempfile.TemporaryDirectory() as out:
            figures = time_and_memory(*overrides, f"out={out}")
            row(name, *(f"{figure:.0f}" for figure in figures), len(list(Path(out).rglob("*"))))


if __name__ == "__main__":
    run_as_command(main)
