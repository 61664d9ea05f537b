"""Mean SINR, loss or time, against the DOA or against a key that differs between runs."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sparsebeam.report.figures.method_styles import method_styles
from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import flagged
from sparsebeam.report.statistics.means import MEANS, Estimate
from sparsebeam.report.statistics.quantities import (
    Averaged,
    estimates,
    labels_with,
    missing_trials,
    quantity_words,
)
from sparsebeam.report.style import annotate, as_text, log_scale
from sparsebeam.report.words.header import scenario_line
from sparsebeam.report.words.key_words import key_words, value_words
from sparsebeam.report.words.naming import common_title, explain_marks
from sparsebeam.wording import counted

_CHARACTERS_ACROSS = 42


def plot_curves(
    ax: Axes,
    analyses: Sequence[Analysis],
    quantity: Averaged,
    against: str | None = None,
    *,
    header: bool = True,
    bands: bool = True,
) -> None:
    """Against a key, each run is a point, with its DOAs averaged. Else there is one run."""
    warnings = []
    places: Sequence[Any] = analyses[0].store.doas
    if against:
        points = multirun.along(analyses, against)
        analyses, places = list(points.values()), _key_axis(ax, against, list(points))
        ax.set_xlabel(as_text(key_words(against, analyses[0])))
        warnings.append(multirun.other_differences([each.store for each in analyses], [against]))
    else:
        ax.set_xlabel(f"Source {analyses[0].setup.scenario.array.aperture().doa_name} (degrees)")

    styles, handles, titles, counts = method_styles(analyses), [], [], set()
    for label in labels_with(analyses, quantity):
        curve: list[Estimate] = []
        for each in analyses:
            found = label in each.labels and estimates(each, label, quantity, by_doa=not against)
            curve += found or [Estimate()]
            if found and (quantity != "weights" or any(point.trials for point in found)):
                counts |= {point.trials for point in found}
        handles += ax.plot(places, [point.value for point in curve], **styles[label])
        if bands:
            _band(ax, places, curve, styles[label]["color"], logarithmic=quantity == "time")
        words = missing_trials(analyses, label, quantity)
        titles.append(flagged(common_title(analyses, label), words))

    ax.set_ylabel(as_text(quantity_words(analyses, quantity)))
    if quantity == "loss":
        ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
    if quantity == "time" and any(counts):
        log_scale(ax, "y")
    if len(counts) > 1 and quantity in ("sinr", "weights"):
        warnings.append("Unequal trials: compare by loss.")
    basis = [
        _amount(counts) + (" a point, DOAs averaged" if against else " at each DOA"),
        *[MEANS[analyses[0].mean]] * (quantity != "time"),
        *["95% bands"] * bands,
    ]
    lines = [scenario_line(analyses, against), f"{'; '.join(basis)}."] * header
    annotate(ax, handles, titles, lines, [*warnings, *explain_marks("".join(titles))])


def _amount(counts: set[int]) -> str:
    low, high = min(counts, default=0), max(counts, default=0)
    return f"{low:,} to " * (low != high) + counted(high, "trial")


def _key_axis(ax: Axes, key: str, values: list[Any]) -> Sequence[float]:
    """Sets the scale and the ticks, and returns where each value stands."""
    if any(isinstance(value, str) for value in values):
        words, room = value_words(key, values), _CHARACTERS_ACROSS // len(values)
        crowded = any(len(word) > room for text in words for word in text.split())
        ticks = [as_text(textwrap.fill(text, 24 if crowded else room)) for text in words]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(values)), ticks, **(slant if crowded else {}))
        return range(len(values))
    if values[0] > 0 and values[-1] > 30 * values[0]:
        ax.set_xscale("log")
    elif all(np.diff(values) > np.ptp(values) / 12):
        ax.set_xticks(values)
    elif all(isinstance(value, int) for value in values):
        ax.locator_params(axis="x", integer=True)
    return values


def _band(
    ax: Axes, places: Sequence[Any], curve: list[Estimate], colour: str, *, logarithmic: bool
) -> None:
    value, reach = np.array([(point.value, point.half_width) for point in curve]).T
    low, high = value - reach, value + reach
    if logarithmic:  # by the delta method, which keeps the band above zero
        low, high = value * np.exp(-reach / value), value * np.exp(reach / value)
    if len(places) > 1:
        ax.fill_between(places, low, high, color=colour, alpha=0.15, lw=0)
    else:
        ax.errorbar(places, value, [value - low, high - value], color=colour, capsize=2)
