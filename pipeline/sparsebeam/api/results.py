"""The results, statistics and plots of a run or a multirun."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sparsebeam.report import multirun, summaries
from sparsebeam.report.analysis import Analysis
from sparsebeam.report.commands import plot_command
from sparsebeam.report.statistics import Mean
from sparsebeam.store.reader import PathLike, Store

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from sparsebeam.report.plots import Quantity


def load(run: PathLike) -> "xarray.Dataset":
    """A run's results in memory, with the DOAs in order."""
    return Store(run).dataset()


def summary(
    run: PathLike, *, mean: Mean = "linear", reference: str | None = None, by_doa: bool = False
) -> "pandas.DataFrame":
    """Each method's statistics, the best first, indexed by label (and by DOA if asked)."""
    import pandas

    analysis = Analysis(Store(run), mean=mean, reference=reference)
    if by_doa:
        return pandas.DataFrame(summaries.by_doa(analysis)).set_index(["method", "doa"])
    return pandas.DataFrame(summaries.ranking(analysis)).set_index("method")


def compare(run: PathLike, first: str, second: str, *, mean: Mean = "linear") -> dict[str, Any]:
    """First minus second on the trials that both finished, with its interval and win rate."""
    return summaries.comparison(
        Analysis(Store(run), methods=[first, second], mean=mean), first, second
    )


def plot(
    ax: "Axes",
    runs: PathLike | Sequence[PathLike],
    quantity: "Quantity" = "sinr",
    *,
    against: str | None = None,
    methods: Sequence[str] | None = None,
    mean: Mean = "linear",
    reference: str | None = None,
    header: bool = True,
    bands: bool = True,
) -> None:
    """Draw "sinr", "loss", "weights" or "time", or the "distribution" of one run's loss.

    One run is drawn against the DOA, a multirun against its swept key, and other runs `against`
    a key. `header` states the scenario above the axes, and `bands` are the 95% intervals.
    """
    from sparsebeam.report.plots import draw
    from sparsebeam.report.style import record_command

    paths = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    choices: dict[str, Any] = {"methods": methods, "mean": mean, "reference": reference}
    analyses = multirun.open_analyses(paths, **choices)
    key = against or multirun.default_key(analyses)
    draw(ax, analyses, quantity, key, header=header, bands=bands)
    record_command(ax, plot_command(paths, against=against, header=header, bands=bands, **choices))
