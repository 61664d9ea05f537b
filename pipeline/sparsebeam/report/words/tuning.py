"""Sentences on which setting of a method's parameters did best in a multirun."""

from collections.abc import Iterator, Sequence

from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis, all_labels, runs_with
from sparsebeam.report.statistics.quantities import SINR_OF_SELECTION

_SELECTION_BIAS = (
    "That was chosen on the evaluation draws, so its result here flatters it. Choose with "
    "draws=training, and then run that one setting without."
)


def best_settings(points: Sequence[Analysis]) -> list[str]:
    """Return a sentence on the best setting of each method whose parameters were swept.

    There is one for each setting of the other swept keys. A warning follows if the choice was not
    made on training draws.
    """
    swept = multirun.swept_keys(each.store for each in points)
    keys = [key for key in swept if key.startswith("method.")]
    if not keys:
        return []
    lines = [
        f"{label} does best with {words}{f' at {others}' if others else ''}."
        for others, group in multirun.group_by_other_keys(points, *keys).items()
        for label, words in _best_of_each_method(group, keys)
    ]
    biased = any(analysis.setup.draws != "training" for analysis in points)
    return [*lines, _SELECTION_BIAS] if lines and biased else lines


def _best_of_each_method(
    group: Sequence[Analysis], keys: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Yield each tuned method's label, and words for its setting with the highest mean SINR.

    Only the settings that finished the most trials are compared.
    """
    for label in all_labels(group):
        runs = runs_with(group, label)
        means = {run: SINR_OF_SELECTION.estimate(run, run.sinr_db(label)) for run in runs}
        most = max(mean.trials for mean in means.values())
        runs = [run for run in runs if 0 < means[run].trials == most]
        if len({run.records[label].fingerprint for run in runs}) < 2:
            continue
        best = max(runs, key=lambda run: means[run].value)
        # A key belongs to this method only if changing it changes the method's record.
        same = [run for run in runs if run.records[label] == best.records[label]]
        own = [key for key in keys if len({multirun.coordinate(r.store, key) for r in same}) == 1]
        setting = " ".join(f"{key}={multirun.coordinate(best.store, key)}" for key in own)
        yield label, f"{setting} (SINR {means[best].value:.2f} dB)"
