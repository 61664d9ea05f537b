"""Deciding whether a plan's results may join those in a store.

Results of different setups never share a store, and those of different methods never share a label.
"""

import copy
import re
from collections.abc import Mapping
from typing import NamedTuple

from sparsebeam.errors import InputError
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.store.manifest import SCENE, Manifest, recompute_override
from sparsebeam.store.reader import Store
from sparsebeam.sweep.corrections import is_corrected
from sparsebeam.sweep.file_record import changes_on_disk
from sparsebeam.sweep.plan import Plan

_REVISION_KEYS = {"revision", "estimator_revision", "doubt"}


class ChangedMethods(NamedTuple):
    """The labels whose stored version differs from the plan's, grouped by what happens next."""

    to_recompute: list[str]
    """Methods and metrics that the user listed in `recompute`. Their results are to be deleted."""
    to_leave_as_stored: list[str]
    """Methods of another revision, whose results stay as they are and get no more trials."""
    to_verify: list[str]
    """Corrected methods, which may grow if the correction changes none of their stored answers."""


def require_compatible(
    store: Store, plan: Plan, trials: range, differing: Mapping[str, str]
) -> ChangedMethods:
    """Compare the plan with the store, and return what to do with the methods that have changed.

    Raise InputError if computing these trials would mix unlike results, or pass off stale ones as
    current. `differing` has the corrected methods that have already failed to repeat their stored
    answers, each with a phrase that says where.
    """
    wanted = plan.manifest(trials)
    stored = _with_current_hashes(store.manifest, plan)
    methods, changes = _method_changes(stored, wanted, plan), stored.setup_changes(wanted)
    if files := methods.pop(SCENE, None):
        changes[SCENE] = f"for the scene, {'; '.join(files.values())}"
    if changes:
        raise InputError(
            f"{plan.run} holds another experiment: {'; '.join(changes.values())}. "
            "Choose another `out`."
        )
    changed, stale, records = ChangedMethods([], [], []), {}, store.manifest.records
    for label, found in methods.items():
        if "name" in found:
            raise InputError(f"{plan.run} cannot take {label}: {found['name']}. Give it a label.")
        if label in plan.config.recompute:
            changed.to_recompute.append(label)
        elif label in wanted.metrics or not found.keys() <= _REVISION_KEYS:
            stale[label] = found
        elif store.covers(label, plan.config.doas, trials):
            changed.to_leave_as_stored.append(label)
        elif label not in differing and is_corrected(records[label], wanted.records[label]):
            changed.to_verify.append(label)
        elif label == plan.added_reference:
            changed.to_leave_as_stored.append(label)
        else:
            stale[label] = found
            if label in differing:
                found["answers"] = differing[label]
    if stale:
        kinds = dict.fromkeys("metrics" if name in wanted.metrics else "methods" for name in stale)
        heading = f"{plan.run} holds results of another version of these {' and '.join(kinds)}:"
        lines = [f"  {label}: {'; '.join(found.values())}" for label, found in stale.items()]
        override = recompute_override([*changed.to_recompute, *stale])
        remedy = f"Add {override} to replace them, leave them out, or choose another `out`."
        raise InputError("\n".join([heading, *lines, remedy]))
    return changed


def _with_current_hashes(manifest: Manifest, plan: Plan) -> Manifest:
    """Return the manifest with each plug-in's code hashed as this release would hash it.

    Earlier releases included the files that macOS leaves in a folder, such as .DS_Store.
    """
    today = {each.code_with_litter: each.code for each in plan.plugins.values() if each.litter}
    if not today:
        return manifest
    manifest = copy.deepcopy(manifest)
    methods = (record.identity for record in manifest.records.values())
    metrics = (column.function for column in manifest.metrics.values())
    for holder in filter(None, [manifest.scene, *methods, *metrics]):
        holder["code"] = today.get(holder["code"], holder["code"])
    return manifest


def _method_changes(stored: Manifest, wanted: Manifest, plan: Plan) -> dict[str, dict[str, str]]:
    """Return phrases for how each method, metric or scene differs, in itself or in its files."""
    changes = stored.method_changes(wanted) | stored.column_changes(wanted)
    for label, plugin in plan.plugins.items():
        on_import = plan.files_on_import.get(label, {})
        if found := changes_on_disk(stored, label, plugin.root, on_import):
            changes[label] = changes.get(label, {}) | found
        # A store that kept no record of a plug-in's files cannot show that they are unchanged.
        unrecorded = label in stored.labels and label not in stored.files
        if unrecorded and label in plan.config.recompute and (on_import or _may_read_files(plugin)):
            changes.setdefault(label, {"files": "its files are not recorded"})
    return changes


def _may_read_files(plugin: PluginCopy) -> bool:
    """Guess from a plug-in's source whether it reads any file."""
    return any(re.search("open|load|read|path|File", text) for text in plugin.texts)
