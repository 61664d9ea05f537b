"""The built-in metrics, held to plain loops and to values computed elsewhere."""

import itertools

import numpy as np
import pytest

import sparsebeam
from sparsebeam.metrics.catalogue import NAMES, built_in_metric
from sparsebeam.metrics.contract import Beams
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from support import SCENARIOS, problem_of

ARRAYS = {
    "line": (Aperture.grid(16), [70]),
    "endfire": (Aperture.grid(12), [4]),
    "few of many": (Aperture.grid(64, spacing=0.7), [125]),
    "uneven": (Aperture(np.array([0, 7.3, 1.1, 2.9, 4.0, 9.5, 12.2])), [100]),
    "two sources": (Aperture.grid(20), [50, 100]),
    "circle": (Aperture.circle(14), [5]),
    "circle, two sources": (Aperture.circle(14), [355, 170]),
}


def measured(name, beams):
    metric = built_in_metric(name)
    assert metric.objection(beams.aperture, beams.sources) is None
    return metric.measure(beams)


def random_beams(aperture, sources, count=6, seed=0):
    """Return random designs of five sensors each, pointed roughly at the sources."""
    rng = np.random.default_rng(seed)
    chosen = np.sort([rng.permutation(aperture.size)[:5] for _ in range(count)])
    aimed = sum(aperture.steering(source.doa, source.azimuth) for source in sources)
    weights = np.zeros((count, aperture.size), complex)
    rough = aimed[chosen] + 0.3 * rng.standard_normal((count, 10)).view(complex)
    np.put_along_axis(weights, chosen, rough, axis=1)
    return Beams(aperture, sources, chosen, weights)


def main_lobe(gain, look):
    """Return the indices from `look` to the nearest minimum of `gain` on each side."""
    found = [look]
    for step in (-1, 1):
        at = look
        while 0 < at < len(gain) - 1 and not gain[at - 1] > gain[at] <= gain[at + 1]:
            found.append(at := at + step)
    return found


def test_scenario_a_has_the_metrics_computed_elsewhere():
    problem = problem_of(16, 8, [Source(90, 10)], [70, 80, 100], 10)
    chosen = np.array([[0, 3, 4, 6, 7, 9, 10, 13], range(8), range(8)])
    weights = np.zeros((3, 16), complex)
    for row, kept in enumerate(chosen):
        covariance = problem.rxx[np.ix_(kept, kept)] if row < 2 else np.eye(8)
        weights[row, kept] = np.linalg.solve(covariance, problem.steering[kept, 0])
    beams = Beams(Aperture.grid(16), [Source(90, 10)], chosen, weights)
    assert measured("peak_sidelobe_db", beams) == pytest.approx([-3.85, 0.35, -12.80], abs=0.01)
    assert measured("white_noise_gain_db", beams)[2] == pytest.approx(10 * np.log10(8))
    assert measured("beamwidth", beams)[2] == pytest.approx(12.8, abs=0.05)  # about 102°/8
    assert measured("aperture", beams).tolist() == [13, 7, 7]
    ula = sparsebeam.design(SCENARIOS / "a.yaml", "ula")
    assert measured("holes", beams)[1] == len(ula.holes) == 8


@pytest.mark.parametrize("kind", ARRAYS)
def test_the_peak_sidelobe_is_that_of_a_dense_pattern(kind):
    aperture, doas = ARRAYS[kind]
    beams = random_beams(aperture, [Source(doa, 0) for doa in doas])
    angles = np.arange(-36_000, 72_000) / 100 if aperture.azimuthal else np.arange(18_001) / 100
    steering, looks = aperture.steering(angles), np.searchsorted(angles, doas)
    for weights, found in zip(beams.weights, measured("peak_sidelobe_db", beams), strict=True):
        gain = abs(steering @ weights.conj()) ** 2
        lobes = [angles[main_lobe(gain, look)] for look in looks]
        inside = np.isin((angles % 360).round(2), (np.concatenate(lobes) % 360).round(2))
        assert found == pytest.approx(
            10 * np.log10(gain[~inside].max() / gain[looks].max()), abs=0.02
        )


@pytest.mark.parametrize("elevation", [15, 50, 90])
def test_a_planes_peak_sidelobe_is_the_highest_along_every_ray(elevation):
    aperture = Aperture.grid(4, 3)
    beams = random_beams(aperture, [Source(elevation, 0, azimuth=30)], count=3)
    centre = np.cos(np.radians(elevation)) * np.exp(1j * np.radians(30))
    peaks, places = np.zeros(3), aperture.positions @ [1, -1j]
    for heading in np.exp(1j * np.radians(np.arange(0, 360, 0.5))):
        ray = centre + heading * np.arange(0, 2, 0.004)
        steering = np.exp(1j * np.pi * np.outer(ray[abs(ray) <= 1], places).real)
        for row, gain in enumerate(abs(beams.weights.conj() @ steering.T) ** 2):
            minima = np.flatnonzero((gain[1:-1] < gain[:-2]) & (gain[1:-1] <= gain[2:]))
            if len(minima):
                peaks[row] = max(peaks[row], gain[minima[0] + 1 :].max() / gain[0])
    assert measured("peak_sidelobe_db", beams) == pytest.approx(10 * np.log10(peaks), abs=0.1)


@pytest.mark.parametrize("kind", ["line", "endfire", "few of many", "circle", "plane"])
def test_the_other_metrics_are_what_plain_loops_give(kind):
    aperture, (doa,) = ARRAYS.get(kind, (Aperture.grid(5, 4), [55]))
    beams = random_beams(aperture, [Source(doa, 0, azimuth=40)])
    offsets = np.arange(18_000) / 100
    points = aperture.positions.reshape(aperture.size, -1).round(9)

    def lags(slots):
        return {tuple((points[m] - points[n]).round(6) + 0) for m in slots for n in slots}

    for row, (weights, chosen) in enumerate(zip(beams.weights, beams.chosen, strict=True)):
        sides = [
            abs(aperture.steering(doa + s * offsets, 40) @ weights.conj()) ** 2 for s in (1, -1)
        ]
        expected = {
            "beamwidth": sum(offsets[np.argmax(gain < gain[0] / 2)] for gain in sides),
            "white_noise_gain_db": 10 * np.log10(sides[0][0] / np.vdot(weights, weights).real),
            "aperture": max(
                np.linalg.norm(a - b) for a, b in itertools.combinations(points[chosen], 2)
            ),
        }
        if kind != "circle":
            expected["holes"] = len(lags(range(aperture.size)) - lags(chosen)) / 2
        for name, value in expected.items():
            assert measured(name, beams)[row] == pytest.approx(value, abs=0.05), name


def test_a_pattern_with_one_lobe_has_no_sidelobe_and_may_have_no_width():
    close = Aperture.grid(2, spacing=0.1)
    beams = Beams(close, [Source(90, 0)], np.array([[0, 1]]), np.ones((1, 2), complex))
    assert np.isnan([measured(name, beams) for name in ("peak_sidelobe_db", "beamwidth")]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["experiment=circle", "metrics=[holes]"], "holes does not apply to this scenario: only"),
        (["experiment=multi_source", "metrics=[beamwidth]"], "it takes one source only"),
        (
            ["scenario.array={slots:128,spacing:99}", "metrics=[peak_sidelobe_db]"],
            "too many wavelengths",
        ),
        (["metrics=[peak_sidelobe]"], "Did you mean 'peak_sidelobe_db'?"),
        (["metrics=[holes,holes]"], "also names another metric"),
        (["metrics=[{use:holes,label:gaps}]"], "holes takes no settings"),
    ],
)
def test_a_metric_that_cannot_work_is_refused_before_the_run(cli, settings, message):
    assert message in cli("run", "methods=[ula]", *settings, "out=run", status=2)


def test_each_metric_is_listed_under_its_own_name():
    assert [built_in_metric(name).column.name for name in NAMES] == list(NAMES)
