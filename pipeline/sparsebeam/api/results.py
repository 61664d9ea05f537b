"""The results, statistics and plots of a run or a multirun."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparsebeam.report.statistics import multirun, summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import Mean
from sparsebeam.report.words.commands import plot_command
from sparsebeam.store.reader import PathLike, Store, open_stores

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from sparsebeam.report.figures.plots import Quantity


def load(run: PathLike, *, covariances: bool = False) -> "xarray.Dataset":
    """A run's results in memory, with the DOAs in order.

    A multirun has a dimension for each swept key. What a point lacks is pending and blank.
    `covariances` adds `rxx`, which methods were shown. It is drawn again when it is looked at.
    """
    keys, points = _points(run)
    datasets = {place: _load_one(store, covariances) for place, store in points.items()}
    if not keys:
        return datasets[()]
    from sparsebeam.api.stacking import stacked

    return stacked(datasets, keys)


def _load_one(store: Store, covariances: bool) -> "xarray.Dataset":
    if not covariances:
        return store.dataset()
    from sparsebeam.sweep.covariances import lazy_covariances

    return store.dataset().assign(rxx=lazy_covariances(store))


def summary(
    run: PathLike, *, mean: Mean = "linear", reference: str | None = None, by_doa: bool = False
) -> "pandas.DataFrame":
    """Each method's statistics, the best first, indexed by label (and by DOA if asked).

    A multirun's index starts with a level for each swept key.
    """
    import pandas

    keys, points = _points(run)
    rows_of = summaries.by_doa if by_doa else summaries.ranking
    found = [
        (place, row)
        for place, store in points.items()
        for row in rows_of(Analysis(store, mean=mean, reference=reference))
    ]
    levels = [pandas.Index([place[i] for place, _ in found], name=k) for i, k in enumerate(keys)]
    table = pandas.DataFrame([row for _, row in found])
    return table.set_index([*levels, "method", *["doa"] * by_doa])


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
    from sparsebeam.report.figures.plots import draw
    from sparsebeam.report.style import record_command

    paths = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    choices: dict[str, Any] = {"methods": methods, "mean": mean, "reference": reference}
    analyses = multirun.open_analyses(paths, **choices)
    key = against or multirun.default_key(analyses)
    draw(ax, analyses, quantity, key, header=header, bands=bands)
    record_command(ax, plot_command(paths, against=against, header=header, bands=bands, **choices))


def _points(run: PathLike) -> tuple[list[str], dict[tuple, Store]]:
    """The swept keys, and the stores by their values. A single run has no keys."""
    stores = open_stores([run]) if isinstance(run, str | os.PathLike) else []
    if not any(multirun.is_point_of(store, Path(run)) for store in stores):
        return [], {(): Store(run)}
    keys = multirun.swept_keys(stores)
    points = multirun.by_coordinates(stores, keys)
    if differences := multirun.other_differences(stores, keys):
        warnings.warn(f"{run}: {differences}", stacklevel=3)
    return keys, points
