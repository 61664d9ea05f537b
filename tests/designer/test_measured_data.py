"""`design` on data as real arrays give them, and the fit in sweeps."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam import InputError
from sparsebeam.methods.catalogue import built_ins
from support import results, sweep

SIZE, DOAS, POWERS = 12, [68, 47, 102, 133], np.array([10, 1000, 300, 100])
SCENARIO = {"array": {"slots": SIZE}, "select": 6, "sources": {"doa": 68}}
WAVES = np.exp(1j * np.pi * np.outer(range(SIZE), np.cos(np.radians(DOAS))))


def white(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


MISCALIBRATED = np.exp(0.12 * white(2, SIZE, 1)) * WAVES


def received(waves=WAVES, count=1000, mix=None):
    """Return snapshots of the four arrivals in noise. `mix` (4, 4) mixes their waveforms."""
    signals = white(0, len(POWERS), count)
    signals = signals if mix is None else mix @ signals
    return (waves * np.sqrt(POWERS)) @ signals + white(1, SIZE, count)


def reached_db(result, waves=WAVES):
    """Return the true SINR of the design's weights."""
    powers = POWERS * np.abs(result.weights.conj() @ waves[result.selection]) ** 2
    return 10 * np.log10(
        powers[0] / (powers[1:].sum() + np.vdot(result.weights, result.weights).real)
    )


@pytest.fixture(scope="module")
def fitted():
    return sparsebeam.design(SCENARIO, snapshots=received(MISCALIBRATED))


def test_a_miscalibrated_array_gets_weights_that_reach_the_printed_sinr(fitted):
    assert reached_db(fitted, MISCALIBRATED) == pytest.approx(fitted.estimated_sinr_db, abs=0.7)
    assert reached_db(fitted, MISCALIBRATED) > 17
    assert "uses the fitted scene" in fitted.notes[1]


@pytest.mark.parametrize("options", [{"estimator": "sample"}, {"loading": 0}, {"taper": 1e-9}])
def test_sample_weights_cancel_a_miscalibrated_source_and_get_no_sinr(fitted, options):
    plain = sparsebeam.design(SCENARIO, snapshots=received(MISCALIBRATED), **options)
    assert reached_db(plain, MISCALIBRATED) < 5
    assert plain.estimated_sinr_db is None
    assert plain.arrivals == fitted.arrivals


@pytest.fixture
def design_command(cli):
    """`sparsebeam design` on SCENARIO, with a recording at hand in x.npy."""
    np.save("x.npy", 1e-3 * received())
    Path("s.yaml").write_text(json.dumps(SCENARIO))
    return functools.partial(cli, "design", "s.yaml")


def test_the_json_lists_the_arrivals(design_command):
    found = json.loads(design_command("--snapshots", "x.npy", "--json"))
    assert found["excluded"] == []
    heard = [(each["doa"], each["power_db"]) for each in found["arrivals"]]
    np.testing.assert_allclose(heard, [(47, 30), (102, 24.8), (133, 20), (68, 10)], atol=0.4)


def test_the_arrivals_are_printed_and_plotted(design_command):
    assert " 102.0° " in design_command("--snapshots", "x.npy", "--plot", "plots")
    assert Path("plots/spectrum.pdf").exists()


def test_a_count_that_the_snapshots_contradict_is_refused(design_command):
    assert "but there are 1000" in design_command("--snapshots=x.npy", "--count=9", status=2)


def test_an_estimator_without_data_is_refused(design_command):
    assert "--estimator applies to data" in design_command("--estimator=fit", status=2)


@pytest.mark.parametrize(
    ("array", "source", "jammer"),
    [({"circle": 10}, 300, 200), ({"slots": [4, 4]}, [50, 90], [25, 300])],
)
def test_arrivals_are_spelt_as_in_the_scenario(array, source, jammer):
    scenario = {"array": array, "select": 6, "sources": {"doa": source, "snr_db": 10}}
    seen = []
    model = scenario | {"jammers": [{"doa": jammer, "inr_db": 20}]}
    sparsebeam.design(model, lambda problem: seen.append(problem.rxx) or range(6))
    result = sparsebeam.design(scenario, covariance=seen[0])
    np.testing.assert_allclose(
        [each["doa"] for each in result.arrivals], [jammer, source], atol=0.01
    )
    assert result.estimated_sinr_db == pytest.approx(sparsebeam.design(model).sinr_db, abs=1e-3)
    with sparsebeam.figure("spectrum") as ax:
        result.plot_spectrum(ax)
    assert bool(ax.images) == ("slots" in array)


def with_bad_channels():
    data = received()
    data[2], data[5], data[9] = 0, white(3, 1000), data[8]
    return data


@pytest.mark.parametrize("estimator", ["auto", "fit", "sample"])
def test_bad_channels_are_named_and_left_out(estimator):
    result = sparsebeam.design(
        SCENARIO | {"fixed": [11]}, snapshots=with_bad_channels(), estimator=estimator
    )
    assert (result.excluded, result.fixed) == ([2, 5, 9], [11])
    assert 11 in result.selection
    assert not {2, 5, 9} & set(result.selection)
    words = "sensor 2 is dead; sensor 5 hears only its own noise; sensor 9 copies sensor 8."
    assert f"Left out: {words}" in result.notes
    assert estimator == "sample" or reached_db(result) > 16


@pytest.mark.parametrize(
    "name", sorted(set(built_ins()) - {"sparse_ula", "nested", "coprime", "full"})
)
def test_every_method_works_on_a_fit_without_the_bad_channels(name):
    jammers = [{"doa": doa, "inr_db": 25} for doa in DOAS[1:]]
    result = sparsebeam.design(SCENARIO | {"jammers": jammers}, name, snapshots=with_bad_channels())
    assert not {2, 5, 9} & set(result.selection)
    assert reached_db(result) == pytest.approx(result.estimated_sinr_db, abs=1)


def test_a_bad_prefixed_channel_stops_the_design():
    with pytest.raises(InputError, match="Prefixed sensor 5 hears only its own noise"):
        sparsebeam.design(SCENARIO | {"fixed": [0, 5]}, snapshots=with_bad_channels())


def test_too_few_sound_channels_stop_the_design():
    with pytest.raises(InputError, match="9 of 12 are sound, and select is 10"):
        sparsebeam.design(SCENARIO | {"select": 10}, snapshots=with_bad_channels())


@pytest.mark.parametrize("options", [{}, {"loading": 1}])
def test_what_cancels_the_source_is_named_and_snapshots_are_not_blamed(options):
    echo = np.eye(4)
    echo[3] = echo[0]
    cases = {
        "source's waveform": received(mix=echo),
        "mean over the sensors": received() - received().mean(0),
    }
    for cause, data in cases.items():
        result = sparsebeam.design(SCENARIO, snapshots=data, **options)
        assert cause in " ".join(result.notes)
        assert "snapshots" not in " ".join(result.notes)
        assert result.estimated_sinr_db is None


def test_a_covariance_that_is_singular_for_want_of_its_mean_is_refused_for_that():
    with pytest.raises(InputError, match="mean over the sensors"):
        sparsebeam.design(SCENARIO, snapshots=received() - received().mean(0), estimator="sample")


@pytest.mark.parametrize("wiring", [[[-1, 0], [0, 1]], [[1j, 0], [0, 1]], [[0, 1], [1, 0]]])
def test_miswired_channels_are_not_taken_for_an_echo(wiring):
    waves = WAVES.copy()
    waves[5:7] = wiring @ waves[5:7]
    result = sparsebeam.design(SCENARIO, snapshots=received(waves))
    assert "copy of the source" not in " ".join(result.notes)
    assert reached_db(result, waves) > 14
    assert result.arrivals[0]["doa"] == pytest.approx(47, abs=2)


def test_one_snapshot_gives_a_design_but_no_sinr():
    result = sparsebeam.design(SCENARIO, snapshots=received(count=1)[:, 0])
    assert len(result.selection) == 6
    assert result.estimated_sinr_db is None


@pytest.fixture(scope="module")
def miscalibrated_run(tmp_path_factory):
    methods = ["exact", "exact_fit", "nfsdr_fit", "exact_h1_fit"]
    out = tmp_path_factory.mktemp("miscalibrated") / "run"
    return sweep(out, experiment="miscalibrated", trials=6, methods=methods)


@pytest.mark.xdist_group("miscalibrated")
def test_the_fit_in_a_sweep_recovers_what_errors_cost(miscalibrated_run):
    summary = sparsebeam.summary(miscalibrated_run)
    lost = summary.sinr_db["exact_true"] - summary.weights_sinr_db
    assert lost["exact"] > 10
    assert max(lost["exact_fit"], lost["nfsdr_fit"] - 1) < 1
    assert lost["exact_fit"] + 1 < lost["exact_h1_fit"]  # it hears 8 sensors of the 24


@pytest.mark.xdist_group("miscalibrated")
def test_a_fit_to_the_prefix_has_both_marks_in_the_legend(miscalibrated_run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, miscalibrated_run)
    assert ax.figure.legends[0].texts[-1].get_text().endswith("§¶")


def test_a_fit_needs_no_loading_and_is_the_same_in_any_block():
    keys = {"snapshots": 10, "doas": [60], "methods": ["swap"], "estimate.estimator": "fit"}
    whole, part = sweep("whole", trials=6, **keys), sweep("part", first_trial=4, trials=2, **keys)
    assert results(whole).sel(trial=[4, 5]).equals(results(part).sel(trial=[4, 5]))
    assert (results(whole).status == 1).all()
