"""The estimators `fit` and `auto`, and the checks on channels, against scenes made here."""

import math
from collections import namedtuple
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from sparsebeam.errors import InputError
from sparsebeam.estimators.auto import judged, source_echo
from sparsebeam.estimators.channels import BadChannel, bad_channels, mean_was_removed
from sparsebeam.estimators.contract import Observation, Recording
from sparsebeam.estimators.fit.information import score_and_information
from sparsebeam.estimators.fit.model import ERRORS
from sparsebeam.estimators.fit.scene import analyse
from sparsebeam.estimators.fit.scoring import Posterior, _moved
from sparsebeam.estimators.fit.spectrum import spatial_spectrum
from sparsebeam.model.geometry import Aperture, steering
from sparsebeam.model.signals import Signatures, Source, from_db, hermitian, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr

Verdict = namedtuple("Verdict", "fit route")
LINE = np.arange(16.0)
PLANE = np.indices((4, 5), dtype=float).reshape(2, -1).T
CIRCLE = 2.5 * np.exp(2j * np.pi * np.arange(16) / 16)[:, None].view(float)
LISTED = np.sort(np.random.default_rng(0).uniform(0, 24, 16))
JAMMERS = (30, 48, 100, 135)


def white(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def covariance_of(data):
    return data @ hermitian(data) / data.shape[1]


def waves(positions, doa, azimuth=0.0):
    return steering(positions, *np.broadcast_arrays(doa, azimuth)).T


def observed(*, covariance, sensors, positions, in_plane, factor, steering, snapshots):
    recording = Recording(covariance=covariance, sensors=sensors, snapshots=snapshots)
    aperture = Aperture(positions, azimuthal=in_plane)
    return Observation(recording, aperture, Signatures(factor, steering))


def fit_scene(**inputs):
    return analyse(observed(**inputs)).fit


def auto_scene(**inputs):
    return Verdict(*judged(observed(**inputs)))


@dataclass
class Scene:
    """The truth, and what a receiver presumes. Signatures are columns, at their amplitudes."""

    positions: np.ndarray
    factor: np.ndarray
    jammers: np.ndarray
    presumed: np.ndarray
    steering: np.ndarray
    in_plane: bool = False
    noises: float | np.ndarray = 1.0
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))

    @classmethod
    def of(cls, positions=LINE, *, source=(70,), jammers=(JAMMERS,), snr_db=10, inr_db=20, **rest):
        """`source` and `jammers` are the arguments of `waves`."""
        a = waves(positions, np.atleast_1d(source[0]), *source[1:])
        interference = waves(positions, *jammers) * from_db(inr_db / 2)
        return cls(positions, a * from_db(snr_db / 2), interference, a, a, **rest)

    @property
    def rn(self):
        return self.jammers @ hermitian(self.jammers) + self.noises * np.eye(len(self.positions))

    def through(self, response):
        return replace(self, factor=response @ self.factor, jammers=response @ self.jammers)

    def miscalibrated(self):
        return self.through(np.diag(np.exp(0.15 * white(self.rng, len(self.positions)))))

    def data(self, snapshots):
        root = np.linalg.cholesky(self.rn + self.factor @ hermitian(self.factor))
        return root @ white(self.rng, len(root), snapshots)

    def covariance(self, snapshots):
        if snapshots == math.inf:
            return self.rn + self.factor @ hermitian(self.factor)
        return covariance_of(self.data(snapshots))

    def inputs(self, snapshots, *, sensors=None, told=True):
        sensors = np.arange(len(self.positions)) if sensors is None else np.array(sensors)
        return {
            "covariance": self.covariance(snapshots)[np.ix_(sensors, sensors)],
            "sensors": sensors,
            "positions": self.positions,
            "in_plane": self.in_plane,
            "factor": self.presumed,
            "steering": self.steering,
            "snapshots": snapshots if told else None,
        }

    def loss(self, fit):
        """In dB, of the whole array's weights."""
        best = selection_sinr(self.rn, self.factor, np.arange(len(self.rn)))
        return to_db(best / weights_sinr(self.rn, self.factor, self.weights(fit)))

    def overstated(self, fit):
        """By how many dB the fitted scene overstates the SINR of its own weights."""
        weights = self.weights(fit)
        predicted = weights_sinr(fit.rn, fit.factor, weights)
        return to_db(predicted / weights_sinr(self.rn, self.factor, weights))

    def weights(self, fit):
        return optimum_weights(fit.rn, fit.factor, np.arange(len(fit.rn)))


def spread_scene():
    factor = Signatures.of(Aperture(LINE), [Source(70, 10, spread="gaussian", width=2)]).factor
    return replace(Scene.of(), factor=factor, presumed=factor / 3)


def patterned_scene():
    scene = Scene.of()
    pattern = scene.presumed * np.exp(0.3 * white(scene.rng, 16, 1))
    return replace(scene, factor=3 * pattern, presumed=pattern, steering=pattern)


SCENES = {
    "line": Scene.of,
    "close spacing": lambda: Scene.of(0.7 * LINE),
    "wide spacing": lambda: Scene.of(1.3 * LINE),
    "listed": lambda: Scene.of(LISTED),
    "plane": lambda: Scene.of(PLANE, source=(50, 90), jammers=([20, 40, 70], [10, 200, 300])),
    "circle": lambda: Scene.of(CIRCLE, source=(0, 70), jammers=(0, [10, 150, 260]), in_plane=True),
    "two sources": lambda: Scene.of(source=([70, 115],)),
    "spread": spread_scene,
    "element patterns": patterned_scene,
    "close jammers": lambda: Scene.of(jammers=([40, 40.5, 120],), inr_db=50),
}


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("name", SCENES)
def test_weights_from_few_snapshots_are_near_the_optimum(name, told):
    scene = SCENES[name]()
    verdict = auto_scene(**scene.inputs(200, told=told))
    fit = verdict.fit
    assert (verdict.route, fit.calibrated, all(fit.heard), fit.fair) == ("fit", False, True, True)
    assert scene.loss(fit) < 0.3
    assert abs(scene.overstated(fit)) < 1


@pytest.mark.parametrize("name", SCENES)
def test_errors_of_gain_and_phase_are_calibrated_away(name):
    scene = SCENES[name]().miscalibrated()
    fit = fit_scene(**scene.inputs(1000))
    assert fit.calibrated
    assert scene.loss(fit) < 0.5


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("name", SCENES)
def test_an_exact_covariance_gives_the_true_scene(name, told):
    scene = SCENES[name]()
    verdict = auto_scene(**scene.inputs(math.inf, told=told))
    assert (verdict.route, verdict.fit.fair) == ("exact", True)
    assert scene.loss(verdict.fit) < 1e-6
    assert abs(scene.overstated(verdict.fit)) < 0.01


@pytest.mark.parametrize("sensors", [None, (0, 1, 2, 3, 7, 11, 15)])
def test_an_exact_covariance_gives_the_optimum_with_more_jammers_than_sensors(sensors):
    scene = Scene.of(jammers=(np.linspace(5, 175, 25),))
    fit = fit_scene(**scene.inputs(math.inf, sensors=sensors, told=False))
    assert scene.loss(fit) < 1e-6
    assert not fit.fair


@pytest.mark.parametrize("snapshots", [500, math.inf])
def test_a_look_error_is_corrected(snapshots):
    scene = replace(Scene.of(), presumed=waves(LINE, [71.5]), steering=waves(LINE, [71.5]))
    fit = fit_scene(**scene.inputs(snapshots))
    assert scene.loss(fit) < 0.1
    assert abs(np.vdot(fit.steering, waves(LINE, [70]))) == pytest.approx(16, abs=0.01)
    assert not fit.fair  # it might have been a jammer


def test_coupling_is_calibrated_away():
    scene = Scene.of().through(np.eye(16) + 0.15j * (np.eye(16, k=1) + np.eye(16, k=-1)))
    assert scene.loss(fit_scene(**scene.inputs(1000))) < 0.1


def test_unequal_noise_is_not_taken_for_arrivals():
    scene = Scene.of(snr_db=-8, inr_db=-5, noises=from_db(np.resize([-2, 0, 2], 16)))
    fit = fit_scene(**scene.inputs(20_000))
    assert len(fit.arrivals) == 5
    assert scene.loss(fit) < 0.05


def test_arrivals_and_noise_are_in_the_users_units():
    inputs = Scene.of(jammers=([120],)).inputs(2000)
    fit = fit_scene(**inputs | {"covariance": 1e-40 * inputs["covariance"]})
    assert fit.noise_power == pytest.approx(1e-40, rel=0.05)
    found = [(*direction, to_db(power)) for direction, power in fit.arrivals]
    np.testing.assert_allclose(found, [(120, 20), (70, 10)], atol=0.3)


@pytest.mark.parametrize(("name", "direction"), [("plane", (50, 90)), ("circle", (70,))])
def test_directions_are_spelt_as_the_geometry_has_them(name, direction):
    weakest = fit_scene(**SCENES[name]().inputs(1000)).arrivals[-1]
    np.testing.assert_allclose(weakest.direction, direction, atol=0.5)


def test_a_source_below_the_noise_keeps_its_presumed_signature():
    scene = Scene.of(snr_db=-30)
    fit = fit_scene(**scene.inputs(100))
    assert (fit.heard, fit.fair) == ((False,), False)
    assert scene.loss(fit) < 0.1


def test_fewer_snapshots_than_sensors_will_do():
    scene = Scene.of()
    assert scene.loss(fit_scene(**scene.inputs(10, told=False))) < 1


def test_a_prefix_may_hear_more_arrivals_than_it_has_sensors():
    scene = Scene.of(jammers=([25, 45, 58, 85, 100, 118, 140, 160],), inr_db=12)
    assert scene.loss(fit_scene(**scene.inputs(5000, sensors=(0, 1, 2, 3, 7, 11, 15)))) < 0.5


def test_a_prefix_in_a_plane_serves_for_the_whole():
    scene = SCENES["plane"]()
    corners = [5 * x + y for x in (0, 1, 3) for y in (0, 1, 2, 4)]
    assert scene.loss(fit_scene(**scene.inputs(1000, sensors=corners))) < 0.2


def test_a_lone_source_with_multipath_keeps_its_own_signature():
    scene = Scene.of(jammers=([],), snr_db=30)
    scene.factor = scene.factor * (1 + 0.8 * white(scene.rng, 16, 1))
    fit = auto_scene(**scene.inputs(64)).fit
    assert fit.fair
    assert scene.loss(fit) < 0.1
    assert abs(scene.overstated(fit)) < 3 * 4.34 / 64**0.5  # three deviations of a sample power


def test_auto_beats_the_fit_where_arrivals_are_not_plane_waves():
    scene = Scene.of(inr_db=30)
    scene.jammers = scene.jammers * (1 + 0.3 * white(scene.rng, 16, 4))
    inputs = scene.inputs(1000)
    verdict = auto_scene(**inputs)
    assert (verdict.route, verdict.fit.fair) == ("multipath", False)
    assert scene.loss(verdict.fit) < scene.loss(fit_scene(**inputs)) - 5


def rough_pair(seed, *, source, jammer, snr_db, inr_db, look=70):
    """The lead in dB of `auto` on delay-and-sum, and its fit, for two arrivals with multipath."""
    rng, line = np.random.default_rng(seed), LINE[:8]
    scene = Scene.of(
        line, source=(source,), jammers=([jammer],), snr_db=snr_db, inr_db=inr_db, rng=rng
    )
    scene.factor = scene.factor * (1 + 0.25 * white(rng, 8, 1))
    scene.jammers = scene.jammers * (1 + 0.25 * white(rng, 8, 1))
    scene.presumed = scene.steering = waves(line, [look])
    fit = auto_scene(**scene.inputs(200)).fit
    both = np.array([scene.weights(fit), scene.presumed[:, 0]])
    reached, plain = to_db(weights_sinr(scene.rn, scene.factor, both))
    return reached - plain, fit


def test_a_strong_jammer_in_the_beam_is_not_taken_for_the_source():
    trials = [rough_pair(seed, source=70, jammer=75, snr_db=15, inr_db=35) for seed in range(10)]
    leads = [lead for lead, _ in trials]
    assert np.median(leads) > 5
    assert min(leads) > -3
    assert not any(fit.fair for _, fit in trials)


def test_a_strong_source_is_not_cancelled_for_a_weak_jammer_nearer_the_look_direction():
    trials = [rough_pair(seed, source=72, jammer=69, snr_db=35, inr_db=15) for seed in range(10)]
    assert min(lead for lead, _ in trials) > -3


def test_a_jammer_with_the_sources_waveform_is_named_and_nulled():
    scene = Scene.of()
    merged = replace(
        scene, factor=scene.factor + scene.jammers[:, :1], jammers=scene.jammers[:, 1:]
    )
    inputs = merged.inputs(500)
    verdict = auto_scene(**inputs)
    assert verdict.route == "echo"
    assert scene.loss(verdict.fit) < 0.5
    assert source_echo(observed(**inputs)).direction == pytest.approx((30,), abs=0.2)
    assert source_echo(observed(**inputs | {"covariance": scene.covariance(500)})) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_covariance_gives_a_usable_scene(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(2, 12), rng.integers(0, 12)
    positions = [np.arange(size) * 2.0, rng.uniform(0, 9, size), rng.uniform(0, 4, (size, 2))]
    scene = Scene.of(
        positions[seed % 3],
        jammers=(rng.uniform(0, 180, count), rng.uniform(0, 360, count)),
        snr_db=rng.uniform(-30, 80),
        inr_db=rng.uniform(-30, 80, count),
        in_plane=seed % 6 == 2,
        rng=rng,
    )
    sensors = np.sort(rng.permutation(size)[: rng.integers(1, 2 * size)])
    snapshots = [1, 2, 5, 30, 1000, math.inf][rng.integers(6)]
    fit = auto_scene(**scene.inputs(snapshots, sensors=sensors, told=seed % 4 > 0)).fit
    assert np.linalg.eigvalsh(fit.rn)[0] > 0
    assert np.isfinite([scene.loss(fit), fit.noise_power, fit.misfit]).all()


def test_data_that_are_all_zero_are_refused():
    with pytest.raises(InputError, match="all zero"):
        fit_scene(**Scene.of().inputs(10) | {"covariance": np.zeros((16, 16))})


def test_the_score_is_the_likelihoods_gradient():
    scene = spread_scene().miscalibrated()
    model = analyse(observed(**scene.inputs(50))).model.allowing(set(ERRORS))
    score, posterior = score_and_information(model)[0], Posterior.at(model)
    for step, slope in zip(np.eye(len(score)), score, strict=True):
        behind, ahead = (_moved(replace(posterior, step=step), h).cost for h in (-1e-6, 1e-6))
        assert (behind - ahead) / 2e-6 == pytest.approx(slope, rel=1e-3, abs=1e-2)


def test_the_spectrum_peaks_at_an_arrivals_power_over_a_floor_of_0_db():
    alone = observed(**Scene.of(jammers=([],)).inputs(math.inf))
    spectrum = spatial_spectrum(alone, doa=[70, 140])
    np.testing.assert_allclose(spectrum, [to_db(1 + 16 * 10), 0], atol=0.05)
    angles = {"doa": np.arange(0, 91, 10)[:, None], "azimuth": np.arange(0, 360, 10)}
    image = spatial_spectrum(observed(**SCENES["plane"]().inputs(10)), **angles)
    assert image.shape == (10, 36)


@pytest.mark.parametrize("snapshots", [200, None])
@pytest.mark.parametrize("inr_db", [12, 60])
def test_bad_channels_are_named(inr_db, snapshots):
    scene = Scene.of(inr_db=inr_db).miscalibrated()
    data = scene.data(200)
    data[2], data[5], data[11] = 0, white(scene.rng, 200), 0.5j * data[7]
    assert bad_channels(covariance_of(data), snapshots=snapshots) == [
        BadChannel(2, "dead"),
        BadChannel(5, "noise"),
        BadChannel(11, "copy", 7),
    ]


@pytest.mark.parametrize("snapshots", [1, 3, 16, 1000, math.inf])
@pytest.mark.parametrize("power_db", [-40, 0, 60])
@pytest.mark.parametrize("jammers", [[], [90], JAMMERS])
def test_sound_data_raise_no_alarm(jammers, power_db, snapshots):
    scene = Scene.of(source=(90,), jammers=(jammers,), snr_db=power_db, inr_db=power_db)
    covariance = scene.covariance(snapshots)
    assert bad_channels(covariance, snapshots=snapshots) == bad_channels(covariance) == []
    assert not mean_was_removed(covariance)


def test_a_channel_in_a_fade_is_not_called_faulty():
    scene = Scene.of(jammers=([],))
    scene.factor = scene.factor * white(scene.rng, 16, 1) * (np.arange(16) != 4)[:, None]
    assert bad_channels(scene.covariance(64), snapshots=64) == []


@pytest.mark.parametrize("snapshots", [3, 100])
def test_a_mean_over_the_sensors_that_was_removed_is_noticed(snapshots):
    data = Scene.of().data(snapshots)
    assert mean_was_removed(covariance_of(data - data.mean(0)))
