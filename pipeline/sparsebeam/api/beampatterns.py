"""The chart of each method's mean beampattern, from its stored designs."""

from collections.abc import Iterator

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.metrics.patterns import gains, span
from sparsebeam.model.signals import to_db
from sparsebeam.numpy_types import Complexes
from sparsebeam.plugins.sandbox.shared_memory import capacity
from sparsebeam.report.figures.chart import Chart, Curve
from sparsebeam.report.figures.curves import basis_words
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import shortfall
from sparsebeam.report.statistics.means import mean_of
from sparsebeam.report.words.caveats import few_trials_caveat
from sparsebeam.scenes.scoring import receiver_weights
from sparsebeam.store.chunks import by_chunk
from sparsebeam.store.status import has_result
from sparsebeam.sweep.stored_designs import lacks_weights, read_designs, stored_answers
from sparsebeam.sweep.stored_run import StoredRun
from sparsebeam.wording import counted

_MEAN_WORDS = {"linear": "mean of linear gain", "db": "mean of gain in dB"}
_FLOOR_DB = -60.0
_GAINS_AT_ONCE = 2**20


def beampattern_chart(analysis: Analysis, doa: float | None, *, bands: bool) -> Chart:
    """Return the chart of each method's gain |wᴴa|², averaged over the trials at one source DOA.

    That DOA is by default the run's nearest to 90°. Each pattern is first scaled to a peak of 1: if
    it were scaled to its gain toward the source, the odd trial with a jammer on the source would
    swamp the mean. A design without weights of its own gets the optimum ones for the covariance
    that it was made from, so the trials have to be drawn again.
    """
    run, trials = StoredRun(analysis.store), analysis.store.manifest.trials
    doa = min(run.store.doas, key=lambda each: abs(each - 90)) if doa is None else doa
    run.require(doa, trials)
    run.require_same_problems()
    aperture, sources = run.setup.scenario.array.aperture(), run.setup.scenario.sources_at(doa)
    end, per_degree = 360 if aperture.azimuthal else 180, int(np.clip(span(aperture) / 8, 4, 20))
    angles = np.linspace(0, end, end * per_degree + 1)
    steering, curves = aperture.steering(angles, sources[0].azimuth), []
    found: dict[str, list[Complexes]] = {}
    for label, weights in _stored_weights(run, analysis.labels, doa + 0.0):
        found.setdefault(label, []).append(weights)
    for label in (each for each in analysis.labels if each in found):
        weights = np.concatenate(found[label])
        parts = np.array_split(steering, 1 + len(weights) * len(angles) // _GAINS_AT_ONCE)
        peaks = np.max([gains(weights, part).max(axis=1) for part in parts], axis=0)
        means = [
            mean_of(to_db(gains(weights, part).T / peaks), analysis.mean, by_doa=True)
            for part in parts
        ]
        half_widths = np.concatenate([mean.half_width for mean in means]) if bands else None
        values = np.concatenate([mean.value for mean in means])
        curves.append(Curve(label, values, half_widths, shortfall(len(trials), len(weights))))
    where = f", at azimuth {sources[0].azimuth:g}°" if aperture.needs_azimuth else ""
    warnings = few_trials_caveat([len(trials)]) if bands else []
    if run.setup.scenario.errors or run.manifest.scene:
        warnings = ["For plane waves on the ideal array.", *warnings]
    return Chart(
        analyses=[analysis],
        places=angles.tolist(),
        curves=curves,
        x_words=f"{aperture.doa_name[0].upper()}{aperture.doa_name[1:]} (degrees){where}",
        y_words="Gain over each pattern's peak (dB)",
        unit="dB",
        basis={"source": f"Source at {doa:g}°"}
        | basis_words(counted(len(trials), "trial"), _MEAN_WORDS[analysis.mean], bands=bands),
        warnings=warnings,
        x_scale="angle",
        y_floor=_FLOOR_DB,
    )


def _stored_weights(
    run: StoredRun, labels: list[str], doa: float
) -> Iterator[tuple[str, Complexes]]:
    """Yield each method's label and its weights, (designs, N), for a chunk of trials at a time."""
    at_once = capacity(len(run.manifest.positions))
    for indices in by_chunk(run.manifest.trials, at_once):
        trials = run.trials(doa, indices)
        for label in labels:
            designs = read_designs(run.store, label, doa, indices)
            if not has_result(designs["status"]).any():
                continue
            problems = trials.problems(run.view(label))
            if lacks_weights(trials, problems, designs).any():
                raise InputError(
                    f"The release that stored {label} did not keep its weights. Leave it out, or "
                    "recompute it: `sparsebeam discard` it, and run it again."
                )
            yield label, receiver_weights(problems, stored_answers(designs))
