"""A sweep's problems in a notebook, and its covariances for learning."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam import InputError
from support import SMALL, results, standing_cluster, sweep
from test_scenarios import ERRORS, sinr_db


def lucky(problem):
    """Draws from both the trial's generator and the global one."""
    return np.roll(problem.rng.permutation(16), np.random.randint(16))[:8]  # noqa: NPY002


def test_trials_are_those_of_a_sweep_and_start_no_cluster(small_run):
    stored = results(small_run)
    posed = list(sparsebeam.trials(experiment="fig3", trials=3, doas=[60, 90]))
    assert [(t.doa, t.index) for t in posed] == [(doa, n) for doa in (60, 90) for n in range(3)]
    for trial in [*posed, *sparsebeam.trials(run=small_run, doas=90, first_trial=28)]:
        for label in SMALL["methods"]:
            cell = stored.sel(doa=trial.doa, trial=trial.index, algorithm=label)
            assert trial.design(label).selection == np.flatnonzero(cell.selection).tolist()
            assert trial.score(cell.selection.values) == pytest.approx(cell.sinr_db.item())
        scene = trial.scene
        assert sinr_db(scene.rn, scene.factor, cell.selection) == pytest.approx(cell.sinr_db.item())
        np.testing.assert_array_equal(scene.jammers.doa, cell.jammer_doa)
    script = "import sparsebeam, sys; next(sparsebeam.trials()).design('ula')\n"
    script += "assert 'distributed' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_trial_checks_answers_and_is_not_harmed_by_them(small_run):
    trial = next(sparsebeam.trials("scenario.fixed=[15]"))
    before = trial.score(range(8, 16))
    trial.problem.rxx[:] = trial.scene.rn[:] = 0
    assert trial.score(range(8, 16)) == before
    with pytest.raises(InputError, match="dropped the prefixed sensors"):
        trial.score(range(8))
    told = trial.design(
        lambda p: range(16 - len(p.jammers.powers), 16), parameters={"knows": "jammers"}
    )
    assert told.sinr_db == before
    for keys, message in (
        ({"seed": 1}, "seed cannot be given"),
        ({"trials": 31}, "has trials 0 to 29"),
    ):
        with pytest.raises(InputError, match=message):
            sparsebeam.trials(run=small_run, **keys)


def test_a_stored_trial_of_a_function_on_estimates(cli):
    keys = {"trials": 3, "doas": [70], "snapshots": 40, "methods": [lucky, "swap"]}
    cell = results(sweep("run", ERRORS, *standing_cluster(), **keys)).sel(doa=70, trial=2)
    (trial,) = sparsebeam.trials(run="run", first_trial=2)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    for method, label in ((lucky, "lucky"), ("lucky", "lucky"), ("swap", "swap")):
        result, own = trial.design(method), cell.sel(algorithm=label)
        assert result.selection == np.flatnonzero(own.selection).tolist()
        assert result.weights_sinr_db == pytest.approx(own.weights_sinr_db.item())
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002

    said = cli("replay", "run", "--doa=70", "--trial=2", "--method=lucky", "--plot")
    assert "sparsebeam.trials(run='run', doas=[70.0], first_trial=2, trials=1)" in said
    assert Path("run/replays/lucky_70_2/beampattern.pdf").exists()
    with sparsebeam.figure("beam") as ax:
        trial.design("swap").plot_beampattern(ax)
    np.testing.assert_array_equal(ax.lines[1].get_xdata(), cell.jammer_doa)
