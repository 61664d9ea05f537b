"""Running a sweep."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from sparsebeam.errors import InputError
from sparsebeam.store.reader import PathLike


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
