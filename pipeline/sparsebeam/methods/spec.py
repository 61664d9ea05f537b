"""A method with everything decided, as a value that can be sent to a worker and loaded there."""

import functools
import importlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sparsebeam.errors import RunError
from sparsebeam.jit import compile_kernels
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.methods.contract import Problem
from sparsebeam.methods.declaration import Knowledge
from sparsebeam.methods.plugins.octave import OctaveMethod
from sparsebeam.methods.plugins.python import load_python
from sparsebeam.methods.plugins.snapshot import Snapshot, hash_file
from sparsebeam.source_files import fingerprint, package_sources

Estimator = Literal["sample", "coarray"]


@dataclass(frozen=True)
class MethodSpec:
    label: str
    title: str
    use: str
    """A built-in's name, or where a plug-in is."""
    parameters: dict[str, Any]
    fixed: tuple[int, ...]
    knows: Knowledge
    estimator: Estimator
    code: str
    plugin: Snapshot | None = None

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the method's results. Moving a plug-in's folder changes none of it."""
        function = self.plugin.label if self.plugin else self.use
        return {
            "function": function,
            "parameters": self.parameters,
            "fixed": list(self.fixed),
            "knows": self.knows,
            "estimator": self.estimator,
            "code": self.code,
        }

    @property
    def fingerprint(self) -> str:
        return fingerprint({"identity": json.dumps(self.identity, sort_keys=True)})

    def objection(self, problem: Problem) -> str | None:
        """Why the method cannot take problems like this one, if it cannot."""
        object_to = None if self.plugin else built_ins()[self.use].objection
        return object_to(problem) if object_to else None

    def load(self) -> Callable[[Problem], Any]:
        """Import and compile, so that a call is the method's own work and nothing else."""
        if self.plugin is not None:
            self._require_same_data(self.plugin)
            return (OctaveMethod if self.plugin.octave else load_python)(
                self.plugin, self.parameters
            )
        if built_in_code(self.use) != self.code:
            raise RunError(
                f"A worker's code for {self.use} differs from the driver's. Install the same "
                "sparsebeam everywhere, and do not change it during a run."
            )
        method = built_ins()[self.use]
        compile_kernels(method.function.__module__)
        for module in ("cvxpy",) if self.parameters.get("backend") == "cvxpy" else method.imports:
            importlib.import_module(module)
        return functools.partial(method.function, **self.parameters)

    def _require_same_data(self, plugin: Snapshot) -> None:
        for name, expected in plugin.data_hashes.items():
            path = Path(plugin.root, plugin.entry).parent / name.removeprefix("depends/")
            if not path.is_file() or hash_file(path) != expected:
                raise RunError(f"{path} changed during the run, or a worker cannot see it.")


def built_in_code(name: str) -> str:
    return fingerprint(package_sources(built_ins()[name].function.__module__))
