"""Whether a plan's results may join those in a store. Unlike results never share a label."""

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
    to_recompute: list[str]
    """Methods and metrics that have changed, and that the user asked to recompute."""
    to_leave_as_stored: list[str]
    """Methods of another revision, which stay as they are and get no more trials."""
    to_verify: list[str]
    """Methods that were corrected, and may grow if that changes none of their stored answers."""


def require_compatible(
    store: Store, plan: Plan, trials: range, differing: Mapping[str, str]
) -> ChangedMethods:
    """Raises InputError if computing these trials would mix results, or pass off stale ones.

    `differing` says where a correction is known to change a method's stored answers.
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
    """Earlier releases hashed macOS's litter with a plug-in. Give such code today's hash."""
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
    changes = stored.method_changes(wanted) | stored.column_changes(wanted)
    for label, plugin in plan.plugins.items():
        on_import = plan.files_on_import.get(label, {})
        if found := changes_on_disk(stored, label, plugin.root, on_import):
            changes[label] = changes.get(label, {}) | found
        # A store that kept no record of a plug-in's files cannot vouch for them.
        unrecorded = label in stored.labels and label not in stored.files
        if unrecorded and label in plan.config.recompute and (on_import or _may_read_files(plugin)):
            changes.setdefault(label, {"files": "its files are not recorded"})
    return changes


def _may_read_files(plugin: PluginCopy) -> bool:
    return any(re.search("open|load|read|path|File", text) for text in plugin.texts)
