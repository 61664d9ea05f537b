"""The style of every figure: an IEEE column, legible in grey and to colour-blind readers."""

import contextlib
import math
import re
import textwrap
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from sparsebeam.user_paths import PathLike, user_path

COLUMN_INCHES = 3.5
_DPI = 300
# Okabe and Ito's palette, without the yellow that vanishes on white.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "osD^vx+<>*hp"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

_SETTINGS: Any = {
    "figure.autolayout": False,  # with no layout engine, Matplotlib consults these two settings
    "figure.constrained_layout.use": False,
    "font.family": "STIXGeneral",
    "font.size": 8,
    "axes.titlesize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "savefig.dpi": _DPI,
    "text.usetex": False,
}
_COMMANDS: weakref.WeakKeyDictionary[Any, list[str]] = weakref.WeakKeyDictionary()
"""For each open figure, the commands that would draw it again."""


@contextlib.contextmanager
def styled(width: float, height: float) -> Iterator[Figure]:
    """Yield an empty figure of this size in inches. Draw and save it inside the context."""
    with matplotlib.rc_context(_SETTINGS):
        yield Figure(figsize=(width, height), layout="constrained")


@contextlib.contextmanager
def figure(
    stem: PathLike, *, rows: int = 1, width: float = COLUMN_INCHES, height: float = 3.3
) -> Iterator[Any]:
    """Give axes styled for an IEEE paper, and save them as STEM.pdf and STEM.png.

    Use it as a context manager. The files are written when the block ends, unless it raises:

        with sparsebeam.figure("figures/loss") as ax:
            sparsebeam.plot(ax, "runs/fig3", "loss")

    The style applies only inside the block. The PDF embeds its fonts, and the PNG has 300 dots an
    inch. If `sparsebeam.plot` drew on the axes, the files' metadata hold the command that plots the
    same runs.

    Args:
        stem:    the files' path without a suffix. Missing folders are created.
        rows:    the number of axes, one above another.
        width:   the figure's width in inches. The default is one IEEE column.
        height:  the figure's height in inches. A long legend or header adds to it.

    Yields:
        A Matplotlib Axes, or an array of them of shape (rows,) if `rows` > 1.
    """
    with styled(width, height) as page:
        yield page.subplots(rows)
        stem = user_path(stem)
        stem.parent.mkdir(parents=True, exist_ok=True)
        commands = "\n".join(dict.fromkeys(_COMMANDS.get(page, [])))
        pdf, png = ({"Subject": commands}, {"Description": commands}) if commands else ({}, {})
        with laid_out(page):
            page.savefig(f"{stem}.pdf", metadata={"CreationDate": None, **pdf})
            page.savefig(f"{stem}.png", metadata=png)


@contextlib.contextmanager
def laid_out(page: Figure) -> Iterator[None]:
    """Lay the figure out once, and keep that layout while it is saved inside the context.

    Otherwise each `savefig` would lay it out again, which draws it twice.
    """
    engine, dpi = page.get_layout_engine(), page.get_dpi()
    try:
        page.set_dpi(_DPI)  # on a screen's coarse pixels, text has other widths than in print
        if engine:
            engine.execute(page)
        page.set_layout_engine(None)
        yield
    finally:
        page.set_layout_engine(engine)
        page.set_dpi(dpi)


def record_command(ax: Axes, command: str) -> None:
    """Note a command that redraws these axes, for `figure` to put in the files' metadata."""
    _COMMANDS.setdefault(ax.figure, []).append(command)


def line_style(index: int, **changes: Any) -> dict[str, Any]:
    """Return keywords for `Axes.plot` that give curve number `index` its own style.

    Colour, marker and dashes all change together, so that a reader need not rely on any one.
    """
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
        "markerfacecolor": "none",
        **changes,
    }


def as_text(label: str) -> str:
    """Escape dollar signs, between which Matplotlib would otherwise read mathematics."""
    return label.replace("$", r"\$")


def log_scale(ax: Axes, axis: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with at least two powers of ten in view.

    Only powers of ten are labelled, so that the labels cannot overlap.
    """
    ax.set(**{f"{axis}scale": "log"})
    scaled = ax.xaxis if axis == "x" else ax.yaxis
    low, high = map(math.log10, ax.get_xlim() if axis == "x" else ax.get_ylim())
    if math.floor(high) <= math.ceil(low):
        set_limits = ax.set_xlim if axis == "x" else ax.set_ylim
        set_limits(10.0 ** math.floor(low), 10.0 ** math.ceil(high), auto=None)
    scaled.set_minor_formatter(NullFormatter())


def annotate(
    ax: Axes,
    handles: Sequence[Any],
    titles: Sequence[str],
    header: Sequence[str],
    warnings: Sequence[str],
) -> None:
    """Add the header's lines above the axes, and the legend below them.

    The warnings follow the header, or head the legend if there is no header.
    """
    remarks = " ".join(filter(None, warnings))
    if header:
        caption(ax, "\n".join(filter(None, [*header, remarks])))
    legend_below(ax, handles, titles, "" if header else remarks)


def caption(ax: Axes, text: str) -> None:
    """Put text above the axes, wrapped to the figure's width."""
    ax.set_title(_wrapped(ax, text), color="0.25")


def legend_below(ax: Axes, handles: Sequence[Any], titles: Sequence[str], note: str = "") -> None:
    """Put a legend, headed by `note`, below the axes, where it can hide no curve.

    A figure with one axes grows taller if its legend or header is long.
    """
    if not titles:
        return
    page: Any = ax.figure
    titles = [textwrap.fill(title, 50) for title in titles]
    entry_inches = 0.48 + 0.047 * min(max(map(len, titles)), 50)
    columns = max(int(page.get_figwidth() / entry_inches), 1)
    labels = [as_text(title) for title in titles]
    layout: dict[str, Any] = {"ncols": columns, "title": _wrapped(ax, note), "title_fontsize": 7}
    if len(page.axes) > 1 or page.get_layout_engine() is None:
        ax.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.2), **layout)
        return
    page.legend(handles, labels, loc="outside lower center", **layout)
    rows = math.ceil(len(titles) / columns)
    lines = len(f"{ax.get_title()}{layout['title']}".splitlines())
    page.set_figheight(page.get_figheight() + 0.13 * (max(rows - 4, 0) + max(lines - 3, 0)))


def _wrapped(ax: Axes, text: str) -> str:
    """Wrap text to the figure's width, between phrases if it can, to keep numbers with names."""
    page: Any = ax.figure
    width, lines = int(page.get_figwidth() * 20), []
    for paragraph in text.splitlines():
        line = ""
        for phrase in re.split(r"(?<=[,;.:]) ", paragraph):
            if len(line) + len(phrase) >= width:
                lines += textwrap.wrap(line, width)
                line = ""
            line = f"{line} {phrase}".strip()
        lines += textwrap.wrap(line, width)
    return as_text("\n".join(lines))
