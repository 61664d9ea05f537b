"""A user's scene function, `scenario.use`: what it changes, and how its faults are reported."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from scene_support import ERRORS, interference, plan_of, sinr_db
from sparsebeam import InputError
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.scenes import SceneFailed, sandboxed_draw
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.draws import stream_key
from sparsebeam.scenes.trials import Trials
from support import PLUGINS, ROOT, assert_same_results, made_once, results, standing_cluster, sweep

SCENES = f"{PLUGINS}/scenes.py"


def sweep_with_scene(out, function, *overrides, **keys):
    return sweep(out, f"scenario.use={function}", *overrides, **keys)


@pytest.mark.parametrize("function", ["unchanged", "rebuilt"])
def test_a_scene_that_changes_nothing_gives_the_built_in_results(function):
    keys = {"trials": 4, "snapshots": 60}
    assert_same_results(
        sweep_with_scene("own", f"{SCENES}:{function}", ERRORS, **keys),
        sweep("plain", ERRORS, **keys),
    )


@pytest.mark.parametrize("use", [f"{SCENES}:general", f"{ROOT}/examples/my_scene.py:draw"])
def test_methods_are_told_what_a_scene_changes_but_not_the_arrays_errors(use):
    def first(*overrides):
        return next(sparsebeam.trials(f"scenario.use={use}", *overrides))

    flawed, ideal = first(ERRORS), first()
    np.testing.assert_allclose(flawed.problem.rs, ideal.problem.rs, atol=1e-12)
    assert not np.allclose(flawed.scene.factor, ideal.scene.factor, atol=0.1)


def test_a_method_that_knows_a_scenes_jammers_is_not_told_the_arrays_errors():
    def jammers(*overrides):
        plan = plan_of("methods=[slp]", f"scenario.use={SCENES}:general", *overrides)
        return plan.sample_trial.problems(plan.methods[-1].view)[0].jammers.covariance()

    np.testing.assert_allclose(jammers(ERRORS), jammers(), atol=1e-9)


@pytest.fixture(scope="module", params=[False, True], ids=["true", "presumed"])
def told(request):
    """Whether the general scene tells methods of a signature that is not the true one."""
    return request.param


@pytest.fixture(scope="module")
def general_run(tmp_path_factory, told):
    def make(out):
        methods = ["exact", "exhaustive", "nfsdr", "slp_randomized", "swap"]
        told_key = f"scenario.parameters.told={told}"
        sweep_with_scene(out, f"{SCENES}:general", told_key, trials=8, methods=methods)

    return made_once(tmp_path_factory, f"general_scene_{told}", make)


def test_a_general_scene_agrees_with_plain_numpy(general_run):
    cell = results(general_run).sel(doa=60, trial=5)
    waves = np.exp(
        1j * np.pi * np.outer(range(16), np.cos(np.radians([60, *cell.jammer_doa.values])))
    )
    built_in = sparsebeam.Scene(
        factor=10**0.5 * waves[:, :1],
        rn=interference(waves[:, 1:], cell.jammer_inr_db.values),
        seed=(stream_key(plan_of().setup, 60, "scene"), 5),
    )
    scene = runpy.run_path(SCENES)["general"](built_in)
    expected = [sinr_db(scene.rn, scene.factor, mask) for mask in cell.selection.values]
    np.testing.assert_allclose(cell.sinr_db, expected, atol=1e-9)


def test_the_search_is_exact_in_a_general_scene(general_run):
    found = results(general_run).sinr_db.sel(algorithm=["exact", "exhaustive"])
    np.testing.assert_allclose(*found, atol=1e-6)


def test_losses_are_to_the_true_optimum_if_a_scene_presumes_another_signature(general_run, told):
    assert ("exact_true" in results(general_run).algorithm) == told
    assert (sparsebeam.summary(general_run).loss_db["exact"] > 1) == told


def test_a_trial_of_a_general_scene_is_replayed_as_stored(cli, general_run):
    stored = results(general_run).sinr_db.sel(doa=60, trial=5, algorithm="slp_randomized")
    said = cli("replay", general_run, "--doa=60", "--trial=5", "--method=slp_randomized")
    assert f"{stored.item():.4f} dB, in" in said
    assert "is the same as the stored one" in said


@pytest.fixture
def two_source_problem():
    """What a method that knows the jammers is given of a general scene with two sources."""
    plan = plan_of("methods=[slp]")
    scenario = plan.setup.scenario.model_copy(
        update={"use": f"{SCENES}:general", "source_offsets": [0, 20]}
    )
    setup = plan.setup.model_copy(update={"scenario": scenario})
    trials = Trials(setup, 60.0, range(2), own_scenes=SceneSpec.of(scenario).in_this_process())
    return trials.problems(plan.methods[0].view)[1]


def test_the_jammers_that_a_method_is_told_give_the_scenes_covariance(two_source_problem):
    problem = two_source_problem
    rn = problem.rxx - problem.rs
    np.testing.assert_allclose(
        problem.jammers.covariance() * np.linalg.eigvalsh(rn)[0], rn, atol=1e-9
    )


def test_each_source_of_a_general_scene_keeps_its_own_steering_vector(two_source_problem):
    ratio = two_source_problem.steering[:, 1] / two_source_problem.steering[:, 0]
    step = np.pi * (np.cos(np.radians(80)) - 0.5)
    np.testing.assert_allclose(ratio, np.exp(1j * step * np.arange(16)))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("exception", "ZeroDivisionError"),
        ("crash", "exited with status 7"),
        ("loop", "no answer within the timeout of 1 s"),
        ("nothing", "it returned None"),
        ("shape", "factor has shape (1, 16), and must be (16, rank)"),
        ("small", "rn has shape (15, 15)"),
        ("nan", "NaN or infinity in rn"),
        ("silent", "all zeros"),
        ("noiseless", "not positive definite"),
        ("lopsided", "not Hermitian"),
        ("presumed", "not on the first trial"),
    ],
)
def test_a_faulty_scene_is_named_with_its_trial(fault, cause):
    setup = plan_of().setup
    scenario = setup.scenario.model_copy(update={"use": f"{SCENES}:faulty"})
    spec = SceneSpec(SceneSpec.of(scenario).plugin, {"fault": fault}, presumes=False)
    with (
        Sandbox(spec.plugin, quiet=True) as sandbox,
        pytest.raises(SceneFailed, match=f"at DOA 60, trial 3: .*{re.escape(cause)}"),
    ):
        sandboxed_draw(sandbox, spec, 1.0)(setup, 60.0, range(1, 6))


def test_a_fault_stops_the_run_and_loses_nothing(cli):
    scene = f"scenario.use={SCENES}:faulty", "scenario.parameters.fault=exception"
    command = "run", *standing_cluster(), *scene, "doas=[90]", "methods=[exact]", "out=run"
    cli(*command, "trials=3")
    before = results("run")
    said = cli(*command, "trials=9", status=1)
    assert "The scene scenes.faulty failed at DOA 90, trial 3: ZeroDivisionError" in said
    assert results("run").sel(trial=[0, 1, 2]).equals(before)
    replay = said.split("To debug it: sparsebeam ")[1].split()
    assert 'scenes.py", line' in cli(*replay, status=1)


def test_a_scene_that_does_not_repeat_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"two different scenes.*scene\.rng"):
        sweep_with_scene("run", f"{SCENES}:faulty", "scenario.parameters={fault:unseeded,on:0}")
    assert not Path("run").exists()


def test_edits_to_a_scene_and_to_its_data_are_noticed_but_a_move_is_not(cli):
    source = (
        "import pathlib, sparsebeam\n"
        "def draw(scene):\n"
        "    gain = float(pathlib.Path(__file__).with_name('gain.txt').read_text())\n"
        "    return sparsebeam.Scene(gain * scene.factor, scene.rn)\n"
    )
    Path("first").mkdir()
    Path("first/scene.py").write_text(source)
    Path("first/gain.txt").write_text("1")
    sweep_with_scene("run", "first/scene.py:draw", trials=2, methods=["ula"])
    shutil.move("first", "moved")
    sweep_with_scene("run", "moved/scene.py:draw", trials=3, methods=["ula"])
    Path("moved/gain.txt").write_text("2")
    with pytest.raises(InputError, match=r"another experiment: for the scene, gain\.txt"):
        sweep_with_scene("run", "moved/scene.py:draw", trials=3, methods=["ula"])
    Path("moved/gain.txt").write_text("1")
    Path("moved/scene.py").write_text(source.replace("gain *", "2 *"))
    sweep_with_scene("other", "moved/scene.py:draw", trials=3, methods=["ula"])
    assert "the scene's code differs" in cli("merge", "all", "run", "other", status=2)


def test_check_passes_the_example_scene(cli):
    example = f"{ROOT}/examples/my_scene.py:draw"
    assert "my_scene.draw is ready" in cli("check", example)


def test_check_fails_a_faulty_scene(cli):
    faulty = f"scenario.use={SCENES}:faulty", "scenario.parameters.fault=silent"
    assert "FAIL gives valid scenes: The scene scenes.faulty" in cli("check", *faulty, status=1)


def test_the_examples_wavefront_is_spherical():
    scenario = {"array": {"slots": 9}, "select": 9, "sources": {"doa": 60, "snr_db": 0}}
    scenario |= {"use": f"{ROOT}/examples/my_scene.py:draw"}

    def sinr_db_of_weights(**parameters):
        result = sparsebeam.design(scenario | {"parameters": {"correlation": 0, **parameters}})
        return result.weights_sinr_db or result.sinr_db

    assert sinr_db_of_weights(distance=1e6) == pytest.approx(10 * np.log10(9), abs=1e-4)
    assert sinr_db_of_weights(distance=5) < 3 < 9 < sinr_db_of_weights(distance=5, focused=True)
