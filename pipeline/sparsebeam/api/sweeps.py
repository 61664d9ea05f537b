"""Running a sweep."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from sparsebeam.api.settings import points_of
from sparsebeam.store.reader import PathLike
from sparsebeam.sweep.launch import launch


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
