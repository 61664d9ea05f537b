"""`sparsebeam.trials` and `load(covariances=True)` give the very problems that a sweep posed."""

import dataclasses
import functools
import runpy
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import sparsebeam
from scene_support import ERRORS, sinr_db
from sparsebeam import InputError
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.store import lock
from sparsebeam.store.writer import Writer
from support import ROOT, SMALL, made_once, results, sweep


def lucky(problem):
    """Select at random, with both the trial's generator and the global one."""
    return np.roll(problem.rng.permutation(16), np.random.randint(16))[:8]  # noqa: NPY002


def test_trials_come_doa_by_doa():
    posed = sparsebeam.trials(experiment="fig3", trials=3, doas=[60, 90])
    assert [(t.doa, t.index) for t in posed] == [(doa, n) for doa in (60, 90) for n in range(3)]


def test_trials_have_the_designs_scores_and_scenes_of_a_sweep(small_run):
    stored = results(small_run)
    posed = sparsebeam.trials(experiment="fig3", trials=3, doas=[60, 90])
    for trial in [*posed, *sparsebeam.trials(run=small_run, doas=90, first_trial=28)]:
        for label in SMALL["methods"]:
            cell = stored.sel(doa=trial.doa, trial=trial.index, algorithm=label)
            assert trial.design(label).selection == np.flatnonzero(cell.selection).tolist()
            assert trial.score(cell.selection.values) == pytest.approx(cell.sinr_db.item())
        scene = trial.scene
        assert sinr_db(scene.rn, scene.factor, cell.selection) == pytest.approx(cell.sinr_db.item())
        np.testing.assert_array_equal(scene.jammers.doa, cell.jammer_doa)


def test_trials_start_no_cluster():
    script = "import sparsebeam, sys; next(sparsebeam.trials()).design('ula')\n"
    script += "assert 'distributed' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.fixture
def prefixed_trial():
    return next(sparsebeam.trials("scenario.fixed=[15]"))


def test_writing_into_a_problem_or_a_scene_does_not_change_the_score(prefixed_trial):
    before = prefixed_trial.score(range(8, 16))
    prefixed_trial.problem.rxx[:] = prefixed_trial.scene.rn[:] = 0
    assert prefixed_trial.score(range(8, 16)) == before


def test_an_invalid_answer_gets_no_score(prefixed_trial):
    with pytest.raises(InputError, match="dropped the prefixed sensors"):
        prefixed_trial.score(range(8))


def test_a_function_may_ask_to_know_the_jammers(prefixed_trial):
    told = prefixed_trial.design(
        lambda p: range(16 - len(p.jammers.powers), 16), parameters={"knows": "jammers"}
    )
    assert told.sinr_db == prefixed_trial.score(range(8, 16))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"seed": 1}, "seed cannot be given"), ({"trials": 31}, "has trials 0 to 29")],
)
def test_a_stored_run_gives_only_its_own_trials(small_run, keys, message):
    with pytest.raises(InputError, match=message):
        sparsebeam.trials(run=small_run, **keys)


@pytest.fixture(scope="module")
def lucky_run(tmp_path_factory):
    """A sweep of a Python function and a built-in method, on estimates from an imperfect array."""
    keys = {"trials": 3, "doas": [70], "snapshots": 40, "methods": [lucky, "swap"]}
    return made_once(tmp_path_factory, "lucky", lambda out: sweep(out, ERRORS, **keys))


@pytest.mark.parametrize(
    ("method", "label"), [(lucky, "lucky"), ("lucky", "lucky"), ("swap", "swap")]
)
def test_a_stored_trial_on_estimates_gives_the_stored_design(lucky_run, method, label):
    cell = results(lucky_run).sel(doa=70, trial=2, algorithm=label)
    (trial,) = sparsebeam.trials(run=lucky_run, first_trial=2)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    result = trial.design(method)
    assert result.selection == np.flatnonzero(cell.selection).tolist()
    assert result.weights_sinr_db == pytest.approx(cell.weights_sinr_db.item())
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_replaying_a_python_function_plots_its_design_and_points_to_trials(cli, lucky_run):
    shutil.copytree(lucky_run, "run")
    said = cli("replay", "run", "--doa=70", "--trial=2", "--method=lucky", "--plot")
    assert "sparsebeam.trials(run='run', doas=[70.0], first_trial=2, trials=1)" in said
    assert Path("run/replays/lucky_70_2/beampattern.pdf").exists()


def test_a_trials_beampattern_marks_that_trials_jammers(lucky_run):
    (trial,) = sparsebeam.trials(run=lucky_run, first_trial=2)
    with sparsebeam.figure("beam") as ax:
        trial.design("swap").plot_beampattern(ax)
    jammers = results(lucky_run).jammer_doa.sel(doa=70, trial=2)
    np.testing.assert_array_equal(ax.lines[1].get_xdata(), jammers)


@pytest.fixture(scope="module")
def loaded_run(tmp_path_factory):
    """A sweep on loaded estimates, whose DOAs were added out of order."""

    def make(out):
        keys = {"trials": 3, "first_trial": 4, "methods": ["ula"], "snapshots": 30}
        for doas in ([90], [60]):
            sweep(out, ERRORS, "estimate.loading=2", doas=doas, **keys)

    return made_once(tmp_path_factory, "loaded_estimates", make)


def test_covariances_are_those_that_methods_were_shown(loaded_run):
    rxx = sparsebeam.load(loaded_run, covariances=True).rxx
    assert rxx.dims == ("doa", "trial", "sensor", "other_sensor")
    for trial in sparsebeam.trials(run=loaded_run):
        np.testing.assert_array_equal(rxx.sel(doa=trial.doa, trial=trial.index), trial.problem.rxx)


def test_exported_covariances_are_those_that_load_gives(cli, loaded_run):
    run = shutil.copytree(loaded_run, "run")
    rxx = sparsebeam.load(run, covariances=True).rxx
    cli("export", run, "--covariances")
    np.testing.assert_array_equal(np.load("run/export/covariances.npy"), rxx)
    np.testing.assert_array_equal(scipy.io.loadmat("run/export/covariances.mat")["rxx"], rxx)


def test_covariances_take_no_memory_until_they_are_looked_at(small_run):
    run = shutil.copytree(small_run, Path("run"))
    with lock.exclusive(run) as held:
        writer = Writer(held)
        draw = functools.partial(draw_jammers, SweepSetup.parse(writer.manifest.setup))
        writer.grow(dataclasses.replace(writer.manifest, end_trial=50_000), draw)
    tracemalloc.start()
    sparsebeam.load(run)
    _, without = tracemalloc.get_traced_memory()
    rxx = sparsebeam.load(run, covariances=True).rxx
    last = rxx.sel(doa=90, trial=49_999).values
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - without < rxx.nbytes / 5
    (trial,) = sparsebeam.trials(doas=[90], first_trial=49_999, trials=1)
    np.testing.assert_array_equal(last, trial.problem.rxx)


def test_a_multiruns_covariances_are_lazy_too():
    folder = sweep("p", "scenario.array.slots=10,12", trials=2, doas=[60], methods=["ula"])
    rxx = sparsebeam.load(folder, covariances=True).rxx
    assert rxx.chunks
    small = rxx.sel({"scenario.array.slots": 10, "doa": 60, "trial": 1}).values
    (trial,) = sparsebeam.trials("scenario.array.slots=10", doas=[60], first_trial=1, trials=1)
    np.testing.assert_array_equal(small[:10, :10], trial.problem.rxx)
    assert np.isnan(small[10:]).all()


def test_a_method_cannot_learn_the_evaluation_draws_from_training_draws():
    codebook = runpy.run_path(ROOT / "examples/learned.py")["Codebook"]
    keys = {"trials": 12, "doas": [60], "methods": ["exact"]}
    ordinary, training = sweep("ordinary", **keys), sweep("training", draws="training", **keys)

    def mean_loss(model):
        posed = sparsebeam.trials(run=ordinary)
        return np.mean([t.design("exact").sinr_db - t.score(model(t.problem)) for t in posed])

    assert mean_loss(codebook(ordinary, size=12)) < 1e-9
    assert mean_loss(codebook(training, size=12)) > 0.5


def test_problems_are_not_made_again_from_a_scene_that_has_changed():
    Path("scene.py").write_text("draw = lambda scene: scene\n")
    sweep("run", "scenario.use=scene.py:draw", trials=1, methods=["ula"])
    assert sparsebeam.load("run", covariances=True).rxx.values.shape == (2, 1, 16, 16)
    Path("scene.py").write_text("draw = lambda scene: None\n")
    with pytest.raises(InputError, match="The scene's code has changed"):
        sparsebeam.load("run", covariances=True)
