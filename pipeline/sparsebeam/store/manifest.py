"""The manifest: a description of all that a store holds, kept in its root's attributes."""

import dataclasses
import itertools
import json
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from sparsebeam.errors import InputError
from sparsebeam.metrics.columns import SCORES, Column
from sparsebeam.model.constraints import Constraints
from sparsebeam.source_files import fingerprint
from sparsebeam.store.upgrade import upgraded

FOLDER = "results.zarr"
FORMAT_VERSION = 1
SCENE = "scenario.use"
"""The label under which the files of a user's scene are recorded."""
_LONGEST_NAME = 255  # bytes, on the usual file systems


@dataclass(frozen=True)
class MethodRecord:
    """What a store knows of one method. The fields' names are part of the store's format."""

    label: str
    title: str
    use: str
    """A built-in method's name, or where a plug-in is, as in /home/me/mine.py:select."""
    depends: list[str]
    """The files of data that the user declared for a plug-in."""
    identity: dict[str, Any]
    """All that decides the method's results, as `MethodSpec.identity` gives it."""
    fingerprint: str
    finds_optimum: bool
    """Whether it searches the true covariances for the best selection under its own rules."""
    doubt: str = ""
    """A fault of the release that stored its results, which may have made them wrong; or ""."""

    @property
    def constraints(self) -> Constraints:
        """The constraints that the method had to keep, with its prefix."""
        return Constraints.from_keys(self.identity["fixed"], self.identity.get("constraints", {}))


@dataclass(frozen=True)
class Manifest:
    """The attributes of a store. The fields' names are part of its format (docs/store.md).

    The methods named `*_changes` compare this manifest with another, and describe each difference
    in a phrase for the user, in which "there" is this manifest and "here" the other.
    """

    setup: dict[str, Any]
    """All that decides the trials and their estimates. A store has only one setup."""
    positions: list
    methods: list[MethodRecord]
    doas: list[float]
    first_trial: int
    end_trial: int
    config: dict[str, Any]
    """The resolved config of the latest command that ran into this store."""
    point: dict[str, Any] = field(default_factory=dict)
    """The values of the swept keys, if this store is a point of a multirun."""
    left_out: dict[str, str] = field(default_factory=dict)
    """The methods that a multirun listed but that do not apply here, each with the reason."""
    provenance: list[dict[str, Any]] = field(default_factory=list)
    scene: dict[str, Any] | None = None
    """The user's scene function, if there is one: its `use`, `depends`, `code` and `presumes`."""
    files: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """For each plug-in's label, the hashes of the files that it was seen to read or run."""
    copies: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each plug-in's label, where it was, and where in OUT/code its source is kept."""
    discarded: list[str] = field(default_factory=list)
    """Labels whose results were thrown away. Their rows stay, empty, so that no other moves."""
    columns: list[Column] = field(default_factory=lambda: list(SCORES))
    gives: dict[str, list[str]] = field(default_factory=dict)
    """For each label, the optional variables that this method has filled.

    Those have chunk files wherever the method has results, even if the files are blank. So a lost
    file is noticed.
    """

    @property
    def rows(self) -> list[str]:
        """The labels along the store's first dimension, including those that were discarded."""
        return [method.label for method in self.methods]

    @property
    def records(self) -> dict[str, MethodRecord]:
        """The methods that have not been discarded, by label."""
        return {each.label: each for each in self.methods if each.label not in self.discarded}

    @property
    def labels(self) -> list[str]:
        return list(self.records)

    @property
    def metrics(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns if column.origin == "metric"}

    @property
    def metric_variables(self) -> set[str]:
        """The names of the variables that hold the metrics' values and their messages."""
        return {*self.metrics, *(column.message_name for column in self.metrics.values())}

    @property
    def trials(self) -> range:
        return range(self.first_trial, self.end_trial)

    def to_attributes(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], run: Path) -> Self:
        """Parse the attributes of the store in `run`. Raise InputError for another format."""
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
        given["columns"] = [Column(**column) for column in given["columns"]]
        return cls(**given)

    def union(self, other: "Manifest") -> Self:
        """Return the manifest of a store that has room for the contents of both.

        New methods and DOAs go at the end, so nothing stored has to move. Where both have a record
        of a method, the other's is taken.
        """
        methods = dict(zip(self.rows, self.methods, strict=True)) | other.records
        files = {
            label: other.files.get(label, {}) | self.files.get(label, {})
            for label in self.files | other.files
        }
        return dataclasses.replace(
            self,
            methods=list(methods.values()),
            doas=list(dict.fromkeys([*self.doas, *other.doas])),
            first_trial=min(self.first_trial, other.first_trial),
            end_trial=max(self.end_trial, other.end_trial),
            scene=other.scene,
            files=files,
            copies=self.copies | other.copies,
            columns=self.with_columns(other.metrics.values()).columns,
            discarded=[label for label in self.discarded if label not in other.labels],
            config=other.config,
            point=other.point or self.point,
            left_out={
                k: v for k, v in (self.left_out | other.left_out).items() if k not in methods
            },
            provenance=self.provenance + [p for p in other.provenance if p not in self.provenance],
        )

    def with_record(self, record: MethodRecord) -> Self:
        """Return the manifest with this record in place of the one that has its label."""
        methods = [record if each.label == record.label else each for each in self.methods]
        return dataclasses.replace(self, methods=methods)

    def with_columns(self, columns: Iterable[Column]) -> Self:
        """Return the manifest with these columns added, or in place of those of the same names.

        Columns that methods report stand last and sorted by name, so that their order does not
        depend on which result arrived first.
        """
        merged = {column.name: column for column in [*self.columns, *columns]}.values()
        in_order = sorted(merged, key=lambda each: each.name if each.origin == "method" else "")
        return dataclasses.replace(self, columns=in_order)

    def without(self, name: str) -> Self:
        """Return the manifest as it is once this method or metric has been discarded."""
        gives = {label: names for label, names in self.gives.items() if label != name}
        left = {*itertools.chain(*gives.values()), *self.metrics.keys() - {name}}
        return dataclasses.replace(
            self,
            files={key: value for key, value in self.files.items() if key != name},
            copies={key: value for key, value in self.copies.items() if key != name},
            discarded=[*self.discarded, name] if name in self.labels else self.discarded,
            columns=[c for c in self.columns if c.origin == "score" or c.name in left],
            gives=gives,
        )

    def setup_changes(self, other: "Manifest") -> dict[str, str]:
        """Return a phrase for each key of the setup that differs, and for a changed scene."""
        changes = dict(_differences(self.setup, other.setup))
        if self.scene and other.scene and self.scene["code"] != other.scene["code"]:
            changes[SCENE] = "the scene's code differs"
        if files := self.file_changes(SCENE, other.files.get(SCENE, {})):
            changes[SCENE] = f"for the scene, {'; '.join(files.values())}"
        return changes

    def method_changes(self, other: "Manifest") -> dict[str, dict[str, str]]:
        """Return the phrases, by label and then by key, for each method that differs."""
        changes = {
            label: dict(_differences(self.records[label].identity, record.identity))
            | _doubt_change(self.records[label], record)
            | self.file_changes(label, other.files.get(label, {}))
            for label, record in other.records.items()
            if label in self.records
        }
        return {label: found for label, found in changes.items() if found}

    def column_changes(self, other: "Manifest") -> dict[str, dict[str, str]]:
        """Return the phrases, by name and then by key, for each column that differs."""
        ours, changes = {column.name.lower(): column for column in self.columns}, {}
        for new in other.columns:
            old = ours.get(new.name.lower(), new)
            if (old.name, old.origin) != (new.name, new.origin):
                changes[new.name] = {"name": f"{old.name} is another column there"}
            elif new.origin == "metric":
                changes[new.name] = dict(_differences(old.identity, new.identity))
                changes[new.name] |= self.file_changes(new.name, other.files.get(new.name, {}))
        for name in {*self.metrics} & {*other.labels} | {*self.labels} & {*other.metrics}:
            changes[name] = {"name": "it names both a method and a metric"}
        return {name: found for name, found in changes.items() if found}

    def file_changes(self, label: str, files: Mapping[str, str | None]) -> dict[str, str]:
        """Return a phrase for each recorded file of a plug-in that has another hash in `files`."""
        return {
            name: f"{name.removeprefix('./')}, which it reads, differs"
            for name, value in self.files.get(label, {}).items()
            if value and files.get(name) not in (None, value)
        }


def point_name(swept: Mapping[str, Any]) -> str:
    """Return a name for a multirun's point, made of its values and safe for a file or folder.

    >>> point_name({"scenario.select": 6, "methods": ["a/b.py:f"]})
    'scenario.select=6,methods=[a%2Fb.py%3Af]'
    """
    parts = (f"{key}={json.dumps(value, separators=(',', ':'))}" for key, value in swept.items())
    text = ",".join(parts).replace('"', "")
    return fitting_name(re.sub(r"[^\w.,=+\[\]-]", lambda found: f"%{ord(found[0]):02X}", text))


def fitting_name(name: str, suffix: str = "") -> str:
    """Return `name` or, if with `suffix` it is too long for a file, its start and its hash.

    A name that fits must stay as it is, since runs are found again by their folders' names.
    """
    if len(os.fsencode(name + suffix)) <= _LONGEST_NAME:
        return name
    return f"{os.fsencode(name)[:100].decode(errors='ignore')}+{fingerprint({name: ''})}"


def recompute_override(labels: Iterable[str]) -> str:
    """Return the argument, quoted for a shell, that recomputes these methods or metrics."""
    return shlex.quote(f"recompute=[{','.join(map(_quoted_for_hydra, labels))}]")


def _quoted_for_hydra(label: str) -> str:
    is_plain = label.replace(".", "_").isidentifier() and label.isascii()
    return label if is_plain else '"' + label.replace('"', '\\"') + '"'


def _doubt_change(old: MethodRecord, new: MethodRecord) -> dict[str, str]:
    return {} if old.doubt == new.doubt else {"doubt": old.doubt or new.doubt}


def _differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield the dotted key, and a phrase for the user, of each difference in nested dicts."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            before, after = old.get(name, "not set"), new.get(name, "not set")
            yield from _differences(before, after, f"{key}.{name}" if key else name)
    elif old != new and key == "code":
        yield key, "its code differs"
    elif old != new:
        phrase = f"{key} is {old} there and {new} here"
        yield key, phrase if len(phrase) <= 200 else f"{key} differs"
