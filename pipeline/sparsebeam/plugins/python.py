"""Importing a Python plug-in from its copy, under its real file names."""

import importlib
import importlib.abc
import importlib.util
import inspect
import random
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.methods.contract import Problem
from sparsebeam.plugins.copies import PluginCopy, is_installed, module_name


def load_python(copy: PluginCopy, parameters: dict[str, Any]) -> Callable[[Problem], Any]:
    """Run the user's module, and return its function with the parameters bound."""
    watch = _ImportWatch(copy)
    module = _CopyImporter(copy).install_and_import()
    watch.require_all_fingerprinted()
    function = getattr(module, copy.function, None)
    if not callable(function):
        others = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(
            f"{copy.entry} has no function {copy.function!r}. {suggest(copy.function, others)}"
        )
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(
            f"{copy.label}{inspect.signature(function)} cannot be called with a problem and "
            f"the parameters {parameters}: {error}."
        ) from None

    def call(problem: Problem) -> Any:
        answer = function(problem, **parameters)
        watch.require_all_fingerprinted()
        return answer

    return call


def seed_global_generators(problem: Problem) -> None:
    """Much code ignores problem.rng. It should still give the same answer on any worker."""
    words = np.random.SeedSequence(problem.seed, spawn_key=(1,)).generate_state(4)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())


class _ImportWatch:
    """Finds the user's code that came in by a route that reading the source could not follow."""

    def __init__(self, copy: PluginCopy) -> None:
        self.copy, self.path_before, self.seen = copy, set(sys.path), set(sys.modules)
        self.count = len(sys.modules)

    def require_all_fingerprinted(self) -> None:
        if len(sys.modules) == self.count:
            return
        folders = {self.copy.root, *(set(sys.path) - self.path_before)}
        for name in set(sys.modules) - self.seen:
            spec = getattr(sys.modules[name], "__spec__", None)
            if not (spec and spec.has_location) or isinstance(spec.loader, _CopyImporter):
                continue
            file = Path(spec.origin).resolve()
            theirs = any(file.is_relative_to(Path(folder).resolve()) for folder in folders)
            if theirs and not is_installed(file) and file not in self.copy.data_files:
                raise InputError(
                    f"{self.copy.entry} uses {file}, where an edit would go unnoticed. "
                    "List that file, or its folder, in the method's `depends`."
                )
        self.seen, self.count = set(sys.modules), len(sys.modules)


class _CopyImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, copy: PluginCopy) -> None:
        self.copy = copy
        self.files = {module_name(file): file for file in copy.sources}

    def install_and_import(self) -> ModuleType:
        # A notebook may have loaded an earlier copy of the same files.
        for name, module in list(sys.modules.items()):
            if isinstance(vars(module).get("__loader__") if module else None, _CopyImporter):
                del sys.modules[name]
        sys.meta_path[:] = [self, *(f for f in sys.meta_path if not isinstance(f, type(self)))]
        if self.copy.root not in sys.path:
            sys.path.append(self.copy.root)
        name = self.copy.module
        if "/" not in self.copy.entry and (name in sys.modules or not name.isidentifier()):
            del self.files[name]  # select.py, say, must not replace Python's own module
            name = "_sparsebeam_plugin"
            self.files[name] = self.copy.entry
        return importlib.import_module(name)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.files:
            return None
        file = Path(self.copy.root, self.files[name])
        folders = [str(file.parent)] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name, file, loader=self, submodule_search_locations=folders
        )

    def get_source(self, name: str) -> str:
        return self.copy.sources[self.files[name]]

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self.get_source(module.__name__), str(module.__file__), "exec"), vars(module))
