"""A metric with everything decided, as a value that can be sent to a worker and loaded there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import JsonValue

from sparsebeam.errors import InputError, suggest
from sparsebeam.inputs.validation import OneOrMore, Settings
from sparsebeam.metrics.catalogue import NAMES, built_in_metric
from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.names import objection_to_name
from sparsebeam.plugins.edits.copies import PluginCopy, is_plugin, take_copy
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.method_settings import Text
from sparsebeam.plugins.python.loading import load_python


class _Entry(Settings):
    """The keys of an item of `metrics` that sparsebeam reads, and all others as `parameters`."""

    use: str
    label: str | None = None
    title: Text | None = None
    unit: Text | None = None
    depends: OneOrMore[str] | None = None
    parameters: dict[str, JsonValue]


@dataclass(frozen=True)
class MetricSpec:
    """A metric's column in the store and, unless it is built in, its code and parameters."""

    column: Column
    plugin: PluginCopy | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    use: str = ""
    """The plug-in's place as the user wrote it, such as file.py:function."""

    @property
    def label(self) -> str:
        return self.column.name

    @property
    def load_key(self) -> str:
        return f"metric {self.plugin and self.plugin.root} {self.column.identity}"

    def load(self, watch: FileWatch | None = None) -> Callable[..., Any]:
        """Import the user's metric, and return it as a function of (scene, problem, design)."""
        assert self.plugin is not None
        return load_python(self.plugin, self.parameters, watch, ("scene", "problem", "design"))


def resolve_metric(
    item: str | Mapping[str, Any], in_memory: Mapping[str, PluginCopy]
) -> MetricSpec:
    """Decide everything about an item of `metrics`, or raise InputError.

    An item is a built-in's name, a plug-in's place, or an entry that has one of those as `use`.
    `in_memory` has copies to use in place of reading files, by label or by place.
    """
    given = {"use": item} if isinstance(item, str) else dict(item)
    our_keys = _Entry.model_fields.keys() - {"parameters"}
    ours = {key: given.pop(key) for key in our_keys if key in given}
    entry = _Entry.parse(ours | {"parameters": given}, where="metrics")
    if entry.use in NAMES:
        if given or len(ours) > 1:
            raise InputError(f"metrics: {entry.use} takes no settings. Give its name alone.")
        return MetricSpec(built_in_metric(entry.use).column)
    if plugin := in_memory.get(entry.label or "") or in_memory.get(entry.use):
        plugin = plugin.depending_on(entry.depends or ())
    elif is_plugin(entry.use) and not entry.use.endswith(".m"):
        plugin = take_copy(entry.use, entry.depends or ())
    else:
        raise InputError(
            f"There is no metric {entry.use!r}. {suggest(entry.use, NAMES)} "
            "Your own is a Python function, named as file.py:function."
        )
    name = entry.label or plugin.function
    if reason := objection_to_name(name):
        raise InputError(f"metrics: {reason}. Rename it, or write {{use:…,label:NAME}}.")
    function = {"function": plugin.label, "parameters": entry.parameters, "code": plugin.code}
    unit = entry.unit or ("dB" if name.endswith("_db") else "")
    column = Column(name, entry.title or name, unit, function=function)
    return MetricSpec(column, plugin, given, entry.use)
