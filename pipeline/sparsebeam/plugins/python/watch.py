"""Seeing which files a Python plug-in uses, by way of Python's audit events."""

import contextlib
import functools
import glob
import importlib.util
import os
import re
import shlex
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.edits.files import version_of

# Compiled libraries open files of these formats themselves, which raises no audit event.
_NATIVE_FILE = re.compile(
    r"""[^'"{}\s]{1,255}\.(?:h5|hdf5|keras|nc|onnx|parquet|pth?|safetensors|tflite|ubj)(?=['"])"""
)
_NEARBY = ("", "*/", "*/*/")


def watch_python(watch: FileWatch, parameters: dict[str, Any]) -> None:
    """Tell `watch` of every file that this process uses, for the rest of its life.

    An audit hook cannot be removed, so this is for a sandbox that serves one plug-in.
    """
    _note_named_files(watch, [*watch.plugin.texts, repr(parameters)])
    state = threading.local()

    def hook(event: str, arguments: tuple) -> None:
        if (handler := _HANDLERS.get(event)) and not getattr(state, "busy", False):
            state.busy = True
            # An event may have a file descriptor in place of a path, for instance.
            with contextlib.suppress(OSError, TypeError, ValueError):
                handler(watch, *arguments)
            state.busy = False

    sys.addaudithook(hook)
    for owner, names in (os.path, ("exists", "isfile")), (Path, ("exists", "is_file")):
        for name in names:
            setattr(owner, name, _auditing_misses(getattr(owner, name)))
    # Python would miss an edit made in the same second as its cached byte code.
    sys.dont_write_bytecode = True


def _auditing_misses(test: Callable[..., bool]) -> Callable[..., bool]:
    """Wrap a test for a file's existence, so that it raises an audit event if there is no file.

    If a model is used only when it exists, then its appearing later is a change.
    """

    @functools.wraps(test)
    def audited(path: Any, *more: Any, **keywords: Any) -> bool:
        if not (found := test(path, *more, **keywords)):
            sys.audit("sparsebeam.missed", path)
        return found

    return audited


def _on_import(watch: FileWatch, _name: str, extension: Any, *_: Any) -> None:
    _audit_h5py()
    _on_library_load(watch, extension)


def _audit_h5py() -> None:
    """Make h5py, once it is imported, raise an audit event for each file, which it opens in C.

    This is tried at every import, and h5py imports more modules after it has defined `File`.
    """
    file_class = getattr(sys.modules.get("h5py._hl.files"), "File", None)
    if file_class and not hasattr(file_class.__init__, "__wrapped__"):
        original = file_class.__init__

        @functools.wraps(original)
        def audited(self: Any, name: Any, mode: str = "r", *more: Any, **keywords: Any) -> None:
            flags = {"r": os.O_RDONLY, "r+": os.O_RDWR, "a": os.O_RDWR}.get(mode, os.O_WRONLY)
            sys.audit("sparsebeam.open", name, mode, flags)
            original(self, name, mode, *more, **keywords)

        file_class.__init__ = audited


def _on_open(watch: FileWatch, path: Any, _mode: Any, flags: int) -> None:
    path = os.fsdecode(path)
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
        watch.note_write(path)
    elif path.endswith(".pyc") and (sys.pycache_prefix or "__pycache__") in path:
        watch.note_read(importlib.util.source_from_cache(path))
    else:
        watch.note_read(path, maybe_written=bool(flags & os.O_RDWR))


def _on_listing(watch: FileWatch, folder: Any) -> None:
    # The import system lists every folder on sys.path, whatever the plug-in does.
    if "importlib" not in sys._getframe(2).f_code.co_filename:
        watch.note_listing(os.fsdecode(folder or "."))


def _on_library_load(watch: FileWatch, path: Any) -> None:
    if os.path.isfile(path):  # noqa: PTH113
        watch.note_read(os.fsdecode(path))


def _on_command(watch: FileWatch, command: Any, folder: Any = None) -> None:
    parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
    words = [os.fsdecode(part) for part in parts]
    if len(words) == 1 or "-c" in words:
        with contextlib.suppress(ValueError):
            words += shlex.split(words[-1])
    watch.note_command(words, os.fsdecode(folder or ""))


def _note_named_files(watch: FileWatch, texts: list[str]) -> None:
    """Note the files in a compiled library's format whose names appear in these texts.

    A name that is not found may be the end of one that the code puts together. Then every file with
    that ending counts, in the plug-in's folder or up to two levels below.
    """
    beside = Path(watch.plugin.root, watch.plugin.entry.rpartition("/")[0])
    for name in {match for text in texts for match in _NATIVE_FILE.findall(text)}:
        found = [path for path in (beside / name, Path(name)) if version_of(path)]
        ending = glob.escape(Path(name).name)
        for path in found or [p for place in _NEARBY for p in beside.glob(f"{place}*{ending}")]:
            watch.note_read(path, maybe_written=True)


_HANDLERS: dict[str, Callable[..., None]] = {
    "open": _on_open,
    "os.rename": lambda watch, _, target, *__: watch.note_write(os.fsdecode(target)),
    "os.listdir": _on_listing,
    "os.scandir": _on_listing,
    "import": _on_import,
    "sparsebeam.open": _on_open,
    "sparsebeam.missed": lambda watch, path: watch.note_missing(os.fsdecode(path)),
    "ctypes.dlopen": _on_library_load,
    "sqlite3.connect": lambda watch, path: watch.note_read(os.fsdecode(path), maybe_written=True),
    "subprocess.Popen": lambda watch, _, command, folder, __: _on_command(watch, command, folder),
    "os.posix_spawn": lambda watch, _, command, __: _on_command(watch, command),
    "os.system": _on_command,
}
