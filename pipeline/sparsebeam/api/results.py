"""A run's results, statistics and plots."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sparsebeam.errors import InputError
from sparsebeam.report import summaries
from sparsebeam.report.analysis import Analysis
from sparsebeam.report.statistics import Mean
from sparsebeam.store.reader import PathLike, Store, open_stores

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from sparsebeam.report.curves import Quantity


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
) -> None:
    """Draw "sinr", "loss" or "weights" against the DOA; or, for several runs, against a key."""
    from sparsebeam.report import curves

    if quantity not in ("sinr", "loss", "weights"):
        raise InputError(f"Cannot plot {quantity!r}. Choose from: sinr, loss, weights.")
    stores = open_stores([runs] if isinstance(runs, str | os.PathLike) else runs)
    analyses = [
        Analysis(store, methods=methods, mean=mean, reference=reference) for store in stores
    ]
    if against:
        curves.plot_against(ax, analyses, against, quantity)
    elif len(analyses) == 1:
        curves.plot_against_doa(ax, analyses[0], quantity)
    else:
        raise InputError("There are several runs. Say which key to plot them `against`.")
