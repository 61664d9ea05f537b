"""Pickling a function or object from a script or notebook, so that workers can run it."""

import contextlib
import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from sparsebeam.errors import InputError
from sparsebeam.plugins.edits.copies import IN_MEMORY, PackedCallable, PluginCopy
from sparsebeam.plugins.edits.files import is_installed
from sparsebeam.plugins.edits.value_hash import (
    global_generator_getter,
    is_user_module,
    value_hash,
    written_by_user,
)

_MOST_BYTES = 2**28
_CACHED_FUNCTION: Any = type(functools.cache(id))


def name_of(method: Callable[..., Any]) -> str:
    """Return a callable's name, which is its default label.

    >>> name_of(sorted), name_of(lambda problem: []), name_of(functools.partial(max, 1))
    ('sorted', 'lambda', 'max')
    """
    while isinstance(method, functools.partial):
        method = method.func
    return getattr(method, "__name__", type(method).__name__).strip("<>")


def pack(method: Callable[..., Any]) -> PluginCopy:
    """Copy a callable as it is in memory now, with all the user's code and data that it reaches.

    Raises InputError if it cannot be pickled, or is too large to send.
    """
    name, content = name_of(method), io.BytesIO()
    try:
        code, imported = value_hash(method)
        with _user_modules_by_value():
            _Pickler(content).dump((method, imported))
        packed = PackedCallable(content.getvalue(), code, _user_folders())
    except Exception as error:  # an object's own __reduce__ may raise anything
        raise InputError(
            f"{name} cannot be sent to the workers: {error}. Make what it holds of that kind, such "
            "as a lock, an open file or a generator, inside the function; or put the function in "
            "a file, and name it as 'file.py:function'."
        ) from None
    if len(packed.pickled) > _MOST_BYTES:
        raise InputError(
            f"{name} holds {len(packed.pickled) / 2**20:,.0f} MiB, and at most "
            f"{_MOST_BYTES // 2**20} can be sent to the workers. Have it load its data from a file."
        )
    return PluginCopy(
        root=str(Path.cwd()),
        entry="",
        function=name,
        place=IN_MEMORY + name,
        sources={},
        data_hashes={},
        packed=packed,
    )


def unpack(packed: PackedCallable) -> Callable[..., Any]:
    """Return the callable, after restoring the folders and modules that it imports from."""
    sys.path += [folder for folder in packed.path if folder not in sys.path]
    method, imported = pickle.loads(packed.pickled)
    sys.modules.update(imported)
    return method


def _user_folders() -> tuple[str, ...]:
    """Return the user's own folders on sys.path, for imports that cannot be foreseen."""
    folders = (Path(folder).resolve() for folder in sys.path)
    return tuple(str(folder) for folder in folders if not is_installed(folder))


@contextlib.contextmanager
def _user_modules_by_value() -> Iterator[None]:
    """Have cloudpickle save the contents of the user's modules, and not just their names.

    A worker would otherwise import them afresh, and miss what was set or reloaded in memory.
    """
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            named = isinstance(module, ModuleType) and vars(module).get("__name__") == name
            if named and name not in already and is_user_module(name):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _Pickler(cloudpickle.Pickler):
    """A cloudpickle that also handles cached functions and properties, and global generators."""

    def reducer_override(self, value: Any) -> Any:
        # A cached function is pickled by its name, which means nothing on a worker.
        if isinstance(value, _CACHED_FUNCTION) and written_by_user(value.__wrapped__):
            return _with_lru_cache, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # it holds a lock
            return type(value), (value.func,), {"attrname": value.attrname}
        if getter := global_generator_getter(value):  # a copy would miss the seeding for each trial
            return getter, ()
        return super().reducer_override(value)


def _with_lru_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
