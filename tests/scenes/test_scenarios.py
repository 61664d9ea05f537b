"""Placed jammers, guards, imperfect arrays, circles and listed positions, against plain NumPy."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import sparsebeam
from scene_support import ERRORS, interference, plan_of, sinr_db
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.imperfections import coupling_matrix
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.trials import Trials
from sparsebeam.scenes.truth import draw_imperfections
from support import assert_same_results, made_once, results, standing_cluster, sweep


def x_label_and_legend(run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, run)
    return ax.get_xlabel(), [text.get_text() for text in ax.figure.legends[0].texts]


ONE_TRIAL_OF_FIG2 = {
    "experiment": "fig2",
    "doas": [90],
    "trials": 1,
    "methods": ["exact", "worst", "ula", "nfsdr"],
}


@pytest.fixture(scope="module")
def fig2_run(tmp_path_factory):
    return made_once(tmp_path_factory, "fig2_at_90", lambda out: sweep(out, **ONE_TRIAL_OF_FIG2))


def test_jammers_at_angles_and_at_offsets_give_the_same_results(fig2_run):
    placed = "scenario.jammers={offsets:null,at:[70,{doa:80,inr_db:10},100]}"
    assert_same_results(sweep("at", placed, **ONE_TRIAL_OF_FIG2), fig2_run)


def test_placed_jammers_give_the_sinrs_of_scenario_a(fig2_run):
    levels = sparsebeam.summary(fig2_run).sinr_db
    assert levels[["exact", "worst", "ula"]].round(4).tolist() == [19.0253, 2.0586, 15.0763]
    assert levels["nfsdr"] == pytest.approx(18.65, abs=0.005)


def test_what_a_placed_jammer_leaves_unsaid_is_drawn():
    def drawn(*overrides):
        return draw_jammers(plan_of("experiment=planar", *overrides).setup, 50.0, range(4))

    free = drawn("scenario.jammers.count=2")
    placed = drawn("scenario.jammers.offsets=[-20,{doa:[5,-30],inr_db:40}]")
    assert (placed["jammer_doa"] == [30, 55]).all()
    assert (placed["jammer_azimuth"][:, 1] == 60).all()
    assert (placed["jammer_inr_db"][:, 1] == 40).all()
    for name in ("jammer_azimuth", "jammer_inr_db"):
        np.testing.assert_array_equal(placed[name][:, 0], free[name][:, 0])


def test_a_guard_moves_only_the_jammers_inside_it_and_keeps_them_uniform():
    sources = "scenario.source_offsets=[0,30]", "doas=[70]"
    free = draw_jammers(plan_of(*sources).setup, 70.0, range(3000))
    setup = plan_of(*sources, "scenario.jammers.guard=10").setup
    guarded = draw_jammers(setup, 70.0, range(3000))
    before, after = free["jammer_doa"], guarded["jammer_doa"]
    outside = np.minimum(abs(before - 70), abs(before - 100)) > 10
    np.testing.assert_array_equal(after == before, outside)
    np.testing.assert_array_equal(guarded["jammer_inr_db"], free["jammer_inr_db"])
    assert np.minimum(abs(after - 70), abs(after - 100)).min() >= 10
    closed_up = after - 20 - 20 * (after > 70) - 20 * (after > 100)
    assert scipy.stats.kstest(closed_up.ravel(), "uniform", (0, 100)).pvalue > 0.01
    np.testing.assert_array_equal(draw_jammers(setup, 70.0, range(7, 9))["jammer_doa"], after[7:9])


def test_a_guard_wraps_round_a_circle():
    ring = draw_jammers(
        plan_of("experiment=circle", "scenario.jammers.guard=30").setup, 5.0, range(200)
    )
    assert 35 <= ring["jammer_doa"].min() < 36
    assert 334 < ring["jammer_doa"].max() <= 335


def test_a_guard_over_a_plane_is_an_angle_in_space():
    sky = draw_jammers(
        plan_of("experiment=planar", "scenario.jammers.guard=20").setup, 50.0, range(500)
    )
    up, round_ = np.radians([sky["jammer_doa"], sky["jammer_azimuth"] - 90])
    level = np.radians(50)
    apart = np.arccos(np.sin(up) * np.sin(level) + np.cos(up) * np.cos(level) * np.cos(round_))
    assert 20 <= np.degrees(apart).min() < 20.5


def test_errors_are_gaussian_and_uncorrelated():
    setup = plan_of(ERRORS).setup
    gains, moves, _ = draw_imperfections(setup, 60.0, range(2000))
    errors = 20 * np.log10(abs(gains)), np.degrees(np.angle(gains)) / 10, moves / 0.02
    for each in errors:
        assert scipy.stats.kstest(each.ravel(), "norm").pvalue > 0.01
    correlations = np.corrcoef([each.ravel() for each in errors])
    np.testing.assert_allclose(correlations, np.eye(3), atol=0.02)


def test_phase_errors_depend_neither_on_other_errors_nor_on_the_block():
    gains = draw_imperfections(plan_of(ERRORS).setup, 60.0, range(2000)).gains
    alone = draw_imperfections(plan_of("scenario.errors.phase=10").setup, 60.0, range(5, 7))
    np.testing.assert_allclose(np.angle(alone.gains), np.angle(gains[5:7]))


@pytest.fixture(scope="module", params=[None, 50])
def snapshots(request):
    return request.param


@pytest.fixture(scope="module")
def imperfect_run(tmp_path_factory, snapshots):
    name = f"imperfect_{snapshots}"
    return made_once(tmp_path_factory, name, lambda out: sweep(out, ERRORS, snapshots=snapshots))


def waves_at(places, doas):
    """Return (N, DOAs) steering vectors of a line whose places are in wavelengths."""
    return np.exp(2j * np.pi * np.outer(places, np.cos(np.radians(doas))))


def imperfect_scene(cell):
    """Return the true factor and Rn of one trial of `imperfect_run`, by plain NumPy."""
    doa, trial = cell.doa.item(), cell.trial.item()
    (gains,), (moves,), _ = draw_imperfections(plan_of(ERRORS).setup, doa, range(trial, trial + 1))
    leaks = [0.2 * np.exp(1j * (np.pi / 3 - (k - 1) * np.pi / 8)) / k for k in (1, 2, 3)]
    coupling = scipy.linalg.toeplitz(*[[1, *leaks, *[0] * 12]] * 2)
    waves = waves_at(np.arange(16) / 2 + moves[:, 0], [doa, *cell.jammer_doa.values])
    received = np.diag(gains) @ coupling @ waves
    return 10**0.5 * received[:, :1], interference(received[:, 1:], cell.jammer_inr_db.values)


def test_errors_leave_the_jammers_as_they_were(imperfect_run, small_run):
    for name in ("jammer_doa", "jammer_inr_db"):
        np.testing.assert_array_equal(results(imperfect_run)[name], results(small_run)[name])


def test_an_imperfect_array_is_scored_on_the_truth(imperfect_run):
    stored = results(imperfect_run)
    cell = stored.sel(doa=60, trial=17)
    factor, rn = imperfect_scene(cell)
    expected = [sinr_db(rn, factor, mask) for mask in cell.selection.values]
    np.testing.assert_allclose(cell.sinr_db, expected, atol=1e-9)
    assert (stored.sinr_db <= stored.upper_bound_db.sel(algorithm="exact_true") + 1e-6).all()


def test_methods_and_weights_get_real_data_but_ideal_steering_vectors(imperfect_run, snapshots):
    cell, places = results(imperfect_run).sel(doa=60, trial=17), np.arange(16) / 2
    factor, rn = imperfect_scene(cell)
    plan = plan_of(ERRORS, f"snapshots={snapshots or 'null'}", "methods=[slp]")
    problem = Trials(plan.setup, 60.0, range(17, 18)).problems(plan.methods[-1].view)[0]
    assert problem.estimated
    np.testing.assert_allclose(problem.steering, waves_at(places, [60]), atol=1e-12)
    np.testing.assert_allclose(
        problem.jammers.steering, waves_at(places, cell.jammer_doa.values), atol=1e-12
    )
    assert np.allclose(problem.rxx, rn + factor @ factor.conj().T) == (snapshots is None)
    kept = cell.selection.sel(algorithm="slp").values
    w = np.linalg.solve(problem.rxx[kept][:, kept], problem.steering[kept, 0])
    reached = abs(np.vdot(w, factor[kept, 0])) ** 2 / np.vdot(w, rn[kept][:, kept] @ w).real
    assert cell.weights_sinr_db.sel(algorithm="slp") == pytest.approx(10 * np.log10(reached))


@pytest.mark.parametrize("experiment", ["spread_source", "multi_source", "planar", "circle"])
def test_errors_reach_every_kind_of_source_and_array(experiment):
    def rxx(*overrides):
        setup = plan_of(f"experiment={experiment}", *overrides).setup
        return setup, Trials(setup, 50.0, range(3)).scenes.rxx

    (_, ideal), (setup, real) = rxx(), rxx("scenario.errors={gain_db:1,phase:10,coupling:0.2}")
    gains, _, coupling = draw_imperfections(setup, 50.0, range(3))
    g, noise = gains[..., None] * coupling, np.eye(len(coupling))
    np.testing.assert_allclose(real, g @ (ideal - noise) @ g.conj().mT + noise, atol=1e-7)


def test_position_errors_in_a_plane_are_those_of_the_moved_array():
    setup = plan_of("experiment=planar", "scenario.errors.position=0.05").setup
    (moves,) = draw_imperfections(setup, 50.0, range(1)).displacements
    moved = (setup.scenario.array.aperture().positions / 2 + moves).tolist()
    listed = f"scenario.array={{wavelength:1,positions:{moved}}}".replace(" ", "")
    true, other = (
        Trials(s, 50.0, range(1)).scenes.rxx
        for s in (setup, plan_of("experiment=planar", listed).setup)
    )
    np.testing.assert_allclose(true, other, atol=1e-9)


def test_a_coupling_matrix_from_a_file_gives_the_scenes_of_its_magnitude():
    by_magnitude = plan_of("scenario.errors.coupling=0.2")
    np.save("c.npy", coupling_matrix(by_magnitude.sample_trial.aperture, 0.2))
    np.testing.assert_array_equal(
        plan_of("scenario.errors.coupling=c.npy").sample_trial.scenes.rxx,
        by_magnitude.sample_trial.scenes.rxx,
    )


def test_a_run_refuses_another_coupling_matrix():
    matrix = coupling_matrix(Aperture.grid(16), 0.2)
    sweep("run", trials=2, methods=["ula"], **{"scenario.errors.coupling": matrix})
    np.save("c.npy", np.eye(16))
    with pytest.raises(sparsebeam.InputError, match=r"scenario\.errors\.coupling differs"):
        sweep("run", "scenario.errors.coupling=c.npy")


def test_a_coupling_matrix_of_the_wrong_size_is_refused():
    np.save("c.npy", np.eye(16))
    with pytest.raises(sparsebeam.InputError, match="is 16 × 16, but the array has 24 slots"):
        plan_of("experiment=fig8", "scenario.errors.coupling=c.npy")


def test_a_circle_is_swept_in_azimuth():
    keys = {"doas": [250], "trials": 2, "methods": ["exact", "nfsdr", "ula"]}
    ring = "scenario.array.circle=9", "scenario.select=4", "scenario.jammers.doa=[0,360]"
    cell = results(sweep("run", *ring, **keys)).sel(doa=250, trial=1)
    radius, places = 0.25 / np.sin(np.pi / 9), np.arange(9)[:, None] * 40.0
    waves = np.exp(
        2j * np.pi * radius * np.cos(np.radians([250, *cell.jammer_doa.values] - places))
    )
    factor, rn = 10**0.5 * waves[:, :1], interference(waves[:, 1:], cell.jammer_inr_db.values)
    np.testing.assert_allclose(
        cell.sinr_db, [sinr_db(rn, factor, s) for s in cell.selection.values]
    )
    masks = (np.isin(range(9), chosen) for chosen in itertools.combinations(range(9), 4))
    assert cell.sinr_db.sel(algorithm="exact") == pytest.approx(
        max(sinr_db(rn, factor, m) for m in masks)
    )
    assert x_label_and_legend("run") == (
        "Source azimuth (degrees)",
        ["Optimum", "NFSDR", "Compact array"],
    )


def test_only_a_uniform_line_is_called_a_ula():
    keys = {"trials": 1, "methods": ["ula", "sparse_ula"]}
    assert x_label_and_legend(sweep("line", **keys))[1] == ["Compact ULA", "Sparse ULA"]
    assert x_label_and_legend(sweep("hybrid", "scenario.fixed=[15]", **keys))[1] == [
        "Compact array",
        "Every second slot",
    ]


def test_a_circles_design_has_a_curve_and_no_holes(cli):
    arrivals = "sources: [{doa: 300, snr_db: 10}]\njammers: [{doa: -20, inr_db: 40}]"
    Path("s.yaml").write_text(f"array: {{circle: 12}}\nselect: 6\n{arrivals}")
    assert "holes" not in cli("design", "s.yaml", "--plot", "plots")
    result = sparsebeam.design("s.yaml")
    assert result.holes == []
    assert result.gain_db(300) == pytest.approx(0, abs=1e-9)
    assert result.gain_db(340) < -60
    with sparsebeam.figure("beam") as ax:
        result.plot_beampattern(ax)
    assert (ax.get_xlim(), ax.get_xlabel(), len(ax.images)) == ((0, 360), "Azimuth (degrees)", 0)


@pytest.fixture
def positions_in_metres():
    """Write the default line to site/x.csv, as a spreadsheet with decimal commas would."""
    Path("site").mkdir()
    Path("site/x.csv").write_text(
        "name;x (m)\n" + "".join(f"A{n};{n * 0.0625}\n".replace(".", ",") for n in range(16))
    )


def test_a_sweep_takes_positions_in_metres_from_a_file(positions_in_metres, small_run):
    sweep("run", "scenario.array.positions=site/x.csv", "scenario.array.wavelength=0.125")
    assert_same_results("run", small_run)


def test_a_scenario_file_finds_its_positions_beside_it(cli, positions_in_metres):
    rest = "select: 8\nsources: {doa: 90, snr_db: 10}\njammers: {at: [70, 80, 100], inr_db: 10}"
    Path("site/s.yaml").write_text(f"array: {{positions: x.csv, wavelength: 0.125}}\n{rest}")
    assert json.loads(cli("design", "site/s.yaml", "--json"))["sinr_db"] == pytest.approx(
        19.0253, abs=5e-5
    )


@pytest.mark.parametrize(
    ("positions", "holes"),
    [([0, 1, 2, 6], [4, 5, 6]), ([0, 0.4, 0.8, 2.4], [1.6, 2, 2.4]), ([0, 1, 2.3, 6.1], [])],
)
def test_holes_are_for_grids(positions, holes):
    scenario = {"array": {"positions": positions}, "select": 3, "sources": {"doa": 60, "snr_db": 0}}
    assert sparsebeam.design(scenario, "ula").holes == holes


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            "scenario.jammers.doa=[40,70] scenario.jammers.guard=5",
            "Select 8 of 16 slots on a line, 0.5 wavelengths apart, for a source of 10 dB at each "
            "of 11 DOAs from 40° to 140°, against 8 jammers drawn at random from 40° to 70°, at "
            "least 5° from every source, with an INR drawn at random from 10 dB to 15 dB. Methods "
            "get exact covariances.",
        ),
        ("experiment=fig2", "3 jammers at -20°, -10° and +10° from the DOA, with an INR of 10 dB"),
        (
            "experiment=miscalibrated",
            "gain errors of 0.5 dB, phase errors of 5°. Methods get 1,000",
        ),
        ("experiment=multi_source", "3 sources of 0 dB at -25°, +0° and +25° from each of 5 DOAs"),
    ],
)
def test_a_run_begins_by_saying_its_scenario(cli, overrides, words):
    said = cli("run", *overrides.split(), "trials=1", "methods=[ula]", *standing_cluster())
    assert words in said.splitlines()[0]


NO_JAMMERS = {"array": {"slots": 8}, "select": 4, "sources": {"doa": 65, "snr_db": 10}}


def test_a_lone_jammer_needs_no_brackets():
    jammer = {"doa": 70, "inr_db": 30}
    bare, listed = (sparsebeam.design(NO_JAMMERS | {"jammers": j}) for j in (jammer, [jammer]))
    assert bare.sinr_db == listed.sinr_db < sparsebeam.design(NO_JAMMERS).sinr_db - 1


@pytest.mark.parametrize(
    ("jammers", "message"),
    [({"doa": [40, 70]}, "one angle"), ({"at": [40], "count": 3}, "no count")],
)
def test_jammers_that_are_half_placed_and_half_random_are_refused(jammers, message):
    with pytest.raises(sparsebeam.InputError, match=message):
        sparsebeam.design(NO_JAMMERS | {"jammers": jammers | {"inr_db": 10}})
