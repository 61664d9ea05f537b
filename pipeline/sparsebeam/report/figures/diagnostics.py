"""Plots that look behind the means: the spread of loss, its price in time, and favoured slots."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sparsebeam.report.figures.method_styles import method_styles
from sparsebeam.report.statistics import summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import flagged, shortfall
from sparsebeam.report.statistics.means import MEANS, TIE_DB
from sparsebeam.report.statistics.quantities import quantity_words
from sparsebeam.report.style import annotate, as_text, caption, log_scale
from sparsebeam.report.tables.ranking import extent
from sparsebeam.report.words.header import scenario_line
from sparsebeam.report.words.naming import explain_marks, legend_title
from sparsebeam.store.status import has_result


def plot_loss_distribution(ax: Axes, analysis: Analysis, *, header: bool = True) -> None:
    levels = np.geomspace(0.001, 30, 226)
    styles, handles, titles = method_styles([analysis]), [], []
    for index, label in enumerate(analysis.labels):
        sinr_db = analysis.sinr_db(label)
        losses = (analysis.reference_db - sinr_db).ravel()
        losses = np.sort(losses[~np.isnan(losses)])
        if len(losses) and label != analysis.reference:
            shares = 100 * np.searchsorted(losses, levels + TIE_DB) / len(losses)
            handles += ax.plot(levels, shares, markevery=(3 * index % 25, 25), **styles[label])
            words = shortfall(sinr_db.size, int((~np.isnan(sinr_db)).sum()), loss=len(losses))
            titles.append(flagged(legend_title(analysis, label), words))
    ax.set(xscale="log", ylim=(-2, 102), ylabel="Trials with no more loss (%)")
    ax.set_xlabel(as_text(quantity_words([analysis], "loss", ", ")))
    lines = [scenario_line([analysis]), f"{extent(analysis)}; finished trials only."] * header
    annotate(ax, handles, titles, lines, explain_marks("".join(titles)))


def plot_quality_against_time(ax: Axes, analysis: Analysis) -> None:
    key: Any = "loss" if analysis.reference else "sinr"
    rows = {row["method"]: row for row in summaries.ranking(analysis)}
    styles, handles, titles = method_styles([analysis]), [], []
    for label in analysis.labels:
        row, style = rows[label], styles[label]
        style.update(linestyle="none", markersize=5)
        if row["seconds"] > 0:
            ax.errorbar(row["seconds"], row[f"{key}_db"], row[f"{key}_ci_db"], color=style["color"])
            handles += ax.plot(row["seconds"], row[f"{key}_db"], **style)
            paired = row["paired_trials"] if analysis.reference else None
            words = shortfall(row["trials"], row["sinr_trials"], loss=paired)
            titles.append(flagged(legend_title(analysis, label), words))
    if handles:
        log_scale(ax, "x")
    ax.set_xlabel(quantity_words([analysis], "time"))
    ax.set_ylabel(as_text(quantity_words([analysis], key)))
    lines = [scenario_line([analysis]), f"{extent(analysis)}; {MEANS[analysis.mean]}; 95% bars."]
    annotate(ax, handles, titles, lines, explain_marks("".join(titles)))


def plot_sensor_use(ax: Axes, analysis: Analysis) -> None:
    store, shares, titles = analysis.store, [], []
    for label in analysis.labels:
        chosen, trials = 0, 0
        for doa in store.doas:
            found = store.read_many(["selection"], label, doa)
            chosen, trials = (
                chosen + found["selection"].sum(axis=0),
                trials + has_result(found["status"]).sum(),
            )
        shares.append(100 * np.asarray(chosen) / (trials or np.nan))
        words = shortfall(len(store.doas) * len(store.manifest.trials), trials)
        title = legend_title(analysis, label)[:32]
        titles.append(as_text(f"{title}\n({words})" if words else title))
    image = ax.imshow(shares, aspect="auto", cmap="cividis", vmin=0, vmax=100, interpolation="none")
    page: Any = ax.figure
    page.colorbar(image, ax=ax, label="Trials in which it is selected (%)")
    ax.set_yticks(range(len(shares)), titles)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Slot")
    caption(
        ax,
        "Shifts and mirror images often tie.\nSearches then name the lowest slots.",
    )
    ax.grid(False)
