"""Python plug-ins in files: their faults, `check`, loading them, and edits to their source."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam import InputError
from sparsebeam.config.composition import compose_points
from sparsebeam.plugins.sandbox.messages import Finished
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.sweep.plan import make_plan
from sparsebeam.sweep.preflight import Preflight
from support import (
    PLUGINS,
    ROOT,
    SMALL,
    assert_same_results,
    background,
    designs_done,
    results,
    standing_cluster,
    sweep,
    wait_for,
)

MISBEHAVING = f"{PLUGINS}/misbehaving.py:select"
FAILED, TIMEOUT, INVALID = 3, 4, 5
FAULTS = {
    "exception": (FAILED, "ZeroDivisionError: a <b>fault</b>"),
    "exit": (FAILED, "SystemExit: 3"),
    "hard_exit": (FAILED, "exited with status 7"),
    "segfault": (FAILED, "SIGSEGV"),
    "loop": (TIMEOUT, "timeout of 1 s"),
    "c_loop": (TIMEOUT, "timeout of 1 s"),
    "too_few": (INVALID, "returned 7 sensors"),
    "repeated": (INVALID, "index 0 is repeated"),
    "out_of_range": (INVALID, "index 16 is out of range"),
    "negative": (INVALID, "index -1 is out of range"),
    "dropped_prefix": (INVALID, "dropped the prefixed sensors [1"),
    "nan": (INVALID, "NaN"),
    "nan_weights": (INVALID, "NaN"),
    "nothing": (INVALID, "not None"),
}


@pytest.fixture(scope="module")
def spoilt_run(tmp_path_factory):
    """A run in which `bad` has each of FAULTS once, and `scribble` overwrites its problem."""
    in_turn = {"use": f"{PLUGINS}/misbehaving.py:in_turn", "label": "bad", "faults": [*FAULTS]}
    scribble = {"use": MISBEHAVING, "label": "scribble", "fault": "scribble"}
    methods = [in_turn | {"fixed": [1]}, scribble, *SMALL["methods"]]
    return sweep(tmp_path_factory.mktemp("spoilt") / "run", methods=methods, timeout=1)


@pytest.mark.xdist_group("spoilt")
@pytest.mark.parametrize(("turn", "fault"), list(enumerate(FAULTS)))
def test_a_fault_spoils_only_its_own_trial(spoilt_run, turn, fault):
    status, message = FAULTS[fault]
    stored = results(spoilt_run).sel(algorithm="bad")
    struck, others = stored.sel(trial=2 * turn + 1), stored.sel(trial=[2 * turn, 2 * turn + 2])
    assert (struck.status == status).all()
    assert message in struck.message.values[0]
    assert struck.sinr_db.isnull().all()
    assert (others.status == 1).all()


@pytest.mark.xdist_group("spoilt")
def test_faults_and_writing_into_the_problem_harm_no_other_method(spoilt_run, small_run):
    assert_same_results(spoilt_run, small_run, SMALL["methods"])


@pytest.mark.xdist_group("spoilt")
def test_writing_into_the_problem_does_not_change_a_methods_own_score(spoilt_run):
    stored = results(spoilt_run)
    assert (stored.status.sel(algorithm="scribble") == 1).all()
    sound = stored.sinr_db.sel(algorithm=["scribble", "bad"]).dropna("trial")
    assert len(sound.trial) == SMALL["trials"] - len(FAULTS)
    np.testing.assert_array_equal(*sound)


@pytest.mark.xdist_group("spoilt")
def test_the_summary_counts_faults(spoilt_run):
    row = sparsebeam.summary(spoilt_run).loc["bad"]
    assert (row.failed, row.timeout, row.invalid) == (8, 4, 16)
    assert (row.paired_trials, row.failure_rate) == (32, 28 / 60)


@pytest.mark.xdist_group("spoilt")
def test_status_counts_faults(cli, spoilt_run):
    assert "bad failed on 8 trials" in cli("status", spoilt_run)


@pytest.mark.xdist_group("spoilt")
def test_a_report_quotes_a_faults_message_as_text(cli, spoilt_run):
    cli("report", spoilt_run, "--out", "page.html")
    assert "a &lt;b&gt;fault&lt;/b&gt;" in Path("page.html").read_text()


@pytest.mark.xdist_group("spoilt")
def test_replay_shows_a_faults_traceback(cli, spoilt_run):
    replayed = cli("replay", spoilt_run, "--doa=60", "--trial=1", "--method=bad", status=1)
    assert 'misbehaving.py", line' in replayed


def test_a_method_that_always_fails_is_stopped_early(cli):
    bad = f"{{use:{MISBEHAVING},label:bad,fault:exception,on:null}}"
    said = cli("run", "trials=500", f"methods=[ula,{bad}]", "out=run", *standing_cluster())
    assert "bad failed on all of its first 12 trials, so it was stopped early" in said
    assert "in _raise" in said
    assert "sparsebeam replay run --doa 40 --trial 0 --method bad" in said
    assert "has only ever failed" in cli(
        "run", "trials=500", f"methods=[ula,{bad}]", "out=run", *standing_cluster()
    )
    assert sparsebeam.summary("run").pending.to_dict() == {"ula": 0, "bad": 5488}


@pytest.mark.parametrize("fault", [*FAULTS, "scribble"])
def test_check_finds_each_fault(cli, fault):
    entry = f"method.mine={{use:{MISBEHAVING},fault:'{fault}'}}"
    said = cli("check", "mine", entry, "timeout=1", "scenario.fixed=[1]", status=1)
    assert FAULTS.get(fault, (0, "writes into problem.rxx"))[1] in said


def test_check_finds_hidden_state(cli):
    Path("drift.py").write_text(
        "import random\nR = random.Random()\ndef f(p): return R.sample(range(16), 8)"
    )
    assert "FAIL gives the same answer twice" in cli("check", "drift.py:f", status=1)


def test_check_passes_a_sound_method(cli):
    assert "my_algo.select is ready" in cli("check", f"{ROOT}/examples/my_algo.py:select")


def test_methods_lists_parameters_source_and_knowledge(cli):
    said = cli("methods")
    for text in (
        "perturbed_nfsdr:",
        "gamma=0.1",
        "arXiv 2208.12313",
        "also the true jammers",
        "fsdr_h2",
    ):
        assert text in said


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def select(problem:\n", "line 1"),
        ("import absent_package\n", "No module named 'absent_package'"),
        ("def selekt(problem): pass\n", "Did you mean 'selekt'"),
        ("def select(problem, alpha): pass\n", "missing a required argument: 'alpha'"),
        ("import os; os._exit(5)\n", "exited with status 5"),
    ],
)
def test_a_plugin_that_cannot_load_is_refused_before_the_run(cli, source, message):
    Path("mine.py").write_text(source)
    assert message in cli("run", "methods=[exact,mine.py:select]", "out=run", status=2)
    assert not Path("run").exists()


WITH_PLUGIN = [*SMALL["methods"], "ula", "code/select.py:f"]


@pytest.fixture(scope="module")
def joined_folder(tmp_path_factory, small_run):
    """A folder with a plug-in that acts as `ula`, and the small run with both of those added."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("joined")):
        shutil.copytree(small_run, "run")
        Path("code").mkdir()
        Path("code/select.py").write_text(
            "def f(problem):\n    import helper\n    return helper.FIRST\n"
        )
        Path("code/helper.py").write_text("FIRST = range(8)\n")
        Path("code/notes.py").write_text("")
        sweep("run", methods=WITH_PLUGIN)
    return folder


@pytest.mark.xdist_group("joined")
def test_a_plugin_joins_a_finished_run(joined_folder, small_run):
    stored = sparsebeam.load(joined_folder / "run")
    assert stored.seconds.sel(algorithm=SMALL["methods"]).equals(sparsebeam.load(small_run).seconds)
    np.testing.assert_array_equal(*stored.sinr_db.sel(algorithm=["select.f", "ula"]))


@pytest.mark.xdist_group("joined")
def test_an_edit_beside_a_plugin_counts_only_if_it_imports_that_file(joined_folder, monkeypatch):
    monkeypatch.chdir(joined_folder)
    Path("code/notes.py").write_text("# not imported, so of no account\n")
    sweep("run", methods=WITH_PLUGIN)
    Path("code/helper.py").write_text("FIRST = range(0, 16, 2)\n")
    with pytest.raises(InputError, match=r"select\.f: its code differs"):
        sweep("run", methods=WITH_PLUGIN)


def test_an_edit_during_a_run_does_not_reach_the_workers():
    source = (
        "import os, time\ndef f(p):\n    time.sleep(0.1)\n"
        "    if p.seed[1] == 30: os._exit(1)\n    return range(8)\n"
    )
    Path("mine.py").write_text(source)
    with background(
        "run", "trials=40", "doas=[90]", "methods=[mine.py:f]", "cluster.workers=1", "out=run"
    ) as driver:
        wait_for(lambda: designs_done("run"))
        Path("mine.py").write_text(source.replace("range(8)", "range(8, 16)"))
        assert driver.wait(60) == 0  # trial 30 made it import the plug-in again
    assert results("run").selection.sel(trial=39, sensor=0).all()


RANDOM_CAPON = """
import pathlib, numpy, sparsebeam
COUNT = int(pathlib.Path(__file__).with_name('count.txt').read_text())
def f(problem):
    assert problem.jammers is None
    chosen = numpy.random.permutation(16)[:COUNT]
    r, a = problem.rxx[chosen][:, chosen], problem.steering[chosen, 0]
    return sparsebeam.Design(chosen, weights=numpy.linalg.solve(r, a))
"""
IN_A_PACKAGE = [{"use": "pack.algo:f", "depends": ["count.txt"]}]


@pytest.fixture(scope="module")
def package_folder(tmp_path_factory):
    """A folder with RANDOM_CAPON in a package, and its runs on `one` worker and on `two`."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("package")):
        Path("pack").mkdir()
        Path("pack/__init__.py").write_text("")
        Path("pack/count.txt").write_text("8")
        Path("pack/algo.py").write_text(RANDOM_CAPON)
        sweep("one", methods=IN_A_PACKAGE)
        sweep("two", methods=IN_A_PACKAGE, workers=2)
    return folder


@pytest.mark.xdist_group("package")
def test_the_global_generator_gives_the_same_results_on_any_workers(package_folder):
    assert_same_results(package_folder / "one", package_folder / "two")


@pytest.mark.xdist_group("package")
def test_a_plugins_capon_weights_reach_the_sinr_of_its_selection(package_folder):
    stored = results(package_folder / "one")
    np.testing.assert_allclose(stored.weights_sinr_db, stored.sinr_db)


@pytest.mark.xdist_group("package")
def test_an_edit_to_a_declared_file_is_noticed(package_folder, monkeypatch):
    monkeypatch.chdir(package_folder)
    Path("pack/count.txt").write_text("08")
    with pytest.raises(InputError, match=r"pack\.algo\.f: its code differs"):
        sweep("one", methods=IN_A_PACKAGE)


def test_a_data_file_that_changes_during_a_run_stops_it():
    Path("data.txt").write_text("old")
    Path("mine.py").write_text("def f(p):\n    open('data.txt', 'w').close()\n    return range(8)")
    with pytest.raises(sparsebeam.RunError, match="changed during the run"):
        sweep("run", methods=[{"use": "mine.py:f", "depends": "data.txt"}])
    assert designs_done("run") == 0


def test_what_a_node_cannot_load_stays_pending(cli, monkeypatch):
    source = "import os\nassert os.getenv('SPARSEBEAM_SCRATCH') is None or os.getenv('MENDED')\n"
    Path("mine.py").write_text(source + "f = lambda p: range(8)")
    command = "run", "trials=3", "doas=[90]", "methods=[mine.py:f,ula]", "out=run"
    command += ("cluster.workers=1",)
    assert "mine.f cannot be loaded on" in cli(*command, status=1)
    assert sparsebeam.summary("run").pending.to_dict() == {"ula": 0, "mine.f": 3}
    monkeypatch.setenv("MENDED", "yes")
    cli(*command)
    assert (results("run").status == 1).all()


def test_trying_an_import_never_calls_the_method(monkeypatch):
    Path("mine.py").write_text("f = lambda problem: open('called', 'w')")
    plan = make_plan(compose_points(["methods=[mine.py:f]"])[0])
    close = Sandbox.close

    def close_once_finished(sandbox):
        assert isinstance(sandbox.next_message(60), Finished)
        close(sandbox)

    monkeypatch.setattr(Sandbox, "close", close_once_finished)
    assert Preflight().files_on_import(plan.methods[0], None) == {}
    assert not Path("called").exists()
