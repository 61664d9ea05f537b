"""The results, statistics and plots of a run or a multirun."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparsebeam.errors import InputError
from sparsebeam.report.statistics import multirun, summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import Mean
from sparsebeam.report.statistics.quantities import paired_quantity
from sparsebeam.report.words.commands import plot_command
from sparsebeam.store.damage import require_whole
from sparsebeam.store.reader import PathLike, Store, open_stores

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from sparsebeam.report.figures.chart import Chart


def load(run: PathLike, *, covariances: bool = False) -> "xarray.Dataset":
    """A run's results in memory, with the DOAs in order.

    A multirun has a dimension for each swept key. What a point lacks is pending and blank.
    `covariances` adds `rxx`, which methods were shown. It is drawn again when it is looked at.
    """
    keys, points = _stores_by_point(run)
    datasets = {place: _load_one(store, covariances) for place, store in points.items()}
    if not keys:
        return datasets[()]
    from sparsebeam.api.stacking import stack_points

    return stack_points(datasets, keys)


def _load_one(store: Store, covariances: bool) -> "xarray.Dataset":
    require_whole(store)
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

    keys, points = _stores_by_point(run)
    rows_of = summaries.by_doa if by_doa else summaries.ranking
    found = [
        (place, row)
        for place, store in points.items()
        for row in rows_of(Analysis(store, mean=mean, reference=reference))
    ]
    levels = [pandas.Index([place[i] for place, _ in found], name=k) for i, k in enumerate(keys)]
    table = pandas.DataFrame([row for _, row in found])
    return table.set_index([*levels, "method", "doa"] if by_doa else [*levels, "method"])


def compare(
    run: PathLike, first: str, second: str, *, mean: Mean = "linear", quantity: str = "sinr"
) -> dict[str, Any]:
    """First minus second on the trials where both have a value, with its interval and win rate.

    `quantity` is "sinr", "weights", "time" or any other column. For a multirun, the result holds
    one such dict for each point, under that point's values as `summary` indexes them.
    """
    keys, points = _stores_by_point(run)
    analyses = {
        place: Analysis(store, methods=[first, second], mean=mean)
        for place, store in points.items()
        if not keys or {first, second} <= {*store.manifest.labels}
    }
    if not analyses:
        raise InputError(f"No point of {run} has both {first} and {second}. Check the labels.")
    chosen = paired_quantity(list(analyses.values()), quantity)
    found: dict[Any, Any] = {}
    for place, analysis in analyses.items():
        (pair,) = summaries.pairs(analysis, chosen, [first, second])
        found[place[0] if len(keys) == 1 else place] = pair | {"better": chosen.column.better}
    return found if keys else found[()]


def plot(
    ax: "Axes",
    runs: PathLike | Sequence[PathLike],
    quantity: str = "sinr",
    *,
    against: str | None = None,
    methods: Sequence[str] | None = None,
    mean: Mean = "linear",
    reference: str | None = None,
    header: bool = True,
    bands: bool = True,
    doa: float | None = None,
) -> None:
    """Draw the mean of "sinr", "loss", "weights", "time" or any other column.

    One run is drawn against the DOA, a multirun against its swept key, and other runs `against`
    a key. Of one run, a sequence is drawn against its step; and there are also the "distribution"
    of loss, and the mean "beampattern" with the source at `doa`. `header` states the scenario
    above the axes, and `bands` are the 95% intervals. Several calls may share the axes.
    """
    from sparsebeam.report.figures.chart import show
    from sparsebeam.report.style import record_command

    paths = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    choices: dict[str, Any] = {"methods": methods, "mean": mean, "reference": reference}
    analyses = multirun.open_analyses(paths, **choices)
    key = against or multirun.default_key(analyses)
    show(ax, any_chart(analyses, quantity, key, bands=bands, doa=doa), header=header)
    if quantity == "beampattern":  # the command draws all else unasked
        choices |= {"quantity": [quantity], "doa": doa}
    record_command(ax, plot_command(paths, against=against, header=header, bands=bands, **choices))


def any_chart(
    analyses: Sequence[Analysis], name: str, against: str | None, *, bands: bool, doa: float | None
) -> "Chart":
    """A beampattern needs the trials drawn again, which report/ cannot do."""
    from sparsebeam.report.figures.plots import chart_of, only_run

    if name == "beampattern":
        from sparsebeam.api.beampatterns import beampattern_chart

        return beampattern_chart(only_run(analyses, name, against), doa, bands=bands)
    if doa is not None:
        raise InputError(f"A DOA is only for the beampattern, not for {name}. Leave it out.")
    return chart_of(analyses, name, against, bands=bands)


def _stores_by_point(run: PathLike) -> tuple[list[str], dict[tuple, Store]]:
    """The swept keys, and the stores by their values. A single run has no keys."""
    stores = open_stores([run]) if isinstance(run, str | os.PathLike) else []
    if not any(multirun.is_point_of(store, Path(run)) for store in stores):
        return [], {(): Store(run)}
    keys = multirun.swept_keys(stores)
    points = multirun.by_coordinates(stores, keys)
    if differences := multirun.other_differences(stores, keys):
        warnings.warn(f"{run}: {differences}", stacklevel=3)
    return keys, points
