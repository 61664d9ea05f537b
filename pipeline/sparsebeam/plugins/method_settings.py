"""Turning the `methods` list and the `method` section of a config into MethodSpecs."""

from collections.abc import Mapping, Set
from typing import Annotated, Any

from pydantic import Field, JsonValue, create_model

from sparsebeam.errors import DoesNotApply, InputError, suggest
from sparsebeam.estimators.catalogue import ESTIMATORS, EstimatorName
from sparsebeam.inputs.validation import OneOrMore, Settings
from sparsebeam.methods.catalogue import built_ins, parameters_of
from sparsebeam.methods.declaration import Backend, Knowledge
from sparsebeam.model.constraints import Constraints
from sparsebeam.plugins.edits.copies import PluginCopy, is_plugin, take_copy
from sparsebeam.plugins.method_spec import EVERY_SLOT, MethodSpec
from sparsebeam.plugins.shared_keys import SHARED, keys_for_function, plugin_keywords
from sparsebeam.scenes.array_settings import Fixed, SelectionSettings
from sparsebeam.scenes.constraint_settings import ConstraintSettings
from sparsebeam.scenes.settings import EstimateSettings

Text = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Section = Mapping[str, Mapping[str, Any]]
"""The config's `method` section: each method's entry, by its name."""


class MethodEntry(Settings):
    """The keys of a method's entry that sparsebeam reads. All others are its parameters."""

    use: str
    label: Text | None = None
    title: Text | None = None
    fixed: Fixed | None = None
    constraints: ConstraintSettings | None = None
    estimate: EstimateSettings | None = None
    knows: Knowledge | None = None
    estimator: EstimatorName | None = None
    depends: OneOrMore[str] | None = None

    def estimation(self, run_settings: EstimateSettings) -> tuple[str, dict[str, Any]]:
        """Return the method's estimator, and its `estimate` values that differ from the run's."""
        given = self.estimate.model_dump(exclude_unset=True) if self.estimate else {}
        estimator = given.pop("estimator", self.estimator or run_settings.estimator)
        differing = {key: given[key] for key in given if given[key] != getattr(run_settings, key)}
        return estimator, differing


class _PluginParameters(Settings):
    parameters: dict[str, JsonValue]


def check_section(section: Section) -> None:
    """Raise InputError for an entry that has no `use`, and is not named after a built-in.

    Its name is probably misspelt, and its parameters would otherwise be dropped without a word.
    """
    for name, entry in section.items():
        if "use" not in entry and name not in built_ins():
            hint = suggest(name, {*built_ins(), *section} - {name})
            raise InputError(
                f"method.{name}: there is no such method. {hint} "
                f"To define one, set method.{name}.use."
            )


def lineage(item: str | Mapping[str, Any], section: Section) -> list[str]:
    """Return the names that an item of `methods` leads to by following `use`, nearest first.

    The last is what it runs: a built-in's name, or a plug-in's place.
    """
    names = [item if isinstance(item, str) else str(item.get("use", ""))]
    while (parent := str(section.get(names[-1], {}).get("use", names[-1]))) not in names:
        names.append(parent)
    return names


def resolve_method(
    item: str | Mapping[str, Any],
    section: Section,
    scenario: SelectionSettings,
    *,
    backend: Backend = "fast",
    estimate: EstimateSettings | None = None,
    in_memory: Mapping[str, PluginCopy] | None = None,
) -> MethodSpec:
    """Decide everything about an item of `methods`. A plug-in's source is copied now.

    Args:
        item:      a built-in's name, a name in `section`, a plug-in's place, or a whole entry.
        section:   the config's `method` section.
        scenario:  gives the prefix and the constraints, unless the method has its own.
        backend:   the solver for a built-in that has a choice, unless its entry names one.
        estimate:  the run's `estimate` section.
        in_memory: copies to use in place of reading files, by name, as in `Point.in_memory`.

    Raises InputError, or DoesNotApply if the method's prefix or rules do not fit the scenario.
    """
    names = lineage(item, section)
    given = _inherited_keys(item, names, section)
    use, where = names[-1], f"method.{names[0]}"
    # Parse twice: `depends` is needed to copy the function, which then decides the shared keys.
    entry, _ = split_entry(given | {"use": use}, where, theirs=SHARED.keys())
    copies = in_memory or {}
    stored = copies.get(item) if isinstance(item, str) and is_plugin(use) else None
    if plugin := stored or copies.get(use):
        plugin = plugin.depending_on(entry.depends or ())
    elif is_plugin(use):
        plugin = take_copy(use, entry.depends or ())
    theirs = keys_for_function(given, lambda: plugin_keywords(plugin) if plugin else [])
    entry, parameters = split_entry(given | {"use": use}, where, theirs=theirs)
    if plugin is not None:
        parameters = _PluginParameters.parse({"parameters": parameters}, where=where).parameters
        label = entry.label or (plugin.label if is_plugin(names[0]) else names[0])
        title, revision, knows = label, None, entry.knows or "data"
    elif use in built_ins():
        method, label = built_ins()[use], entry.label or names[0]
        parameters = _built_in_parameters(use, parameters, backend, where)
        title, revision = (method.title if label == use else label), method.revision
        knows = method.knows if entry.knows in (None, "data") else entry.knows
    else:
        raise InputError(
            f"There is no method {use!r}. {suggest(use, {*built_ins(), *section})} "
            "Your own is named as file.py:function or file.m."
        )
    try:
        prefix = scenario.prefix(entry.fixed)
        constraints = scenario.rules(entry.fixed, entry.constraints)
    except InputError as error:
        raise DoesNotApply(f"{where}: {error}", label, str(error)) from None
    estimator, own_estimate = entry.estimation(estimate or EstimateSettings())
    if knows == "truth":
        estimator, own_estimate = "sample", {}
    if use == EVERY_SLOT:
        constraints = Constraints(fixed=prefix.indices)
    return MethodSpec(
        label=label,
        title=entry.title or title,
        use=use,
        parameters=parameters,
        prefix=prefix,
        constraints=constraints,
        knows=knows,
        estimator=estimator,
        estimate=own_estimate,
        estimator_revision=ESTIMATORS[estimator].revision,
        revision=revision,
        plugin=plugin,
    )


def split_entry(
    given: Mapping[str, Any], where: str, *, theirs: Set[str]
) -> tuple[MethodEntry, dict[str, Any]]:
    """Split a method's keys into sparsebeam's MethodEntry and the function's parameters.

    `theirs` has the keys that go to the function although they are ours too (see `shared_keys`).
    `where` is the entry's place in the config, for error messages.
    """
    keys = MethodEntry.model_fields.keys() - theirs
    entry = MethodEntry.parse({key: given[key] for key in given if key in keys}, where=where)
    return entry, {key: value for key, value in given.items() if key not in keys}


def _inherited_keys(
    item: str | Mapping[str, Any], names: list[str], section: Section
) -> dict[str, Any]:
    """Merge the entries of an item's lineage, and then its own keys. The nearest wins."""
    given: dict[str, Any] = {}
    for name in reversed(names):
        for own in ("label", "title"):  # a variant is not called by its parent's name
            given.pop(own, None)
        given |= section.get(name, {})
    if isinstance(item, str):
        return given
    if "use" not in item:
        raise InputError(f"methods: {dict(item)} needs a key 'use' that names the method.")
    if "label" in item:
        given.pop("title", None)
    return given | dict(item)


def _built_in_parameters(
    name: str, given: Mapping[str, Any], backend: Backend, where: str
) -> dict[str, Any]:
    """Check parameters against a built-in's annotations, and return them with its defaults."""
    fields: dict[str, Any] = parameters_of(built_ins()[name])
    if "backend" in fields:
        given = {"backend": backend, **given}
    model = create_model(name, __base__=Settings, **fields)
    parameters = model.parse(given, where=where).model_dump(mode="json")
    if not parameters.get("record_objective"):  # older stores lack the key, and must still match
        parameters.pop("record_objective", None)
    return parameters
