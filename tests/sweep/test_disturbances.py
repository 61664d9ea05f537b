"""Whatever happens on the way, the finished store equals an undisturbed run's."""

import contextlib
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


def all_ended(processes):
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
def test_an_interrupt(cli, reference, number):
    with background("run", *SWEEP, "cluster.workers=2", "out=run") as driver:
        under_way()
        children = psutil.Process(driver.pid).children(recursive=True)
        os.killpg(driver.pid, number)  # as a terminal sends Ctrl-C
        assert driver.wait(30) == 1
    assert driver.log.read_text().splitlines()[-1].startswith("Interrupted")
    assert "Traceback" not in driver.log.read_text()
    wait_for(lambda: all_ended(children), 10)
    assert "not running" in cli("status", "run")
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


@pytest.mark.xdist_group("under way")
class TestARunUnderWay:
    @pytest.fixture(scope="class")
    @classmethod
    def started(cls, tmp_path_factory):
        folder = tmp_path_factory.mktemp("under_way")
        with contextlib.ExitStack() as stack:
            with contextlib.chdir(folder):
                command = "run", *paced(5000), "cluster.workers=1", "out=run"
                driver = stack.enter_context(background(*command))
                under_way()
            yield folder, driver

    @pytest.fixture
    def driver(self, started, monkeypatch):
        """The running driver, whose folder is now the working folder."""
        monkeypatch.chdir(started[0])
        return started[1]

    def test_it_can_be_read(self, cli, driver):
        assert f"running as process {driver.pid}" in cli("status", "run")
        assert "Wrote run/figures/sinr.pdf" in cli("plot", "run")
        assert sparsebeam.summary("run").pending["paced"] > 0

    def test_no_other_driver_can_write_to_it(self, cli, driver):
        assert f"Another driver (process {driver.pid}" in cli("run", *paced(9), "out=run", status=2)

    def test_it_listens_only_on_loopback(self, driver):
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        connections = (each for process in family for each in process.net_connections())
        assert {each.laddr.ip for each in connections if each.status == "LISTEN"} == {"127.0.0.1"}


def modified_at(path):
    return path.stat().st_mtime_ns if path.exists() else None


def test_the_driver_is_killed_as_it_makes_fills_and_grows_the_store():
    store, keys = Path("run/results.zarr"), ["doas=[60,90]", "methods=[exact,nfsdr]"]
    moments = {500: "sinr_db/zarr.json", 1000: "status", 4200: "status/zarr.json"}
    for trials, name in moments.items():
        before = modified_at(store / name)
        with background("run", *keys, f"trials={trials}", "cluster.workers=1", "out=run") as driver:
            if name == "status":
                wait_for(lambda: designs_done("run"), pause=0.01)
            wait_for(
                lambda name=name, before=before: modified_at(store / name) != before, pause=0.001
            )
            children = psutil.Process(driver.pid).children(recursive=True)
            driver.kill()
            driver.wait()
        wait_for(lambda children=children: all_ended(children), 20)
    whole = [*keys, "trials=4200"]
    assert_same_results(undisturbed("run", whole), undisturbed("calm", whole))
    assert not list(store.rglob("*.partial"))


def test_the_long_campaigns_sweep_can_start(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "common", mock.Mock())
    command = runpy.run_path(str(ROOT / "benchmarks/disturbances.py"))["command"]
    _python, _option, _module, *arguments = command("run", 0, "dry_run=true")
    assert "Would fill run" in cli(*arguments)
