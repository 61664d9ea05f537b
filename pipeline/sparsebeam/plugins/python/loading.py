"""Importing a Python plug-in from its copy, under its real file names."""

import contextlib
import functools
import importlib
import importlib.abc
import importlib.util
import inspect
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.plugins.edits.copies import PluginCopy, module_name
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.python.watch import watch_python

ANY_KEYWORD = "**"
"""Stands for **kwargs in a list of a function's keywords."""
_IMPORTING = "SPARSEBEAM_IMPORTING"
"""The environment variable that names the plug-in being imported. Child processes see it too."""
_GENERATOR_LOCK = threading.RLock()


def load_python(
    copy: PluginCopy,
    parameters: dict[str, Any],
    watch: FileWatch | None = None,
    inputs: Sequence[str] = ("one input",),
) -> Callable[..., Any]:
    """Import a plug-in, and return its function with the parameters bound.

    `inputs` names its positional arguments, and `watch` is told of the files that it uses from now
    on. Raises InputError if the function is missing, or cannot take those inputs and parameters.
    """
    if watch:
        watch_python(watch, parameters)
    function = import_function(copy)
    try:
        _signature(function).bind(*inputs, **parameters)
    except ValueError:  # compiled code may not say what it takes
        pass
    except TypeError as error:
        raise InputError(
            f"{copy.label}{_signature(function)} cannot be called with {', '.join(inputs)} and "
            f"the parameters {parameters}: {error}."
        ) from None

    return functools.partial(function, **parameters)


def import_function(copy: PluginCopy) -> Callable[..., Any]:
    """Run the user's module, or unpack their object, and return the function as it is."""
    if copy.packed:
        from sparsebeam.plugins.python.callables import unpack

        return unpack(copy.packed)
    return _import_from_copy(copy)


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """Return the names of a function's parameters, with ANY_KEYWORD if it may take others too."""
    try:
        parameters = _signature(function).parameters.values()
    except ValueError:
        return [ANY_KEYWORD]
    return [ANY_KEYWORD if each.kind is each.VAR_KEYWORD else each.name for each in parameters]


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Return a function's own signature or, if it is a wrapper with *args, the wrapped one's."""
    with contextlib.suppress(ValueError):
        own = inspect.signature(function, follow_wrapped=False)
        if not any(each.kind is each.VAR_POSITIONAL for each in own.parameters.values()):
            return own
    return inspect.signature(function)


def _import_from_copy(copy: PluginCopy) -> Callable[..., Any]:
    with _importing(copy):
        module = _CopyImporter(copy).install_and_import()
    function = getattr(module, copy.function, None)
    if not callable(function):
        others = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(
            f"{copy.entry} has no function {copy.function!r}. {suggest(copy.function, others)}"
        )
    return function


def require_not_importing() -> None:
    """Raise InputError if sparsebeam is being called by a plug-in that it is importing.

    A script that names itself as a plug-in would otherwise start itself without end.
    """
    if file := os.environ.get(_IMPORTING):
        raise InputError(
            f"{file} calls sparsebeam when it is imported, and we import it to get at its "
            'function. Put that call under `if __name__ == "__main__":`, or pass the function '
            "itself."
        )


@contextlib.contextmanager
def _importing(copy: PluginCopy) -> Iterator[None]:
    """Mark this plug-in as being imported. Raise InputError if it is importing itself."""
    file, outer = str(Path(copy.root, copy.entry)), os.environ.get(_IMPORTING, "")
    if outer == file:
        require_not_importing()
    os.environ[_IMPORTING] = file
    try:
        yield
    finally:
        os.environ[_IMPORTING] = outer


def seed_global_generators(seed: tuple[int, ...]) -> None:
    """Seed NumPy's and Python's global generators for a trial.

    Much code ignores the generator that we give it, and should still repeat on any worker.
    """
    words = np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(4)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())


@contextlib.contextmanager
def restoring_global_generators() -> Iterator[None]:
    """Restore the global generators afterwards, so that seeding them spares the user's script."""
    with _GENERATOR_LOCK:
        numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(numpy_state)  # noqa: NPY002
            random.setstate(python_state)


class _CopyImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An import hook that takes a plug-in's modules from its copy, and not from the disk."""

    def __init__(self, copy: PluginCopy) -> None:
        self.copy = copy
        self.files = {module_name(file): file for file in copy.sources}

    def install_and_import(self) -> ModuleType:
        """Put this hook in place of any earlier one, and import the plug-in's entry."""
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
