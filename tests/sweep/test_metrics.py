"""Metrics in sweeps: computed from stored designs, by built-in code or the user's."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam import InputError
from support import PLUGINS, assert_same_results, results, standing_cluster, sweep

OWN = f"{PLUGINS}/metrics.py"
STEERED = {"use": f"{OWN}:steered", "label": "steered"}
SPAN, REACHED = f"{OWN}:span", f"{OWN}:reached_db"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The results of one sweep on true covariances, and of the same sweep on estimates."""
    keys = {"trials": 5, "methods": ["exact", STEERED], "metrics": [SPAN, REACHED, "aperture"]}
    folder = tmp_path_factory.mktemp("measured")
    return [results(sweep(folder / f"run{n}", snapshots=n, **keys)) for n in (None, 40)]


@pytest.mark.xdist_group("measured")
def test_a_metric_sees_the_truth_and_the_weights_that_were_scored(measured):
    for stored in measured:
        np.testing.assert_allclose(stored.reached_db, stored.weights_sinr_db.fillna(stored.sinr_db))


@pytest.mark.xdist_group("measured")
def test_built_in_and_users_metrics_see_the_stored_selection(measured):
    for stored in measured:
        slots = stored.sensor.where(stored.selection)
        assert (stored.span == slots.max("sensor") - slots.min("sensor")).all()
        assert stored.aperture.equals(stored.span)


@pytest.mark.xdist_group("measured")
def test_only_the_weights_that_a_method_returned_are_stored(measured):
    weights = measured[0].weights
    assert weights.sel(algorithm="exact").isnull().all()
    kept = weights.sel(algorithm="steered", doa=60, trial=0)
    np.testing.assert_allclose(kept, [*1j ** np.arange(8), *[0] * 8], atol=1e-12)


def test_adding_a_metric_runs_no_method_and_equals_asking_from_the_start(monkeypatch, tmp_path):
    metrics, methods = ["peak_sidelobe_db", REACHED], ["nfsdr", STEERED]
    sweep("fresh", methods=methods, metrics=metrics)
    monkeypatch.setenv("STEERED_CALLS", str(tmp_path / "calls"))
    before = sparsebeam.load(sweep("run", methods=methods))
    sweep("run", methods=["nfsdr"], metrics=metrics, trials=1)  # all that is stored is measured
    assert len(Path("calls").read_text().split()) == 60
    assert sparsebeam.load("run").seconds.equals(before.seconds)
    assert_same_results("run", "fresh")
    assert results("run").peak_sidelobe_db.notnull().all()


@pytest.fixture(scope="module")
def faulty_run(tmp_path_factory):
    """A run with a metric that fails in another way on each of trials 2 to 6."""
    keys = {"trials": 9, "doas": [60], "methods": ["ula"], "timeout": 1}
    return sweep(tmp_path_factory.mktemp("faulty") / "run", metrics=[f"{OWN}:faulty", SPAN], **keys)


@pytest.mark.xdist_group("faulty metric")
def test_a_faulty_metric_spoils_only_its_own_values(faulty_run):
    stored = results(faulty_run).squeeze()
    assert (stored.status == 1).all()
    assert (stored.span == 7).all()
    assert stored.faulty.dropna("trial").values.tolist() == [0, 1, 7, 8]


@pytest.mark.xdist_group("faulty metric")
def test_each_fault_of_a_metric_is_stored_with_its_cause(faulty_run):
    stored = results(faulty_run).squeeze()
    causes = [
        "ZeroDivisionError",
        "crashed",
        "timeout of 1 s",
        "one real number",
        "no finite value",
    ]
    for cause, message in zip(causes, stored.faulty_message.values[2:], strict=False):
        assert cause in message


@pytest.mark.xdist_group("faulty metric")
def test_status_counts_a_metrics_faults_and_calls_the_run_complete(cli, faulty_run):
    said = cli("status", faulty_run)
    assert "faulty failed on 5 designs; first on ula at DOA 60, trial 2: ZeroDivisionError" in said
    assert "(4 of 9 trials)" in said
    assert "; complete." in said


def test_a_metric_that_never_works_is_stopped_with_its_traceback_until_it_is_mended(cli):
    Path("mine.py").write_text("def bad(scene, problem, design):\n    return design.sinr\n")
    command = "run", *standing_cluster(), "trials=9", "methods=[ula]", "metrics=[mine.py:bad]"
    said = cli(*command, "out=run")
    assert "bad of ula failed on all of its first 12 trials" in said
    assert "return design.sinr" in said
    assert "bad is yet to be computed for 87 designs" in said
    assert "complete" not in cli("status", "run")
    Path("mine.py").write_text("def bad(scene, problem, design):\n    return 1\n")
    cli(*command, "out=run", "recompute=[bad]")
    assert (results("run").bad == 1).all()
    assert (results("run").bad_message == "").all()


def test_edits_to_a_metric_and_its_files_are_noticed(cli, small_run):
    shutil.copytree(small_run, "run")
    source = "def level(scene, problem, design, scale=1): return scale * int(open('n.txt').read())"
    Path("mine.py").write_text(source)
    Path("n.txt").write_text("1")
    sweep("run", metrics=["mine.py:level"])
    with pytest.raises(InputError, match=r"level: parameters\.scale is not set there"):
        sweep("run", metrics=[{"use": "mine.py:level", "scale": 2}])
    Path("n.txt").write_text("3")
    with pytest.raises(InputError, match=r"(?s)these metrics:.*n\.txt.*recompute=\[level\]"):
        sweep("run", metrics=["mine.py:level"])
    assert (results(sweep("run", metrics=["mine.py:level"], recompute=["level"])).level == 3).all()
    Path("mine.py").write_text(source.replace("scale *", "2 *"))
    with pytest.raises(InputError, match="level: its code differs"):
        sweep("run", metrics=["mine.py:level"])
    cli("discard", "run", "level")
    assert_same_results("run", small_run)
    assert not Path("run/results.zarr/level").exists()


def test_a_metric_may_be_any_callable(small_run):
    shutil.copytree(small_run, "run")

    def power(scene, problem, design):
        return scene.jammers.powers.sum()

    stored = results(sweep("run", metrics=[power, {"angle": lambda scene, *_: scene.doa}]))
    expected = (10 ** (stored.jammer_inr_db / 10)).sum("jammer")
    np.testing.assert_allclose(stored.power.sel(algorithm="slp"), expected)
    assert (stored.angle == stored.doa).all()


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda scene, problem, design: 1, "also names another metric or a method"),
        ({"sinr_db": lambda scene, problem, design: 1}, "'sinr_db' collides"),
        ({"../up": lambda scene, problem, design: 1}, "is not a letter and up to 39 more"),
        ({"short": lambda design: 1}, "cannot be called with scene, problem, design"),
        ({"rounds": lambda scene, problem, design: 1}, "rounds is another column there"),
        ("mine.m", "Your own is a Python function"),
    ],
)
def test_a_metric_that_cannot_be_stored_or_called_is_refused(metric, message):
    keys = {"trials": 1, "doas": [60], "methods": [STEERED | {"label": "lambda"}]}
    if "column" in message:
        sweep("run", **keys)
    with pytest.raises(InputError, match=message):
        sweep("run", metrics=[metric], **keys)


MERGED = {"methods": ["nfsdr", STEERED], "metrics": ["peak_sidelobe_db", SPAN]}


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """A folder with the run `whole`, its parts `a`, `b` and `c`, and `all`, which merges those."""
    folder = tmp_path_factory.mktemp("parts")
    sweep(folder / "whole", trials=8, **MERGED)
    sweep(folder / "a", trials=1, **MERGED | {"metrics": []})
    sweep(folder / "b", trials=8, **MERGED | {"methods": ["nfsdr"]})
    sweep(folder / "c", trials=8, **MERGED | {"methods": [STEERED]})
    sparsebeam.merge(folder / "all", *(folder / name for name in "abc"), quiet=True)
    return folder


@pytest.mark.xdist_group("merged metrics")
def test_metrics_survive_a_merge(parts):
    assert_same_results(parts / "all", parts / "whole")


@pytest.mark.xdist_group("merged metrics")
def test_a_metric_with_other_parameters_is_not_merged(cli, parts):
    shutil.copytree(parts / "all", "all")
    sweep("other", trials=1, methods=["ula"], metrics=[{"use": SPAN, "scale": 2}])
    assert "for span, parameters.scale" in cli("merge", "all", "other", status=2)


@pytest.mark.xdist_group("merged metrics")
def test_recomputing_a_method_recomputes_its_metrics(parts):
    shutil.copytree(parts / "all", "all")
    tapered = MERGED | {"methods": ["nfsdr", STEERED | {"taper": 1}]}
    sweep("all", trials=8, recompute=["steered"], **tapered)
    assert_same_results("all", sweep("tapered", trials=8, **tapered))
    assert not results("all").peak_sidelobe_db.equals(results(parts / "whole").peak_sidelobe_db)


@pytest.mark.xdist_group("merged metrics")
def test_discarding_a_method_leaves_only_the_others_columns(cli, parts):
    shutil.copytree(parts / "all", "all")
    cli("discard", "all", "steered")
    assert sparsebeam.load("all").drop_vars("seconds").equals(results(parts / "b"))
