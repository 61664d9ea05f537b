"""The standard suite: a multirun over fixed experiments, of built-in rivals and users' methods."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from sparsebeam.api.settings import as_override, listed_methods, points_of
from sparsebeam.config.composition import Point, parse_override
from sparsebeam.config.schema import TRUE_OPTIMUM
from sparsebeam.errors import InputError, suggest
from sparsebeam.inputs.yaml_files import read_yaml
from sparsebeam.source_files import shipped_folder
from sparsebeam.sweep.launch import launch
from sparsebeam.user_paths import PathLike, user_path

_MAY_CHANGE = ("trials", "draws", "cluster", "timeout", "recompute", "metrics", "dry_run")


def suite(
    methods: Any = (),
    *overrides: str,
    out: PathLike = "runs/suite",
    config_dir: PathLike | None = None,
    quiet: bool = False,
    **keys: Any,
) -> Path:
    """Rank methods on the standard suite, and return its folder, as `sparsebeam suite` does.

    Your methods run beside the built-in rivals on twelve experiments. In each, methods are placed
    by their loss of SINR to the best allowed array. They are then ranked by their mean place.
    Calling it again with the same `out` computes only what is missing.

        suite([my_method], experiment=["fig3", "thin"], trials=20)

    Args:
        methods: The methods to enter, given as to `run`. With none, only the rivals run.
        overrides: Settings as on the command line, such as "cluster=slurm".
        out: The folder for the results.
        config_dir: A folder with your own method/ or cluster/ YAML files.
        quiet: Whether to print no progress or notes.
        keys: Settings as Python values. `experiment` picks one or several of the experiments.

    So that results can be compared between papers, the only other keys that may be set are trials,
    draws, cluster, timeout, recompute, metrics, dry_run, and method.NAME for a method of your own.

    Returns:
        The folder of a multirun over `experiment`, which `summary` and `load` can read. It
        also holds the ranking as report.html, suite.tex, suite.pdf and suite.png.

    Raises:
        InputError: A key is fixed in the suite, an experiment is not in it, or a setting
            cannot work.
        RunError: The disk or the cluster failed.
    """
    points = suite_points(methods, overrides, {"out": out} | keys, config_dir)
    folder, console = user_path(points[0].config["out"]), Console(stderr=True, quiet=quiet)
    launch(points, console, on_finish=lambda run: console.out(f"Finished {run}", highlight=False))
    if not points[0].config["dry_run"]:
        from sparsebeam.report.pages.suite_files import write_suite_files

        write_suite_files(folder)
    return folder


def suite_points(
    methods: Any, overrides: Sequence[str], keys: Mapping[str, Any], config_dir: PathLike | None
) -> list[Point]:
    """Return a point for each experiment that is asked for, with conf/suite.yaml's settings."""
    standard = read_yaml(shipped_folder("conf") / "suite.yaml")
    entrants = listed_methods(methods)
    rivals = [name for name in standard["rivals"] if name not in entrants]
    keys, others, names = dict(keys), [], list(standard["experiments"])
    wanted = keys.pop("experiment", names)
    for text in overrides:
        override = parse_override(text)
        if override.key_or_group == "out":
            keys["out"] = override.value()
        elif override.key_or_group == "experiment":
            wanted = getattr(override.value(), "list", override.value())  # a,b is a Hydra sweep
        elif override.is_sweep_override():
            raise InputError(f"{text}: the suite sweeps its experiments only. Give one value.")
        else:
            others.append(text)
    _require_changeable([*keys, *(parse_override(x).key_or_group for x in others)], standard)
    keys["methods"], points = [TRUE_OPTIMUM, *entrants, *rivals], []
    for name in dict.fromkeys([wanted] if isinstance(wanted, str) else wanted):
        if name not in names:
            raise InputError(f"The suite has no experiment {name!r}. {suggest(str(name), names)}")
        settings = standard["settings"] | standard["experiments"][name]
        part = {"version": standard["version"], "experiments": names, "rivals": rivals}
        texts = [f"{key}={as_override(value)}" for key, value in settings.items()] + others
        values = keys | {"suite": part | {"trials": settings["trials"]}}
        points += points_of(texts, values, config_dir=config_dir, swept={"experiment": [name]})
    if not points:
        raise InputError(f"Name at least one experiment: {', '.join(names)}.")
    return points


def _require_changeable(keys: Sequence[str], standard: Mapping[str, Any]) -> None:
    """Raise InputError if a key would change the suite's problems or its rivals.

    Two papers' tables can be compared only if neither has changed those.
    """
    fixed_methods = {*standard["rivals"], TRUE_OPTIMUM, "exact", ""}
    for key in keys:
        section, name, *_ = [*key.split("."), ""]
        is_users_method = section == "method" and name not in fixed_methods
        if not (section in (*_MAY_CHANGE, "out") or is_users_method):
            raise InputError(
                f"{key} is fixed in the suite. You may set experiment, {', '.join(_MAY_CHANGE)}, "
                "and method.NAME for a method of your own. For anything else, use `run -m`."
            )
