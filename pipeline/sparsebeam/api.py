"""Sweeps and their results, for scripts and notebooks."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console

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


def run(
    *overrides: str, config_dir: PathLike | None = None, quiet: bool = False, **keys: Any
) -> Path:
    """Run or resume one sweep, as `sparsebeam run` does, and return its folder.

    Settings are Hydra overrides, or keywords with Python values:
    `run("scenario.select=6", experiment="fig3", trials=50, methods=["exact", "swap"])`.
    """
    from sparsebeam.sweep.composition import compose_points
    from sparsebeam.sweep.launch import launch

    groups = [
        f"{key}={keys.pop(key)}"
        for key in ("experiment", "cluster")
        if isinstance(keys.get(key), str)
    ]
    points = compose_points(
        [*groups, *overrides],
        config_dir=Path(config_dir) if config_dir else None,
        values={key: _plain(value) for key, value in keys.items()},
    )
    launch(points, Console(stderr=True, quiet=quiet), on_finish=lambda _: None)
    return Path(str(points[0].config["out"])).expanduser()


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


def _plain(value: Any) -> Any:
    """As YAML could have given it."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if callable(value):
        raise InputError(
            "A sweep's method lives in a file. Name it as 'file.py:function'. If that is this "
            'script, put the call of `run` under `if __name__ == "__main__":`.'
        )
    return os.fspath(value) if isinstance(value, os.PathLike) else value
