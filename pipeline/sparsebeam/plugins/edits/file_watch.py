"""Keeping track, inside a sandbox, of the files that a plug-in uses.

A file that it reads or runs is an input, and its hash goes to the store. A file that it writes,
such as a log or a cache, is its own output, and changes to that do not count.
"""

import contextlib
import os
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.files import (
    CLOCK_SLACK_NS,
    SECOND_NS,
    Files,
    current_hash,
    is_bookkeeping,
    is_installed,
    stamped_since,
    version_of,
)

_SCRIPT_SUFFIXES = (".py", ".m", ".sh", ".jl", ".r", ".R", ".jar")


class _Reading(NamedTuple):
    """A file's name for the store, and its version when it was first read (None if absent)."""

    name: str
    version: tuple[int, ...] | None


class FileWatch:
    """The files that one plug-in has used.

    The `note_` methods are called at each use, and are quick. Hashing waits for `take_new_hashes`,
    which is called between designs, so that it is no part of a method's time.
    """

    def __init__(self, plugin: PluginCopy) -> None:
        self.plugin, self._root, self._working_folder = plugin, Path(plugin.root), Path.cwd()
        covered = (*plugin.sources, *plugin.declared_files)
        self._ignored = {_absolute(self._root / name) for name in covered}
        self._readings: dict[Path, _Reading] = {}
        self._written: set[Path] = set()
        self._maybe_written: set[Path] = set()
        """Files whose version at the end of the call will show if they were read or written."""
        self._listed: set[Path] = set()
        self._patterns: set[Path] = set()
        self._unreported: set[Path] = set()
        self._program_started: int | None = None
        """When this call first started a program, in nanoseconds, if it has."""
        _wait_for_next_second(self._root, self._working_folder)

    def note_read(self, path: str | Path, *, maybe_written: bool = False) -> None:
        """Note that the plug-in reads this file, or tries to.

        With `maybe_written`, the file counts as its output if it changes during this same call.
        """
        file = _absolute(path)
        if file in self._readings or file in self._written or file in self._ignored:
            return
        version = version_of(file)
        if not self._is_watched(file) or (version is None and os.access(file, os.F_OK)):
            self._ignored.add(file)
        elif self._is_programs_output(version):
            self._written.add(file)
        else:
            name = self._name_of(Path(path))
            self._readings[file] = _Reading(name, version)
            (self._maybe_written if maybe_written else self._unreported).add(file)
            if version and file.suffix != ".py":
                self._note_pattern(file, name)

    def note_missing(self, path: str | Path) -> None:
        """Note a file that was looked for in vain, if it is relative or in the plug-in's folder."""
        if not Path(path).is_absolute() or _absolute(path).is_relative_to(self._root):
            self.note_read(path, maybe_written=True)

    def note_write(self, path: str | Path) -> None:
        """Note that this file is the plug-in's output, as is any pattern that it matches."""
        if (file := _absolute(path)) not in self._written:
            own = {file, *(pattern for pattern in self._patterns if file.match(str(pattern)))}
            self._unreported |= (own - self._written) & self._readings.keys()
            self._written |= own

    def note_listing(self, folder: str) -> None:
        self._listed.add(_absolute(folder))

    def note_command(self, words: list[str], folder: str = "") -> None:
        """Note a command's program, and the files that it names. What else it reads is not seen."""
        for word in words:
            path = os.path.join(folder, word.rpartition("=")[2])  # noqa: PTH118
            if program := shutil.which(path):
                self.note_read(program)
            elif version_of(Path(path)):
                self.note_read(path, maybe_written=not path.endswith(_SCRIPT_SUFFIXES))
        self.note_program_start()

    def note_program_start(self) -> None:
        """Note that a program has started: files written until the call ends are its output."""
        self._program_started = self._program_started or time.time_ns()

    def take_new_hashes(self, *, after_a_call: bool) -> Files:
        """Return the hashes of the files that came into use, or became output, since the last time.

        `after_a_call` is False if the plug-in has only been loaded. Then the files that it may yet
        write are held back until after its next call.
        """
        found = Files()
        while after_a_call and self._maybe_written:
            file = self._maybe_written.pop()
            self._unreported.add(file)
            version = version_of(file)
            # Where times are whole seconds, a file that is written again may keep its version.
            unsure = version and version[1] % SECOND_NS == 0 and self._is_programs_output(version)
            if unsure or version != self._readings[file].version:
                self._written.add(file)
        self._program_started = None
        while self._unreported:
            file = self._unreported.pop()
            name, version = self._readings[file]
            value = current_hash(file)
            as_read = value if version == version_of(file) else "changed since it was read"
            found[name] = None if file in self._written else as_read
        return found

    def _is_programs_output(self, version: tuple[int, ...] | None) -> bool:
        started = self._program_started
        return bool(version and started and stamped_since(version, started))

    def _note_pattern(self, file: Path, name: str) -> None:
        """If the file was found by listing folders, watch the list of files like it too.

        It may have been picked as the newest, so a new saved/2.pkl beside saved/1.pkl is a change.
        Each part of its path that came from a listing becomes a *.
        """
        parts, named = list(file.parts), name.split("/")
        for depth, folder in enumerate(file.parents[: len(Path(name).parts)], start=1):
            if folder in self._listed and named[-depth] != "..":
                parts[-depth] = named[-depth] = f"*{file.suffix}" if depth == 1 else "*"
        if (pattern := Path(*parts)) not in self._readings:
            self._patterns.add(pattern)
            self._readings[pattern] = _Reading("/".join(named), None)
            self._unreported.add(pattern)
            if any(each.match(str(pattern)) for each in self._written):
                self._written.add(pattern)

    def _is_watched(self, file: Path) -> bool:
        """Return whether a file counts. Caches do not, nor installed files outside the plug-in."""
        entry = Path(self.plugin.entry)
        home = self._root / entry.parts[0] if len(entry.parts) > 1 else self._root
        own = file.parent == home or (home != self._root and file.is_relative_to(home))
        installed = is_installed(file) or is_installed(file.resolve())
        return not is_bookkeeping(file) and (own or not installed)

    def _name_of(self, path: Path) -> str:
        """Return the file's name for the store, in one of the forms that `Files` describes."""
        if not path.is_absolute() and Path.cwd() == self._working_folder:
            return f"./{os.path.normpath(path)}"
        file = _absolute(path)
        return str(file.relative_to(self._root) if file.is_relative_to(self._root) else file)


def _wait_for_next_second(*folders: Path) -> None:
    """Where files' times are whole seconds, wait for the next second to begin.

    A model that was saved just before the run could otherwise pass for a program's output, and
    then no change to it would ever be noticed.
    """
    for folder in folders:
        with contextlib.suppress(OSError):  # a node may not see the folder
            if folder.stat().st_ctime_ns % SECOND_NS == 0:
                time.sleep((SECOND_NS - time.time_ns() % SECOND_NS + CLOCK_SLACK_NS) / SECOND_NS)
                return


def _absolute(path: str | Path) -> Path:
    """Return the absolute path without following links, so that redirecting one is a change."""
    return Path(os.path.abspath(path))  # noqa: PTH100
