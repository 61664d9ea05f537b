"""The choice of a chart by the name that a user gives, such as "loss" or "distribution"."""

from collections.abc import Sequence

from sparsebeam.errors import InputError
from sparsebeam.report.figures.chart import Chart
from sparsebeam.report.figures.curves import convergence_chart, mean_chart
from sparsebeam.report.figures.diagnostics import distribution_chart
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.quantities import find_quantity

SINGLE_RUN_PLOTS = ("distribution", "beampattern")


def chart_of(
    analyses: Sequence[Analysis], name: str, against: str | None = None, *, bands: bool = True
) -> Chart:
    """Return the chart of the quantity called `name`, or of the "distribution" of loss."""
    if name == "distribution":
        return distribution_chart(only_run(analyses, name, against))
    quantity = find_quantity(analyses, name, SINGLE_RUN_PLOTS)
    if len(analyses) > 1 and not against:
        raise InputError("There are several runs. Say which key to plot them `against`.")
    if quantity.column.steps and not against:
        return convergence_chart(analyses[0], quantity, bands=bands)
    return mean_chart(analyses, quantity, against, bands=bands)


def only_run(analyses: Sequence[Analysis], name: str, against: str | None) -> Analysis:
    """Return the one run that the plot `name` needs. Raise InputError for several, or a key."""
    if against or len(analyses) > 1:
        raise InputError(
            f"The {name} is of one run, and against no key. Give one run's folder, such as "
            f"{analyses[0].store.run}."
        )
    return analyses[0]
