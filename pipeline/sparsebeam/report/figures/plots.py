"""The figures for print, by the name of what they show."""

from collections.abc import Sequence
from typing import Literal, get_args

from matplotlib.axes import Axes

from sparsebeam.errors import InputError
from sparsebeam.report.figures.curves import plot_curves
from sparsebeam.report.figures.diagnostics import plot_loss_distribution
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.quantities import Averaged

Quantity = Literal[Averaged, "distribution"]


def draw(
    ax: Axes,
    analyses: Sequence[Analysis],
    quantity: Quantity,
    against: str | None,
    *,
    header: bool,
    bands: bool,
) -> None:
    if quantity not in get_args(Quantity):
        raise InputError(f"Cannot plot {quantity!r}. Choose from: {', '.join(get_args(Quantity))}.")
    if quantity == "distribution":
        if against or len(analyses) > 1:
            raise InputError(
                "The distribution of loss is of one run, and against no key. Give one run's "
                f"folder, such as {analyses[0].store.run}."
            )
        plot_loss_distribution(ax, analyses[0], header=header)
    elif against or len(analyses) == 1:
        plot_curves(ax, analyses, quantity, against, header=header, bands=bands)
    else:
        raise InputError("There are several runs. Say which key to plot them `against`.")
