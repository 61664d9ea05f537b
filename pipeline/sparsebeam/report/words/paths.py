"""Short paths for files that people send on, which should reveal nothing of the sender's disk."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sparsebeam.user_paths import PathLike

_ABSOLUTE = re.compile(r"""(?<![\w./~…<-])(?:/[^\s/'",:;]+){2,}""")


def relative(path: PathLike, start: PathLike = ".") -> str:
    """Return `path` relative to `start`, in a form that a command cannot take for an option."""
    text = os.path.relpath(Path(path).resolve(), Path(start).resolve())
    return f"./{text}" if text.startswith("-") else text


def without_absolute_paths(value: Any, folders: Iterable[Path] = ()) -> Any:
    """Shorten every absolute path in some text, or in lists and dicts of text.

    A path in the working folder becomes relative, and any other becomes …/name. Inside a sentence,
    a path with spaces is recognised only if it is in the working folder or in one of `folders`.

    >>> without_absolute_paths({"use": ["/far/far away/a.py:f"], "why": "no '/far/b.npy' in a/b/c"})
    {'use': ['…/a.py:f'], 'why': "no '…/b.npy' in a/b/c"}
    """
    if isinstance(value, dict):
        return {key: without_absolute_paths(item, folders) for key, item in value.items()}
    if isinstance(value, list):
        return [without_absolute_paths(item, folders) for item in value]
    if not isinstance(value, str):
        return value
    if value.startswith("/") and value.count("/") > 1 and ": " not in value:
        return _shortened(value)
    for folder in sorted({Path.cwd(), *folders}, key=lambda each: -len(each.parts)):
        start = _shortened(str(folder / "_")).removesuffix("_")
        value = value.replace(f"{folder}/", start) if len(folder.parts) > 2 else value
    return _ABSOLUTE.sub(lambda found: _shortened(found[0]), value)


def is_in_working_folder(path: Path) -> bool:
    """Return whether `path` is under the working folder, provided that folder is not the root.

    From the root, a relative path would spell out the absolute one.
    """
    return len(Path.cwd().parts) > 1 and path.is_relative_to(Path.cwd())


def _shortened(text: str) -> str:
    path = Path(text)
    return str(path.relative_to(Path.cwd())) if is_in_working_folder(path) else f"…/{path.name}"
