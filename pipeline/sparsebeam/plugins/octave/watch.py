"""Seeing which files an Octave plug-in uses.

Octave has no audit events. So each built-in function that takes a path is shadowed by one that logs
it, and a function file counts if it is in a logged folder and the plug-in's code names it.
"""

import contextlib
import os
import re
import shlex
from pathlib import Path
from typing import Any

from sparsebeam.plugins.edits.copies import words_in
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.edits.files import is_installed

_SHADOWED = (
    "addpath path cd chdir audioread dlmread fopen load source popen system __wglob__ glob readdir"
)
_FUNCTION_SUFFIXES = (".m", ".oct", ".mex")
_CALLS_BY_TEXT = {"eval", "evalc", "evalin", "feval", "str2func"}


class OctaveFiles:
    """Sets up Octave's log of the files that it uses, and passes the entries to a FileWatch."""

    def __init__(
        self, watch: FileWatch, scratch: Path, mirrored: Path, parameters: dict[str, Any]
    ) -> None:
        """Write the logging functions into `scratch`. Octave sees `mirrored` as scratch/mirror."""
        self.watch, self.scratch, self.mirrored = watch, scratch, mirrored
        self.folders: set[Path] = set()
        self.texts = [*watch.plugin.sources.values(), repr(parameters)]
        self.noted: set[Path] = set()
        template = Path(__file__).with_name("octave_shadow.m").read_text()
        (scratch / "shadows").mkdir()
        for name in _SHADOWED.split():
            (scratch / "shadows" / f"{name}.m").write_text(template.replace("octave_shadow", name))
        self.log = scratch / "used.txt"
        self.log.touch()
        self.log_offset = 0
        self._follow_calls([watch.plugin.root, *os.environ.get("OCTAVE_PATH", "").split(":")])

    def read_log(self) -> None:
        """Tell the watch of what Octave has logged since the last time."""
        with self.log.open("rb") as log:
            log.seek(self.log_offset)
            entries = [os.fsdecode(line).rstrip("\n").partition(" ") for line in log]
            self.log_offset = log.tell()
        folders = []
        for kind, _, text in entries:
            if kind == "command":
                with contextlib.suppress(ValueError):
                    self.watch.note_command(shlex.split(text), self.watch.plugin.root)
            elif kind == "folder":
                folders.append(str(self._original_path(text) or ""))
            elif kind == "listed":
                self.watch.note_listing(str(self._original_path(text) or self.scratch))
            elif path := self._original_path(text):
                note = self.watch.note_write if kind == "write" else self.watch.note_read
                note(path)
                if path.suffix == ".m" and kind == "read":
                    self._note_function_file(path)
        if entries:
            self._follow_calls(folders)

    def _original_path(self, text: str) -> Path | None:
        """Map a path in the mirror back to the user's. Return None for one of our scratch files."""
        path = Path(text)
        if path.is_relative_to(mirror := self.scratch / "mirror"):
            path = self.mirrored / path.relative_to(mirror)
            return path if path.exists() else None
        return None if path.is_relative_to(self.scratch) else path

    def _follow_calls(self, folders: list[str]) -> None:
        """Add folders to the search, and note each function file that known code may call."""
        self.folders |= {Path(folder) for folder in folders if folder and Path(folder).is_dir()}
        candidates = {file for folder in self.folders for file in _function_files(folder)}
        while named := _named_in(candidates - self.noted, "\n".join(self.texts)):
            for file in named:
                self._note_function_file(file)

    def _note_function_file(self, file: Path) -> None:
        """Note a function's file as read, and add its text to the code to search for calls."""
        if file not in self.noted and not is_installed(file):
            self.watch.note_read(file)
            if file.suffix == ".m" and file.is_file():
                self.texts.append(file.read_text("latin-1"))
        self.noted.add(file)


def _function_files(folder: Path) -> list[Path]:
    """Return the files that become callable when this folder is on Octave's path."""
    files = [file for suffix in _FUNCTION_SUFFIXES for file in folder.glob(f"*{suffix}")]
    for inner in (*folder.glob("[+@]*/"), *folder.glob("private/")):
        files += _function_files(inner)
    return files


def _named_in(files: set[Path], code: str) -> list[Path]:
    """Return the function files that the code names.

    Code that uses eval or feval may build a name, so there any quoted prefix of a name counts.
    """
    words = words_in(code)
    starts = tuple(re.findall(r"""['"]@?([A-Za-z]\w+)""", code)) if words & _CALLS_BY_TEXT else ()
    return [
        file
        for file in files
        if file.stem in words
        or file.stem.startswith(starts)
        # A class's operators are called without being named.
        or (file.parent.name.startswith("@") and file.parent.name[1:] in words)
    ]
