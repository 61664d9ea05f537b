"""Keeping a store's record of the files that its plug-ins use, and holding them to it."""

import dataclasses

from sparsebeam.errors import RunError
from sparsebeam.plugins.edits.files import ABSENT, Files, current_hash, locate
from sparsebeam.store.manifest import Manifest

_ONLY_ON_NODES = "on the nodes only: "


def changes_on_disk(stored: Manifest, label: str, root: str, on_import: Files) -> dict[str, str]:
    """For each file that is not as the store has it, a phrase that says so."""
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
    """Of one plug-in, during one launch."""

    def __init__(self, label: str, root: str) -> None:
        self.label, self.root = label, root
        self.new_files: list[str] = []
        """The files that it has read and the store did not know."""
        self._written: set[str] = set()

    def add_to(self, manifest: Manifest, used: Files) -> Manifest:
        """The manifest with these files. Raises RunError if it has another version of one."""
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
