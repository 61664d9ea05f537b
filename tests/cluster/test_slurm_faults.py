"""A SLURM that is slow, full, away or misleading, and nodes that go silent."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from slurm_support import (
    REAL,
    SLURM,
    jobs,
    needs_slurm,
    private_slurm,
    processes_on,
    workers_by_node,
    wrap,
)
from sparsebeam.cluster import fleet, relay, slurm
from support import SWEEP, assert_same_results, designs_done, meanwhile, paced, under_way, wait_for

pytestmark = needs_slurm


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(relay, "SILENT_SECONDS", 6)
    monkeypatch.setattr(slurm, "_FIRST_PAUSE", 0.5)


def test_a_suspended_job_is_replaced(cli, reference):
    def suspend():
        under_way()
        subprocess.run(["scontrol", "suspend", *jobs()], check=True)

    with meanwhile(suspend):
        said = cli("run", *SWEEP, *SLURM)
    assert "has gone silent" in said
    assert not jobs("all", "%T").count("SUSPENDED")
    assert_same_results("run", reference)


def test_a_node_loses_power(cli, reference):
    frozen = []

    def pull_the_plug():
        under_way()
        (node,) = jobs(field="%N")
        frozen.extend(processes_on(node))
        for process in frozen:
            process.send_signal(signal.SIGSTOP)
        # SLURM would notice after five minutes. Until then the job counts as running.
        subprocess.run(
            ["scontrol", "update", f"node={node}", "state=drain", "reason=x"], check=True
        )

    with private_slurm():
        try:
            with meanwhile(pull_the_plug):
                said = cli("run", *SWEEP, *SLURM)
        finally:
            for process in frozen:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGCONT)
    assert len(frozen) > 3
    assert "1 worker silent" in said
    assert "has gone silent. Its blocks run elsewhere." in said
    assert_same_results("run", reference)


def test_a_full_queue_is_named_and_the_run_goes_on_with_fewer(cli, reference):
    with private_slurm("MaxJobCount=3"):
        said = cli("run", *SWEEP, *SLURM, "cluster.workers=4")
    assert "no more jobs for now (sbatch: error: Slurm temporarily unable to accept job" in said
    assert_same_results("run", reference)


def test_results_are_saved_while_the_controller_is_away(cli, reference):
    def outage():
        under_way()
        script("stop-controller")
        try:
            wait_for(lambda: designs_done("run") == 1200)
        finally:
            script("start-controller")

    with private_slurm() as script, meanwhile(outage):
        cli("run", *SWEEP, *SLURM)
    assert_same_results("run", reference)


def test_commands_that_hang_hold_nothing_up(cli, monkeypatch, reference):
    """The second sbatch and every squeue hang for longer than the test lasts."""
    wrap(monkeypatch, sbatch=f"((call > 1)) && sleep 9999; {REAL}", squeue="sleep 9999")
    monkeypatch.setattr(slurm, "_FIRST_PAUSE", 60)
    monkeypatch.setattr(slurm, "_SLOW_SECONDS", 1)
    said = cli("run", *SWEEP, *SLURM, "cluster.workers=3", "cluster.workers_per_job=2")
    assert "sbatch is slow to answer" in said
    assert_same_results("run", reference)


@pytest.mark.parametrize("submitted", [False, True])
def test_one_time_out_of_the_controller_neither_ends_the_run_nor_doubles_it(
    cli, monkeypatch, submitted
):
    error = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
    first = f"{REAL} >/dev/null; " * submitted + f"echo '{error}' >&2; exit 1"
    calls = wrap(monkeypatch, sbatch=f"if ((call == 1)); then {first}; fi; {REAL}")
    cli("run", *paced(2), *SLURM)
    assert len(jobs("all")) == 1
    assert len(calls("sbatch")) == 2 - submitted


def test_a_site_without_arrays_gets_single_jobs(cli, monkeypatch):
    refusal = "echo 'sbatch: error: Invalid job array specification' >&2; exit 1"
    calls = wrap(monkeypatch, sbatch=f"if [[ $* == *--array* ]]; then {refusal}; fi; {REAL}")
    cli("run", *paced(2), *SLURM, "cluster.workers=3")
    assert (len(jobs("all")), len(calls("sbatch"))) == (3, 4)


def test_a_revoked_job_runs_elsewhere(cli, monkeypatch):
    calls = wrap(monkeypatch, sbatch=None, squeue=f"{REAL} | sed -E 's/PENDING|RUNNING/REVOKED/'")
    said = cli("run", *paced(2), *SLURM, "cluster.prologue=['sleep 2']")
    assert "1 SLURM job on another cluster" in said
    assert len(calls("sbatch")) == 1


@pytest.mark.parametrize("lie", ["sed s/PENDING/CANCELLED/", "grep nothing; true"])
def test_submissions_are_bounded_whatever_slurm_says(cli, monkeypatch, lie):
    calls = wrap(monkeypatch, sbatch=None, squeue=f"{REAL} | {lie}")
    cli("run", *paced(2), *SLURM, "cluster.workers=4", "cluster.directives=[--hold]", status=1)
    assert len(calls("sbatch")) <= 2
    assert not jobs()


def test_jobs_are_followed_on_the_cluster_that_the_shell_names(cli, monkeypatch):
    """This SLURM has no database, so the wrappers play the other cluster."""
    there = '[[ $* == *--clusters=far* ]] || exit 0; real $(sed s/--clusters=far// <<<"$*")'
    calls = wrap(
        monkeypatch,
        sbatch='echo "$(unset SBATCH_CLUSTERS; real "$@");far"',
        squeue=f"echo 'CLUSTER: far'; {there}",
        scancel=there,
    )
    monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    cli("run", *paced(2), *SLURM, "cluster.workers=2", "cluster.prologue=['sleep 2']")
    assert len(calls("sbatch")) == 1
    assert not jobs()


def test_a_worker_that_freezes_beside_another_gets_a_job_in_its_place(cli, monkeypatch):
    monkeypatch.setattr(fleet, "_REJOIN_SECONDS", 1)
    monkeypatch.setenv("PACED_PLACES", "places")

    def freeze_one():
        wait_for(lambda: workers_by_node().total() == 2)
        os.kill(int(Path("places").read_text().split()[1]), signal.SIGSTOP)
        try:
            wait_for(lambda: len(jobs()) == 2)
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    with meanwhile(freeze_one):
        shared = "cluster.workers=2", "cluster.workers_per_job=2"
        cli("run", *paced(5000, pause=0.2), *SLURM, *shared, status=1)
