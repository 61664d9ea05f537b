"""`resume` takes a run further with its own settings and its own copy of the user's code."""

import shutil
from pathlib import Path

import pytest

import sparsebeam
from sparsebeam import InputError
from support import (
    PLUGINS,
    assert_same_results,
    needs_octave,
    results,
    standing_cluster,
    sweep,
)

METHOD = """
from pathlib import Path
import numpy as np
from helper import first

Path(__file__).with_name("imports").open("a").write("x")

def select(problem, shift=0, note=""):
    return np.arange(problem.n_select) + shift + first()

def span(scene, problem, design, scale=1):
    return scale * design.selection[-1]

def draw(scene):
    import sparsebeam
    return sparsebeam.Scene(factor=2 * scene.factor, rn=scene.rn)
"""
OWN = [
    "scenario.use=mine.py:draw",
    "scenario.select=6",
    "method.nfsdr.epsilon=0.2",
    "method.far={use:mine.py:select,shift:3,note:'a\\${b}'}",
    "metrics=[holes,{use:mine.py:span,scale:2,unit:slots}]",
]


def resume(run, *overrides, **keys):
    return sparsebeam.resume(run, *standing_cluster(), *overrides, quiet=True, **keys)


@pytest.fixture
def code():
    """Write a user's method, metric and scene. Each import of them adds a letter to `imports`."""
    Path("mine.py").write_text(METHOD)
    Path("helper.py").write_text("def first():\n    return 1\n")


def test_a_moved_run_grows_with_its_own_settings_and_code(cli, code):
    methods = ["exact", "nfsdr", "far", "mine.py:select"]
    sweep("fresh", *OWN, trials=5, doas=[60, 75], methods=[*methods, "swap"])
    sweep("run", *OWN, trials=2, doas=[60], methods=methods[:3])
    sweep("run", *OWN, trials=2, doas=[75], methods=methods[1:])
    shutil.move("run", "moved")
    for name in ("mine.py", "helper.py"):
        Path(name).unlink()
    assert "To go on: sparsebeam resume moved" in cli("status", "moved")
    cli("resume", "moved", "trials=5", "methods=[swap]")
    assert_same_results("moved", "fresh")
    assert "nothing to compute" in cli("resume", "moved")
    assert METHOD in [file.read_text() for file in Path("moved/code").glob("*/mine.py")]


def test_two_versions_of_one_file_each_go_on_and_a_listed_one_is_todays(code):
    for label, first in (("old", 1), ("new", 2)):
        Path("helper.py").write_text(f"def first():\n    return {first}\n")
        sweep("run", trials=1, methods=[{"use": "mine.py:select", "label": label}])
    Path("helper.py").write_text("def first():\n    return 3\n")
    listed = [{"use": "mine.py:select", "label": "new"}]
    with pytest.raises(InputError, match="new: its code differs"):
        resume("run", methods=listed)
    for keys, firsts in (
        ({"trials": 2}, [2, 1]),
        ({"methods": listed, "recompute": "new"}, [3, 1]),
    ):
        found = results(resume("run", **keys)).selection.argmax("sensor")
        assert (firsts == found.values.T).all()


def test_a_stored_methods_parameters_can_be_changed_and_are_inherited_by_none():
    methods = [{"use": "nfsdr", "label": "plain", "fixed": []}, "nfsdr"]
    sweep("run", "method.nfsdr.fixed=[3]", trials=2, methods=methods)
    with pytest.raises(InputError, match=r"(?s)nfsdr: parameters\.epsilon.*recompute=\[nfsdr\]"):
        resume("run", "method.nfsdr.epsilon=0.3")
    resume("run", "method.nfsdr.epsilon=0.3", recompute=["nfsdr"])
    stored = {each["label"]: each["identity"] for each in sparsebeam.load("run").methods}
    assert {x: (y["fixed"], y["parameters"]["epsilon"]) for x, y in stored.items()} == {
        "plain": ([], 0.05),
        "nfsdr": ([3], 0.3),
    }


def test_a_multirun_is_resumed_whole_even_if_it_stopped_at_its_first_point(monkeypatch):
    def stop(self):
        raise KeyboardInterrupt

    keys = {"trials": 3, "methods": ["ula", "sparse_ula"]}
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr("sparsebeam.sweep.driver.Driver.run", stop)
        sweep("run", "scenario.select=6,9", **keys)
    resume("run", methods=["random"])
    sweep("fresh", "scenario.select=6,9", **keys | {"methods": [*keys["methods"], "random"]})
    for point in ("scenario.select=6", "scenario.select=9"):
        assert_same_results(f"run/{point}", f"fresh/{point}")
    shutil.move("run/scenario.select=6", "alone")
    assert results(resume("alone", trials=4)).sizes["trial"] == 4


def test_a_python_object_is_left_alone_unless_it_is_listed(cli):
    def compact(problem):
        return list(range(problem.n_select))

    sweep("run", trials=1, methods=["random", compact])
    assert "compact was given as a Python object" in cli("resume", "run", "trials=2")
    assert sparsebeam.summary("run").pending.to_dict() == {"random": 0, "compact": 2}
    assert not sparsebeam.summary(resume("run", methods=[compact])).pending.any()


@needs_octave
def test_octave_code_is_kept_too():
    Path("lowest.m").write_bytes(b"function s = lowest(p)\n% caf\xe9\ns = 1:p.n_select;\nend\n")
    sweep("run", trials=1, methods=["lowest.m"])
    Path("lowest.m").unlink()
    assert results(resume("run", trials=2)).selection[..., :8].all()


def test_reading_and_merging_run_none_of_the_copy_and_pass_it_on(cli, code):
    sweep("run", *OWN[:2], OWN[-1], trials=2, methods=["exact", "mine.py:select"])
    Path("imports").unlink()
    for command in ("status", "plot", "report", "export"):
        cli(command, "run", *["--quantity=span"] * (command == "plot"))
    assert "sparsebeam resume run" in Path("run/report.html").read_text()
    assert sparsebeam.merge("both", "run", quiet=True) == Path("both")
    assert not Path("imports").exists()
    Path("mine.py").unlink()
    assert results(resume("both", trials=3)).span.notnull().all()


def test_a_changed_copy_and_changed_data_are_refused(code):
    Path("model.txt").write_text("1")
    sweep("run", trials=1, methods=[{"use": "mine.py:select", "depends": "model.txt"}])
    assert not list(Path("run/code").glob("*/model.txt"))
    Path("model.txt").write_text("2")
    with pytest.raises(InputError, match="its code differs"):
        resume("run", trials=2)
    next(Path("run/code").glob("*/helper.py")).write_text("")
    with pytest.raises(InputError, match="py, has been changed or lost"):
        resume("run", trials=2)


@pytest.mark.parametrize(
    "change", ["seed=1", "scenario.select=5", "out=other", "experiment=fig8", "trials=2,3"]
)
def test_what_would_make_another_run_is_refused(cli, small_run, change):
    assert "use `run" in cli("resume", small_run, change, status=2)


def test_a_refusal_of_ours_is_not_passed_off_as_hydras(small_run):
    with pytest.raises(sparsebeam.InputError, match=r"^experiment is the run's own"):
        sparsebeam.resume(small_run, "experiment=fig8")


def test_run_says_first_when_keys_that_were_left_out_enlarge_the_grid(cli):
    sweep("run", methods=["ula"])
    command = "run", "methods=[random]", "out=run", "dry_run=true"
    assert "no doas or trials given, the defaults grow run from 2 × 30 to 11 × 200" in cli(*command)
    assert "defaults grow" not in cli(*command, "trials=50", "doas=[40]")


def test_a_requeued_job_keeps_to_its_first_code_and_another_job_does_not(code, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    keys = {
        "methods": ["mine.py:select"],
        "metrics": ["mine.py:span"],
        "recompute": ["mine.select"],
    }
    before = sparsebeam.load(sweep("run", OWN[0], trials=1, **keys))
    Path("mine.py").write_text("half an edit (")
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    after = sparsebeam.load(sweep("run", OWN[0], trials=2, **keys))
    assert after.seconds.sel(trial=[0]).equals(before.seconds)
    assert after.span.notnull().all()
    monkeypatch.setenv("SLURM_JOB_ID", "8")
    with pytest.raises(InputError, match="py, line 1"):
        sweep("run", OWN[0], trials=2, **keys)


def test_a_part_of_a_run_reads_as_a_run_of_that_size(cli, small_run):
    sweep("part", doas=[90], trials=7)
    options = "--doas", "90", "--trials", "7", "--format=csv", "--format=mat", "--out=cut"
    cli("export", small_run, *options)
    cli("export", "part", "--format=csv")

    def sinr(folder, name):
        return [line.split(",")[:5] for line in Path(folder, name).read_text().splitlines()]

    for name in ("summary.csv", "trials.csv"):
        assert sinr("cut", name) == sinr("part/export", name)
    assert "7 trials at DOA 90°" in cli("status", small_run, "--doas=90", "--trials=7")


def test_a_part_that_the_run_does_not_have_is_refused(cli, small_run):
    assert "has no DOA 91" in cli("report", small_run, "--doas=91", status=2)
    assert "has 30 trials" in cli("plot", small_run, "--trials=31", status=2)


def test_each_variant_of_a_method_imports_its_file_once_in_each_place(code):
    variants = [{"use": "mine.py:select", "label": f"v{n}", "note": f"{n}"} for n in range(14)]
    sweep("variants", trials=3, doas=[50, 60, 70], methods=variants)
    assert len(Path("imports").read_text()) == 2 * 14  # here, and on the one worker


def test_the_points_of_a_multirun_share_their_imports(code):
    keys = {"trials": 2, "doas": [60], "methods": ["mine.py:select"]}
    sweep("points", OWN[0], "scenario.fixed=[1],[2],[3]", **keys)
    assert len(Path("imports").read_text()) == 2 * 2


def test_a_method_that_leaks_gets_a_fresh_process():
    run = sweep("run", trials=8, doas=[60], methods=[f"{PLUGINS}/leaky.py:select"])
    assert results(run).status.values.ravel().tolist() == [1] * 6 + [3, 1]
    assert "MemoryError" in results(run).message.values.ravel()[6]
