"""Refusing a key that the user has set and that would do nothing."""

import functools
import operator

from sparsebeam.config.composition import Point
from sparsebeam.config.schema import TRUE_OPTIMUM, SweepConfig
from sparsebeam.errors import InputError
from sparsebeam.plugins.method_settings import lineage


def require_overrides_used(point: Point, config: SweepConfig) -> None:
    """Raise InputError if the user set a key of an unlisted method, or an unused scenario key."""
    items = [*config.methods, TRUE_OPTIMUM]
    used = {name for item in items for name in lineage(item, config.method)}
    for key in point.overridden:
        section, name, *_ = [*key.split("."), ""]
        if section == "method" and name and name not in used:
            raise InputError(f"{key} would do nothing: {name} is not in `methods`. Add it there.")
    require_scenario_keys_used(point, config)


def require_scenario_keys_used(point: Point, config: SweepConfig) -> None:
    """Raise InputError if the user gave a value to a scenario key that another key overrules."""
    unused = _unused_in_the_scenario(point, config)
    for key in (key for key in point.overridden if key in unused):
        if functools.reduce(operator.getitem, key.split("."), point.config) is not None:
            raise InputError(f"{key} would do nothing: {unused[key]}.")


def _unused_in_the_scenario(point: Point, config: SweepConfig) -> dict[str, str]:
    """Return each scenario key that another key overrules, with the reason."""
    array, jammers, unused = config.scenario.array, config.scenario.jammers, {}
    if array.slots is None:
        other = "circle" if array.circle else "positions"
        unused["array.slots"] = f"scenario.array.{other} stands in its place. Set one to null"
    if array.circle:
        unused["azimuth"] = "on a circle, `doas` are the azimuths"
        unused["jammers.azimuth"] = "on a circle, scenario.jammers.doa is the range of azimuths"
    if jammers.placed is not None:
        other = "offsets" if jammers.at is None else "at"
        unused["jammers.doa"] = f"scenario.jammers.{other} places the jammers. Set that to null"
        if point.config["scenario"]["jammers"].get("count") != jammers.count:
            unused["jammers.count"] = unused["jammers.doa"]
    return {f"scenario.{key}": reason for key, reason in unused.items()}
