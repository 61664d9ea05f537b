"""Running, resuming and merging sweeps."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from sparsebeam.api.settings import points_of
from sparsebeam.config.composition import Point
from sparsebeam.errors import InputError
from sparsebeam.store.reader import PathLike
from sparsebeam.sweep.launch import launch
from sparsebeam.sweep.progress import Display
from sparsebeam.sweep.resumption import resumed_points


def run(
    *overrides: str,
    config_dir: PathLike | None = None,
    quiet: bool = False,
    multirun: Mapping[str, Iterable[Any]] | bool = False,
    **keys: Any,
) -> Path:
    """Run or resume a sweep, as `sparsebeam run` does, and return its folder.

    Settings are Hydra overrides, or keywords with Python values:
    `run("scenario.select=6", experiment="fig3", trials=50, methods=["exact", "swap"])`.
    A method may be any callable, and a dict gives labels: `methods=[f, {"net": model}]`.
    An override with several values, such as "scenario.snr_db=0,10", makes a multirun, and so does
    `multirun={"scenario.snr_db": [0, 10]}`.
    """
    swept = multirun if isinstance(multirun, Mapping) else None
    points = points_of(overrides, keys, config_dir=config_dir, swept=swept)
    launch(points, Console(stderr=True, quiet=quiet), on_finish=lambda _: None)
    return Path(str(points[0].config["out"])).expanduser()


def resume(
    run: PathLike,
    *overrides: str,
    config_dir: PathLike | None = None,
    quiet: bool = False,
    **keys: Any,
) -> Path:
    """Go on with a run or a multirun, as `sparsebeam resume` does, and return its folder.

    It keeps its own settings, but for those given here, and runs its own copy of your code.
    Listed methods and metrics are added to those that it has: `resume(run, methods=["swap"])`.
    """
    console = Console(stderr=True, quiet=quiet)
    launch(points_to_resume(run, overrides, keys, config_dir, console), console, lambda _: None)
    return Path(run).expanduser()


def points_to_resume(
    run: PathLike,
    overrides: Sequence[str],
    keys: Mapping[str, Any],
    config_dir: PathLike | None,
    console: Console,
) -> list[Point]:
    def compose(stored: Mapping[str, Any]) -> list[Point]:
        return points_of(overrides, keys, config_dir=config_dir, stored=stored)

    return resumed_points(Path(run).expanduser(), compose, Display(console).say)


def merge(out: PathLike, *runs: PathLike, quiet: bool = False) -> Path:
    """Join runs with other methods, DOAs or trials into `out`, as `sparsebeam merge` does."""
    from sparsebeam.sweep.merge import merge_runs

    if not runs:
        raise InputError("There is nothing to merge. Give the folder to fill, and then the runs.")
    merge_runs(Path(out), runs, Display(Console(stderr=True, quiet=quiet)).say)
    return Path(out)
