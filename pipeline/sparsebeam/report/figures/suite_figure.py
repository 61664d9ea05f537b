"""The suite's table as a picture: a cell for each method and experiment, shaded by its loss."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.standings import Standings
from sparsebeam.report.style import as_text
from sparsebeam.report.tables.suite_table import (
    RANK_RULE,
    cell_marks,
    method_names,
    shared_notes,
    suite_caption,
)
from sparsebeam.report.tables.table import BLANK, number

WIDTH_INCHES = 7.16
_SIGNS = {"ahead": "▲", "behind": "▼", "level": "="}
_SIGNS_NOTE = "▲ ahead of, ▼ behind or = level with the best rival that is told no more, at 5%."
_SHADES = SymLogNorm(linthresh=0.3, vmin=0, vmax=10)
_CHARACTERS_IN_AN_INCH = 23


def height_inches(standings: Standings) -> float:
    return 2.2 + 0.24 * len(standings.labels)


def plot_suite(ax: Axes, standings: Standings) -> None:
    """Draw the grid of losses, with the methods in order of rank and the notes beneath."""
    names, experiments = method_names(standings, for_print=True), list(standings.points)
    losses = np.array([[standings.entries[x][e].loss.value for e in experiments] for x in names])
    ax.imshow(losses, aspect="auto", cmap="Blues", norm=_SHADES, interpolation="none")
    font: dict[str, Any] = {"fontsize": 6.5, "fontfamily": "DejaVu Sans"}
    for row, label in enumerate(names):
        for column, name in enumerate(experiments):
            text = number(losses[row, column]) + cell_marks(standings, label, name)
            is_entrant = label in standings.entrants
            if is_entrant and (comparison := standings.against_best_rival(label, name)):
                text += _SIGNS[comparison.verdict]
            colour = "white" if losses[row, column] > 0.9 else "black"
            ax.text(column, row, text, color=colour, ha="center", va="center", **font)
    ranked = (f"{standings.rank(x)}. {names[x]} ({standings.mean_place[x]:.1f})" for x in names)
    ax.set_yticks(range(len(names)), [as_text(textwrap.fill(text, 36)) for text in ranked])
    ax.set_xticks(
        range(len(experiments)), [_column_name(*each) for each in standings.points.items()]
    )
    for tick, label in zip(ax.get_yticklabels(), names, strict=True):
        tick.set_fontweight("bold" if label in standings.entrants else "normal")
    ax.tick_params(length=0, labelsize=6.5)
    ax.grid(False)
    notes = [RANK_RULE, *shared_notes(standings, names)]
    if np.isnan(losses).any():
        notes.append(f"{BLANK}: no comparable result, for a reason that the table gives.")
    if standings.entrants:
        notes.append(_SIGNS_NOTE)
    page: Any = ax.figure
    across = int(_CHARACTERS_IN_AN_INCH * (page.get_figwidth() - 1.6))
    ax.set_title(textwrap.fill(f"{suite_caption(standings)}.", across * 5 // 6), color="0.25")
    ax.set_xlabel(as_text(textwrap.fill(" ".join(notes), across)), fontsize=6.5, color="0.25")


def _column_name(name: str, point: Analysis) -> str:
    size = f"{point.setup.scenario.select} of {len(point.store.manifest.positions)}"
    return "\n".join([size, *name.split("_")])
