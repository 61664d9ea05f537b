"""Ways to watch and to disturb the real SLURM that slurm/local-slurm.sh starts."""

import collections
import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from support import ROOT, needs

THROW_AWAY = Path(os.environ.get("SLURM_CONF", "/")).parent.joinpath(".local-slurm").exists()
needs_slurm = needs(THROW_AWAY, 'no local SLURM; as root: eval "$(slurm/local-slurm.sh start)"')

SLURM = [
    "cluster=slurm",
    "cluster.interface=lo",
    "cluster.memory=1G",
    "cluster.workers=1",
    "out=run",
]
REAL = 'real "$@"'
"""The shell line that runs the true command, for use in the lines given to `wrap`."""
_SQUEUE = shutil.which("squeue")


def jobs(states="PENDING,RUNNING,COMPLETING", field="%i"):
    """Return one squeue field of each of this test's jobs, which were submitted from its folder."""
    command = [_SQUEUE, "-h", "-r", "-o", f"{field}|%Z", "-t", states]
    listed = subprocess.check_output(command, text=True)
    return [line.split("|")[0] for line in listed.splitlines() if line.endswith(f"|{Path.cwd()}")]


def wrap(monkeypatch, **scripts):
    """Replace commands with shell lines. Return a function that lists a command's calls so far.

    In the lines, `real` is the true command and $call counts the calls from 1. None in place of
    lines runs the true command.
    """
    folder = Path("wrappers").absolute()
    folder.mkdir()
    for name, lines in scripts.items():
        (folder / f"{name}.calls").touch()
        (folder / name).write_text(
            f'#!/bin/bash\nreal() {{ {shutil.which(name)} "$@"; }}\n'
            f'echo "$*" >>"$0.calls"; call=$(wc -l <"$0.calls")\n{lines or REAL}\n'
        )
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    return lambda name: (folder / f"{name}.calls").read_text().splitlines()


def workers_by_node():
    """Count the workers that have run paced.py on each node, from its PACED_PLACES file."""
    path = Path("places")
    workers = {tuple(line.split()[:2]) for line in path.open()} if path.exists() else ()
    return collections.Counter(node for node, _ in workers)


def processes_on(node):
    """Return a node's slurmd, and the processes of this test's jobs on that node."""
    folder = Path(os.environ["SLURM_CONF"]).parent
    found = [psutil.Process(int((folder / f"{node}.id").read_text().split()[0]))]
    for job in jobs("RUNNING", "%A"):
        environment = {**os.environ, "SLURMD_NODENAME": node}
        listed = subprocess.run(["scontrol", "listpids", job], env=environment, capture_output=True)
        found += [psutil.Process(int(row.split()[0])) for row in listed.stdout.splitlines()[1:]]
    return found


@contextlib.contextmanager
def private_slurm(extra=""):
    """Start a SLURM for a test that would spoil the shared one, with `extra` in its slurm.conf.

    Yield a function that runs a command of local-slurm.sh on it.
    """

    def script(command):
        subprocess.run([ROOT / "slurm/local-slurm.sh", command], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        Path(folder).chmod(0o755)  # or munged refuses to start
        patch.setenv("LOCAL_SLURM_DIR", f"{folder}/s")
        patch.setenv("SLURM_CONF", f"{folder}/s/slurm.conf")
        patch.setenv("LOCAL_SLURM_NODES", "2")
        patch.setenv("LOCAL_SLURM_EXTRA", extra)
        patch.setenv("LOCAL_SLURM_PORT", str(20_000 + 3 * (os.getpid() % 4000)))
        script("start")
        try:
            yield script
        finally:
            script("stop")
