"""What a store holds, as kept in its attributes."""

import dataclasses
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from sparsebeam.errors import InputError
from sparsebeam.store.upgrade import upgraded

FOLDER = "results.zarr"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class MethodRecord:
    label: str
    title: str
    use: str
    """A built-in's name, or a plug-in's place."""
    depends: list[str]
    identity: dict[str, Any]
    """What decides its results: function, parameters, fixed, knows, estimator, revision, code."""
    fingerprint: str
    finds_optimum: bool
    """It searches the true covariances for the best selection under its own prefix."""


@dataclass(frozen=True)
class Manifest:
    setup: dict[str, Any]
    """All that decides the draws. Results with different setups never share a store."""
    positions: list
    methods: list[MethodRecord]
    doas: list[float]
    first_trial: int
    end_trial: int
    config: dict[str, Any]
    """The resolved config of the latest run."""
    point: dict[str, Any] = field(default_factory=dict)
    """The values that a multirun gave this store."""
    provenance: list[dict[str, Any]] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return [method.label for method in self.methods]

    @property
    def trials(self) -> range:
        return range(self.first_trial, self.end_trial)

    def to_attributes(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], run: Path) -> Self:
        version = attributes.get("format_version")
        if version is None:
            raise InputError(f"{run} holds a Zarr store that sparsebeam did not write.")
        if version != FORMAT_VERSION:
            raise InputError(
                f"{run} has format version {version}, and this sparsebeam reads version "
                f"{FORMAT_VERSION}. Upgrade sparsebeam."
            )
        names = {each.name for each in dataclasses.fields(cls)}
        given = {name: value for name, value in upgraded(attributes).items() if name in names}
        given["methods"] = [MethodRecord(**method) for method in given["methods"]]
        return cls(**given)

    def union(self, other: "Manifest") -> Self:
        """Room for both. New methods and DOAs go at the end, so nothing stored has to move."""
        methods = {m.label: m for m in (*self.methods, *other.methods)}
        return dataclasses.replace(
            self,
            methods=list(methods.values()),
            doas=list(dict.fromkeys([*self.doas, *other.doas])),
            first_trial=min(self.first_trial, other.first_trial),
            end_trial=max(self.end_trial, other.end_trial),
            config=other.config,
            point=other.point or self.point,
            provenance=self.provenance + [p for p in other.provenance if p not in self.provenance],
        )

    def setup_changes(self, other: "Manifest") -> dict[str, str]:
        """For each key that differs, a phrase that says how."""
        return dict(_differences(self.setup, other.setup))

    def method_changes(self, other: "Manifest") -> dict[str, dict[str, str]]:
        """The same for each label that means something else in `other`."""
        mine = {method.label: method.identity for method in self.methods}
        changes = {
            method.label: dict(_differences(mine[method.label], method.identity))
            for method in other.methods
            if method.label in mine
        }
        return {label: found for label, found in changes.items() if found}


def point_name(swept: Mapping[str, Any]) -> str:
    """A multirun's values, as a name that is safe for a file or folder.

    >>> point_name({"scenario.select": 6, "methods": ["a/b.py:f"]})
    'scenario.select=6,methods=[a%2Fb.py%3Af]'
    """
    parts = (f"{key}={json.dumps(value, separators=(',', ':'))}" for key, value in swept.items())
    text = ",".join(parts).replace('"', "")
    return re.sub(r"[^\w.,=+\[\]-]", lambda found: f"%{ord(found[0]):02X}", text)


def recompute_override(labels: Iterable[str]) -> str:
    """The argument, ready for a shell, that recomputes these methods."""
    quoted = (
        label
        if label.replace(".", "_").isidentifier() and label.isascii()
        else '"' + label.replace('"', '\\"') + '"'
        for label in labels
    )
    return shlex.quote(f"recompute=[{','.join(quoted)}]")


def _differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            before, after = old.get(name, "not set"), new.get(name, "not set")
            yield from _differences(before, after, f"{key}.{name}" if key else name)
    elif old != new:
        yield key, "its code differs" if key == "code" else f"{key} is {old} there and {new} here"
