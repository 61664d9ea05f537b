"""The files that a plug-in reads or runs: which of them count, their names and their hashes."""

import functools
import hashlib
import os
import stat
import sys
import sysconfig
import time
from collections.abc import Iterator
from pathlib import Path

from sparsebeam.source_files import PACKAGE, fingerprint, is_litter

Files = dict[str, str | None]
"""The hashes of files, by name. None marks the plug-in's own output, whose changes do not count.

A name is absolute, or starts from the plug-in's folder, or starts with ./ from the working folder.
A pattern, such as models/*.pkl, stands for the list of the files that match it.
"""

ABSENT = "absent"
"""What stands for the hash of a file that does not exist, or cannot be read."""

SECOND_NS = 10**9
CLOCK_SLACK_NS = 20_000_000  # files are stamped by a coarser clock than time.time_ns

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM_FOLDERS = (
    *(
        Path(prefix, folder).resolve()
        for prefix in ("/", "/usr", "/usr/local", sys.prefix, sys.base_prefix)
        for folder in ("bin", "sbin", "lib", "lib64", "libexec", "share", "etc")
    ),
    *map(Path, ("/etc", "/proc", "/sys", "/var/cache")),
    Path(sysconfig.get_path("stdlib")).resolve(),
    PACKAGE,
)
_CACHE_FOLDERS = {"__pycache__", "matplotlib", ".matplotlib", "fontconfig"}


def is_installed(file: Path) -> bool:
    """Return whether a file belongs to the system, Python, an installed library or sparsebeam."""
    in_library = not _LIBRARY_FOLDERS.isdisjoint(file.parts)
    return in_library or any(map(file.is_relative_to, _SYSTEM_FOLDERS))


def is_bookkeeping(file: Path) -> bool:
    """Return whether a file is a library's cache, a package's metadata, or macOS's litter."""
    metadata = any(part.endswith((".egg-info", ".dist-info")) for part in file.parts)
    return metadata or is_litter(file) or not _CACHE_FOLDERS.isdisjoint(file.parts)


def locate(name: str, root: str) -> Path:
    """Return the path for a name in `Files`, given the plug-in's folder."""
    return Path(name).absolute() if name.startswith("./") else Path(root, name)


def changed_files(files: Files, root: str) -> Iterator[str]:
    """Yield the names of the files that no longer have these hashes."""
    for name, expected in files.items():
        if expected is not None and current_hash(locate(name, root), expected) != expected:
            yield name


def current_hash(path: Path, recorded: str | None = None) -> str:
    """Return the hash of a file, or of the list of files that a pattern matches; or ABSENT.

    Earlier releases counted macOS's litter. So the `recorded` hash, if given, is returned for a
    file that is litter, and for a pattern whose list has that hash with the litter in it.
    """
    if recorded and is_litter(path):
        return recorded
    try:
        if "*" in str(path) and version_of(path) is None:
            start = next(place for place, part in enumerate(path.parts) if "*" in part)
            folder = Path(*path.parts[:start])
            matches = folder.glob(str(path.relative_to(folder)))
            names = {str(match.relative_to(folder)): "" for match in matches}
            if recorded == fingerprint(names):
                return recorded
            return fingerprint({name: "" for name in names if not is_litter(name)})
        return hash_file(path)
    except OSError:
        return ABSENT


def hash_file(path: Path) -> str:
    """Return a file's SHA-256, which is computed once for each version of the file."""
    version = version_of(path)
    # Where times are whole seconds, a file can change unseen until its second is over.
    if version and version[1] % SECOND_NS == 0 and stamped_since(version, time.time_ns()):
        return _hash_version.__wrapped__(path, version)
    return _hash_version(path, version)


def stamped_since(version: tuple[int, ...], moment_ns: int) -> bool:
    """Return whether a file of this version may have been written at that moment or later.

    Some file systems, such as Lustre, round a file's times down to whole seconds.
    """
    moment_ns -= CLOCK_SLACK_NS
    second = moment_ns - moment_ns % SECOND_NS
    return all(stamp >= (moment_ns if stamp % SECOND_NS else second) for stamp in version[:2])


def version_of(path: Path) -> tuple[int, ...] | None:
    """Return a regular file's (mtime, ctime, size, inode), or None if there is no such file.

    Times are in nanoseconds. The ctime shows a change even if the mtime is set back.
    """
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    found = status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
    return found if stat.S_ISREG(status.st_mode) else None


@functools.cache
def _hash_version(path: Path, _version: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
