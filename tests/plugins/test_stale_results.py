"""Results of an old version of a plug-in, or of a file that it uses, are never mixed with new."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import sparsebeam
from sparsebeam import InputError
from support import (
    PLUGINS,
    SMALL,
    assert_same_results,
    needs_octave,
    results,
    standing_cluster,
    sweep,
)

PLUGIN_TEMPLATE = """
import glob, os, pathlib, subprocess, sys, tempfile
HERE = pathlib.Path(__file__).parent
def start(): return int({})
def select(problem): return range(start(), start() + 8)
"""
"""A method whose first sensor is the value of the expression that is put in."""
ROUTES = {
    "model.txt": "(HERE / 'model.txt').read_text()",
    "../relative.txt": "open('relative.txt').read()",
    "../lib/far.py": "sys.path.append('lib') or __import__('far').START",
    "solver.sh": "subprocess.check_output(['sh', HERE / 'solver.sh'])",
    "../net_2.h5": "__import__('h5py').File(HERE.parent / f'net_{1 + 1}.h5')['start'][()]",
    "tuned.txt": "(HERE / 'tuned.txt').read_text() if (HERE / 'tuned.txt').exists() else 0",
    "saved/1/w.ckpt": "open(max(glob.glob(f'{HERE}/saved/*/*.ckpt'))).read()",
}
"""For each file, an expression that reads a number from it in a way of its own."""
TINY = {"trials": 2, "doas": [90]}


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def train(name, start):
    """Write a file of ROUTES so that it holds the number `start`."""
    path = Path("code", name)
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["start"] = start
    else:
        write(path, {".py": "START = {}", ".sh": "echo {}"}.get(path.suffix, "{}").format(start))


def first_sensors(run, label):
    return set(results(run).selection.sel(algorithm=label).argmax("sensor").values.ravel())


def test_every_route_to_a_file_is_noticed():
    write(
        "code/net.py",
        PLUGIN_TEMPLATE.format(" + ".join(f"int({route})" for route in ROUTES.values())),
    )
    for name in ROUTES.keys() - {"tuned.txt"}:
        train(name, 0)
    keys = TINY | {"methods": ["code/net.py:select"]}
    sweep("run", **keys)
    write("code/unrelated.txt", "of no account")
    sweep("run", **keys)
    for name in [*list(ROUTES)[:-1], "saved/2/w.ckpt"]:
        train(name, 1)
    with pytest.raises(InputError, match=r"recompute=\[net.select\]") as refusal:
        sweep("run", **keys)
    for name in [*list(ROUTES)[:-1], "saved/*/*.ckpt"]:
        assert f"{Path(name).name}, which it reads, differs" in str(refusal.value)
    sweep("run", recompute=["net.select"], **keys)
    assert first_sensors("run", "net.select") == {len(ROUTES)}


def test_a_retrained_model_is_never_mixed_with_the_old_on_a_cluster_that_outlives_the_run(cli):
    source = PLUGIN_TEMPLATE.format("START") + "START = max(HERE.glob('*.txt')).read_text()\n"
    write("code/net.py", source)
    command = "run", *standing_cluster(), "trials=2", "doas=[90]", "methods=[code/net.py:select]"
    train("model.txt", 0)
    cli(*command, "out=old")
    shutil.copytree("old", "run")
    train("model.txt", 3)
    assert "model.txt, which it reads, differs" in cli(*command, "out=run", status=2)
    replayed = cli("replay", "run", "--doa=90", "--trial=0", "--method=net.select")
    assert "model.txt has changed since the run" in replayed
    cli(*command, "out=run", "recompute=[net.select]")
    assert first_sensors("run", "net.select") == {3}
    assert "model.txt, which it reads, differs" in cli("merge", "all", "old", "run", status=2)
    train("newer.txt", 5)
    assert "it now reads newer.txt" in cli(*command, "out=run", status=2)


def test_what_a_plugin_writes_does_not_count():
    write(
        "net.py",
        PLUGIN_TEMPLATE.format(0)
        + """
MEMO = open('memo.txt').read() if os.path.exists('memo.txt') else ''
def chatty(problem):
    open('memo.txt', 'w').write(MEMO + '+')
    open(min(glob.glob('*.dat'))).read()
    open(f'debug{problem.seed[1]}.dat', 'w').close()
    print(problem.seed, file=open('log.txt', 'a'), flush=True)
    calls = pathlib.Path('calls.txt')
    calls.write_text(calls.read_text() + '+')
    with tempfile.TemporaryDirectory() as folder:
        os.system(f'echo {problem.seed[1]} > {folder}/start')
        os.utime(f'{folder}/start', (int(os.path.getmtime(f'{folder}/start')),) * 2)  # as on Lustre
        first = int(open(f'{folder}/start').read())
    return range(first, first + 8)
""",
    )
    write("calls.txt", "")
    write("a.dat", "")
    for trials in (2, 4):
        sweep("run", trials=trials, doas=[90], methods=["net.py:chatty"])
        write("log.txt", "")
    assert first_sensors("run", "net.chatty") == {0, 1, 2, 3}
    files = sparsebeam.load("run").files["net.chatty"]
    assert [name for name, value in files.items() if value] == ["./a.dat"]


def test_a_file_that_changes_under_a_running_plugin_stops_the_run():
    write("model.txt", "0")
    retrain = "os.system('echo 1 > model.txt') * 0 + START"
    write("net.py", PLUGIN_TEMPLATE.format(retrain) + "START = int(open('model.txt').read())\n")
    with pytest.raises(sparsebeam.RunError, match=r"model\.txt changed during the run"):
        sweep("run", methods=["net.py:select"])
    assert (results("run").status == 0).all()


@needs_octave
def test_octave_libraries_and_data_anywhere_are_noticed(tmp_path):
    write("lib/pick.m", "function s = pick(n)\ns = n + feval(sprintf('step%d', 1));\nend\n")
    write("lib/step1.m", "function s = step1()\ns = 1:8;\nend\n")
    write("lib/unused.m", "")
    write("more/zero.m", "function n = zero()\nn = 0;\nend\n")
    write("code/saved/1.txt", "0")
    write("data/shift.csv", "0")
    write("code/bias.txt", "0")
    write(
        "code/wrap.m",
        f"function s = wrap(p)\naddpath('{tmp_path}/lib');\nload bias.txt\n"
        "path(path(), '../more');\nsaved = dir('saved/*.txt');\n"
        "bias += zero() + load(['saved/', saved(end).name]);\n"
        f"s = pick(bias + csvread('{tmp_path}/data/shift.csv'));\n"
        f"log = fopen('{tmp_path}/log.txt', 'a'); fputs(log, '+'); fclose(log);\n"
        f"save('{tmp_path}/last.mat', 's'); load('{tmp_path}/last.mat');\n"
        f"rmpath('{tmp_path}/lib');\nend\n",
    )
    sweep("run", **TINY, methods=["code/wrap.m"])
    write("lib/unused.m", "% edited")
    sweep("run", trials=3, doas=[90], methods=["code/wrap.m"])
    assert first_sensors("run", "wrap") == {0}
    used = "lib/pick.m", "lib/step1.m", "data/shift.csv", "code/bias.txt", "more/zero.m"
    write("code/saved/2.txt", "1")
    for name in used:
        write(name, Path(name).read_text() + "\n")
    with pytest.raises(InputError) as refusal:
        sweep("run", trials=4, doas=[90], methods=["code/wrap.m"])
    assert str(refusal.value).count("which it reads, differs") == len(used) + 1


def test_discarding_a_misspelt_method_discards_nothing(cli, small_run):
    shutil.copytree(small_run, "run")
    assert "Did you mean 'nfsdr'" in cli("discard", "run", "slp", "nfsrd", status=2)
    assert sparsebeam.load("run").algorithm.values.tolist() == SMALL["methods"]


def test_discarding_a_method_leaves_the_rest(cli, small_run):
    shutil.copytree(small_run, "run")
    cli("discard", "run", "nfsdr")
    assert sparsebeam.load("run").algorithm.values.tolist() == ["exact", "slp", "random"]
    assert "180 of 180 designs done; complete" in cli("status", "run")
    cli("merge", "copy", "run")
    assert_same_results("copy", small_run, ["exact", "slp", "random"])


def test_discarding_a_method_frees_its_label(cli, small_run):
    shutil.copytree(small_run, "run")
    cli("discard", "run", "nfsdr")
    for out in ("run", "fresh"):
        sweep(out, "method.nfsdr.epsilon=1")
    assert_same_results("run", "fresh")


def test_discarding_every_method_leaves_an_empty_run(cli, small_run):
    shutil.copytree(small_run, "run")
    cli("discard", "run", "exact", "nfsdr", "slp", "random")
    assert "0 of 0 designs" in cli("status", "run")


@pytest.mark.parametrize(
    "call",
    ["run(methods=['script.py:mine'], out='run')", "design(SCENARIO, 'script.py:mine')"],
    ids=["run", "design"],
)
def test_a_script_that_names_itself_needs_a_guard(call):
    scenario = {"array": {"slots": 9}, "select": 8, "sources": {"doa": 90, "snr_db": 0}}
    lines = "import sparsebeam", f"SCENARIO = {scenario}", "mine = lambda p: range(8)"
    write("script.py", "\n".join([*lines, f"sparsebeam.{call}"]))
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=60)
    assert 'Put that call under `if __name__ == "__main__":`' in done.stderr.splitlines()[-1]
    assert not Path("run").exists()


def test_a_multirun_ends_by_naming_the_points_that_lack_a_method(cli):
    bad = f"method.bad={{use:{PLUGINS}/misbehaving.py:select,on:null}}"
    points = "method.bad.fault=scribble,exception"
    said = cli("run", "-m", bad, points, "methods=[ula,bad]", "trials=2", *standing_cluster())
    assert said.splitlines()[-1] == "At method.bad.fault=exception there are no results of bad."
    assert said.count("there are no results") == 1
