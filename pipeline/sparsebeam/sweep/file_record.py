"""Recording in a store the files that its plug-ins read, and noticing when those change."""

import dataclasses

from sparsebeam.errors import RunError
from sparsebeam.plugins.edits.files import ABSENT, Files, current_hash, locate
from sparsebeam.store.manifest import Manifest

_ONLY_ON_NODES = "on the nodes only: "
"""The prefix of a hash that the driver could not confirm, as of a file on a node's own disk."""


def changes_on_disk(stored: Manifest, label: str, root: str, on_import: Files) -> dict[str, str]:
    """Return a phrase for each of a plug-in's files that is not as the store recorded it.

    `root` is the plug-in's folder, and `on_import` has the files that it read when it was imported
    just now.
    """
    if (recorded := stored.files.get(label)) is None:
        return {}
    today = {
        name: current_hash(locate(name, root), value)
        for name, value in recorded.items()
        if value and not value.startswith(_ONLY_ON_NODES)
    }
    others = {name for name, value in on_import.items() if value not in (None, ABSENT)}
    return stored.file_changes(label, today) | {
        name: f"it now reads {name.removeprefix('./')}" for name in sorted(others - set(recorded))
    }


class FileRecord:
    """The files that one plug-in is seen to use during one launch."""

    def __init__(self, label: str, root: str) -> None:
        self.label, self.root = label, root
        self.new_files: list[str] = []
        """The files that it has read, and of which the store had no record."""
        self._written: set[str] = set()

    def add_to(self, manifest: Manifest, used: Files) -> Manifest:
        """Return the manifest with the files in `used` recorded for this plug-in.

        A file that the plug-in itself writes gets None for a hash. Raise RunError if the manifest
        has another version of a file that it only reads.
        """
        self._written |= {name for name, value in used.items() if value is None}
        files = dict(manifest.files.get(self.label, {}))
        for name, value in used.items():
            if name in self._written or value is None:
                files[name] = None
            elif (known := files.get(name)) is None:
                seen_here = current_hash(locate(name, self.root)) == value
                files[name] = value if seen_here else _ONLY_ON_NODES + value
                if value != ABSENT:
                    self.new_files.append(name)
            elif known.removeprefix(_ONLY_ON_NODES) != value:
                path = locate(name, self.root)
                if (current_hash(path, known), current_hash(path)) == (known, value):
                    files[name] = value  # the same files, listed without macOS's litter
                    continue
                raise RunError(
                    f"{self.label} read a {name} that differs from the one behind its stored "
                    f"results. Put that one back, or start afresh with `sparsebeam discard`."
                )
        return dataclasses.replace(manifest, files=manifest.files | {self.label: files})
