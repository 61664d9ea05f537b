"""Plots of one array: its layout, its co-array and its beampattern."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Reals
from sparsebeam.report.style import COLOURS, as_text, legend_below, line_style
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.trials import Trials

FLOOR_DB = -60.0
_BLUE, _ORANGE = COLOURS[1], COLOURS[2]


def layout(ax: Axes, aperture: Aperture, selection: list[int], fixed: list[int]) -> None:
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


def beampattern(ax: Axes, trials: Trials, gain_db: Callable[..., Reals], label: str | None) -> None:
    aperture = trials.aperture
    if aperture.needs_azimuth:
        _planar_beampattern(ax, trials, gain_db)
    else:
        end = 360 if aperture.azimuthal else 180
        angles = np.linspace(0, end, 3601)
        pattern = gain_db(angles)
        drawn = sum(len(np.asarray(line.get_xdata())) == len(angles) for line in ax.lines)
        if not drawn:
            for name, marker, doas, _ in _arrivals(trials):
                doas = doas % 360
                ax.vlines(doas, FLOOR_DB, 2.5, color="0.6", linewidth=0.5)
                ax.plot(doas, [2.5] * len(doas), marker, color="black", label=name)
        style = line_style(drawn, marker=None)
        ax.plot(angles, pattern - pattern.max(), label=label and as_text(label), **style)
        ax.set(xlim=(0, end), ylim=(FLOOR_DB, 5), xticks=range(0, end + 1, end // 6))
        ax.set(
            xlabel=f"{'Azimuth' if aperture.azimuthal else 'DOA'} (degrees)",
            ylabel="Normalised gain (dB)",
        )
    page: Any = ax.figure
    page.legends.clear()
    legend_below(ax, *ax.get_legend_handles_labels())


def _planar_beampattern(ax: Axes, trials: Trials, gain_db: Callable[..., Reals]) -> None:
    azimuths, elevations = np.linspace(0, 360, 361), np.linspace(0, 90, 181)
    pattern = np.array([gain_db(np.full_like(azimuths, each), azimuths) for each in elevations])
    limits = (0, 360, 0, 90)
    image = ax.imshow(
        pattern - pattern.max(),
        extent=limits,
        origin="lower",
        aspect="auto",
        vmin=FLOOR_DB,
        cmap="cividis",
    )
    page: Any = ax.figure
    page.colorbar(image, ax=ax, label="Normalised gain (dB)")
    for name, marker, elevation, azimuth in _arrivals(trials):
        # An elevation past the zenith is a lower one on the opposite side.
        beyond = elevation > 90
        place = (azimuth + 180 * beyond) % 360, np.where(beyond, 180 - elevation, elevation)
        ax.plot(
            *place,
            marker,
            color="black",
            markerfacecolor="white",
            markersize=5,
            label=name,
            clip_on=False,
        )
    ax.set(xlabel="Azimuth (degrees)", ylabel="Elevation (degrees)", xticks=range(0, 361, 90))
    ax.grid(False)


def _arrivals(trials: Trials) -> Iterator[tuple[str, str, Reals, Reals]]:
    """For each kind: its name, its marker, and its DOAs and azimuths."""
    sources = trials.setup.scenario.sources_at(trials.doa)
    doas, azimuths = np.array([(source.doa, source.azimuth) for source in sources]).T
    yield "Source", "v", doas, azimuths
    drawn = draw_jammers(trials.setup, trials.doa, trials.indices)
    if len(doas := drawn["jammer_doa"][0]):
        yield "Jammer", "X", doas, drawn.get("jammer_azimuth", [0 * doas])[0]
