"""Against the real SLURM that slurm/local-slurm.sh starts. Never against a site's own."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from support import (
    ROOT,
    assert_same_results,
    background,
    designs_done,
    needs,
    paced,
    results,
    undisturbed,
    wait_for,
)

THROW_AWAY = Path(os.environ.get("SLURM_CONF", "/")).parent.joinpath(".local-slurm").exists()
pytestmark = needs(THROW_AWAY, 'no local SLURM; as root: eval "$(slurm/local-slurm.sh start)"')

SLURM = [
    "cluster=slurm",
    "cluster.interface=lo",
    "cluster.memory=1G",
    "cluster.workers=1",
    "out=run",
]
SWEEP = paced(200, pause=0.04)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return undisturbed(tmp_path_factory.mktemp("reference") / "run", SWEEP)


def jobs(states="PENDING,RUNNING,COMPLETING"):
    """This test's jobs: those submitted from its folder."""
    listed = subprocess.check_output(["squeue", "-h", "-o", "%i|%Z", "-t", states], text=True)
    return [line.split("|")[0] for line in listed.splitlines() if line.endswith(f"|{Path.cwd()}")]


def test_a_cancelled_worker_is_replaced_and_all_traffic_is_private(reference):
    with background("run", *SWEEP, *SLURM, "cluster.workers=2") as driver:
        wait_for(lambda: designs_done("run") > 20)
        (keys,) = Path("run/logs").glob(".sparsebeam-*")
        assert keys.stat().st_mode & 0o077 == 0
        first = jobs()
        subprocess.run(["scancel", *first], check=True)
        assert driver.wait(120) == 0
    log = Path(f"run/logs/{first[0]}.log").read_text()
    assert "Start worker at:" in log
    assert "tcp://" not in log
    assert "tls://127.0.0.1" in log
    assert len(list(Path("run/logs").glob("*.log"))) > 2
    assert not keys.exists()
    assert not jobs()
    assert_same_results("run", reference)


def test_a_scene_and_its_method_run_on_the_nodes():
    examples = ROOT / "examples"
    own = [f"scenario.use={examples}/my_scene.py:draw", f"methods=[{examples}/my_algo.py:select]"]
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
    monkeypatch.setenv("SBATCH_PARTITION", "absent")
    cli("run", *paced(2), *SLURM, "cluster.partition=debug")
    assert designs_done("run") == 12


def test_a_multirun_shares_one_cluster_and_its_path_stays_text(cli):
    out = "a b;$(touch x) 100%j"
    cli("run", "-m", *paced(3), *SLURM, "scenario.select=4,6,8", f"out='{out}'")
    assert len(list(Path(out, "logs").glob("*.log"))) == 1
    assert [designs_done(Path(out, f"scenario.select={p}")) for p in (4, 6, 8)] == [18] * 3
    assert [path.name for path in Path().iterdir()] == [out]


def test_the_driver_as_a_job_requeues_itself_and_picks_up(reference, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    command = ["sbatch", "--parsable", ROOT / "slurm/driver.sbatch", *SWEEP, *SLURM]
    job = subprocess.check_output(command, text=True).strip()
    try:
        wait_for(lambda: designs_done("run") > 20)
        subprocess.run(["scancel", "--batch", "--signal=USR1", job], check=True)  # as at wall time
        wait_for(lambda: jobs() == jobs("PENDING") == [job])
        # SLURM would hold it for two minutes.
        subprocess.run(["scontrol", "update", f"job={job}", "StartTime=now+5"], check=True)
        wait_for(lambda: not jobs(), 240)
    finally:
        subprocess.run(["scancel", job], check=False)
    said = Path(f"slurm-{job}.out").read_text()
    assert said.index("Interrupted") < said.index("Results are in run")
    assert_same_results("run", reference)
