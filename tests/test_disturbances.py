"""Whatever happens on the way, the finished store equals an undisturbed run's."""

import json
import os
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import sparsebeam
from support import (
    SWEEP,
    assert_same_results,
    background,
    designs_done,
    needs,
    paced,
    standing_cluster,
    undisturbed,
    wait_for,
)


def under_way():
    wait_for(lambda: designs_done("run") > 20)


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


def caught_mid_growth(store):
    if not (store / "zarr.json").exists():
        return True
    committed = json.loads((store / "zarr.json").read_text())["consolidated_metadata"]["metadata"]
    on_disk = {name: json.loads((store / name / "zarr.json").read_text()) for name in committed}
    return any(committed[name]["shape"] != on_disk[name]["shape"] for name in committed)


def test_the_driver_is_killed_at_twenty_random_moments():
    rng, store, mid_growth, saved = random.Random(0), Path("run/results.zarr"), [], 0
    doas = [40, 50, 60, 70, 80, 90]
    for turn in range(20):
        # Each turn asks for more, in another order, so each has to grow the store.
        methods = ["exact", "nfsdr", "random", "swap"][: 2 + turn // 7]
        keys = [
            "first_trial=3400",  # so that the store grows past the end of a chunk
            f"trials={200 + 40 * turn}",
            f"doas={rng.sample(doas, 2)}",
            f"methods=[{','.join(methods)}]",
        ]
        growing = turn % 2 == 0
        watched = store / ("sinr_db/zarr.json" if growing else "status")
        with background("run", *keys, "cluster.workers=1", "out=run") as driver:
            if not growing:
                root, before = store / "zarr.json", stamp(store / "zarr.json")
                wait_for(lambda root=root, before=before: stamp(root) != before, pause=0.01)
            before = stamp(watched)
            wait_for(lambda watched=watched, before=before: stamp(watched) != before, pause=0.003)
            time.sleep(rng.uniform(0, 0.04 if growing else 0.8))
            children = psutil.Process(driver.pid).children(recursive=True)
            driver.kill()
            driver.wait()
        wait_for(lambda children=children: gone(children), 20)
        mid_growth.append(caught_mid_growth(store))
        saved, earlier = designs_done("run"), saved
        assert saved >= earlier
    assert mid_growth[0], "the first kill should fall within the store's creation"
    assert sum(mid_growth) >= 3
    assert saved > 0
    whole = {
        "first_trial": 3400,
        "trials": 960,
        "doas": doas,
        "methods": ["exact", "nfsdr", "random", "swap"],
        "quiet": True,
    }
    assert_same_results(
        sparsebeam.run(out="run", **whole), sparsebeam.run(*standing_cluster(), out="calm", **whole)
    )
    assert not list(store.rglob("*.partial"))
