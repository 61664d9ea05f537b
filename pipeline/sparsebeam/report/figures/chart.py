"""Charts, which hold methods' curves as data, and the drawing of one or several on an axes.

The axes remember their charts, and all are drawn afresh when one is added. The header then states
what the charts share, and each legend entry what sets its own chart apart.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sparsebeam.errors import InputError
from sparsebeam.numpy_types import Reals
from sparsebeam.report.figures.method_styles import method_styles
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import with_remarks
from sparsebeam.report.statistics.multirun import sort_key
from sparsebeam.report.statistics.quantities import Quantity
from sparsebeam.report.style import DASHES, annotate, as_text, log_scale
from sparsebeam.report.words.caveats import caveats, rounding_remark
from sparsebeam.report.words.header import Facts, common_facts, facts_sentence, shared_facts
from sparsebeam.report.words.key_words import value_words
from sparsebeam.report.words.naming import common_title, explain_marks

_CHARACTERS_ACROSS = 42
_MOST_MARKERS = 25
_FILLS = ("none", "full", "left", "top")


class Curve(NamedTuple):
    """One method's values along the x axis, with the half-widths of its band, if it has one."""

    label: str
    values: Reals
    half_widths: Reals | None
    shortfall: str
    """A remark for the legend on the trials that the curve lacks, or ""."""


@dataclass(frozen=True, kw_only=True)
class Chart:
    """The curves of one plot, with all that is needed to label and scale its axes."""

    analyses: Sequence[Analysis]
    places: Sequence[Any]
    """The curves' x values. Those of a swept key may be text."""
    curves: list[Curve]
    x_words: str
    y_words: str
    unit: str
    """The unit of the y axis. Charts may share axes only if this and `x_words` agree."""
    basis: Facts
    """Phrases for the header on how the curves were made: from how many trials, by which mean."""
    quantities: Sequence[Quantity] = ()
    """The quantities that the curves are means of, which decide the caveats that they need."""
    against: str | None = None
    """The config key on the x axis, if each x value is a run."""
    warnings: Sequence[str] = ()
    x_scale: Literal["linear", "log", "whole", "angle"] = "linear"
    y_scale: Literal["linear", "log"] = "linear"
    y_reach: tuple[float, ...] = ()
    """Values that the y axis must include."""
    y_floor: float | None = None
    """The lowest value that the y axis may reach, if lower ones are not worth showing."""


@dataclass
class _Drawn:
    """What `show` has put on an axes, so that it can be removed and drawn again."""

    charts: list[Chart] = field(default_factory=list)
    artists: list[Any] = field(default_factory=list)
    added_inches: float = 0.0


def show(ax: Axes, chart: Chart, *, header: bool = True) -> None:
    """Draw the chart together with those that the axes already hold.

    Raise InputError if its x axis or its unit is not theirs.
    """
    page: Any = ax.figure
    drawn = vars(ax).get("_sparsebeam", _Drawn())
    present = [each for each in drawn.artists if each in ax.get_children() or each in page.legends]
    charts = [*drawn.charts, chart] if any(each in ax.lines for each in present) else [chart]
    if (chart.x_words, chart.unit) != (charts[0].x_words, charts[0].unit):
        raise InputError(
            f"These axes show {charts[0].y_words!r} against {charts[0].x_words!r}, so they cannot "
            f"take {chart.y_words!r} against {chart.x_words!r}. Draw it on other axes."
        )
    for artist in present:
        artist.remove()
    height = page.get_figheight() - drawn.added_inches
    if drawn.added_inches:
        page.set_figheight(height)
    others = {*ax.get_children(), *page.legends}
    _draw(ax, charts, header)
    ours = [each for each in (*ax.get_children(), *page.legends) if each not in others]
    vars(ax)["_sparsebeam"] = _Drawn(charts, ours, page.get_figheight() - height)


def _draw(ax: Axes, charts: list[Chart], header: bool) -> None:
    scenarios = [shared_facts(each.analyses, each.against) for each in charts]
    scenario, basis = common_facts(scenarios), common_facts([each.basis for each in charts])
    settings = _legend_suffixes(charts, scenarios, scenario | basis)
    looks = list(dict.fromkeys(settings))
    styles = method_styles([analysis for each in charts for analysis in each.analyses])
    position, handles, titles = _set_x_axis(ax, charts), list[Any](), []
    for chart, setting in zip(charts, settings, strict=True):
        places = [position.get(place, place) for place in chart.places]
        for curve in chart.curves:
            style = styles[curve.label] | _spaced_markers(len(places), len(handles))
            if len(looks) > 1:
                style |= _overlay_style(looks.index(setting), style["color"])
            handles += ax.plot(places, curve.values, **style)
            _draw_band(ax, places, curve, style["color"], logarithmic=chart.y_scale == "log")
            title = ", ".join(filter(None, [common_title(chart.analyses, curve.label), setting]))
            rounded = rounding_remark(chart.analyses, curve.label)
            titles.append(with_remarks(title, curve.shortfall, rounded))
    _set_y_axis(ax, charts)
    warnings = [warning for each in charts for warning in each.warnings]
    for chart in charts:
        names = {each.label: common_title(chart.analyses, each.label) for each in chart.curves}
        warnings += caveats(chart.analyses, names, chart.quantities)
        doubted = (r for each in chart.analyses for r in each.records.values() if r.doubt)
        warnings += [f"{names[r.label]} may be wrong." for r in doubted if r.label in names]
    lines = [facts_sentence(scenario), f"{'; '.join(basis.values())}." if basis else ""]
    remarks = [*dict.fromkeys(warnings), *explain_marks("".join(titles))]
    annotate(ax, handles, titles, lines if header else [], remarks)


def _legend_suffixes(charts: list[Chart], scenarios: list[Facts], shared: Facts) -> list[str]:
    """Return, for each chart, the words that tell its legend entries from other charts'.

    These are its facts that are not `shared`. If different runs would still read alike, the
    folders' names are added, and then numbers.
    """
    mixed_quantities = len({each.y_words for each in charts}) > 1
    phrases = []
    for chart, facts in zip(charts, scenarios, strict=True):
        own = [text for key, text in (facts | chart.basis).items() if text and key not in shared]
        phrases.append((" ".join(chart.y_words.split()), *own) if mixed_quantities else tuple(own))
    runs = [tuple(analysis.store.run.resolve() for analysis in each.analyses) for each in charts]
    if len(set(phrases)) == len(set(zip(phrases, runs, strict=True))):
        return [", ".join(own) for own in phrases]
    folders = [
        run[0].parent if chart.against else run[0] for chart, run in zip(charts, runs, strict=True)
    ]
    names = [name.removeprefix("…/") for name in value_words("out", list(map(str, folders)))]
    if len(set(names)) < len(set(runs)):
        names = [f"{name} ({runs.index(run) + 1})" for name, run in zip(names, runs, strict=True)]
    return [", ".join([*own, name]) for own, name in zip(phrases, names, strict=True)]


def _overlay_style(setting: int, colour: str) -> dict[str, Any]:
    """Return the dashes and marker filling that tell overlaid charts apart.

    Colour and marker cannot do that, since a method keeps its own in every chart.
    """
    dashes, fill = DASHES[setting % len(DASHES)], _FILLS[setting % len(_FILLS)]
    return {"linestyle": dashes, "fillstyle": fill, "markerfacecolor": colour}


def _spaced_markers(points: int, index: int) -> dict[str, Any]:
    """Return keywords that thin out a long curve's markers, at an offset that varies by curve."""
    gap = points // 9
    return {"markevery": (index * gap // 7 % gap, gap)} if points > _MOST_MARKERS else {}


def _set_x_axis(ax: Axes, charts: list[Chart]) -> dict[Any, float]:
    """Set the x axis's label, scale and ticks.

    Return the position of each x value if any of them is text, and else an empty dict.
    """
    first = charts[0]
    ax.set_xlabel(as_text(first.x_words))
    values = sorted({place for each in charts for place in each.places}, key=sort_key)
    if first.against and any(isinstance(value, str) for value in values):
        words, room = value_words(first.against, values), _CHARACTERS_ACROSS // len(values)
        crowded = any(len(word) > room for text in words for word in text.split())
        ticks = [as_text(textwrap.fill(text, 24 if crowded else room)) for text in words]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        if len(charts) > 1:
            ax.set_xscale("linear")
            ax.relim()
        ax.set_xticks(range(len(values)), ticks, **(slant if crowded else {}))
        return {value: index for index, value in enumerate(values)}
    if first.x_scale == "log" or (first.against and 0 < 30 * values[0] < values[-1]):
        ax.set_xscale("log")
    elif first.x_scale == "angle":
        ax.set(xlim=(0, values[-1]), xticks=np.linspace(0, values[-1], 7))
    elif first.against and all(np.diff(values) > np.ptp(values) / 12):
        ax.set_xticks(values)
    elif first.x_scale == "whole" or (first.against and all(type(v) is int for v in values)):
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return {}


def _set_y_axis(ax: Axes, charts: list[Chart]) -> None:
    """Set the y axis's label, scale and limits, which stay automatic to follow a later chart."""
    names = {each.y_words for each in charts}
    ax.set_ylabel(as_text(names.pop() if len(names) == 1 else charts[0].unit))
    has_values = any(np.isfinite(curve.values).any() for each in charts for curve in each.curves)
    if has_values and all(each.y_scale == "log" for each in charts):
        log_scale(ax, "y")
    elif len(charts) > 1:
        ax.set_yscale("linear")
    low, high = ax.get_ylim()
    reach = [value for each in charts for value in each.y_reach]
    if ax.get_autoscaley_on() and (reach or charts[0].y_floor is not None):
        low = low if charts[0].y_floor is None else max(low, charts[0].y_floor)
        ax.set_ylim(min([low, *reach]), max([high, *reach]), auto=None)


def _draw_band(
    ax: Axes, places: list[Any], curve: Curve, colour: str, *, logarithmic: bool
) -> None:
    """Draw a curve's 95% interval as a band, or as an error bar if it has only one point."""
    if (reach := curve.half_widths) is None:
        return
    value: np.ndarray = curve.values
    low, high = value - reach, value + reach
    if logarithmic:  # by the delta method, which keeps the band above zero
        low, high = value * np.exp(-reach / value), value * np.exp(reach / value)
    if len(places) > 1:
        ax.fill_between(places, low, high, color=colour, alpha=0.15, lw=0)
    else:
        ax.errorbar(places, value, [value - low, high - value], color=colour, capsize=2)
