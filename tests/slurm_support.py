"""Ways to watch and to spoil the real SLURM that slurm/local-slurm.sh starts."""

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
_SQUEUE = shutil.which("squeue")


def jobs(states="PENDING,RUNNING,COMPLETING", field="%i"):
    """This test's jobs: those submitted from its folder."""
    command = [_SQUEUE, "-h", "-r", "-o", f"{field}|%Z", "-t", states]
    listed = subprocess.check_output(command, text=True)
    return [line.split("|")[0] for line in listed.splitlines() if line.endswith(f"|{Path.cwd()}")]


def wrap(monkeypatch, **scripts):
    """Put shell lines in place of commands, with the true one as `real`. Calls are noted."""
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


REAL = 'real "$@"'


def workers_by_node(places="places"):
    """From what paced.py notes under PACED_PLACES."""
    path = Path(places)
    workers = {tuple(line.split()[:2]) for line in path.open()} if path.exists() else ()
    return collections.Counter(node for node, _ in workers)


def processes_on(node):
    """Its slurmd, and all that runs in this SLURM's jobs there."""
    folder = Path(os.environ["SLURM_CONF"]).parent
    found = [psutil.Process(int((folder / f"{node}.id").read_text().split()[0]))]
    for job in jobs("RUNNING", "%A"):
        environment = {**os.environ, "SLURMD_NODENAME": node}
        listed = subprocess.run(["scontrol", "listpids", job], env=environment, capture_output=True)
        found += [psutil.Process(int(row.split()[0])) for row in listed.stdout.splitlines()[1:]]
    return found


@contextlib.contextmanager
def private_slurm(extra=""):
    """For a test that would spoil the shared one. Yields a function that runs the script."""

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
