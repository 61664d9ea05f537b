"""Simulated snapshots, the estimators `sample` and `coarray`, tapers and loading."""

import numpy as np
import pytest

import sparsebeam
from sparsebeam.estimators.coarray import augment
from sparsebeam.estimators.noise import raise_to_floor
from sparsebeam.estimators.regularisation import regularise
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.prefixes import structured_prefix
from sparsebeam.model.signals import Jammers
from sparsebeam.model.snapshots import draw_sample_covariance
from support import random_problem, results, sweep

METHODS, SNAPSHOTS = ["exact", "fsdr"], (50, 10**5, 10**15)
shares_runs = pytest.mark.xdist_group("estimated")


@pytest.mark.parametrize("snapshots", [2, 9])
def test_a_drawn_sample_covariance_has_the_moments_of_one_from_snapshots(snapshots):
    rxx, rng = random_problem(0, 4, 2, 2).rxx, np.random.default_rng(0)
    drawn = np.array([draw_sample_covariance(rxx, snapshots, rng) for _ in range(20_000)])
    power = rxx[0, 0].real
    np.testing.assert_allclose(drawn.mean(axis=0), rxx, atol=0.02 * power)
    np.testing.assert_allclose(drawn.var(axis=0), power**2 / snapshots, rtol=0.08)
    assert np.linalg.matrix_rank(drawn[0]) == min(snapshots, 4)


@pytest.mark.parametrize("shape", [(24,), (5, 7)])
def test_augmentation_rebuilds_an_exact_covariance(shape):
    aperture = Aperture.grid(*shape)
    rn = Jammers.at(aperture, *np.array([[30, 70], [10, 20], [15, 200.0]])).covariance()
    prefix = np.array(structured_prefix("mra", aperture).indices)
    rebuilt = augment(rn[np.ix_(prefix, prefix)], prefix, Coarray.of(aperture, prefix))
    np.testing.assert_allclose(raise_to_floor(rebuilt, 1.0), rn, atol=1e-9)


def test_a_taper_spreads_each_arrival_evenly_in_cosine():
    positions, cosines = np.arange(8.0), 0.3 + (np.arange(2000) + 0.5 - 1000) / 2000 * 0.2
    rays = np.exp(1j * np.pi * np.outer(positions, cosines))
    one = np.exp(1j * np.pi * 0.3 * (positions[:, None] - positions))
    expected = rays @ rays.conj().T / 2000 + 2 * np.eye(8)
    np.testing.assert_allclose(
        regularise(one, positions, taper=0.2, loading=2.0), expected, atol=1e-5
    )


@pytest.fixture(scope="module", params=["sample", "coarray"])
def estimator(request):
    return request.param


@pytest.fixture(scope="module")
def runs(estimator, tmp_path_factory):
    """One sweep for each number of snapshots, and under None one with exact covariances."""
    folder, keys = tmp_path_factory.mktemp(estimator), {"methods": METHODS, "doas": [70]}
    found = {None: sweep(folder / "exact", "scenario.fixed=mra", **keys)}
    overrides = "scenario.fixed=mra", f"estimate.estimator={estimator}"
    for count in SNAPSHOTS:
        found[count] = sweep(folder / f"t{count}", *overrides, snapshots=count, **keys)
    return found


@shares_runs
def test_the_reference_is_the_optimum_for_the_true_covariance(runs):
    optimum = results(runs[None]).sinr_db.sel(algorithm="exact")
    for count in SNAPSHOTS:
        reference = results(runs[count]).sinr_db.sel(algorithm="exact_true")
        np.testing.assert_array_equal(reference, optimum)


@shares_runs
def test_a_search_on_an_estimate_can_lose_and_proves_no_bound(runs):
    assert sparsebeam.summary(runs[50]).loss_db["exact"] > 0.1
    for count in SNAPSHOTS:
        search = results(runs[count]).sel(algorithm="exact")
        assert (search.weights_sinr_db <= search.sinr_db + 1e-9).all()
        assert search.upper_bound_db.isnull().all()


@shares_runs
def test_estimates_converge_to_the_exact_results(runs):
    def shortfall_db(stored):
        optimum = stored.sinr_db.sel(algorithm="exact_true")
        return float((optimum - stored.weights_sinr_db.sel(algorithm="exact")).mean())

    few, many, most = (results(runs[count]) for count in SNAPSHOTS)
    assert shortfall_db(few) > 3 > shortfall_db(many) > 1e-4 > shortfall_db(most)
    exact = results(runs[None]).sinr_db
    np.testing.assert_allclose(most.sinr_db.sel(algorithm=METHODS), exact, atol=1e-6)


@shares_runs
def test_the_legend_says_what_each_method_was_shown(runs, estimator):
    mark = "§" if estimator == "coarray" else ""
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, [runs[10**5], runs[50]], against="snapshots")
    names = [text.get_text().split(" (")[0] for text in ax.figure.legends[0].texts]
    assert names == ["Optimum‡", f"Search on estimate{mark}", f"FSDR{mark}"]


def test_loading_softens_a_look_error():
    def weights_sinr_db(out, *more):
        run = sweep(out, "estimate.look_error=2", *more, methods=["ula"])
        return sparsebeam.summary(run).loc["ula", ["sinr_db", "weights_sinr_db"]].tolist()

    selection, bare = weights_sinr_db("bare")
    same, loaded = weights_sinr_db("loaded", "estimate.loading=30")
    assert selection == same
    assert bare + 3 < loaded < selection
