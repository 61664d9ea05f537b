"""The estimators `fit` and `auto`, on scenes whose truth is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from received_scenes import LINE, SCENES, TrueScene, spread_scene, waves, white
from sparsebeam.errors import InputError
from sparsebeam.estimators.auto import choose_scene, source_echo
from sparsebeam.estimators.fit.estimator import analyse
from sparsebeam.estimators.fit.fisher_scoring import Posterior, _model_after_step
from sparsebeam.estimators.fit.information import score_and_information
from sparsebeam.estimators.fit.model import ERRORS
from sparsebeam.estimators.fit.spectrum import spatial_spectrum
from sparsebeam.model.signals import from_db, to_db
from sparsebeam.model.sinr import weights_sinr


def fit_to(observation):
    return analyse(observation).fit


def scaled(observation, factor):
    covariance = factor * observation.recording.covariance
    return replace(observation, recording=replace(observation.recording, covariance=covariance))


def is_calibrated(model):
    return "gains" in model.errors or "coupling" in model.errors


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("name", SCENES)
def test_weights_from_few_snapshots_are_near_the_optimum(name, told):
    scene = SCENES[name]()
    observation = scene.observe(200, told=told)
    fit, route = choose_scene(observation)
    assert (route, all(fit.heard), fit.predicts_sinr) == ("fit", True, True)
    assert not is_calibrated(analyse(observation).model)
    assert scene.loss(fit) < 0.3
    assert abs(scene.overstated(fit)) < 1


@pytest.mark.parametrize("name", SCENES)
def test_errors_of_gain_and_phase_are_calibrated_away(name):
    scene = SCENES[name]().miscalibrated()
    fit, model, _ = analyse(scene.observe(1000))
    assert is_calibrated(model)
    assert scene.loss(fit) < 0.5


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("name", SCENES)
def test_an_exact_covariance_gives_the_true_scene(name, told):
    scene = SCENES[name]()
    fit, route = choose_scene(scene.observe(math.inf, told=told))
    assert (route, fit.predicts_sinr) == ("exact", True)
    assert scene.loss(fit) < 1e-6
    assert abs(scene.overstated(fit)) < 0.01


@pytest.mark.parametrize("sensors", [None, (0, 1, 2, 3, 7, 11, 15)])
def test_an_exact_covariance_gives_the_optimum_with_more_jammers_than_sensors(sensors):
    scene = TrueScene.of(jammers=(np.linspace(5, 175, 25),))
    fit = fit_to(scene.observe(math.inf, sensors=sensors, told=False))
    assert scene.loss(fit) < 1e-6
    assert not fit.predicts_sinr


@pytest.mark.parametrize("snapshots", [500, math.inf])
def test_a_look_error_is_corrected(snapshots):
    scene = replace(TrueScene.of(), presumed=waves(LINE, [71.5]), steering=waves(LINE, [71.5]))
    fit = fit_to(scene.observe(snapshots))
    assert scene.loss(fit) < 0.1
    assert abs(np.vdot(fit.steering, waves(LINE, [70]))) == pytest.approx(16, abs=0.01)
    assert not fit.predicts_sinr  # an arrival off the presumed direction might have been a jammer


def test_coupling_is_calibrated_away():
    scene = TrueScene.of().through(np.eye(16) + 0.15j * (np.eye(16, k=1) + np.eye(16, k=-1)))
    assert scene.loss(fit_to(scene.observe(1000))) < 0.1


def test_unequal_noise_is_not_taken_for_arrivals():
    scene = TrueScene.of(snr_db=-8, inr_db=-5, noises=from_db(np.resize([-2, 0, 2], 16)))
    fit = fit_to(scene.observe(20_000))
    assert len(fit.arrivals) == 5
    assert scene.loss(fit) < 0.05


def test_arrivals_and_noise_are_in_the_users_units():
    fit = fit_to(scaled(TrueScene.of(jammers=([120],)).observe(2000), 1e-40))
    assert fit.noise_power == pytest.approx(1e-40, rel=0.05)
    found = [(*direction, to_db(power)) for direction, power in fit.arrivals]
    np.testing.assert_allclose(found, [(120, 20), (70, 10)], atol=0.3)


@pytest.mark.parametrize(("name", "direction"), [("plane", (50, 90)), ("circle", (70,))])
def test_directions_are_spelt_as_the_geometry_has_them(name, direction):
    weakest = fit_to(SCENES[name]().observe(1000)).arrivals[-1]
    np.testing.assert_allclose(weakest.direction, direction, atol=0.5)


def test_a_source_below_the_noise_keeps_its_presumed_signature():
    scene = TrueScene.of(snr_db=-30)
    fit = fit_to(scene.observe(100))
    assert (fit.heard, fit.predicts_sinr) == ((False,), False)
    assert scene.loss(fit) < 0.1


def test_fewer_snapshots_than_sensors_will_do():
    scene = TrueScene.of()
    assert scene.loss(fit_to(scene.observe(10, told=False))) < 1


def test_a_prefix_may_hear_more_arrivals_than_it_has_sensors():
    scene = TrueScene.of(jammers=([25, 45, 58, 85, 100, 118, 140, 160],), inr_db=12)
    assert scene.loss(fit_to(scene.observe(5000, sensors=(0, 1, 2, 3, 7, 11, 15)))) < 0.5


def test_a_prefix_in_a_plane_serves_for_the_whole():
    scene = SCENES["plane"]()
    corners = [5 * x + y for x in (0, 1, 3) for y in (0, 1, 2, 4)]
    assert scene.loss(fit_to(scene.observe(1000, sensors=corners))) < 0.2


def test_a_lone_source_with_multipath_keeps_its_own_signature():
    scene = TrueScene.of(jammers=([],), snr_db=30)
    scene.factor = scene.factor * (1 + 0.8 * white(scene.rng, 16, 1))
    fit, _ = choose_scene(scene.observe(64))
    assert fit.predicts_sinr
    assert scene.loss(fit) < 0.1
    assert abs(scene.overstated(fit)) < 3 * 4.34 / 64**0.5  # three deviations of a sample power


def test_auto_beats_the_fit_where_arrivals_are_not_plane_waves():
    scene = TrueScene.of(inr_db=30)
    scene.jammers = scene.jammers * (1 + 0.3 * white(scene.rng, 16, 4))
    observation = scene.observe(1000)
    fit, route = choose_scene(observation)
    assert (route, fit.predicts_sinr) == ("multipath", False)
    assert scene.loss(fit) < scene.loss(fit_to(observation)) - 5


def rough_pair(seed, *, source, jammer, snr_db, inr_db, look=70):
    """Return the lead in dB of `auto` over delay-and-sum, and its fit, with multipath."""
    rng, line = np.random.default_rng(seed), LINE[:8]
    scene = TrueScene.of(
        line, source=(source,), jammers=([jammer],), snr_db=snr_db, inr_db=inr_db, rng=rng
    )
    scene.factor = scene.factor * (1 + 0.25 * white(rng, 8, 1))
    scene.jammers = scene.jammers * (1 + 0.25 * white(rng, 8, 1))
    scene.presumed = scene.steering = waves(line, [look])
    fit, _ = choose_scene(scene.observe(200))
    both = np.array([scene.weights(fit), scene.presumed[:, 0]])
    reached, plain = to_db(weights_sinr(scene.rn, scene.factor, both))
    return reached - plain, fit


def test_a_strong_jammer_in_the_beam_is_not_taken_for_the_source():
    trials = [rough_pair(seed, source=70, jammer=75, snr_db=15, inr_db=35) for seed in range(10)]
    leads = [lead for lead, _ in trials]
    assert np.median(leads) > 5
    assert min(leads) > -3
    assert not any(fit.predicts_sinr for _, fit in trials)


def test_a_strong_source_is_not_cancelled_for_a_weak_jammer_nearer_the_look_direction():
    trials = [rough_pair(seed, source=72, jammer=69, snr_db=35, inr_db=15) for seed in range(10)]
    assert min(lead for lead, _ in trials) > -3


def test_a_jammer_with_the_sources_waveform_is_named_and_nulled():
    scene = TrueScene.of()
    merged = replace(
        scene, factor=scene.factor + scene.jammers[:, :1], jammers=scene.jammers[:, 1:]
    )
    observation = merged.observe(500)
    fit, route = choose_scene(observation)
    assert route == "echo"
    assert scene.loss(fit) < 0.5
    assert source_echo(observation).direction == pytest.approx((30,), abs=0.2)
    assert source_echo(scene.observe(500)) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_covariance_gives_a_usable_scene(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(2, 12), rng.integers(0, 12)
    positions = [np.arange(size) * 2.0, rng.uniform(0, 9, size), rng.uniform(0, 4, (size, 2))]
    scene = TrueScene.of(
        positions[seed % 3],
        jammers=(rng.uniform(0, 180, count), rng.uniform(0, 360, count)),
        snr_db=rng.uniform(-30, 80),
        inr_db=rng.uniform(-30, 80, count),
        in_plane=seed % 6 == 2,
        rng=rng,
    )
    sensors = np.sort(rng.permutation(size)[: rng.integers(1, 2 * size)])
    snapshots = [1, 2, 5, 30, 1000, math.inf][rng.integers(6)]
    fit, _ = choose_scene(scene.observe(snapshots, sensors=sensors, told=seed % 4 > 0))
    assert np.linalg.eigvalsh(fit.rn)[0] > 0
    assert np.isfinite([scene.loss(fit), fit.noise_power, fit.misfit]).all()


def test_data_that_are_all_zero_are_refused():
    with pytest.raises(InputError, match="all zero"):
        fit_to(scaled(TrueScene.of().observe(10), 0))


def test_the_score_is_the_likelihoods_gradient():
    scene = spread_scene().miscalibrated()
    model = analyse(scene.observe(50)).model.with_errors(set(ERRORS))
    score, posterior = score_and_information(model)[0], Posterior.at(model)
    for step, slope in zip(np.eye(len(score)), score, strict=True):
        along = replace(posterior, step=step)
        behind, ahead = (_model_after_step(along, h).cost for h in (-1e-6, 1e-6))
        assert (behind - ahead) / 2e-6 == pytest.approx(slope, rel=1e-3, abs=1e-2)


def test_the_spectrum_peaks_at_an_arrivals_power_over_a_floor_of_0_db():
    alone = TrueScene.of(jammers=([],)).observe(math.inf)
    spectrum = spatial_spectrum(alone, doa=[70, 140])
    np.testing.assert_allclose(spectrum, [to_db(1 + 16 * 10), 0], atol=0.05)


def test_the_spectrums_angles_broadcast_together():
    angles = {"doa": np.arange(0, 91, 10)[:, None], "azimuth": np.arange(0, 360, 10)}
    image = spatial_spectrum(SCENES["plane"]().observe(10), **angles)
    assert image.shape == (10, 36)
