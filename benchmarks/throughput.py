"""How many results one driver can save, from workers that return canned blocks at once.

A write is one method's results in one block. Each is synced, as in any run. Give a folder
on the file system to be measured.
"""

import contextlib
import functools
import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from common import existing_folder, run_as_command, table

# isort: split
import distributed
import numpy as np

import sparsebeam
from sparsebeam.store.writer import Writer
from sparsebeam.sweep import block, driver

WORKERS = 200
SECONDS = 15


@functools.lru_cache(8)
def columns(count):
    """Return made-up results for this many trials."""
    rng = np.random.default_rng(0)
    blank = np.full(count, np.nan)
    return {
        "status": np.ones(count, np.int8),
        "sinr_db": rng.normal(12, 3, count),
        "seconds": rng.uniform(0, 1e-5, count).astype(np.float32),
        "selection": rng.random((count, 16)) < 0.5,
        "message": np.full(count, "", np.dtypes.StringDType()),
        "upper_bound_db": blank,
        "weights_sinr_db": blank,
    }


def canned(_, asked):
    """Stand in for `run_block`, and answer at once."""
    return [
        block.Outcome(columns(len(asked.trials)), "", "node", None, {}, 0) for _ in asked.methods
    ]


def measure(address, out, *, methods, trials, doas):
    """Return the writes a second, and the share of a core that the driver took."""
    from throughput import canned  # by a name that the workers can import

    marks, write = [], Writer.write

    def counting_write(writer, results):
        write(writer, batch := list(results))
        if len(batch[-1].columns["status"]) > 1:  # past the single trials that time a method
            marks.append((time.perf_counter(), time.process_time(), len(batch)))
        if marks and marks[-1][0] - marks[0][0] > SECONDS:
            raise KeyboardInterrupt

    with (
        mock.patch.object(Writer, "write", counting_write),
        mock.patch.object(driver, "run_block", canned),
        mock.patch.object(driver.shared_memory, "capacity", lambda *_: trials),
        contextlib.suppress(KeyboardInterrupt),
    ):
        sparsebeam.run(
            *("cluster=existing", f"cluster.address={address}", "scenario.jammers.count=1"),
            methods=[{"use": "ula", "label": f"ula{n}"} for n in range(methods)],
            doas=np.linspace(40, 140, doas),
            trials=20_000 * trials // (doas * methods),
            out=out,
            quiet=True,
        )
    wall, cpu, _ = np.subtract(marks[-1], marks[0])
    return sum(count for *_, count in marks[1:]) / wall, cpu / wall


def main(folder=None):
    os.environ["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    row = table(
        "Methods in a block", "Trials in a block", "DOAs", "Writes a second", "Designs a second",
        "Driver's CPU",
    )  # fmt: skip
    # The scheduler is in this process, as in a run. The threads of one other play the workers.
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=WORKERS, host="127.0.0.1", silence_logs=50, **loopback
    ) as cluster:
        for methods, trials, doas in [(1, 16, 11), (1, 16, 500), (8, 256, 11), (8, 4096, 11)]:
            with tempfile.TemporaryDirectory(dir=folder) as out:
                sizes = {"methods": methods, "trials": trials, "doas": doas}
                rate, cpu = measure(cluster.scheduler_address, out, **sizes)
            row(methods, f"{trials:,}", doas, f"{rate:,.0f}", f"{rate * trials:,.0f}", f"{cpu:.0%}")


if __name__ == "__main__":
    run_as_command(main, existing_folder)
