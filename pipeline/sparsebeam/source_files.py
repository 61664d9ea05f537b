"""Finding the source files that a piece of code depends on, and hashing them.

Nothing on a Dask worker may call `ast.parse`, other than through `import_closure`, which holds a
lock. A worker with several task slots runs blocks in several threads, and Python 3.11's `ast.parse`
fails if two threads are in it at once, since they share one count of its depth.
"""

import ast
import functools
import hashlib
import importlib.util
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

_PARSING = threading.Lock()


def shipped_folder(name: str) -> Path:
    """Return the path of conf/ or analysis/: inside a wheel's package, or in the checkout."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parents[1] / name


def is_litter(path: str | Path) -> bool:
    """Return whether a file is a ._NAME or .DS_Store, which macOS leaves in folders."""
    name = Path(path).name
    return name == ".DS_Store" or name.startswith("._")


def files_matching(folder: Path, pattern: str) -> list[Path]:
    """Return what `folder.glob(pattern)` finds, in order and without macOS's litter."""
    return sorted(path for path in folder.glob(pattern) if not is_litter(path))


def fingerprint(sources: Mapping[str, str]) -> str:
    """Return a hash of texts and their names, as 16 hex digits. Stores hold such hashes."""
    return hashlib.sha256(ascii(sorted(sources.items())).encode()).hexdigest()[:16]


@functools.cache
def package_fingerprint() -> str:
    """Return a hash of sparsebeam's source, by which a worker checks that it has the driver's."""
    files = (file for file in files_matching(PACKAGE, "**/*.py") if file.parent.name != "analysis")
    return fingerprint({str(file.relative_to(PACKAGE)): file.read_text("utf-8") for file in files})


@functools.cache
def package_sources(module: str) -> dict[str, str]:
    """Return the text of one of our modules and of those that it imports, by relative path.

    Packages' __init__.py files are left out.
    """
    root = PACKAGE.parent
    files = import_closure(root / f"{module.replace('.', '/')}.py", root, within="sparsebeam.")
    return {name: text for name, text in files.items() if not name.endswith("__init__.py")}


def import_closure(file: Path, root: Path, *, within: str = "") -> dict[str, str]:
    """Return the text of `file` and of all that it imports from under `root`, by relative path.

    Nothing is run. Only modules whose names start with `within` are followed.
    """
    found: dict[str, str] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        relative = path.relative_to(root)
        if relative.as_posix() in found:
            continue
        text = found[relative.as_posix()] = importlib.util.decode_source(path.read_bytes())
        for module in _imported_names(text, str(path), relative.parent.parts):
            if module.startswith(within):
                stem = root.joinpath(*module.split("."))
                options = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
                waiting += [option for option in options if option.is_file()][:1]
    return found


@functools.cache
def _imported_names(text: str, filename: str, package: tuple[str, ...]) -> frozenset[str]:
    """Return every dotted name that a module of this package may import, with its parents."""
    targets = [package]
    with _PARSING:
        tree = ast.parse(text, filename)
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            targets += [tuple(alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            targets += [(*base, alias.name) for alias in node.names]
    return frozenset(".".join(t[:end]) for t in targets for end in range(1, len(t) + 1))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes below this one, skipping expressions, which cannot hold an import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)
