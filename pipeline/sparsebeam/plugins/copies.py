"""A copy of a plug-in's source, taken when a run starts.

Workers run the copy. So the fingerprint in the store is of the code that ran, even if the user
edits the file meanwhile, and the workers need no view of the user's folder.
"""

import functools
import hashlib
import importlib.machinery
import os
import re
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sparsebeam.errors import InputError, RunError
from sparsebeam.source_files import PACKAGE, fingerprint, import_closure


@dataclass(frozen=True)
class PluginCopy:
    root: str
    """The folder that imports start from."""
    entry: str
    """The file with the function, relative to `root`."""
    function: str
    sources: dict[str, str]
    data_hashes: dict[str, str]
    """Of the other files that the user says it depends on, by path from the entry's folder."""

    @property
    def octave(self) -> bool:
        return self.entry.endswith(".m")

    @property
    def module(self) -> str:
        return module_name(self.entry)

    @property
    def label(self) -> str:
        return self.function if self.octave else f"{self.module}.{self.function}"

    @property
    def code(self) -> str:
        return fingerprint(self.sources | {f"data {k}": v for k, v in self.data_hashes.items()})

    @property
    def data_files(self) -> dict[Path, str]:
        folder = Path(self.root, self.entry).parent
        return {(folder / name).resolve(): digest for name, digest in self.data_hashes.items()}

    def require_same_data(self) -> None:
        """These files are not copied, so they are checked again after every block."""
        for path, expected in self.data_files.items():
            if not path.is_file() or _hash_file(path) != expected:
                raise RunError(f"{path} changed during the run, or a worker cannot see it.")


def module_name(relative_path: str) -> str:
    return relative_path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def is_plugin(use: str) -> bool:
    return ":" in use or use.endswith((".py", ".m"))


def take_copy(use: str, depends: Sequence[str] = ()) -> PluginCopy:
    """`use` is file.py:function, package.module:function or file.m. No user code is run."""
    target, function = (use, "") if use.endswith((".py", ".m")) else use.rsplit(":", 1)
    if target.endswith((".py", ".m")):
        file = Path(target).expanduser().resolve()
        if not file.is_file():
            raise InputError(f"There is no file {target}. Paths start from {Path.cwd()}.")
        root = file.parent
    else:
        file, root = _find_module(target)
    try:
        if file.suffix == ".m":
            function, sources = file.stem, _octave_closure(file)
        elif not function:
            raise InputError(f"Name the function too, as in {target}:select.")
        else:
            in_library = is_installed(file) and not target.endswith(".py")
            within = target.split(".")[0] if in_library else ""
            sources = import_closure(file, root, within=within)
        hashes = {name: _hash_file(file.parent / name) for name in _files_in(file.parent, depends)}
    except SyntaxError as error:
        raise InputError(f"{error.filename or file}, line {error.lineno}: {error.msg}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} or a file that it imports is not UTF-8. Save it so.") from None
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    return PluginCopy(str(root), file.relative_to(root).as_posix(), function, sources, hashes)


def is_installed(file: Path) -> bool:
    """Whether it belongs to Python, to an installed library or to this package."""
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    homes = Path(sysconfig.get_path("stdlib")).resolve(), PACKAGE
    return in_library or any(map(file.is_relative_to, homes))


def _files_in(folder: Path, names: Sequence[str]) -> Iterator[str]:
    for name in names:
        inside = sorted((folder / name).rglob("*")) if (folder / name).is_dir() else [folder / name]
        for path in inside:
            if not path.is_dir() and "__pycache__" not in path.parts:
                yield os.path.relpath(path, folder)


def _hash_file(path: Path) -> str:
    status = path.stat()
    return _hash_version(path, status.st_size, status.st_mtime_ns)


@functools.cache
def _hash_version(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _find_module(name: str) -> tuple[Path, Path]:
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


def _octave_closure(file: Path) -> dict[str, str]:
    """The file, and the function files and folders beside it whose names it mentions."""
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
            words = _words(found[name])
            waiting += [f"{folder}{word}.m" for word in words for folder in ("", "private/")]
            for folder in [
                each for each in unread if "genpath" in words or _words(each.name) <= words
            ]:
                unread.remove(folder)
                waiting += [str(inner.relative_to(file.parent)) for inner in folder.rglob("*.m")]
    return found


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w{1,63}", text, re.ASCII))
