"""Functions and objects as methods, from scripts and notebooks."""

import functools
import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from jupyter_client.manager import run_kernel

import sparsebeam
from sparsebeam import InputError
from support import results, sweep

SCRIPT = """
import dataclasses, enum, functools, sys
import numba, numpy as np
import helpers
from numpy.random import choice
from random import sample
from scipy.stats import norm
from sparsebeam.plugins.python.callables import pack

TABLE, NAMES, UNUSED = np.arange(4.0), {"ant", "bee", "cat", "dog"}, 1

@functools.cache
def cached(n): return n + 10

@numba.njit
def compiled(n): return n + 20

class Kind(enum.Enum):
    ONE = 30

@dataclasses.dataclass
class Model:
    weights: dict
    @functools.cached_property
    def size(self): return 40
    def __call__(self, problem): return self.weights, self.size, Kind.ONE

def make(shift):
    def method(problem, default=50):
        inner = [TABLE[k] for k in range(shift) if k in NAMES]
        import late
        libraries = choice, sample, norm, late
        return libraries, inner, cached(1), compiled(1), helpers.pick(), model(problem), method
    return method

model = Model({"layer": np.full(3, 60)})
print(pack(make(70)).code)
"""
CHANGES = {
    "a global array": ("arange(4.0)", "arange(5.0)"),
    "a set": ("cat", "cow"),
    "a cached helper": ("+ 10", "+ 11"),
    "a compiled helper": ("+ 20", "+ 21"),
    "an enum": ("= 30", "= 31"),
    "a property": ("return 40", "return 41"),
    "a default": ("=50", "=51"),
    "an object's data": ("3, 60", "3, 61"),
    "a closure": ("make(70)", "make(71)"),
    "a module that it imports late": ("model = ", "import late\nlate.LEVEL = 2\nmodel = "),
    "a module's state": ("model = ", "helpers.LEVEL = 2\nmodel = "),
}


@pytest.fixture(scope="module")
def hashes(tmp_path_factory):
    """The hash of SCRIPT's method, by the name of each variant of the script."""
    folder = tmp_path_factory.mktemp("hashes")
    (folder / "helpers.py").write_text("LEVEL = 1\ndef pick(): return LEVEL\n")
    (folder / "late.py").write_text("LEVEL = 1\n")
    (folder / "runner.py").write_text(
        "import sys\nfor text in sys.argv[1:]:\n    exec(text, {'__name__': '__main__'})\n"
    )

    def in_one_process(scripts, seed):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        command = [sys.executable, "runner.py", *scripts.values()]
        printed = subprocess.check_output(command, cwd=folder, env=environment, text=True)
        return dict(zip(scripts, printed.split(), strict=True))

    harmless = "# a comment\n\n" + SCRIPT.replace(', "dog"}, 1', ', "dog"}, 2')
    scripts = {"original": SCRIPT, "harmless edit": harmless}
    scripts |= {name: SCRIPT.replace(*change) for name, change in CHANGES.items()}
    return in_one_process(scripts, seed="1") | in_one_process({"other process": SCRIPT}, seed="2")


@pytest.mark.xdist_group("hashes")
def test_a_change_to_anything_that_a_callable_reaches_changes_its_hash(hashes):
    assert len({hashes[name] for name in ("original", *CHANGES)}) == 1 + len(CHANGES)


@pytest.mark.xdist_group("hashes")
def test_line_numbers_and_unused_globals_are_no_part_of_a_hash(hashes):
    assert hashes["harmless edit"] == hashes["original"]


@pytest.mark.xdist_group("hashes")
def test_a_hash_is_the_same_in_another_process(hashes):
    assert hashes["other process"] == hashes["original"]


class Shifted:
    def __init__(self, start):
        self.start = start

    def __call__(self, problem):
        return range(self.start, self.start + problem.n_select)


def strongest_jammer(problem, shift=0):
    return Shifted(problem.jammers.powers.argmax() + shift)(problem)


TINY = {"trials": 3, "doas": [90], "timeout": 1}


@pytest.fixture(scope="module")
def callables_run(tmp_path_factory):
    """A run with every kind of callable among its methods."""

    def stuck_once(problem):
        return sum(range(10**15)) if problem.seed[1] == 1 else range(8)

    methods = [
        "ula",
        lambda problem: np.arange(16) < 8,
        stuck_once,
        {"object": Shifted(2), "partial": functools.partial(Shifted.__call__, Shifted(3))},
        {"use": strongest_jammer, "knows": "jammers", "shift": 1},
    ]
    return sweep(tmp_path_factory.mktemp("callables") / "run", methods=methods, **TINY)


def first_sensors(run, label):
    return results(run).selection.sel(algorithm=label, doa=90).argmax("sensor").values.tolist()


@pytest.mark.xdist_group("callables")
@pytest.mark.parametrize(("label", "first"), [("lambda", 0), ("object", 2), ("partial", 3)])
def test_every_kind_of_callable_runs(callables_run, label, first):
    assert first_sensors(callables_run, label) == [first] * 3


@pytest.mark.xdist_group("callables")
def test_a_callable_takes_our_keys_and_its_own_parameters(callables_run):
    strongest = results(callables_run).jammer_inr_db.sel(doa=90).argmax("jammer")
    assert first_sensors(callables_run, "strongest_jammer") == (strongest + 1).values.tolist()


@pytest.mark.xdist_group("callables")
def test_a_callable_that_hangs_loses_only_that_trial(callables_run):
    status = results(callables_run).status.sel(algorithm="stuck_once", doa=90)
    assert status.values.tolist() == [1, 4, 1]


@pytest.mark.xdist_group("callables")
def test_an_object_with_other_data_is_another_method(callables_run):
    with pytest.raises(InputError, match="object: its code differs"):
        sweep(callables_run, methods={"object": Shifted(4)}, **TINY)


def test_a_callable_sees_what_is_in_memory_and_the_workers_own_generator(monkeypatch, tmp_path):
    Path("settings_in_memory.py").write_text("COUNT = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("settings_in_memory").COUNT = 8
    choice = np.random.choice

    def mine(problem):
        from settings_in_memory import COUNT

        return choice(16, COUNT, replace=False)

    stored = results(sweep("run", trials=2, doas=[90], methods=[{"a": mine, "b": "ula"}]))
    for trial in sparsebeam.trials(run="run"):
        mask = stored.selection.sel(algorithm="a", doa=90, trial=trial.index)
        assert (
            trial.design(mine, parameters={"label": "a"}).selection == np.flatnonzero(mask).tolist()
        )


def test_a_callable_that_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(
        InputError, match=r"lambda cannot be sent.*'_thread\.lock'.*inside the function"
    ):
        sweep("run", methods=[lambda problem: lock])
    assert not Path("run").exists()


def test_two_callables_of_one_name_are_refused():
    with pytest.raises(InputError, match="two are labelled 'lambda'"):
        sweep("run", methods=[lambda problem: 1, lambda problem: 2])
    assert not Path("run").exists()


def test_a_callable_is_refused_as_a_scene():
    with pytest.raises(InputError, match="Only a method or a metric can be given as"):
        sweep("run", scenario={"use": lambda scene: scene})
    assert not Path("run").exists()


def test_running_a_notebooks_cell_again_is_no_change_but_editing_a_helper_is():
    Path("helpers.py").write_text("def first(): return 1\n")
    define = "def mine(problem):\n    return range(start(), start() + 8)"
    run = "sparsebeam.run(methods=[mine], trials=2, doas=[90], out='run', **{'cluster.workers': 1})"
    with run_kernel(extra_arguments=["--ip=127.0.0.1"]) as kernel:

        def cell(code):
            reply = kernel.execute_interactive(code, timeout=120, output_hook=lambda _: None)
            return reply["content"].get("evalue", "")

        assert cell("import sparsebeam, helpers\ndef start(): return helpers.first()") == ""
        for code in (define, run, "# once more\n" + define, run.replace("trials=2", "trials=3")):
            assert cell(code) == ""
        assert results("run").selection.argmax("sensor").values.tolist() == [[[1, 1, 1]]]
        cell("def start(): return helpers.first() + 1")
        assert "mine: its code differs" in cell(run)


@pytest.mark.parametrize(
    "how",
    [{"multirun": {"scenario.snr_db": np.array([0, 20])}}, {"overrides": ["scenario.snr_db=0,20"]}],
)
def test_a_multirun_from_python(how):
    overrides = how.get("overrides", [])
    out = sweep(
        "p", *overrides, multirun=how.get("multirun", False), trials=2, methods=[Shifted(1)]
    )
    low, high = (sparsebeam.load(out / f"scenario.snr_db={snr}").sinr_db for snr in (0, 20))
    np.testing.assert_allclose(high - low, 20)


WRAPPED = {
    "function": "@wraps(np.linalg.solve)\ndef method(problem): return range(START, START + 8)",
    "cached": "@functools.cache\n@wraps(np.roll)\ndef first(): return START\n"
    "def method(problem): return range(first(), first() + 8)",
    "class": "@wraps(json.JSONDecoder, updated=())\nclass Maker:\n"
    "    def make(self): return range(START, START + 8)\n"
    "def method(problem): return Maker().make()",
}


@pytest.mark.parametrize("kind", WRAPPED)
def test_code_under_a_librarys_name_is_still_the_users(kind):
    def made(start):
        names = {"__name__": "__main__"}
        imports = "import functools, json, numpy as np\nfrom functools import wraps\n"
        exec(imports + WRAPPED[kind].replace("START", str(start)), names)
        return {"mine": names["method"]}

    for trials in (1, 2):
        stored = results(sweep("run", trials=trials, methods=[made(2)]))
    assert (stored.selection.argmax("sensor") == 2).all()
    with pytest.raises(InputError, match="mine: its code differs"):
        sweep("run", trials=2, methods=[made(3)])
