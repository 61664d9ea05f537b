"""A copy of a plug-in's source, taken when a run starts.

Workers run the copy. So the fingerprint in the store is of the code that ran, even if the user
edits the file meanwhile, and the workers need no view of the user's folder.
"""

import dataclasses
import functools
import importlib.machinery
import os
import pickletools
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sparsebeam.errors import InputError, RunError
from sparsebeam.plugins.edits.files import Files, changed_files, hash_file, is_installed, locate
from sparsebeam.source_files import fingerprint, import_closure, is_litter
from sparsebeam.user_paths import user_path

IN_MEMORY = "in memory:"
"""The start of the `place` of a plug-in that was given as a Python object, and has no file."""
_SUFFIXES = (".py", ".m")


class PackedCallable(NamedTuple):
    """A user's function or object: its pickle, and its `value_hash`."""

    pickled: bytes
    hash: str
    path: tuple[str, ...]
    """The user's own folders on sys.path, for what it imports when it runs."""


@dataclass(frozen=True)
class PluginCopy:
    """A plug-in's code at one moment. The names of its fields are written into runs' folders."""

    root: str
    """The folder that imports start from."""
    entry: str
    """The file with the function, relative to `root`."""
    function: str
    place: str
    """The plug-in's name in a form that works from any folder, such as /path/file.py:function."""
    sources: dict[str, str]
    """The text of the entry and of the user's files that it imports, by path from `root`."""
    data_hashes: dict[str, str]
    """The hash of each file in `depends`, by path from the entry's folder."""
    packed: PackedCallable | None = None
    """The pickled object, for a plug-in that was given in memory and has no entry or sources."""
    litter: dict[str, str] = dataclasses.field(default_factory=dict)
    """The items of `sources` and `data_hashes` that were macOS's litter, and are set aside."""

    def __post_init__(self) -> None:
        litter = dict(self.litter)
        for field, prefix in ("sources", ""), ("data_hashes", "data "):
            found = getattr(self, field)
            litter |= {prefix + name: value for name, value in found.items() if is_litter(name)}
            object.__setattr__(self, field, {k: v for k, v in found.items() if not is_litter(k)})
        object.__setattr__(self, "litter", litter)

    @property
    def octave(self) -> bool:
        return self.entry.endswith(".m")

    @property
    def module(self) -> str:
        return module_name(self.entry)

    @property
    def label(self) -> str:
        return self.function if self.octave or self.packed else f"{self.module}.{self.function}"

    @property
    def code(self) -> str:
        """The hash by which a store knows the plug-in: of its code, and of its declared files."""
        return fingerprint(self._hash_inputs)

    @property
    def code_with_litter(self) -> str:
        """The `code` that earlier releases computed, which counted macOS's litter."""
        return fingerprint(self._hash_inputs | self.litter)

    def has_code(self, stored: str | None) -> bool:
        """Return whether a store's hash, from this release or an earlier one, is of this code."""
        return stored in (self.code, self.code_with_litter)

    @property
    def _hash_inputs(self) -> dict[str, str]:
        code = {"": self.packed.hash} if self.packed else self.sources
        return code | {f"data {k}": v for k, v in self.data_hashes.items()}

    @property
    def declared_files(self) -> Files:
        """The hashes of the files in `depends`, by path from `root`. Those files are not copied."""
        folder = Path(self.entry).parent
        return {os.path.normpath(folder / name): value for name, value in self.data_hashes.items()}

    @functools.cached_property
    def texts(self) -> list[str]:
        """The texts to search for names: the sources, or each string of the pickle, in quotes."""
        if self.packed is None:
            return list(self.sources.values())
        operands = (operand for _, operand, _ in pickletools.genops(self.packed.pickled))
        return [repr(each) for each in operands if isinstance(each, str)]

    def depending_on(self, depends: Sequence[str]) -> "PluginCopy":
        """Return a copy of the same code, with the present hashes of these declared files."""
        folder = Path(self.root, self.entry.rpartition("/")[0])
        return dataclasses.replace(self, data_hashes=_hash_declared(folder, depends))

    def mentions(self, field: str) -> bool:
        """Return whether the code seems to use an attribute of this name."""
        return any(re.search(rf"[.']{field}\b", text) for text in self.texts)

    def require_unchanged(self, files: Files) -> None:
        """Raise RunError unless these files, and the declared ones, still have their hashes."""
        for name in changed_files(self.declared_files | files, self.root):
            raise RunError(
                f"{locate(name, self.root)} changed during the run, or a worker cannot see it. "
                f"{self.label} reads it, so put it back, or recompute."
            )


def module_name(relative_path: str) -> str:
    return relative_path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def is_plugin(use: str) -> bool:
    """Return whether a `use` names a user's code, rather than a built-in or another entry."""
    return ":" in use or use.endswith(_SUFFIXES)


def take_copy(use: str, depends: Sequence[str] = ()) -> PluginCopy:
    """Copy a plug-in's source, and hash the files in `depends`, without running any of it.

    `use` is file.py:function, package.module:function or file.m. Raises InputError.
    """
    target, function = (use, "") if use.endswith(_SUFFIXES) else use.rsplit(":", 1)
    names_a_file = target.endswith(_SUFFIXES)
    if names_a_file:
        file = user_path(target).resolve()
        if not file.is_file():
            raise InputError(f"There is no file {target}. Paths start from {Path.cwd()}.")
        root = file.parent
    else:
        file, root = _find_module(target)
    try:
        if file.suffix == ".m":
            function, sources = file.stem, _octave_sources(file)
        elif not function:
            raise InputError(f"Name the function too, as in {target}:select.")
        else:
            in_library = is_installed(file) and not target.endswith(".py")
            within = target.split(".")[0] if in_library else ""
            sources = import_closure(file, root, within=within)
    except SyntaxError as error:
        raise InputError(f"{error.filename or file}, line {error.lineno}: {error.msg}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} or a file that it imports is not UTF-8. Save it so.") from None
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    return PluginCopy(
        root=str(root),
        entry=file.relative_to(root).as_posix(),
        function=function,
        place=use.replace(target, str(file), 1) if names_a_file else use,
        sources=sources,
        data_hashes=_hash_declared(file.parent, depends),
    )


def _hash_declared(folder: Path, depends: Sequence[str]) -> dict[str, str]:
    try:
        return {name: hash_file(folder / name) for name in _files_in(folder, depends)}
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None


def _files_in(folder: Path, names: Sequence[str]) -> Iterator[str]:
    """Yield these files, and all files inside those that are folders, by path from `folder`."""
    for name in names:
        inside = sorted((folder / name).rglob("*")) if (folder / name).is_dir() else [folder / name]
        for path in inside:
            if not path.is_dir() and "__pycache__" not in path.parts:
                yield os.path.relpath(path, folder)


def _find_module(name: str) -> tuple[Path, Path]:
    """Return a module's file and the folder that its imports start from, without importing it."""
    top, *inner = name.split(".")
    spec = importlib.machinery.PathFinder.find_spec(top, [str(Path.cwd()), *sys.path])
    for finder in sys.meta_path:  # editable installs have finders of their own
        spec = spec or finder.find_spec(top, None)
    places = spec and (spec.submodule_search_locations or [str(spec.origin)])
    for place in places or []:
        root = Path(place).resolve().parent
        stem = root.joinpath(top, *inner)
        for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if file.is_file():
                return file, root
    raise InputError(f"There is no Python module {name!r}. Install it, or give a .py file's path.")


def _octave_sources(file: Path) -> dict[str, str]:
    """Return the text of a .m file and of those beside it that it may call, by relative path.

    A function's file counts if the code mentions its name. All the .m files in a folder count if
    the code mentions the folder's name, or genpath.
    """
    if not file.stem.isidentifier():
        raise InputError(f"{file.name} cannot name a function. Use letters, digits and _.")
    found: dict[str, str] = {}
    waiting = [file.name]
    unread = [each for each in file.parent.iterdir() if each.is_dir() and each.name[0] != "."]
    while waiting:
        name = waiting.pop()
        if name not in found and (file.parent / name).is_file():
            # Latin-1 carries any bytes unchanged; MATLAB files come in many encodings.
            found[name] = (file.parent / name).read_text("latin-1")
            words = words_in(found[name])
            waiting += [f"{folder}{word}.m" for word in words for folder in ("", "private/")]
            named = [each for each in unread if "genpath" in words or words_in(each.name) <= words]
            for folder in named:
                unread.remove(folder)
                waiting += [str(inner.relative_to(file.parent)) for inner in folder.rglob("*.m")]
    return found


def words_in(text: str) -> set[str]:
    """Return the words of a text that could be MATLAB names, which have up to 63 characters."""
    return set(re.findall(r"\w{1,63}", text, re.ASCII))
