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


@pytest.mark.parametrize("snapshots", [2, 9])
def test_the_shortcut_has_the_moments_of_real_snapshots(snapshots):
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


@pytest.mark.parametrize("estimator", ["sample", "coarray"])
def test_estimates_converge_to_the_exact_results(estimator):
    keys = {"methods": ["exact", "fsdr"], "doas": [70]}
    exact = results(sweep("exact", "scenario.fixed=mra", **keys))
    shortfalls = []
    for snapshots in (50, 10**5, 10**15):
        run = sweep(
            f"t{snapshots}",
            "scenario.fixed=mra",
            f"estimate.estimator={estimator}",
            snapshots=snapshots,
            **keys,
        )
        stored = results(run)
        truth, search = stored.sel(algorithm="exact_true"), stored.sel(algorithm="exact")
        np.testing.assert_array_equal(truth.sinr_db, exact.sinr_db.sel(algorithm="exact"))
        assert (search.weights_sinr_db <= search.sinr_db + 1e-9).all()
        assert search.upper_bound_db.isnull().all()
        shortfalls.append(float((truth.sinr_db - search.weights_sinr_db).mean()))
    assert shortfalls[0] > 3 > shortfalls[1] > 1e-4 > shortfalls[2]
    np.testing.assert_allclose(
        stored.sinr_db.sel(algorithm=keys["methods"]), exact.sinr_db, atol=1e-6
    )
    assert sparsebeam.summary("t50").loss_db["exact"] > 0.1
    mark = "§" if estimator == "coarray" else ""
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, ["t100000", "t50"], against="snapshots")
    assert [text.get_text().split(" (")[0] for text in ax.figure.legends[0].texts] == [
        "Optimum‡",
        f"Search on estimate{mark}",
        f"FSDR{mark}",
    ]


def test_loading_softens_a_look_error():
    def weights_sinr_db(out, *more):
        run = sweep(out, "estimate.look_error=2", *more, methods=["ula"])
        return sparsebeam.summary(run).loc["ula", ["sinr_db", "weights_sinr_db"]].tolist()

    (selection, bare), (same, loaded) = (
        weights_sinr_db("bare"),
        weights_sinr_db("loaded", "estimate.loading=30"),
    )
    assert selection == same
    assert bare + 3 < loaded < selection
