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
from sparsebeam.model.imperfections import coupling_matrix
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.trials import Trials
from sparsebeam.scenes.truth import draw_imperfections
from support import assert_same_results, results, standing_cluster, sweep


def legend(run):
    with sparsebeam.figure("figure") as ax:
        sparsebeam.plot(ax, run)
    return ax.get_xlabel(), [text.get_text() for text in ax.figure.legends[0].texts]


def test_placed_jammers_give_scenario_a():
    keys = {"doas": [90], "trials": 1, "methods": ["exact", "worst", "ula", "nfsdr"]}
    moving = sweep("offsets", experiment="fig2", **keys)
    placed = "scenario.jammers={offsets:null,at:[70,{doa:80,inr_db:10},100]}"
    assert_same_results(sweep("at", placed, experiment="fig2", **keys), moving)
    levels = sparsebeam.summary(moving).sinr_db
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


def test_a_guard_is_an_angle_in_space():
    ring = draw_jammers(
        plan_of("experiment=circle", "scenario.jammers.guard=30").setup, 5.0, range(200)
    )
    assert 35 <= ring["jammer_doa"].min() < 36
    assert 334 < ring["jammer_doa"].max() <= 335
    sky = draw_jammers(
        plan_of("experiment=planar", "scenario.jammers.guard=20").setup, 50.0, range(500)
    )
    up, round_ = np.radians([sky["jammer_doa"], sky["jammer_azimuth"] - 90])
    level = np.radians(50)
    apart = np.arccos(np.sin(up) * np.sin(level) + np.cos(up) * np.cos(level) * np.cos(round_))
    assert 20 <= np.degrees(apart).min() < 20.5


def test_errors_follow_their_laws_in_any_block():
    setup = plan_of(ERRORS).setup
    gains, moves, _ = draw_imperfections(setup, 60.0, range(2000))
    errors = 20 * np.log10(abs(gains)), np.degrees(np.angle(gains)) / 10, moves / 0.02
    for each in errors:
        assert scipy.stats.kstest(each.ravel(), "norm").pvalue > 0.01
    correlations = np.corrcoef([each.ravel() for each in errors])
    np.testing.assert_allclose(correlations, np.eye(3), atol=0.02)
    alone = draw_imperfections(plan_of("scenario.errors.phase=10").setup, 60.0, range(5, 7))
    np.testing.assert_allclose(np.angle(alone.gains), np.angle(gains[5:7]))


@pytest.mark.parametrize("snapshots", [None, 50])
def test_an_imperfect_array_is_scored_on_the_truth(small_run, snapshots):
    stored = results(sweep("run", ERRORS, snapshots=snapshots))
    for name in ("jammer_doa", "jammer_inr_db"):
        np.testing.assert_array_equal(stored[name], results(small_run)[name])
    plan = plan_of(ERRORS, f"snapshots={snapshots or 'null'}", "methods=[slp]")
    (gains,), (moves,), _ = draw_imperfections(plan.setup, 60.0, range(17, 18))
    leaks = [0.2 * np.exp(1j * (np.pi / 3 - (k - 1) * np.pi / 8)) / k for k in (1, 2, 3)]
    coupling = scipy.linalg.toeplitz(*[[1, *leaks, *[0] * 12]] * 2)

    def wave(x, doas):
        return np.exp(2j * np.pi * np.outer(x, np.cos(np.radians(doas))))

    cell, x = stored.sel(doa=60, trial=17), np.arange(16) / 2
    received = np.diag(gains) @ coupling @ wave(x + moves[:, 0], [60, *cell.jammer_doa.values])
    factor, rn = 10**0.5 * received[:, :1], interference(received[:, 1:], cell.jammer_inr_db.values)
    expected = [sinr_db(rn, factor, mask) for mask in cell.selection.values]
    np.testing.assert_allclose(cell.sinr_db, expected, atol=1e-9)
    assert (stored.sinr_db <= stored.upper_bound_db.sel(algorithm="exact_true") + 1e-6).all()

    problem = Trials(plan.setup, 60.0, range(17, 18)).problems(plan.methods[-1].view)[0]
    assert problem.estimated
    np.testing.assert_allclose(problem.steering, wave(x, [60]), atol=1e-12)
    np.testing.assert_allclose(
        problem.jammers.steering, wave(x, cell.jammer_doa.values), atol=1e-12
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


def test_a_coupling_matrix_from_a_file():
    by_magnitude = plan_of("scenario.errors.coupling=0.2")
    np.save("c.npy", coupling_matrix(by_magnitude.first.aperture, 0.2))
    np.testing.assert_array_equal(
        plan_of("scenario.errors.coupling=c.npy").first.scenes.rxx, by_magnitude.first.scenes.rxx
    )
    sweep("run", trials=2, methods=["ula"], **{"scenario.errors.coupling": np.load("c.npy")})
    np.save("c.npy", np.eye(16))
    with pytest.raises(sparsebeam.InputError, match=r"scenario\.errors\.coupling differs"):
        sweep("run", "scenario.errors.coupling=c.npy")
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
    assert legend("run") == ("Source azimuth (degrees)", ["Optimum", "NFSDR", "Compact array"])


def test_only_a_uniform_line_is_called_a_ula(small_run):
    keys = {"trials": 1, "methods": ["ula", "sparse_ula"]}
    assert legend(sweep("line", **keys))[1] == ["Compact ULA", "Sparse ULA"]
    assert legend(sweep("hybrid", "scenario.fixed=[15]", **keys))[1] == [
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


def test_positions_in_metres_from_a_file(cli, small_run):
    Path("site").mkdir()
    Path("site/x.csv").write_text(
        "name;x (m)\n" + "".join(f"A{n};{n * 0.0625}\n".replace(".", ",") for n in range(16))
    )
    sweep("run", "scenario.array.positions=site/x.csv", "scenario.array.wavelength=0.125")
    assert_same_results("run", small_run)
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


def test_a_lone_jammer_needs_no_brackets():
    scenario = {"array": {"slots": 8}, "select": 4, "sources": {"doa": 65, "snr_db": 10}}
    jammer = {"doa": 70, "inr_db": 30}
    bare, listed = (sparsebeam.design(scenario | {"jammers": j}) for j in (jammer, [jammer]))
    assert bare.sinr_db == listed.sinr_db < sparsebeam.design(scenario).sinr_db - 1
    for jammers, message in (
        ({"doa": [40, 70]}, "one angle"),
        ({"at": [40], "count": 3}, "no count"),
    ):
        with pytest.raises(sparsebeam.InputError, match=message):
            sparsebeam.design(scenario | {"jammers": jammers | {"inr_db": 10}})
