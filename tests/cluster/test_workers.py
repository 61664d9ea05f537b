"""Workers that go silent, cannot be reached, or start late; their BLAS threads, and memory."""

import contextlib
import io
import os
import shutil
import signal
import socket
import threading
import types
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from sparsebeam.cli.main import main
from sparsebeam.cluster import local, relay, workers
from sparsebeam.config.composition import compose_points
from sparsebeam.processes import start_child
from sparsebeam.store.writer import Writer
from sparsebeam.sweep import block, driver
from sparsebeam.sweep.plan import make_plan
from support import (
    PLUGINS,
    SWEEP,
    assert_same_results,
    dask_scheduler,
    meanwhile,
    paced,
    results,
    standing_cluster,
    sweep,
    under_way,
    wait_for,
)


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    """SWEEP on an existing scheduler, whose worker froze until it was dropped, and then woke."""

    def freeze_and_wake():
        under_way()
        first.send_signal(signal.SIGSTOP)
        wait_for(lambda: not scheduler.workers)
        first.send_signal(signal.SIGCONT)
        start_worker("--host=127.0.0.1")
        first.wait(60)

    folder = tmp_path_factory.mktemp("frozen")
    with dask_scheduler() as (scheduler, start_worker):
        with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
            patch.setattr(relay, "SILENT_SECONDS", 5)
            first = start_worker("--host=127.0.0.1")
            cluster = "cluster=existing", f"cluster.address={scheduler.address}"
            said = io.StringIO()
            with meanwhile(freeze_and_wake), redirect_stdout(said), redirect_stderr(said):
                assert main(["run", *SWEEP, *cluster, "out=run"]) == 0
        yield types.SimpleNamespace(run=folder / "run", said=said.getvalue(), scheduler=scheduler)


@pytest.mark.xdist_group("frozen")
def test_a_frozen_workers_blocks_run_elsewhere_and_it_wakes_to_no_effect(frozen, reference):
    assert "has gone silent" in frozen.said
    assert_same_results(frozen.run, reference)


@pytest.mark.xdist_group("frozen")
def test_a_driver_leaves_no_plugin_or_result_on_an_existing_scheduler(frozen):
    scheduler = frozen.scheduler
    wait_for(
        lambda: not any("sparsebeam" in name for name in [*scheduler.plugins, *scheduler.handlers])
    )
    kept = [message for events in scheduler.get_events().values() for _, message in events]
    assert not any("result" in message for message in kept)


def test_a_slow_design_is_no_dead_worker(cli, monkeypatch):
    monkeypatch.setattr(relay, "SILENT_SECONDS", 5)
    monkeypatch.setenv("PACED_CALLS", "calls")
    said = cli("run", *paced(1, pause=8), "doas=[60]", "methods=[paced]", "cluster.workers=1")
    assert "gone silent" not in said
    assert len(Path("calls").read_text().splitlines()) == 1


def test_no_one_has_to_connect_to_a_worker(small_run):
    """The worker's address leads to a socket that never answers, as behind a node's firewall."""
    with (
        dask_scheduler() as (scheduler, start_worker),
        socket.create_server(("127.0.0.1", 0)) as wall,
    ):
        contact = f"--contact-address=tcp://127.0.0.1:{wall.getsockname()[1]}"
        start_worker("--listen-address=tcp://127.0.0.1:0", contact)
        sweep("run", "cluster=existing", f"cluster.address={scheduler.address}")
    assert_same_results("run", small_run)


@pytest.mark.parametrize("new", [True, False])
def test_all_workers_start_while_the_store_is_made(monkeypatch, small_run, new):
    if not new:
        shutil.copytree(small_run, "run")
    started = []

    def never_done(*_):
        wait_for(lambda: len(started) == 64, 30, pause=0.05)
        raise KeyboardInterrupt

    def stand_in(*_):
        started.append(start_child([shutil.which("sleep"), "600"]))
        return started[-1]

    monkeypatch.setattr(local, "start_on_loopback", stand_in)
    monkeypatch.setattr(Writer, "grow", never_done)
    with pytest.raises(KeyboardInterrupt):
        sweep("run", workers=64, trials=31)
    assert all(process.poll() is not None for process in started)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="BLAS keeps to the cores there are")
@pytest.mark.parametrize("blas_threads", [1, 2])
def test_a_method_has_the_blas_threads_that_were_set(blas_threads):
    Path("mine.py").write_text(
        "import threadpoolctl\n"
        "def select(problem):\n"
        "    threads = threadpoolctl.threadpool_info()[0]['num_threads']\n"
        "    return range(threads, threads + 8)\n"
    )
    keys = {"cluster.threads": blas_threads, "trials": 1, "methods": ["mine.py:select"]}
    assert (results(sweep("run", **keys)).selection.argmax("sensor") == blas_threads).all()


def test_a_design_that_is_killed_names_memory_and_the_cure(cli):
    hungry = f"methods=[{{use:'{PLUGINS}/misbehaving.py:select',label:hungry,fault:killed}}]"
    said = cli("run", hungry, "trials=3", "doas=[60]", "out=run", *standing_cluster())
    assert "hungry failed on 1 trial, most likely for lack of memory: raise cluster.memory" in said
    assert "recompute=[hungry]" in said
    assert "lack of memory" in results("run").message.values[0, 0, 1]


def test_a_worker_that_hangs_on_starting_is_named_and_given_up(cli, monkeypatch):
    def hang(address, job, scratch, log):
        return start_child([shutil.which("sh"), "-c", "echo nodes are busy; sleep 600"], log=log)

    monkeypatch.setattr(local, "start_on_loopback", hang)
    monkeypatch.setattr(local, "_START_SECONDS", 3)
    said = cli("run", "trials=1", "cluster.workers=1", status=1)
    assert "local-0 is slow to start (nodes are busy)" in said
    assert "Workers die on starting. One hung for" in said


def test_a_job_restarts_its_workers_only_so_often(monkeypatch):
    def short_lived(*_):
        lives.append(0.1 if lives else 2.5)
        return [shutil.which("sleep"), str(lives[-1])]

    monkeypatch.setattr(workers, "_command", short_lived)
    monkeypatch.setattr(workers, "_RESTARTS", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        lives, address = [], f"tls://127.0.0.1:{listener.getsockname()[1]}"
        workers._keep_running(address, None, [], 2)
    assert len(lives) == 4


def test_a_job_can_tell_that_its_driver_has_gone():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"tls://127.0.0.1:{listener.getsockname()[1]}"
    assert not workers._is_listening(address)


def test_an_interrupt_does_not_wait_for_a_large_store(monkeypatch):
    drawn = []

    def interrupted(*_):
        drawn.append(os.kill(os.getpid(), signal.SIGINT))
        return {}

    monkeypatch.setattr(driver, "draw_jammers", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep("run", trials=100_000)
    assert len(drawn) == 1


def test_many_plugins_push_out_each_other_but_not_the_built_in_methods(monkeypatch):
    def sandbox(method, launch):
        return block.sandbox_for(method, launch, blas_threads=1)

    monkeypatch.setattr(block, "_per_thread", threading.local())
    ula, plugin = make_plan(compose_points([*paced(1), "methods=[ula,paced]"])[0]).methods
    built_in, first = sandbox(ula, "first"), sandbox(plugin, "first")
    with contextlib.ExitStack() as stack:
        for launch in range(block._MOST_SANDBOXES):
            stack.enter_context(sandbox(plugin, launch))
        assert stack.enter_context(sandbox(ula, "last")) is built_in
        assert stack.enter_context(sandbox(plugin, "first")) is not first
