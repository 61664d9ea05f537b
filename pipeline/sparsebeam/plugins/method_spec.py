"""A method with everything decided, as a value that can be sent to a worker and loaded there."""

import functools
import importlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sparsebeam.errors import RunError
from sparsebeam.jit import compile_kernels
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.methods.contract import Problem
from sparsebeam.methods.declaration import Knowledge
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.octave.method import OctaveMethod
from sparsebeam.plugins.python.loading import load_python
from sparsebeam.scenes.problems import View
from sparsebeam.source_files import fingerprint

EVERY_SLOT = "full"
"""The name of the built-in method that keeps all N sensors, whatever P is."""


def view_of(label: str, identity: dict[str, Any]) -> View:
    """Return what a method with this `identity` may see, and the rules that it must keep."""
    return View(
        label=label,
        constraints=Constraints.from_keys(identity["fixed"], identity.get("constraints", {})),
        knows=identity["knows"],
        estimator=identity["estimator"],
        estimate=identity.get("estimate", {}),
        every_slot=identity["function"] == EVERY_SLOT and identity["code"] is None,
    )


@dataclass(frozen=True)
class MethodSpec:
    """A built-in method or a plug-in, with its parameters, its rules and what it is shown."""

    label: str
    title: str
    use: str
    """A built-in's name, or a plug-in's place, such as file.py:function."""
    parameters: dict[str, Any]
    prefix: Prefix
    constraints: Constraints
    """The method's own constraints, or else the scenario's. They include its prefix."""
    knows: Knowledge
    estimator: str
    estimate: dict[str, Any]
    """The keys of `estimate`, other than the estimator, in which it differs from the run."""
    estimator_revision: int
    revision: int | None = None
    """A built-in's revision number. A plug-in has none, and is known by the hash of its code."""
    plugin: PluginCopy | None = None

    @functools.cached_property
    def view(self) -> View:
        return view_of(self.label, self.identity)

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the method's results, as stored. Moving a plug-in changes none of it."""
        function = self.plugin.label if self.plugin else self.use
        later = {"constraints": self.constraints.as_keys(), "estimate": self.estimate}
        # These two are left out if they are empty, to match the stores of the first releases.
        return {key: value for key, value in later.items() if value} | {
            "function": function,
            "parameters": self.parameters,
            "fixed": list(self.constraints.fixed),
            "knows": self.knows,
            "estimator": self.estimator,
            "code": self.plugin and self.plugin.code,
            "revision": self.revision,
            "estimator_revision": self.estimator_revision,
        }

    @property
    def fingerprint(self) -> str:
        return fingerprint({"identity": json.dumps(self.identity, sort_keys=True)})

    @functools.cached_property
    def load_key(self) -> str:
        code = (self.plugin.root, self.plugin.label, self.plugin.code) if self.plugin else self.use
        return json.dumps([code, self.revision, self.parameters], sort_keys=True)

    @functools.cached_property
    def exception_hint(self) -> str:
        """Advice to add to its exceptions, if it seems to use jammers that it is not told of."""
        if self.knows == "data" and self.plugin and self.plugin.mentions("jammers"):
            example = f"'method.mine={{use:{Path(self.use).name},knows:jammers}}'"
            if self.plugin.packed:
                example = f"{{'use': {self.plugin.function}, 'knows': 'jammers'}}"
            return f" It may need problem.jammers, which it gets only if declared as {example}."
        return ""

    @property
    def reliable_to(self) -> float:
        """The condition number of Rxx beyond which rounding is known to mislead the method."""
        if self.plugin or self.parameters.get("backend") == "cvxpy":
            return math.inf
        return built_ins()[self.use].reliable_to

    def objection(self, problem: Problem) -> str | None:
        """Return why the method cannot take problems like this one, or None if it can."""
        find_objection = None if self.plugin else built_ins()[self.use].objection
        return find_objection(problem) if find_objection else None

    def load(self, watch: FileWatch | None = None) -> Callable[[Problem], Any]:
        """Return the method as a function of a problem. `watch` is told of a plug-in's files.

        All importing and compiling is done now, so that a call's time is the method's own work.
        """
        if self.plugin is not None:
            load_plugin = OctaveMethod if self.plugin.octave else load_python
            return load_plugin(self.plugin, self.parameters, watch)
        method = built_ins()[self.use]
        if method.revision != self.revision:
            raise RunError(
                f"A worker's {self.use} differs from the driver's. Install the same sparsebeam "
                "everywhere, and do not change it during a run."
            )
        compile_kernels(method.function.__module__)
        for module in ("cvxpy",) if self.parameters.get("backend") == "cvxpy" else method.imports:
            importlib.import_module(module)
        return functools.partial(method.function, **self.parameters)
