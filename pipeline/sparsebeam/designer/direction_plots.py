"""Plots against direction: a curve for a line or a circle, and a map of the sky for a plane."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Reals
from sparsebeam.report.style import COLOURS, as_text, legend_below, line_style

Pattern = Callable[..., Reals]
"""A function that returns dB, given DOAs or given elevations and azimuths."""
Marks = dict[str, Reals]
"""The directions to mark, as (count, 1 or 2) angles under each of the names in _MARKERS."""

FLOOR_DB = -60.0
_MARKERS = {"Source": "v", "Jammer": "X", "Arrival": "o"}
_POINTS = 3601


def beampattern(
    ax: Axes, aperture: Aperture, gain_db: Pattern, marks: Marks, label: str | None
) -> None:
    """Draw the gain relative to its peak. Of curves that share axes, only the first has marks."""
    name = "Normalised gain (dB)"
    if aperture.needs_azimuth:
        sky = _over_the_sky(gain_db)
        _sky_map(ax, sky - sky.max(), marks, name, floor=FLOOR_DB)
    else:
        angles = _angle_axis(ax, aperture)
        pattern = gain_db(angles)
        drawn = sum(len(np.asarray(line.get_xdata())) == _POINTS for line in ax.lines)
        if not drawn:
            _mark_angles(ax, marks, bottom=FLOOR_DB, top=2.5)
        style = line_style(drawn, marker=None)
        ax.plot(angles, pattern - pattern.max(), label=label and as_text(label), **style)
        ax.set(ylim=(FLOOR_DB, 5), ylabel=name)
    _legend(ax)


def spectrum(ax: Axes, aperture: Aperture, power_db: Pattern, marks: Marks) -> None:
    name = "Capon spectrum (dB over the noise)"
    if aperture.needs_azimuth:
        _sky_map(ax, _over_the_sky(power_db), marks, name, floor=0)
    else:
        angles = _angle_axis(ax, aperture)
        pattern = power_db(angles)
        top = max(float(pattern.max()), 10)
        _mark_angles(ax, {"Arrival": marks["Arrival"]}, bottom=0, top=1.06 * top)
        _mark_angles(ax, {"Source": marks["Source"]}, bottom=0, top=1.14 * top)
        ax.plot(angles, pattern, **line_style(0, marker=None))
        ax.set_ylabel(name)
    _legend(ax)


def _angle_axis(ax: Axes, aperture: Aperture) -> Reals:
    """Set up the horizontal axis, and return the angles at which to draw a curve."""
    name, end = ("Azimuth", 360) if aperture.azimuthal else ("DOA", 180)
    ax.set(xlim=(0, end), xticks=range(0, end + 1, end // 6), xlabel=f"{name} (degrees)")
    return np.linspace(0, end, _POINTS)


def _mark_angles(ax: Axes, marks: Marks, *, bottom: float, top: float) -> None:
    for name, directions in marks.items():
        if len(directions):
            doas = directions[:, 0] % 360
            ax.vlines(doas, bottom, top, color="0.6", linewidth=0.5)
            ax.plot(doas, [top] * len(doas), _MARKERS[name], color="black", label=name)


def _over_the_sky(pattern: Pattern) -> Reals:
    """Return the pattern on a grid of (elevation, azimuth)."""
    azimuths, elevations = np.linspace(0, 360, 361), np.linspace(0, 90, 181)
    return np.array([pattern(np.full_like(azimuths, each), azimuths) for each in elevations])


def _sky_map(ax: Axes, sky: Reals, marks: Marks, name: str, *, floor: float) -> None:
    """Draw dB values (elevation, azimuth) as an image whose colour bar is labelled `name`."""
    limits = (0, 360, 0, 90)
    image = ax.imshow(sky, extent=limits, origin="lower", aspect="auto", vmin=floor, cmap="cividis")
    page: Any = ax.figure
    page.colorbar(image, ax=ax, label=name)
    for kind, directions in marks.items():
        if len(directions):
            elevation, azimuth = directions.T
            # An elevation past the zenith is a lower one on the opposite side.
            beyond = elevation > 90
            place = (azimuth + 180 * beyond) % 360, np.where(beyond, 180 - elevation, elevation)
            # A ring leaves the peak that it marks in view.
            style: dict[str, Any] = {"color": "black", "markerfacecolor": "white", "markersize": 5}
            if kind == "Arrival":
                style = {"color": COLOURS[2], "markerfacecolor": "none", "markersize": 8}
            ax.plot(*place, _MARKERS[kind], label=kind, clip_on=False, **style)
    ax.set(xlabel="Azimuth (degrees)", ylabel="Elevation (degrees)", xticks=range(0, 361, 90))
    ax.grid(False)


def _legend(ax: Axes) -> None:
    """Replace the figure's legend with one that lists all that is now on the axes."""
    page: Any = ax.figure
    page.legends.clear()
    legend_below(ax, *ax.get_legend_handles_labels())
