"""Plots of one run: the distribution of loss, loss against time, and the use of each slot."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sparsebeam.report.figures.chart import Chart, Curve
from sparsebeam.report.figures.method_styles import method_styles
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import shortfall, with_remarks
from sparsebeam.report.statistics.means import MEANS, TIE_DB
from sparsebeam.report.statistics.quantities import DESIGN_TIME, LOSS, SINR_OF_SELECTION
from sparsebeam.report.style import annotate, as_text, caption, log_scale
from sparsebeam.report.words.caveats import caveats, rounding_remark
from sparsebeam.report.words.header import sample_size, scenario_line
from sparsebeam.report.words.naming import explain_marks, legend_title
from sparsebeam.store.status import has_result


def distribution_chart(analysis: Analysis) -> Chart:
    """Return the chart of each method's cumulative distribution of loss, over all DOAs."""
    levels, curves = np.geomspace(0.001, 30, 226), []
    for label in LOSS.methods_with_values([analysis]):
        losses = (analysis.reference_db - analysis.sinr_db(label)).ravel()
        losses = np.sort(losses[~np.isnan(losses)])
        if len(losses):
            shares = 100 * np.searchsorted(losses, levels + TIE_DB) / len(losses)
            curves.append(Curve(label, shares, None, LOSS.missing_trials([analysis], label)))
    return Chart(
        analyses=[analysis],
        places=levels.tolist(),
        curves=curves,
        x_words=LOSS.axis_label([analysis], ", "),
        y_words="Trials with no more loss (%)",
        unit="%",
        basis={"amount": sample_size(analysis), "which": "finished trials only"},
        x_scale="log",
        y_reach=(-2, 102),
    )


def plot_quality_against_time(ax: Axes, analysis: Analysis) -> None:
    """Draw each method's mean loss, or SINR if there is no reference, against its mean time."""
    quality = LOSS if analysis.reference else SINR_OF_SELECTION
    names = {label: legend_title(analysis, label) for label in analysis.labels}
    styles, handles, titles = method_styles([analysis]), [], []
    for label in analysis.labels:
        style: dict[str, Any] = styles[label] | {"linestyle": "none", "markersize": 5}
        x = DESIGN_TIME.estimate(analysis, DESIGN_TIME.values(analysis, label))
        y = quality.estimate(analysis, quality.values(analysis, label))
        if x.value > 0:
            ax.errorbar(x.value, y.value, y.half_width, color=style["color"])
            handles += ax.plot(x.value, y.value, **style)
            words = quality.missing_trials([analysis], label)
            titles.append(with_remarks(names[label], words, rounding_remark([analysis], label)))
    if handles:
        log_scale(ax, "x")
    ax.set_xlabel(DESIGN_TIME.axis_label([analysis]))
    ax.set_ylabel(as_text(quality.axis_label([analysis])))
    lines = [
        scenario_line([analysis]),
        f"{sample_size(analysis)}; {MEANS[analysis.mean]}; 95% bars.",
    ]
    remarks = caveats([analysis], names, [quality, DESIGN_TIME]) + explain_marks("".join(titles))
    annotate(ax, handles, titles, lines, remarks)


def plot_sensor_use(ax: Axes, analysis: Analysis) -> None:
    """Draw a heat map of how often each method selects each slot."""
    store, shares, titles = analysis.store, [], []
    for label in analysis.labels:
        chosen, trials = 0, 0
        for doa in store.doas:
            found = store.read_many(["selection"], label, doa)
            chosen += found["selection"].sum(axis=0)
            trials += has_result(found["status"]).sum()
        shares.append(100 * np.asarray(chosen) / (trials or np.nan))
        words = shortfall(analysis.total_trials, trials)
        title = textwrap.fill(legend_title(analysis, label), 32, max_lines=2)
        titles.append(as_text(f"{title}\n({words})" if words else title))
    image = ax.imshow(shares, aspect="auto", cmap="cividis", vmin=0, vmax=100, interpolation="none")
    page: Any = ax.figure
    page.colorbar(image, ax=ax, label="Trials in which it is selected (%)")
    ax.set_yticks(range(len(shares)), titles)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Slot")
    caption(
        ax, f"{scenario_line([analysis])}\nOf tied shifts and mirrors, searches name the lowest."
    )
    ax.grid(False)
