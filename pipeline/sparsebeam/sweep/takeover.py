"""Taking a run's lock, and clearing away the SLURM jobs and TLS keys of a killed driver."""

import contextlib
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from sparsebeam.cluster.slurm_queue import Queue, keys_folder
from sparsebeam.store import lock


@contextlib.contextmanager
def take_over(run: Path, **notes: str) -> Iterator[lock.HeldLock]:
    """Hold the run's lock. Every command that writes to a run must take it this way.

    Taking the lock erases the only record of the last driver's jobs, so they are cancelled now,
    in the background. The jobs named in a copy of a run are the original's, and are left alone.
    """
    with contextlib.ExitStack() as after_release, lock.exclusive(run, **notes) as held:
        last = held.dead_holder
        name = Path(last.get("jobs") or "none").name
        keys = _keys_near(run, name)
        if held.copied_from:
            keys -= _keys_near(held.copied_from, name)
        elif keys:  # only a driver on SLURM has them
            jobs = Queue(name, last.get("clusters"))
            cancelling = threading.Thread(target=_cancel, args=(jobs,), daemon=True)
            cancelling.start()
            after_release.callback(cancelling.join)
        for folder in keys:
            shutil.rmtree(folder, ignore_errors=True)
        yield held


def _keys_near(run: Path, name: str) -> set[Path]:
    """Find a driver's keys: in the run's folder or, for a point of a multirun, in the one above."""
    folders = (keys_folder(out, name) for out in (run, run.resolve().parent))
    return {folder.resolve() for folder in folders if os.path.isdir(folder)}  # noqa: PTH112


def _cancel(jobs: Queue) -> None:
    if not jobs.cancel_all():
        command = jobs.cancel_command
        print(f"A killed driver's jobs may still be queued. Run: {command}", file=sys.stderr)
