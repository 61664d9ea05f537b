"""Plots of one array: its layout and its co-array."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.report.style import COLOURS, legend_below

_BLUE, _ORANGE = COLOURS[1], COLOURS[2]


def layout(ax: Axes, aperture: Aperture, selection: list[int], fixed: list[int]) -> None:
    """Draw the slots, marked as selected, prefixed or empty."""
    slots = aperture.slots if aperture.planar else np.outer(aperture.slots, [1, 0])
    empty = sorted(set(range(aperture.size)) - set(selection))
    size = float(np.clip(170 / len(np.unique(slots[:, 0].round(6))), 2, 7))
    kinds: dict[str, tuple[list[int], dict[str, Any]]] = {
        "Selected": (sorted(set(selection) - set(fixed)), {"marker": "o", "color": _BLUE}),
        "Prefixed": (fixed, {"marker": "s", "color": _ORANGE}),
        "Empty": (empty, {"marker": "o", "color": "0.6", "markerfacecolor": "none"}),
    }
    for name, (indices, style) in kinds.items():
        if indices:
            ax.plot(*slots[indices].T, linestyle="none", markersize=size, label=name, **style)
    ax.grid(False)
    ax.locator_params(integer=True)
    if aperture.planar:
        ax.set(aspect="equal", xlabel="x (slots)", ylabel="y (slots)")
        ax.margins(0.08)
    else:
        ax.set(yticks=[], xlabel="Position (slots)" if ax is ax.figure.axes[-1] else "")
        ax.spines[["left", "right", "top"]].set_visible(False)
    # Stacked layouts share one legend, which grows to cover them all.
    page: Any = ax.figure
    entries = {
        line.get_label(): line
        for each in page.axes
        for line in each.lines
        if line.get_label() in kinds
    }
    page.legends.clear()
    place = "outside lower center" if page.get_layout_engine() else "lower center"
    page.legend(entries.values(), entries, loc=place, ncols=3, handlelength=1)


def coarray(ax: Axes, lags: Coarray) -> None:
    """Draw how many pairs of sensors measure each lag, and mark the holes."""
    filled = lags.counts > 0
    missing = ~filled & lags.on_grid
    if lags.lags.ndim == 2:
        x, y = lags.lags[filled].T
        dots = ax.scatter(x, y, c=lags.counts[filled], s=22, cmap="cividis", vmin=1)
        page: Any = ax.figure
        page.colorbar(dots, ax=ax, label="Sensor pairs", ticks=MaxNLocator(integer=True))
        holes = ax.plot(*lags.lags[missing].T, "x", color=_ORANGE)
        ax.set(aspect="equal", xlabel="Lag in x (slots)", ylabel="Lag in y (slots)")
    else:
        shown = lags.lags >= 0
        ax.vlines(lags.lags[shown], 0, lags.counts[shown], color=_BLUE)
        ax.plot(lags.lags[shown & filled], lags.counts[shown & filled], "o", color=_BLUE)
        missing &= shown
        holes = ax.plot(lags.lags[missing], lags.counts[missing], "x", color=_ORANGE, markersize=5)
        ax.set(xlabel="Lag (slots)", ylabel="Sensor pairs")
    ax.locator_params(integer=True)
    if lags.holes:
        legend_below(ax, holes, ["Hole"])
