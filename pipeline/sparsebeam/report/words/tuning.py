"""Which setting of a method's parameters did best in a multirun."""

from collections.abc import Iterator, Sequence

from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.quantities import SINR_OF_SELECTION
from sparsebeam.store.manifest import point_name

_SELECTION_BIAS = (
    "That was chosen on the evaluation draws, so its result here flatters it. Choose with "
    "draws=training, and then run that one setting without."
)


def best_settings(points: Sequence[Analysis]) -> list[str]:
    """A sentence for each method whose parameters were swept, and each value of the other keys."""
    keys = [key for key in multirun.swept_keys(each.store for each in points) if _is_parameter(key)]
    groups: dict[str, list[Analysis]] = {}
    for analysis in multirun.in_order(points) if keys else []:
        others = {k: v for k, v in analysis.store.manifest.point.items() if k not in keys}
        groups.setdefault(point_name(others), []).append(analysis)
    lines = [
        f"{label} does best with {words}{f' at {others}' * bool(others)}."
        for others, group in groups.items()
        for label, words in _best_of_each_method(group, keys)
    ]
    biased = any(analysis.setup.draws != "training" for analysis in points)
    return lines + [_SELECTION_BIAS] * bool(lines and biased)


def _is_parameter(key: str) -> bool:
    return key.startswith("method.")


def _best_of_each_method(
    group: Sequence[Analysis], keys: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Only settings that finished all of the same trials are compared, by their mean SINR."""
    for label in dict.fromkeys(label for analysis in group for label in analysis.labels):
        runs = [analysis for analysis in group if label in analysis.labels]
        means = {run: SINR_OF_SELECTION.estimate(run, run.sinr_db(label)) for run in runs}
        most = max(mean.trials for mean in means.values())
        runs = [run for run in runs if 0 < means[run].trials == most]
        if len({run.records[label].fingerprint for run in runs}) < 2:
            continue
        best = max(runs, key=lambda run: means[run].value)
        # A key is the method's only if some other value of it makes this another method.
        same = [run for run in runs if run.records[label] == best.records[label]]
        own = [key for key in keys if len({multirun.coordinate(r.store, key) for r in same}) == 1]
        setting = " ".join(f"{key}={multirun.coordinate(best.store, key)}" for key in own)
        yield label, f"{setting} (SINR {means[best].value:.2f} dB)"
