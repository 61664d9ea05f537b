"""From a Python call's overrides and keywords to the points of a sweep."""

import dataclasses
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.config.composition import Point, compose_points
from sparsebeam.errors import InputError
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.method_settings import Entry
from sparsebeam.plugins.python.callables import pack
from sparsebeam.plugins.shared_keys import SHARED
from sparsebeam.store.reader import PathLike


def points_of(
    overrides: Sequence[str],
    keys: Mapping[str, Any],
    *,
    config_dir: PathLike | None,
    swept: Mapping[str, Iterable[Any]] | None = None,
    stored: Mapping[str, Any] | None = None,
) -> list[Point]:
    values, texts = dict(keys), [text for text in overrides if text not in ("-m", "--multirun")]
    for group in ("cluster", "experiment"):
        if isinstance(values.get(group), str):
            texts.insert(0, f"{group}={values.pop(group)}")
    for key, choices in (swept or {}).items():
        if not isinstance(listed := _to_plain(choices, _refuse(key)), list) or not listed:
            raise InputError(f"multirun: give {key} a list of values.")
        texts.append(f"{key}=choice({','.join(map(as_override, listed))})")
    for key in values.keys() & {"methods", "metrics"}:
        values[key] = list(_labelled_entries(values[key]))

    in_memory: dict[str, PluginCopy] = {}

    def stand_in(method: Callable[..., Any]) -> str:
        copy = pack(method)
        name = copy.place + "'" * sum(each.place == copy.place for each in in_memory.values())
        in_memory[name] = copy
        return name

    for key, value in values.items():
        values[key] = _to_plain(
            _complex_as_pairs(key, value),
            stand_in if key.split(".")[0] in ("methods", "method", "metrics") else _refuse(key),
        )
    folder = Path(config_dir) if config_dir else None
    points = compose_points(texts, multirun=True, config_dir=folder, values=values, stored=stored)
    return [dataclasses.replace(point, in_memory=in_memory) for point in points]


def _labelled_entries(methods: Any) -> Iterable[Any]:
    """A dict with none of an entry's keys gives labels to its values."""
    for item in [methods] if isinstance(methods, str | Mapping) or callable(methods) else methods:
        if isinstance(item, Mapping) and not item.keys() & (Entry.model_fields.keys() - SHARED):
            yield from ({"use": method, "label": label} for label, method in item.items())
        else:
            yield item


def _to_plain(value: Any, name_callable: Callable[[Any], str]) -> Any:
    """As YAML could have given it."""
    if isinstance(value, Mapping):
        if strays := [key for key, item in value.items() if key != "use" and callable(item)]:
            _refuse(strays[0])(None)
        return {
            key: _to_plain(_complex_as_pairs(key, item), name_callable)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [_to_plain(item, name_callable) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if callable(value):
        return name_callable(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _complex_as_pairs(key: str, value: Any) -> Any:
    """A config holds no complex numbers, so a coupling matrix travels as [re, im]."""
    if not (isinstance(value, np.ndarray | complex) and np.iscomplexobj(value)):
        return value
    if not str(key).endswith("coupling"):
        raise InputError(f"{key} cannot be complex. Bind it to the method with functools.partial.")
    return np.stack([value.real, value.imag], axis=-1)


def _refuse(key: str) -> Callable[[Any], str]:
    def refuse(_: Any) -> str:
        raise InputError(
            f"Only a method or a metric can be given as a function, and {key} is neither. Name a "
            "scene as 'file.py:function', and bind other functions with functools.partial."
        )

    return refuse


def as_override(value: Any) -> str:
    """A plain value as Hydra's command line spells it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_override(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(as_override, value))}]"
    bare = isinstance(value, str) and value.isidentifier()
    return value if bare else json.dumps(value, ensure_ascii=False)
