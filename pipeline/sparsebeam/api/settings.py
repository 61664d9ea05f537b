"""Turning a Python call's overrides and keywords into the points of a sweep."""

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sparsebeam.config.composition import Point, compose_points
from sparsebeam.errors import InputError
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.method_settings import MethodEntry
from sparsebeam.plugins.python.callables import pack
from sparsebeam.plugins.shared_keys import SHARED
from sparsebeam.user_paths import PathLike, user_path


def points_of(
    overrides: Sequence[str],
    keys: Mapping[str, Any],
    *,
    config_dir: PathLike | None,
    swept: Mapping[str, Iterable[Any]] | None = None,
    stored: Mapping[str, Any] | None = None,
) -> list[Point]:
    """Return the composed config of each point that these settings make.

    Args:
        overrides: Settings as on the command line.
        keys: Settings as Python values, which may hold arrays, paths and callables.
        config_dir: The folder of the user's own config files.
        swept: The values of each further key to sweep.
        stored: A stored run's config, to start from in place of the defaults.
    """
    values, texts = dict(keys), [text for text in overrides if text not in ("-m", "--multirun")]
    for group in ("cluster", "experiment"):
        if isinstance(values.get(group), str):
            texts.insert(0, f"{group}={values.pop(group)}")
    for key, choices in (swept or {}).items():
        listed = _to_plain(key, choices, None)
        if not (isinstance(listed, list) and listed):
            raise InputError(f"multirun: give {key} a list of values.")
        texts.append(f"{key}=choice({','.join(map(as_override, listed))})")
    for key in values.keys() & {"methods", "metrics"}:
        values[key] = list(_labelled_entries(values[key]))
    in_memory: dict[str, PluginCopy] = {}
    for key, value in values.items():
        registry = in_memory if key.split(".")[0] in ("methods", "method", "metrics") else None
        values[key] = _to_plain(key, _complex_as_pairs(key, value), registry)
    folder = user_path(config_dir) if config_dir else None
    points = compose_points(texts, multirun=True, config_dir=folder, values=values, stored=stored)
    return [dataclasses.replace(point, in_memory=in_memory) for point in points]


def listed_methods(methods: Any) -> list[Any]:
    """Return the methods as a list, since a single one may be given without brackets."""
    return [methods] if isinstance(methods, str | Mapping) or callable(methods) else list(methods)


def _labelled_entries(methods: Any) -> Iterable[Any]:
    """Yield the entries of `methods` or `metrics`, with each {label: function} spelt out.

    A dict is read as {label: function} unless it has one of an entry's keys, such as `use`.
    """
    for item in listed_methods(methods):
        if isinstance(item, Mapping) and not item.keys() & (
            MethodEntry.model_fields.keys() - SHARED
        ):
            yield from ({"use": method, "label": label} for label, method in item.items())
        else:
            yield item


def _to_plain(key: str, value: Any, in_memory: dict[str, PluginCopy] | None) -> Any:
    """Return the value of `key` in types that YAML could have given.

    A callable is packed into `in_memory`, and replaced by its name there. If `in_memory` is None,
    the key takes no code, and a callable raises InputError.
    """
    if isinstance(value, Mapping):
        if strays := [name for name, item in value.items() if name != "use" and callable(item)]:
            raise _misplaced_function(strays[0])
        return {k: _to_plain(key, _complex_as_pairs(k, v), in_memory) for k, v in value.items()}
    if isinstance(value, list | tuple | range):
        return [_to_plain(key, item, in_memory) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not callable(value):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    if in_memory is None:
        raise _misplaced_function(key)
    copy = pack(value)
    # Different functions may have one name, as lambdas do, so later ones get primes.
    name = copy.place + "'" * sum(each.place == copy.place for each in in_memory.values())
    in_memory[name] = copy
    return name


def _complex_as_pairs(key: str, value: Any) -> Any:
    """Return a complex coupling matrix as [re, im] pairs, since a config holds only reals.

    Any other complex value raises InputError, and everything else is returned as it is.
    """
    if not (isinstance(value, np.ndarray | complex) and np.iscomplexobj(value)):
        return value
    if not str(key).endswith("coupling"):
        raise InputError(f"{key} cannot be complex. Bind it to the method with functools.partial.")
    return np.stack([value.real, value.imag], axis=-1)


def _misplaced_function(key: str) -> InputError:
    return InputError(
        f"Only a method or a metric can be given as a function, and {key} is neither. Name a "
        "scene as 'file.py:function', and bind other functions with functools.partial."
    )


def as_override(value: Any) -> str:
    """Return a plain value as Hydra's command line spells it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_override(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(as_override, value))}]"
    bare = isinstance(value, str) and value.isidentifier()
    return value if bare else json.dumps(value, ensure_ascii=False)
