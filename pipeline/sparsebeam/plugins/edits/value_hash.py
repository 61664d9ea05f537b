"""A hash of what a Python object is and does, which is the same in every process.

A pickle will not do: it holds file names, line numbers, random class ids and the order of sets.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import operator
import random
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from sparsebeam.plugins.edits.files import is_installed

# Attributes of modules and classes that have no bearing on what they do.
_INCIDENTAL = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__", "_abc_impl"),
    *("__annotations__", "__dataclass_fields__", "__warningregistry__"),
    # From Python 3.14, annotations are made on first use, by a function that sees the whole class.
    *("__annotate__", "__annotate_func__", "__annotations_cache__", "__classdictcell__"),
}


def value_hash(value: Any) -> tuple[str, dict[str, types.ModuleType]]:
    """Hash a value, with the user's functions and data that it reaches. Libraries count by name.

    Return the hash, and the user's modules that those functions import when they are called.
    """
    hasher = _Hasher()
    return hasher.digest(value).hex()[:16], hasher.imported


def global_generator_getter(value: Any) -> Callable[[], Any] | None:
    """If the value is NumPy's or Python's global generator, return a function that fetches it.

    Called in another process, that function gives the generator of that process.
    """
    return next((getter for getter in (_numpys, _pythons) if value is getter()), None)


# The names of these two functions go into hashes, so they must stay as they are.
def _numpys() -> Any:
    return np.random.mtrand._rand


def _pythons() -> Any:
    return vars(random)["_inst"]


def is_user_module(module_name: str | None) -> bool:
    """Return whether a module is the script or notebook, or source outside installed libraries."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = vars(module).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not _is_installed(file)


def written_by_user(function: Any) -> bool:
    """Return whether a function's code is the user's, even if `functools.wraps` has renamed it."""
    home = getattr(function, "__globals__", {}).get("__name__", function.__module__)
    return is_user_module(function.__module__) or (home in sys.modules and is_user_module(home))


def _has_borrowed_name(value: Any) -> bool:
    """Return whether a function or class wraps another, and has taken that one's name."""
    try:
        found = operator.attrgetter(value.__qualname__)(sys.modules.get(value.__module__))
    except AttributeError:
        found = None
    return "__wrapped__" in vars(value) and found is not value


@functools.cache
def _is_installed(file: str) -> bool:
    """Return `is_installed`, cached: each method asks it of a notebook's thousands of modules."""
    return is_installed(Path(file).resolve())


class _Hasher:
    """Hashes a value by its type's name and, recursively, its parts. It copes with cycles."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[bytes, Any]] = {}
        """Each object's digest, by id. The object is kept too, so that its id is not reused."""
        self.imported: dict[str, types.ModuleType] = {}

    def digest(self, value: Any) -> bytes:
        if type(value) in (type(None), bool, int, float, complex, str):
            return hashlib.sha256(ascii(value).encode()).digest()
        if type(value) is bytes:
            return hashlib.sha256(value).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = b"cycle", value
            total = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                total.update(self.digest(part))
            self._seen[id(value)] = total.digest(), value
        return self._seen[id(value)][0]

    def _parts(self, value: Any) -> Any:
        """Return the values that make up this one, in an order that is the same in any process."""
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if type(value) is np.ndarray:
            return _array_parts(value)
        if isinstance(value, types.CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            inputs = value.co_argcount, value.co_kwonlyargcount
            return value.co_code, value.co_consts, value.co_exceptiontable, names, inputs
        if isinstance(value, types.ModuleType):
            return _members(value) if is_user_module(value.__name__) else [value.__name__]
        if isinstance(value, type):
            own = is_user_module(value.__module__) or _has_borrowed_name(value)
            return (value.__bases__, *_members(value)) if own else _qualified_name(value)
        if isinstance(value, types.FunctionType):
            return [*_function_parts(value), self._imports_of(value)]
        return _object_parts(value)

    def _imports_of(self, function: types.FunctionType) -> list[types.ModuleType]:
        """Import and return the user's modules that a function imports when it is called.

        Importing them now makes the hash the same before and after the function's first call.
        """
        if not written_by_user(function):
            return []
        modules = {}
        for name in sorted(_names_used_by(function.__code__, "IMPORT_NAME")):
            with contextlib.suppress(ImportError, ValueError):  # a relative import, say
                spec = importlib.util.find_spec(name.partition(".")[0])
                if spec and spec.has_location and not _is_installed(str(spec.origin)):
                    modules[name] = importlib.import_module(name)
        self.imported |= modules
        return list(modules.values())


def _qualified_name(value: Any) -> tuple[str, str]:
    return value.__module__, value.__qualname__


def _members(owner: Any) -> list[tuple[str, Any]]:
    return [(name, vars(owner)[name]) for name in sorted(vars(owner).keys() - _INCIDENTAL)]


def _array_parts(array: np.ndarray) -> list[Any]:
    if array.dtype.names:  # the gaps between fields hold anything
        return [(name, array[name]) for name in array.dtype.names]
    if array.dtype.char in "gG":  # and so do the spare bytes of a long double
        return [array.astype(str)]
    content = array.tolist() if array.dtype.hasobject else array.tobytes()
    return [str(array.dtype), array.shape, content]


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    """Yield a function's code and the globals that it uses, or its name if it is a library's.

    Then yield its defaults, attributes and closure, unless its name says all there is to say.
    """
    if written_by_user(function):
        yield function.__code__
        used = _names_used_by(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
        namespace = function.__globals__
        yield [(name, namespace[name]) for name in sorted(used & namespace.keys())]
    else:
        yield _qualified_name(function)
        if "<" not in function.__qualname__ and not _has_borrowed_name(function):
            return  # whereas a library's closure or wrapper may hold the user's data
    yield function.__defaults__, function.__kwdefaults__, vars(function)
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            yield cell.cell_contents


def _names_used_by(code: types.CodeType, *operations: str) -> set[str]:
    """Return the names that these bytecode operations use, in the code and its inner functions."""
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    names = {each.argval for each in dis.get_instructions(code) if each.opname in operations}
    return names.union(*(_names_used_by(each, *operations) for each in inner))


def _object_parts(value: Any) -> list[Any]:
    """Return what pickling would save of an object, or a stable stand-in where that varies."""
    kind = type(value)
    if getter := global_generator_getter(value):  # each trial seeds it afresh
        return [getter.__name__]
    if kind is functools.cached_property:
        return [value.func]
    if hasattr(kind, "detach") and hasattr(kind, "numpy"):  # a tensor's pickle holds its address
        return [value.detach().cpu().numpy()]
    if hasattr(kind, "cache_info") or kind.__module__.startswith("numba."):
        with contextlib.suppress(AttributeError):
            return [value.__wrapped__]
    reducer = cloudpickle.Pickler.dispatch_table.get(kind)
    saved = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(saved, str):
        return [saved]
    return [list(part) if isinstance(part, Iterator) else part for part in saved]
