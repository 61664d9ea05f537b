"""Opening several runs, and ordering and grouping them by the config keys that were swept."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sparsebeam.errors import InputError
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import Mean
from sparsebeam.store.damage import require_whole
from sparsebeam.store.manifest import point_name
from sparsebeam.store.reader import Store, open_stores
from sparsebeam.user_paths import PathLike

Coordinate = float | str
"""A run's value of a config key: a number, or else text such as "mra", "[4,4]" or "null"."""

_KEYS_THAT_CHANGE_METHODS = ("method", "backend", "scenario.fixed", "estimate")


def open_analyses(
    runs: Iterable[PathLike],
    *,
    methods: Sequence[str] | None = None,
    mean: Mean = "linear",
    reference: str | None = None,
    doas: Sequence[float] | None = None,
    trials: int | None = None,
) -> list[Analysis]:
    """Return an analysis of each run, where a multirun's folder stands for all its points.

    A run may lack some of the `methods`, as long as another run has them. `doas` and `trials` limit
    every analysis to those DOAs, and to that many of the first trials.
    """
    stores = open_stores(runs)
    if doas or trials is not None:
        stores = [require_whole(store).part(doas, trials) for store in stores]
    if not stores:
        raise InputError("There are no runs. Give a run's folder, or a multirun's.")
    wanted = [methods] if isinstance(methods, str) else list(methods or [])
    known = {label for store in stores for label in store.manifest.labels}
    stores[0].require_labels(label for label in wanted if label not in known)
    return [
        Analysis(
            store,
            methods=[label for label in wanted if label in store.manifest.labels] or wanted,
            mean=mean,
            reference=reference,
        )
        for store in stores
    ]


def swept_keys(stores: Iterable[Store]) -> list[str]:
    return list(dict.fromkeys(key for store in stores for key in store.manifest.point))


def default_key(analyses: Sequence[Analysis]) -> str | None:
    """Return the first key that every run swept and in which they differ, or None."""
    points = [analysis.store.manifest.point for analysis in analyses]
    shared = (key for key in points[0] if all(key in point for point in points))
    return next((key for key in shared if any(p[key] != points[0][key] for p in points)), None)


def table_key(points: Sequence[Analysis]) -> str:
    """Return the key for a multirun's columns: `default_key`, or else the first that it swept.

    The second case gives a table even to a multirun of which only one point is left.
    """
    return default_key(points) or next(iter(points[0].store.manifest.point))


def is_point_of(store: Store, folder: Path) -> bool:
    return bool(store.manifest.point) and store.run.parent == folder != store.run


def points_by_folder(
    runs: Iterable[Path], analyses: Sequence[Analysis]
) -> dict[Path, list[Analysis]]:
    """Return the points in each multirun's folder among `runs`, leaving out other paths."""
    folders = {run: [each for each in analyses if is_point_of(each.store, run)] for run in runs}
    return {folder: inside for folder, inside in folders.items() if inside}


def coordinate(store: Store, key: str) -> Coordinate:
    """Return a run's value of a dotted config key, swept or not, or raise InputError."""
    manifest = store.manifest
    value: Any = manifest.point.get(key)
    if key not in manifest.point:
        value = manifest.config
        for part in key.split("."):
            if not (isinstance(value, dict) and part in value):
                swept = " or ".join(manifest.point) or "scenario.select"
                raise InputError(f"{store.run} has no key {key}. Give one such as {swept}.")
            value = value[part]
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
    if type(value) in (int, float, str):
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def sort_key(value: Coordinate) -> tuple[bool, Coordinate]:
    """Return a sort key that puts numbers before text."""
    return isinstance(value, str), value


def in_order(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Return the runs sorted by their swept values, whatever their folders are called."""

    def place(analysis: Analysis) -> list[Any]:
        return [(k, sort_key(coordinate(analysis.store, k))) for k in analysis.store.manifest.point]

    return sorted(analyses, key=place)


def by_coordinates(stores: Iterable[Store], keys: Sequence[str]) -> dict[tuple, Store]:
    """Return the stores by their values of `keys`, in rising order.

    Raise InputError if two stores have the same values.
    """
    found: dict[tuple, Store] = {}
    for store in stores:
        place = tuple(coordinate(store, key) for key in keys)
        if (other := found.setdefault(place, store)) is not store:
            others = " and ".join(k for k in swept_keys([store, other]) if k not in keys)
            cure = f"List the points that share one {others}" if others else "Leave one out"
            raise InputError(
                f"Two of these runs have the same {' and '.join(keys)}: {other.run} and "
                f"{store.run}. {cure}."
            )
    return {place: found[place] for place in sorted(found, key=lambda p: [*map(sort_key, p)])}


def by_value(analyses: Sequence[Analysis], key: str) -> dict[Coordinate, Analysis]:
    """Return the runs by their value of `key`, in rising order, as the points of one curve."""
    of_store = {analysis.store: analysis for analysis in analyses}
    return {value: of_store[store] for (value,), store in by_coordinates(of_store, [key]).items()}


def group_by_other_keys(analyses: Sequence[Analysis], *keys: str) -> dict[str, list[Analysis]]:
    """Group the runs that agree in every swept key except `keys`.

    Each group is named for the values that it shares, as in "scenario.snr_db=10".
    """
    groups: dict[str, list[Analysis]] = {}
    for analysis in in_order(analyses):
        others = {k: v for k, v in analysis.store.manifest.point.items() if k not in keys}
        groups.setdefault(point_name(others), []).append(analysis)
    return groups


def other_differences(stores: Sequence[Store], keys: Sequence[str]) -> str:
    """Return a warning if the runs differ in anything besides `keys`, and else ""."""
    if all(store.manifest.config.get("suite") for store in stores):
        return ""  # the suite's experiments are meant to differ in everything
    first, *others = (store.manifest for store in stores)
    methods_vary = any(key.startswith(_KEYS_THAT_CHANGE_METHODS) for key in keys)
    differing: set[str] = set()
    for other in others:
        differing |= first.setup_changes(other).keys()
        if set(first.doas) != set(other.doas):
            differing.add("doas")
        if not methods_vary:
            changed = first.method_changes(other)
            differing |= {label for label in changed if not _only_rules_changed(changed[label])}
    names = sorted(name for name in differing if not any(is_within(name, key) for key in keys))
    return f"The points also differ in {', '.join(names)}." if names else ""


def _only_rules_changed(changes: dict[str, str]) -> bool:
    """Return whether a method changed only in its prefix or rules.

    A method inherits those from the scenario, whose own changes are already counted.
    """
    return all(key == "fixed" or is_within(key, "constraints") for key in changes)


def is_within(key: str, section: str) -> bool:
    """Return whether a dotted config key is `section` itself, or lies under it."""
    return f"{key}.".startswith(f"{section}.")
