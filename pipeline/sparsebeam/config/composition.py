"""Turning Hydra overrides into one plain config for each point of a sweep."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from sparsebeam.config.files import ConfigFiles
from sparsebeam.config.schema import MOST_DOAS
from sparsebeam.config.typed_text import protected_override, protected_value
from sparsebeam.errors import InputError, suggest
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.store.manifest import point_name

MOST_POINTS = 1000
_CHOICE_GROUPS = ("experiment", "cluster")
_SAME_FOR_ALL_POINTS = ("out", "cluster", "dry_run")
_SECTION_HINTS = {
    "scenario.jammers": "A sweep's scenario.jammers is a section: {count: 8} or {at: [40, 70]}.",
    "method": "To list the methods to run, write methods=[…].",
}
_OWN_FILES_HINT = "Use your own DIR/experiment/NAME.yaml with --config-dir DIR experiment=NAME."


@dataclass(frozen=True)
class Point:
    """The settings of one sweep, which may be one of a multirun's, before they are validated."""

    config: dict[str, Any]
    swept: dict[str, Any]
    """The value of each swept key at this point. It is empty outside a multirun."""
    overridden: tuple[str, ...]
    """The dotted keys that the user set."""
    in_memory: Mapping[str, PluginCopy] = field(default_factory=dict)
    """Code to use in place of a file, keyed by its `use` or by its label in a stored run.

    It was given as a Python object, or is the copy that the run kept when it first started.
    """
    folder: Path | None = None
    """When resuming, the run's folder as it is now, since the run may have been moved."""

    @property
    def name(self) -> str:
        return point_name(self.swept)


def compose_points(
    overrides: Sequence[str],
    *,
    multirun: bool = False,
    config_dir: Path | None = None,
    values: Mapping[str, Any] | None = None,
    stored: Mapping[str, Any] | None = None,
) -> list[Point]:
    """Return a point for each combination of the values that the overrides sweep.

    Args:
        overrides: Settings as on the command line.
        multirun: Whether an override may have several values.
        config_dir: The folder of the user's own config files.
        values: Further settings by dotted key, as plain Python values. They outrank overrides.
        stored: A stored run's config, which takes the place of the defaults and the experiment.
    """
    parsed = list(map(parse_override, overrides))
    swept = {each.key_or_group for each in parsed if each.is_sweep_override()}
    if both := swept.intersection(values or {}):
        raise InputError(f"{both.pop()} is both swept and set. Give it once.")
    combinations: list[list[tuple[Override, str]]] = [[]]
    for override in parsed:
        choices = _choices(override, multirun)
        if len(combinations) * len(choices) > MOST_POINTS:
            raise InputError(f"A multirun may have up to {MOST_POINTS} points. Sweep fewer values.")
        combinations = [[*before, (override, c)] for before in combinations for c in choices]
    files = ConfigFiles.read(config_dir)
    return [
        _compose_point(files, combination, values or {}, stored or {})
        for combination in combinations
    ]


def parse_override(text: str) -> Override:
    """Parse one key=value as a user typed it. Raise InputError if it cannot be read."""
    return _parse(protected_override(text))


def _parse(text: str) -> Override:
    if "=" not in text and text.endswith((".yaml", ".yml")):
        raise InputError(
            f"{text}: {_OWN_FILES_HINT} A single scenario goes to `sparsebeam design`."
        )
    try:
        override = OverridesParser.create().parse_overrides([text])[0]
    except HydraException:
        raise InputError(
            f"Cannot read {text!r}. Write key=value, or 'key=[a,b]' with no spaces. A value with "
            "spaces or symbols needs quotes that the shell leaves alone, as in \"out='my run'\"."
        ) from None
    if override.key_or_group == "doas" and override.is_range_sweep():
        # A range of DOAs is a list for one sweep, not a multirun over DOAs.
        return _parse(f"doas=[{','.join(_sweep_values(override, MOST_DOAS))}]")
    if override.is_delete():
        raise InputError(f"{text}: keys cannot be deleted. Set {override.key_or_group}=null.")
    if override.key_or_group.split(".")[0].split("/")[0] == "hydra":
        raise InputError(f"{text}: Hydra's own settings do nothing here. Use `out` and `cluster`.")
    return override


def _choices(override: Override, multirun: bool) -> list[str]:
    """Return the text of each value that an override takes: one, unless it is swept."""
    if not override.is_sweep_override():
        return [override.get_value_element_as_str()]
    key = override.key_or_group
    if not multirun:
        raise InputError(
            f"{override.input_line} has several values. Add -m on the command line for a store for "
            f"each, or write a list as {key}=[a,b]."
        )
    if key.split(".")[0] in _SAME_FOR_ALL_POINTS:
        raise InputError(f"{key} is shared by all the points of a multirun. Give it one value.")
    return _sweep_values(override, MOST_POINTS)


def _sweep_values(override: Override, most: int) -> list[str]:
    """Return the distinct values of a swept override, or raise InputError if it has over `most`.

    A range may be endless, so no more than one extra value is read.
    """
    try:
        values = list(itertools.islice(override.sweep_string_iterator(), most + 1))
    except (HydraException, AssertionError, ValueError):
        raise InputError(f"{override.input_line}: list the values, or use range().") from None
    if len(values) > most:
        raise InputError(
            f"{override.key_or_group} may have up to {most} values. Give fewer, or a larger step."
        )
    return list(dict.fromkeys(values))


def _compose_point(
    files: ConfigFiles,
    combination: list[tuple[Override, str]],
    values: Mapping[str, Any],
    stored: Mapping[str, Any],
) -> Point:
    """Return the point in which each override has the value that `combination` pairs it with."""
    choices, settings, swept = [], [], {}
    for override, choice in combination:
        key = override.key_or_group
        value = _parse(f"{key}={choice}").value()
        if key in _CHOICE_GROUPS:
            _require_option(key, choice.strip("'\""), files)
            choices.append(f"{key}={choice}")
        else:
            settings.append((key, value))
        if override.is_sweep_override():
            swept[key] = value
    key = ""
    try:
        config = files.compose(choices)
        _apply_stored(config, stored, choices)
        # Unknown keys, such as a method's parameters, are allowed here. The schema checks them.
        for key, value in [*settings, *((k, protected_value(k, v)) for k, v in values.items())]:
            OmegaConf.update(config, key, value)
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except InputError:  # a ValueError too, but it already says what is wrong
        raise
    except MissingMandatoryValue as error:
        raise InputError(
            f"{error.full_key} is not set. Set it, or start your experiment's file with "
            "defaults: [fig3]."
        ) from None
    except (HydraException, OmegaConfBaseException, ValueError, TypeError) as error:
        reason = " ".join(str(e).strip().split("\n\n")[0] for e in (error, error.__cause__) if e)
        if "Cannot merge" in reason:
            place = f" ({key})" if key else ""
            example = _SECTION_HINTS["method" if key == "method" else "scenario.jammers"]
            reason = f"a list stands where a section belongs, or the reverse{place}. {example}"
        raise InputError(f"The config cannot be composed: {' '.join(reason.split())}") from None
    except RecursionError:
        raise InputError("A config file includes itself through `defaults`. Remove that.") from None
    given = dict(settings) | dict(values)
    return Point(plain, swept, tuple(_dotted_keys(given)))


def _apply_stored(config: DictConfig, stored: Mapping[str, Any], choices: list[str]) -> None:
    """Write a stored run's settings into `config`.

    Methods that only today's files define stay available, and a cluster in `choices` replaces the
    stored one.
    """
    chosen = {choice.partition("=")[0] for choice in choices}
    if stored and "experiment" in chosen:
        raise InputError("experiment is the run's own. For another, use `run` with a new `out`.")
    for key in stored.keys() - chosen:
        if key != "method":
            config[key] = _literal(stored[key])
    for name, entry in stored.get("method", {}).items():
        config.method[name] = _literal(entry)


def _literal(value: Any) -> Any:
    """Return the value with each `${` escaped, so that OmegaConf sees no reference in it."""
    if isinstance(value, Mapping):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def _require_option(group: str, name: str, files: ConfigFiles) -> None:
    if name not in (options := files.options(group)):
        hint = _OWN_FILES_HINT.replace("experiment", group)
        raise InputError(f"There is no {group} {name!r}. {suggest(name, options)} {hint}")


def _dotted_keys(settings: Mapping[str, Any], section: str = "") -> Iterator[str]:
    """Yield each key, and the dotted keys inside a scenario that was given as nested dicts."""
    for key, value in settings.items():
        yield section + key
        if isinstance(value, Mapping) and (section + key).startswith("scenario"):
            yield from _dotted_keys(value, f"{section}{key}.")
