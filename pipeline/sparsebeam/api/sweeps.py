"""Running, resuming and merging sweeps."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from sparsebeam.api.settings import points_of
from sparsebeam.config.composition import Point
from sparsebeam.errors import InputError
from sparsebeam.sweep.launch import launch
from sparsebeam.sweep.progress import Display
from sparsebeam.sweep.resumption import resumed_points
from sparsebeam.user_paths import PathLike, user_path


def run(
    *overrides: str,
    config_dir: PathLike | None = None,
    quiet: bool = False,
    multirun: Mapping[str, Iterable[Any]] | bool = False,
    **keys: Any,
) -> Path:
    """Run a sweep, or what is missing of it, and return its folder, as `sparsebeam run` does.

    Every method designs an array for each trial at each DOA, and the results are saved as they
    come. Settings may be overrides, keywords or both:

        run("scenario.select=6", experiment="fig3", trials=50, methods=["exact", "swap"])

    A key that is left out takes its default, even if `out` already holds a run. Use `resume` to
    keep a run's own settings.

    Args:
        overrides: Settings as on the command line, such as "scenario.select=6". One with
            several values, such as "scenario.snr_db=0,10", makes a multirun: a run for each
            combination of values, in a folder of its own under `out`.
        config_dir: A folder with your own experiment/, method/ or cluster/ YAML files.
        quiet: Whether to print no progress or notes.
        multirun: Keys to sweep, with their values, such as {"scenario.snr_db": [0, 10]}.
            True and False change nothing.
        keys: Settings as Python values. A section is a dict, as in scenario={"select": 6}.

    The usual keys:
        experiment: The named settings to start from; by default "fig3", for 8 of 16 slots.
        methods: Built-in names, "file.py:function", or callables that take a `Problem`. A dict
            gives labels, as in ["exact", f, {"net": model}].
        method: Parameters by method, as in {"nfsdr": {"epsilon": 0.1}}.
        metrics: More to record of each design: built-in names such as "peak_sidelobe_db", or
            functions of (scene, problem, design), given as methods are.
        trials: The number of trials at each DOA; 200 in most experiments.
        doas: The source's directions in degrees. On a line, 90 is broadside.
        seed: With the DOA and the trial's index, it decides all of a trial's random values.
        scenario: The array, the sources and the jammers.
        snapshots: The number of snapshots behind methods' covariances; None for exact ones.
        cluster: "local", "slurm", "allocation" or "existing".
        out: The run's folder; by default runs/EXPERIMENT.

    Returns:
        The folder `out`, to give to `summary`, `compare`, `load`, `plot` or `resume`.

    Raises:
        InputError: A setting cannot work, or `out` holds a run with another scenario or
            another version of a method.
        RunError: The disk, the cluster or your scene function failed. A method that fails on
            a trial raises nothing: that trial's `status` records it.
    """
    swept = multirun if isinstance(multirun, Mapping) else None
    points = points_of(overrides, keys, config_dir=config_dir, swept=swept)
    launch(points, Console(stderr=True, quiet=quiet), on_finish=lambda _: None)
    return user_path(str(points[0].config["out"]))


def resume(
    run: PathLike,
    *overrides: str,
    config_dir: PathLike | None = None,
    quiet: bool = False,
    **keys: Any,
) -> Path:
    """Go on with a run or a multirun, and return its folder, as `sparsebeam resume` does.

    The run keeps its own settings but for those given here, and only what is missing is computed.
    Listed methods and metrics are added to those that it has:

        resume("runs/fig3", trials=500, methods=["swap"])

    It runs the copy of your code that the run has kept, so resume only a run whose author you
    trust. A function that was given as a Python object has no copy, and is left as it is unless you
    list it again.

    Args:
        run: The folder of a run, or of a multirun to resume all its points.
        overrides, config_dir, quiet, keys: As for `sparsebeam.run`, with one value for each key.

    Raises:
        InputError: There is no such run, a setting cannot work, or it is one that would make
            another run: experiment, seed, draws, scenario, snapshots, estimate or out.
        RunError: The disk, the cluster or the scene function failed.
    """
    console = Console(stderr=True, quiet=quiet)
    launch(points_to_resume(run, overrides, keys, config_dir, console), console, lambda _: None)
    return user_path(run)


def points_to_resume(
    run: PathLike,
    overrides: Sequence[str],
    keys: Mapping[str, Any],
    config_dir: PathLike | None,
    console: Console,
) -> list[Point]:
    """Return a point for each run in this folder, with its stored settings and these changes."""

    def compose(stored: Mapping[str, Any]) -> list[Point]:
        return points_of(overrides, keys, config_dir=config_dir, stored=stored)

    return resumed_points(user_path(run), compose, Display(console).say)


def merge(out: PathLike, *runs: PathLike, quiet: bool = False) -> Path:
    """Join runs into the folder `out` and return it, as `sparsebeam merge` does.

    The runs may have different methods, DOAs or trials, but must share their scenario, seed, draws,
    snapshots and estimate. Where they overlap, the first result is kept, and any result replaces a
    failure. Gaps are left for `resume` to fill.

    Args:
        out: The folder to fill. It may be new, or hold a run itself.
        runs: The folders to copy results from. They are not changed.
        quiet: Whether to print nothing about what was copied.

    Raises:
        InputError: No run is given, the runs are of different experiments, or one label stands
            for different methods in them.
        RunError: The disk failed, or a run has lost files.
    """
    from sparsebeam.sweep.merge import merge_runs

    if not runs:
        raise InputError("There is nothing to merge. Give the folder to fill, and then the runs.")
    merge_runs(user_path(out), runs, Display(Console(stderr=True, quiet=quiet)).say)
    return user_path(out)
