"""Whatever happens on the way, the finished store equals an undisturbed run's."""

import os
import resource
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import psutil
import pytest

import sparsebeam
from support import (
    ROOT,
    SWEEP,
    assert_same_results,
    background,
    designs_done,
    needs,
    paced,
    under_way,
    undisturbed,
    wait_for,
)


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


@pytest.mark.parametrize("victim", ["dask_worker", "sandbox.child"])
def test_a_process_is_killed(reference, victim):
    with background("run", *SWEEP, "cluster.workers=1", "out=run") as driver:
        under_way()
        children = psutil.Process(driver.pid).children(recursive=True)
        victims = [child for child in children if victim in " ".join(child.cmdline())]
        assert victims
        for child in victims:
            child.kill()
        assert driver.wait(120) == 0
    assert_same_results("run", reference)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt(reference, number):
    with background("run", *SWEEP, "cluster.workers=2", "out=run") as driver:
        under_way()
        children = psutil.Process(driver.pid).children(recursive=True)
        os.killpg(driver.pid, number)  # as a terminal sends Ctrl-C
        assert driver.wait(30) == 1
    assert driver.log.read_text().splitlines()[-1].startswith("Interrupted")
    assert "Traceback" not in driver.log.read_text()
    wait_for(lambda: gone(children), 10)
    assert_same_results(undisturbed("run", SWEEP), reference)


@needs(hasattr(resource, "prlimit"), "needs Linux's prlimit")
def test_a_failed_write(reference):
    command = [sys.executable, "-m", "sparsebeam", "run", *SWEEP, "cluster.workers=1", "out=run"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as driver:
        under_way()
        # From now on every write to a file stops short after 100 bytes, as on a full disk.
        resource.prlimit(driver.pid, resource.RLIMIT_FSIZE, (100, 100))
        said = driver.communicate(timeout=60)[0]
    assert driver.returncode == 1
    assert "Cannot write to" in said
    assert "Traceback" not in said
    assert_same_results(undisturbed("run", SWEEP), reference)


def test_a_run_under_way_can_be_read_but_not_written_and_listens_on_loopback(cli):
    with background("run", *paced(5000), "cluster.workers=1", "out=run") as driver:
        under_way()
        assert f"running as process {driver.pid}" in cli("status", "run")
        assert "Wrote run/figures/sinr.pdf" in cli("plot", "run")
        assert sparsebeam.summary("run").pending["paced"] > 0
        assert f"Another driver (process {driver.pid}" in cli("run", *paced(9), "out=run", status=2)
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        listening = [
            c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"
        ]
        assert set(listening) == {"127.0.0.1"}
    assert "not running" in cli("status", "run")


def stamp(path):
    return path.stat().st_mtime_ns if path.exists() else None


def test_the_driver_is_killed_as_it_makes_fills_and_grows_the_store():
    store, keys = Path("run/results.zarr"), ["doas=[60,90]", "methods=[exact,nfsdr]"]
    moments = {500: "sinr_db/zarr.json", 1000: "status", 4200: "status/zarr.json"}
    for trials, name in moments.items():
        before = stamp(store / name)
        with background("run", *keys, f"trials={trials}", "cluster.workers=1", "out=run") as driver:
            if name == "status":
                wait_for(lambda: designs_done("run"), pause=0.01)
            wait_for(lambda name=name, before=before: stamp(store / name) != before, pause=0.001)
            children = psutil.Process(driver.pid).children(recursive=True)
            driver.kill()
            driver.wait()
        wait_for(lambda children=children: gone(children), 20)
    whole = [*keys, "trials=4200"]
    assert_same_results(undisturbed("run", whole), undisturbed("calm", whole))
    assert not list(store.rglob("*.partial"))


def test_the_long_campaigns_sweep_can_start(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "common", mock.Mock())
    command = runpy.run_path(str(ROOT / "benchmarks/disturbances.py"))["command"]
    _python, _option, _module, *arguments = command("run", 0, "dry_run=true")
    assert "Would fill run" in cli(*arguments)
