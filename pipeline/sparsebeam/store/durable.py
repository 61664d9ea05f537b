"""Replacing files so that neither a kill nor a power cut leaves one half written.

A sync takes milliseconds, but many at once share the wait. So all the files of a change are
written and synced together under temporary names, and only then renamed.
"""

import contextlib
import errno
import fcntl
import os
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

Contents = Mapping[Path, bytes]

_SYNCS_AT_ONCE = 16
_UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL)


def replace_in_order(steps: Sequence[Contents], *, permit: Callable[[], None]) -> None:
    """Write files so that none of a step is in place before all those of earlier steps are on disk.

    `permit` raises if this process may no longer write. A process that is suspended just after
    asking does no harm either: its successor calls `remove_leftovers`, so it wakes with nothing to
    rename.
    """
    contents = {path: content for step in steps for path, content in step.items()}
    suffix = f".{uuid.uuid4().hex[:8]}.partial"
    staged = {path: path.with_name(path.name + suffix) for path in contents}
    try:
        for folder in _folders(contents):
            folder.mkdir(parents=True, exist_ok=True)
        with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
            list(threads.map(_write_synced, staged.values(), contents.values()))
            permit()
            for step in steps:
                for path in step:
                    staged[path].replace(path)
                list(threads.map(sync_folder, _folders(step)))
    except BaseException:
        for partial in staged.values():
            partial.unlink(missing_ok=True)
        raise


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files that an earlier writer had not yet renamed."""
    for partial in folder.glob("**/*.partial"):
        partial.unlink(missing_ok=True)


def sync(descriptor: int) -> None:
    """Flush a file to the disk. On macOS plain `fsync` would leave it in the drive's cache."""
    if hasattr(fcntl, "F_FULLFSYNC"):
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in _UNSUPPORTED:  # as it is on some network shares
                raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    with contextlib.suppress(OSError):  # not every file system can
        sync(descriptor)
    os.close(descriptor)


def _write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        sync(file.fileno())


def _folders(paths: Iterable[Path]) -> set[Path]:
    return {path.parent for path in paths}
