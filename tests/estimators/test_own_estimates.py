"""Keys of `estimate` for one method, a random look error, and data without the source."""

import numpy as np
import pytest

import sparsebeam
from sparsebeam import InputError
from support import PLUGINS, drawn, results, sweep


@pytest.mark.parametrize(
    "estimate",
    [
        {"loading": 10},
        {"look_error": [-3, 3], "taper": 0.02},
        {"signal_free": True},
        {"estimator": "fit"},
    ],
)
def test_a_methods_own_estimate_acts_as_the_same_keys_do_for_a_whole_run(cli, estimate):
    keys = {"snapshots": 40, "trials": 4, "metrics": ["white_noise_gain_db"]}
    own = {"use": "nfsdr", "label": "own", "estimate": estimate}
    both = results(sweep("both", methods=["nfsdr", own], **keys))
    for label, settings in {"own": estimate, "nfsdr": {}}.items():
        alone = results(sweep(label, methods=["nfsdr"], estimate=settings, **keys))
        for name in ("selection", "weights_sinr_db", "white_noise_gain_db"):
            assert np.array_equal(
                both[name].sel(algorithm=label), alone[name].sel(algorithm="nfsdr")
            )
    assert not np.array_equal(*both.weights_sinr_db.sel(algorithm=["own", "nfsdr"]))
    assert "is the same as" in cli("replay", "both", "--method=own", "--doa=60", "--trial=3")


@pytest.fixture(scope="module")
def loaded_run(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("loaded") / "run", methods=["exact_loaded", "exact"])


@pytest.mark.xdist_group("loaded")
def test_a_loaded_search_is_no_reference(loaded_run):
    table = sparsebeam.summary(loaded_run)
    assert table.loss_db["exact_loaded"] > table.loss_db["exact"] == 0
    assert results(loaded_run).upper_bound_db.sel(algorithm="exact_loaded").isnull().all()


@pytest.mark.xdist_group("loaded")
def test_a_loaded_search_is_named_for_its_loading(cli, loaded_run):
    assert "exact_loaded: loading 10." in cli("status", loaded_run)
    (legend,) = drawn(loaded_run).figure.legends
    assert "Search on estimate, loading 10" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.xdist_group("loaded")
def test_a_run_cannot_go_on_with_another_loading(loaded_run):
    with pytest.raises(InputError, match=r"estimate\.loading is 10\.0 there and 3\.0 here"):
        sweep(loaded_run, "method.exact_loaded.estimate.loading=3", methods=["exact_loaded"])


def test_a_look_error_is_drawn_for_each_trial_and_changes_nothing_else():
    keys = {"doas": [70], "trials": 200}
    random = list(sparsebeam.trials("estimate.look_error=[-3,1]", **keys))
    looks = [np.arccos(np.angle(trial.problem.steering[1, 0]) / np.pi) for trial in random]
    quantiles = np.quantile(np.degrees(looks) - 70, [0, 0.5, 1])
    np.testing.assert_allclose(quantiles, [-3, -1, 1], atol=0.4)
    plain, later = (
        next(sparsebeam.trials(f"estimate.look_error={error}", first_trial=7, **keys))
        for error in ("0", "[-3,1]")
    )
    assert np.array_equal(later.problem.steering, random[7].problem.steering)
    assert np.array_equal(plain.problem.rxx, later.problem.rxx)


def test_data_without_the_source_are_of_the_jammers_and_noise():
    for snapshots, tolerance in ((None, 1e-12), (10**9, 0.05)):
        trial = next(sparsebeam.trials("estimate.signal_free=true", snapshots=snapshots))
        np.testing.assert_allclose(trial.problem.rxx, trial.scene.rn, atol=tolerance)
        assert (trial.problem.estimated, trial.problem.n_snapshots) == (True, snapshots)


def test_the_fit_refuses_data_without_the_source():
    with pytest.raises(InputError, match="looks for the source in the data"):
        sweep("run", "estimate={signal_free:true,estimator:fit}", snapshots=50)


def test_a_function_with_a_parameter_called_estimate_still_gets_it():
    entry = {"use": f"{PLUGINS}/rules.py:own_estimate", "estimate": {"loading": 3}}
    stored = results(sweep("run", trials=1, methods=[entry]))
    assert (stored.given == 3).all()
    assert stored.weights_sinr_db.isnull().all()
