"""Charts of means: against the DOA, against a key that differs between runs, or step by step."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sparsebeam.report.figures.chart import Chart, Curve
from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import Estimate
from sparsebeam.report.statistics.quantities import Quantity
from sparsebeam.report.words.caveats import few_trials_caveat
from sparsebeam.report.words.header import averaging_words, sample_size
from sparsebeam.report.words.key_words import key_words
from sparsebeam.wording import counted


def mean_chart(
    analyses: Sequence[Analysis], quantity: Quantity, against: str | None, *, bands: bool
) -> Chart:
    """Return the chart of a quantity's mean against the DOA, or `against` a config key.

    Against the DOA there must be one run. Against a key, each run is a point, with its DOAs
    averaged.
    """
    first, warnings = analyses[0], []
    places: Sequence[Any] = first.store.doas
    x_words = f"Source {first.setup.scenario.array.aperture().doa_name} (degrees)"
    if against:
        points = multirun.by_value(analyses, against)
        analyses, places, x_words = list(points.values()), list(points), key_words(against, first)
        warnings.append(multirun.other_differences([each.store for each in analyses], [against]))
    curves, counts = [], set()
    for label in quantity.methods_with_values(analyses):
        found = [
            quantity.estimate(each, quantity.curve_values(each, label), by_doa=not against)
            if label in each.labels
            else Estimate()
            for each in analyses
        ]
        curve = Estimate(*np.array(found).T) if against else found[0]
        counts |= set(curve.trials[curve.trials > 0].astype(int).tolist())
        words = quantity.missing_trials(analyses, label)
        curves.append(Curve(label, curve.value, curve.half_width if bands else None, words))
    if len(counts) > 1 and quantity.column.average == "sinr" and not quantity.is_loss:
        warnings.append("Unequal trials: compare by loss.")
    if bands:
        warnings += few_trials_caveat(list(counts))
    where = f"a point{_doa_words(analyses)}" if against else "at each DOA"
    amount = f"{_trial_range_words(counts)} {where}"
    return Chart(
        analyses=analyses,
        places=places,
        curves=curves,
        x_words=x_words,
        y_words=quantity.axis_label(analyses),
        unit=quantity.column.unit or quantity.name,
        basis=basis_words(amount, quantity.mean_words(first), bands=bands),
        quantities=[quantity],
        against=against,
        warnings=warnings,
        y_scale="log" if quantity.column.unit == "s" and _all_positive(curves) else "linear",
        y_reach=(0,) if quantity.is_loss else (),
    )


def convergence_chart(analysis: Analysis, quantity: Quantity, *, bands: bool) -> Chart:
    """Return the chart of the mean, at each step, of a sequence that methods report."""
    means = {}
    for label in quantity.methods_with_values([analysis]):
        steps = np.moveaxis(quantity.sequences(analysis, label), -1, 0)
        means[label] = Estimate(*np.array([quantity.estimate(analysis, x) for x in steps]).T)
    count = max((len(mean.value) for mean in means.values()), default=1)

    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, count - len(values)), constant_values=np.nan)

    curves = [
        Curve(
            label,
            padded(mean.value),
            padded(mean.half_width) if bands else None,
            quantity.missing_trials([analysis], label),
        )
        for label, mean in means.items()
    ]
    values = np.array([curve.values for curve in curves])
    too_few = few_trials_caveat([analysis.total_trials]) if bands and curves else []
    wide = curves and _all_positive(curves) and np.nanmax(values) > 100 * np.nanmin(values)
    return Chart(
        analyses=[analysis],
        places=range(1, count + 1),
        curves=curves,
        x_words="Step",
        y_words=quantity.with_unit(quantity.column.title),
        unit=quantity.column.unit or quantity.name,
        basis=basis_words(sample_size(analysis), quantity.mean_words(analysis), bands=bands),
        warnings=["A trial that has ended keeps its last value.", *too_few],
        x_scale="whole",
        y_scale="log" if wide else "linear",
    )


def basis_words(amount: str, mean: str, *, bands: bool) -> dict[str, str]:
    """Return a `Chart.basis` from the words for the number of trials and for the kind of mean."""
    return {"amount": amount, "mean": mean, "bands": "95% bands" if bands else ""}


def _all_positive(curves: Iterable[Curve]) -> bool:
    return not any((curve.values <= 0).any() for curve in curves)


def _doa_words(analyses: Sequence[Analysis]) -> str:
    doas = {doa for analysis in analyses for doa in analysis.store.doas}
    return f" at DOA {doas.pop():g}°" if len(doas) == 1 else averaging_words(analyses)


def _trial_range_words(counts: set[int]) -> str:
    low, high = min(counts, default=0), max(counts, default=0)
    return counted(high, "trial") if low == high else f"{low:,} to {counted(high, 'trial')}"
