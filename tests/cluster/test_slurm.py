"""Sweeps on the real SLURM that slurm/local-slurm.sh starts, and never on a site's own."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import psutil
import pytest

from slurm_support import SLURM, jobs, needs_slurm, workers_by_node, wrap
from sparsebeam.store import lock
from support import (
    PLUGINS,
    ROOT,
    SMALL,
    SWEEP,
    assert_same_results,
    background,
    designs_done,
    paced,
    results,
    under_way,
    undisturbed,
    wait_for,
)

pytestmark = needs_slurm


def in_a_job(*arguments):
    """Submit a job with these sbatch arguments, and return its id. It prints to the file `said`."""
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    command = ["sbatch", "--parsable", "--output=said", *arguments]
    return subprocess.check_output(command, env=environment, text=True).strip()


@pytest.fixture(scope="module")
def cancelled(tmp_path_factory):
    """SWEEP with its first two jobs cancelled, and what was seen of its keys and its jobs."""
    seen = types.SimpleNamespace(run=tmp_path_factory.mktemp("cancelled") / "run")
    with contextlib.chdir(seen.run.parent):
        with background("run", *SWEEP, *SLURM, "cluster.workers=2") as driver:
            under_way()
            (seen.keys,) = seen.run.glob("logs/.sparsebeam-*")
            seen.keys_mode, seen.first_jobs = seen.keys.stat().st_mode, jobs()
            subprocess.run(["scancel", *seen.first_jobs], check=True)
            assert driver.wait(120) == 0
        seen.jobs_left = jobs()
    return seen


@pytest.mark.xdist_group("cancelled")
def test_a_cancelled_worker_is_replaced(cancelled, reference):
    assert len(list(cancelled.run.glob("logs/*.log"))) > 2
    assert_same_results(cancelled.run, reference)


@pytest.mark.xdist_group("cancelled")
def test_all_traffic_uses_tls_with_keys_that_only_the_user_can_read(cancelled):
    log = (cancelled.run / f"logs/{cancelled.first_jobs[0]}.log").read_text()
    assert "Start worker at:" in log
    assert "tcp://" not in log
    assert "tls://127.0.0.1" in log
    assert cancelled.keys_mode & 0o077 == 0


@pytest.mark.xdist_group("cancelled")
def test_a_finished_run_leaves_no_keys_and_no_jobs(cancelled):
    assert not cancelled.keys.exists()
    assert not cancelled.jobs_left


def test_a_scene_its_method_and_a_metric_run_on_the_nodes():
    examples = ROOT / "examples"
    own = [f"scenario.use={examples}/my_scene.py:draw"]
    own.append(f"methods=[exact,nfsdr,{examples}/my_algo.py:select]")
    own.append(f"metrics=[peak_sidelobe_db,{PLUGINS}/metrics.py:reached_db]")
    with background("run", *own, "trials=3", *SLURM) as driver:
        assert driver.wait(120) == 0
    assert_same_results("run", undisturbed("calm", [*own, "trials=3"]))


def test_a_closure_from_a_script_with_no_guard_runs_on_the_nodes():
    Path("script.py").write_text(
        "import sys, sparsebeam\n"
        "def starting_at(first): return lambda problem: range(first, first + 8)\n"
        "sparsebeam.run(*sys.argv[1:], trials=2, methods={'mine': starting_at(3)})\n"
    )
    subprocess.run([sys.executable, "script.py", *SLURM], check=True, timeout=120)
    assert (results("run").selection.argmax("sensor") == 3).all()


def test_workers_that_reach_their_wall_time_are_replaced():
    sweep = paced(200, pause=0.25)  # 100 s of work, and a job lives for 60 to 90 s
    with background("run", *sweep, *SLURM, "cluster.walltime=00:01:00") as driver:
        assert driver.wait(300) == 0
    assert any("DUE TO TIME LIMIT" in log.read_text() for log in Path("run/logs").glob("*.log"))
    assert_same_results("run", undisturbed("calm", sweep))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_pending_jobs_are_waited_for_and_a_signal_empties_the_queue(number):
    later = ["cluster.directives=['--begin=now+1hour']", "cluster.workers=3"]
    with background("run", *SWEEP, *SLURM, *later) as driver:
        wait_for(lambda: "3 SLURM jobs pending (BeginTime)" in driver.log.read_text())
        listening = [
            c for c in psutil.Process(driver.pid).net_connections() if c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        driver.send_signal(number)
        assert driver.wait(30) == 1
    assert not jobs()


def test_the_next_driver_cancels_the_jobs_of_one_that_was_killed(cli):
    with background("run", *paced(2), *SLURM, "cluster.directives=['--hold']") as driver:
        wait_for(jobs)
        driver.kill()
    assert jobs()
    cli("run", *paced(2), *SLURM, "out=run")
    assert not jobs()
    assert not list(Path("run/logs").glob(".sparsebeam-*"))


def test_a_copy_spares_a_live_runs_jobs_and_discard_ends_a_killed_ones(cli, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)
    with background("run", *paced(2), *SLURM, "cluster.directives=['--hold']") as driver:
        wait_for(lambda: "pending" in driver.log.read_text())
        shutil.copytree("run", "copy")
        undisturbed("copy", paced(2))
        assert jobs()
        assert list(Path("run/logs").glob(".sparsebeam-*/key"))
        driver.kill()
    cli("discard", "run", "random")
    assert not jobs()
    assert not list(Path().glob("*/logs/.sparsebeam-*"))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("cluster.partition=absent", "sbatch: error: invalid partition specified: absent"),
        ("cluster.prologue=['echo no such module >&2','exit 9']", "FAILED (NonZeroExitCode)"),
        ("cluster.prologue=['export PYTHONHOME=/nowhere']", "Fatal Python error"),
    ],
)
def test_workers_that_cannot_start_are_an_error_within_a_minute(cli, fault, message):
    started = time.monotonic()
    assert message in cli("run", *SWEEP, *SLURM, "cluster.workers=4", fault, status=1)
    assert time.monotonic() - started < 60
    assert not jobs()


def test_the_config_outranks_the_shells_variables(cli, monkeypatch):
    for name in ("PARTITION", "CONSTRAINT", "MEM_PER_NODE", "ARRAY_INX"):
        monkeypatch.setenv(f"SBATCH_{name}", "99999999")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "7")  # as when the driver is in an array itself
    Path("jobqueue.yaml").write_text("jobqueue: {slurm: {account: theirs, job-cpu: 36}}")
    monkeypatch.setenv("DASK_CONFIG", "jobqueue.yaml")
    ours = "['--constraint=','--mem-per-cpu=900M','-t 7','--comment=\"a # b\"']"
    show = "cluster.prologue=['scontrol show job ${SLURM_JOB_ID} >shown']"
    cli("run", *paced(2), *SLURM, "cluster.partition=debug", f"cluster.directives={ours}", show)
    for setting in ("NumCPUs=1 ", "MinMemoryCPU=900M", "TimeLimit=00:07:00", "Comment=a # b"):
        assert setting in Path("shown").read_text()
    assert "theirs" not in Path("shown").read_text()
    assert designs_done("run") == 12


def test_a_multirun_shares_one_cluster_and_its_path_stays_text(cli):
    out = "a b;$(touch x) 100%j"
    cli("run", "-m", *paced(3), *SLURM, "scenario.select=4,6,8", f"out='{out}'")
    assert len(list(Path(out, "logs").glob("*.log"))) == 1
    assert [designs_done(Path(out, f"scenario.select={p}")) for p in (4, 6, 8)] == [18] * 3
    assert [path.name for path in Path().iterdir()] == [out]


def test_the_driver_as_a_job_requeues_itself_and_goes_on_with_its_first_code(reference):
    method = Path(shutil.copy(f"{PLUGINS}/paced.py", "paced.py"))
    settings = *SWEEP, "method.paced.use=paced.py:select", "recompute=[paced]"
    job = in_a_job("--mem-per-cpu=1G", ROOT / "slurm/driver.sbatch", *settings, *SLURM)
    try:
        under_way()
        method.write_text("def select(problem, pause):\n    return range(problem.n_select)\n")
        subprocess.run(["scancel", "--batch", "--signal=USR1", job], check=True)  # as at wall time
        wait_for(lambda: jobs() == jobs("PENDING") == [job])
        # SLURM would hold it for two minutes.
        subprocess.run(["scontrol", "update", f"job={job}", "StartTime=now+5"], check=True)
        wait_for(lambda: not jobs(), 240)
    finally:
        subprocess.run(["scancel", job], check=False)
    said = Path("said").read_text()
    assert "Deleting" not in said
    assert said.index("Interrupted") < said.index("Results are in run")
    assert_same_results("run", reference)


@pytest.mark.xdist_group("whole")  # side by side, each could wait for the other's node
@pytest.mark.parametrize("per_job", [2, "node"])
def test_whole_nodes_are_filled_up_to_the_total(monkeypatch, per_job):
    monkeypatch.setenv("PACED_PLACES", "places")
    whole = ["cluster.partition=whole", "cluster.workers=3", "cluster.threads=2"]
    whole.append(f"cluster.workers_per_job={per_job}")
    with background("run", *paced(5000, pause=0.2), *SLURM, *whole) as driver:
        wait_for(lambda: sorted(workers_by_node().values()) == [1, 2])
        assert len(jobs()) == 2
    assert {line.split()[2] for line in Path("places").read_text().splitlines()} == {"2"}
    assert driver.log.read_text().count("A SLURM job holds 4 cores and uses 2.") == 1


def test_a_worker_that_ends_beside_another_returns_in_the_same_job(monkeypatch):
    monkeypatch.setenv("PACED_PLACES", "places")
    shared = ["cluster.workers=2", "cluster.workers_per_job=2"]
    with background("run", *paced(5000, pause=0.2), *SLURM, *shared) as driver:
        wait_for(lambda: workers_by_node().total() == 2)
        first = jobs()
        for total, number in [(3, signal.SIGKILL), (4, signal.SIGTERM)]:
            os.kill(int(Path("places").read_text().split()[-2]), number)
            wait_for(lambda total=total: workers_by_node().total() == total)
        assert jobs() == first
    assert "cores and uses" not in driver.log.read_text()


def test_two_hundred_workers_take_one_sbatch_and_few_looks_at_the_queue(monkeypatch):
    calls = wrap(monkeypatch, sbatch=None, squeue=None)
    held = ["cluster.directives=['--hold']", "cluster.workers=200"]
    with background("run", *SWEEP, *SLURM, *held) as driver:
        wait_for(lambda: "200 SLURM jobs pending (JobHeldUser)" in driver.log.read_text())
        time.sleep(10)
        assert len(calls("squeue")) <= 3
    assert len(calls("sbatch")) == 1
    assert not jobs()


def test_an_allocation_has_a_worker_on_each_task_and_replaces_a_nodes(monkeypatch):
    monkeypatch.setenv("PACED_PLACES", "places")
    calls = wrap(monkeypatch, sbatch=None)
    sweep = [*paced(5000, pause=0.2), "cluster.interface=lo", "out=run"]
    job = in_a_job("-n3", "-N2", ROOT / "slurm/allocation.sbatch", *sweep)
    try:
        wait_for(lambda: sorted(workers_by_node().values()) == [1, 2])
        lone = min(workers_by_node(), key=workers_by_node().get)
        pid = Path("places").read_text().partition(lone)[2].split()[0]
        os.kill(int(pid), signal.SIGKILL)
        wait_for(lambda: sorted(workers_by_node().values()) == [2, 2])
    finally:
        subprocess.run(["scancel", job], check=True)
    assert len(calls("sbatch")) == 1  # the test's own


def test_an_allocation_gives_the_same_results_whatever_it_inherits(monkeypatch, small_run):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2048")  # beside the site's SLURM_MEM_PER_CPU
    # This SLURM has no GPUs, so the variable that --ntasks-per-gpu sets is set by hand.
    Path("job").write_text(
        f'#!/bin/sh\nSLURM_NTASKS_PER_GPU=1 exec bash {ROOT}/slurm/allocation.sbatch "$@"\n'
    )
    sweep = [f"{key}={value}".replace(" ", "") for key, value in SMALL.items()]
    sweep += ["cluster.interface=lo", "out=run"]
    in_a_job("-n2", "-N2", "job", *sweep)
    wait_for(lambda: not jobs())
    assert "Results are in run" in Path("said").read_text()
    assert not list(Path("run/logs").glob(".sparsebeam-*"))
    assert_same_results("run", small_run)


def test_a_local_run_in_a_job_keeps_to_its_cores_and_names_idle_nodes():
    in_a_job("-n2", "-N2", "--wrap=sparsebeam run cluster.workers=2 dry_run=true")
    wait_for(lambda: not jobs())
    said = Path("said").read_text()
    assert "keeps to 1 worker of 1 thread" in said
    assert "leaves 1 node of this SLURM job idle. To use them all, add cluster=allocation" in said
