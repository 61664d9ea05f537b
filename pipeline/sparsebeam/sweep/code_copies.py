"""The copies of its plug-ins' source that a run keeps in its folder `code`.

`resume` runs these copies, so it works after an edit or on another machine. Saving, loading and
merging them runs none of them.
"""

import dataclasses
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from sparsebeam.errors import InputError, RunError
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.source_files import fingerprint
from sparsebeam.store import durable
from sparsebeam.store.reader import Store

FOLDER = "code"


def describe_copy(plugin: PluginCopy) -> dict[str, Any]:
    """Return a copy's entry in `Manifest.copies`, which has all but the text of its files."""
    fields = {name: getattr(plugin, name) for name in ("root", "entry", "function", "place")}
    names = {"sources": sorted(plugin.sources), "data_hashes": plugin.data_hashes}
    return fields | names | {"folder": fingerprint(plugin.sources)}


def save_copies(run: Path, plugins: Iterable[PluginCopy]) -> None:
    """Write the plug-ins' source files that the run lacks, or has in another form."""
    files = {
        run / FOLDER / fingerprint(plugin.sources) / name: text.encode(_encoding(name))
        for plugin in plugins
        for name, text in plugin.sources.items()
    }
    _write({path: text for path, text in files.items() if _content(path) != text})


def load_copy(store: Store, label: str) -> PluginCopy | None:
    """Return the run's copy of a plug-in, or None. Raise InputError if it was changed or lost."""
    if (found := store.manifest.copies.get(label)) is None:
        return None
    folder, sources = store.run / FOLDER / Path(found["folder"]).name, {}
    for name in found["sources"]:
        inside = not Path(name).is_absolute() and ".." not in Path(name).parts
        if inside and (content := _content(folder / name)) is not None:
            sources[name] = content.decode(_encoding(name), "replace")
    if fingerprint(sources) != found["folder"]:
        raise InputError(
            f"{folder}, the run's copy of {found['entry']}, has been changed or lost. Restore it, "
            "or go on with `run` and the original file."
        )
    # Its data files stay where they were; on another machine, in the working folder.
    root = found["root"] if Path(found["root"]).is_dir() else str(Path.cwd())
    fields = {name: found[name] for name in ("entry", "function", "place", "data_hashes")}
    return PluginCopy(root=root, sources=sources, **fields)


def code_from_before_requeue(out: Path, say: Callable[[str], None]) -> dict[str, PluginCopy]:
    """Return the plug-ins that a requeued SLURM job first started with, by their `use`.

    In any other process, return {}.
    """
    if os.environ.get("SLURM_RESTART_COUNT", "0") == "0":
        return {}
    copies = {use: PluginCopy(**fields) for use, fields in _read_job_file(out).items()}
    if copies:
        say("This job was requeued, and goes on with the code that it started with.")
    return copies


def save_code_for_requeue(out: Path, plugins: Mapping[str, PluginCopy]) -> None:
    """In a SLURM job, save the plug-ins by their `use`, in case the job is requeued."""
    files = {use: dataclasses.asdict(each) for use, each in plugins.items() if not each.packed}
    if files and (path := _job_file(out)):
        _write({path: json.dumps(_read_job_file(out) | files).encode()})


def _job_file(out: Path) -> Path | None:
    job = os.environ.get("SLURM_JOB_ID", "")
    return out / FOLDER / f"job-{job}.json" if job.isdigit() else None


def _read_job_file(out: Path) -> dict[str, dict[str, Any]]:
    path = _job_file(out)
    return json.loads((path and _content(path)) or "{}")


def _encoding(name: str) -> str:
    """Return a source file's encoding. Latin-1 carries the bytes of any MATLAB file unchanged."""
    return "latin-1" if name.endswith(".m") else "utf-8"


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _write(files: Mapping[Path, bytes]) -> None:
    try:
        durable.replace_in_order([files], permit=lambda: None)
    except OSError as error:
        raise RunError(
            f"Cannot write {error.filename}: {error.strerror}. Free some space."
        ) from None
