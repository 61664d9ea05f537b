"""Joining runs of one experiment. A trial has one cell in a store, so it cannot count twice."""

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.source_files import package_fingerprint
from sparsebeam.store import lock
from sparsebeam.store.batches import Results
from sparsebeam.store.chunks import by_chunk
from sparsebeam.store.damage import require_whole
from sparsebeam.store.manifest import Manifest, recompute_override
from sparsebeam.store.reader import Store, holds_store, open_stores, true_ranges
from sparsebeam.store.status import Status, has_result
from sparsebeam.store.writer import Writer
from sparsebeam.sweep.block import BlockContext
from sparsebeam.sweep.code_copies import load_copy, save_copies
from sparsebeam.sweep.corrections import (
    ANSWER_VARIABLES,
    AnswersDiffer,
    is_corrected,
    require_same_answers,
    require_same_on_rerun,
    run_in_this_process,
    same_answers,
)
from sparsebeam.sweep.stored_run import StoredRun
from sparsebeam.sweep.takeover import take_over
from sparsebeam.user_paths import PathLike


class Merged(NamedTuple):
    """Counts of designs. The `disagreeing` ones overlap, and have different selections."""

    copied: int
    overlapping: int
    disagreeing: int


def merge_runs(out: Path, runs: Iterable[PathLike], say: Callable[[str], None]) -> None:
    """Merge the runs into `out`, and say what was copied and what could not be compared."""
    stores = open_stores(runs)
    merged = _merge(out, stores, say)
    for store in stores:
        for label, record in store.manifest.records.items():
            if record.identity["revision"] is None and label not in store.manifest.files:
                say(f"{store.run} has no record of the files that {label} read: not compared.")
    say(f"Copied {merged.copied:,} designs; {merged.overlapping:,} more were there already.")
    if merged.disagreeing:
        say(f"The runs disagree on {merged.disagreeing:,} of those. The first run's were kept.")


def _merge(out: Path, sources: Sequence[Store], say: Callable[[str], None]) -> Merged:
    """Add the sources' results to `out`. The first result wins, and any result beats a failure."""
    lock.require_writable(out)
    for store in [Store(out), *sources] if holds_store(out) else sources:
        require_whole(store)
    checked: set[tuple[Path, str]] = set()
    _union(out, sources, checked, say)  # refuse before anything is made
    copies = [load_copy(source, label) for source in sources for label in source.manifest.copies]
    with take_over(out) as held:
        manifest, writer = _union(out, sources, checked, say), Writer(held)
        save_copies(out, filter(None, copies))
        writer.grow(manifest, functools.partial(draw_jammers, SweepSetup.parse(manifest.setup)))
        totals = np.zeros(3, int)
        for source in sources:
            target = Store(out)
            for label in source.manifest.labels:
                for doa in source.doas:
                    for trials in by_chunk(source.manifest.trials):
                        totals += _copy(source, target, writer, label, doa, trials)
    return Merged(*totals.tolist())


def _union(
    out: Path, sources: Sequence[Store], checked: set[tuple[Path, str]], say: Callable[[str], None]
) -> Manifest:
    """Return the manifest that holds all the runs. Raise InputError if they cannot be merged.

    `checked` gathers the run and label of each corrected method that has repeated its stored
    answers, so that a second call does not check it again.
    """
    stores = [Store(out), *sources] if holds_store(out) else sources
    manifest = None
    for store in stores:
        joining = store.manifest
        for label, newer in _corrected_elsewhere(store, stores).items():
            if (store.run, label) not in checked:
                say(f"{label} has been corrected. Checking its designs in {store.run}.")
                _require_same_as_corrected(store, label, newer)
                checked.add((store.run, label))
            joining = joining.with_record(newer.manifest.records[label])
        manifest = manifest or joining
        changes = list(manifest.setup_changes(joining).values())
        by_label = manifest.method_changes(joining) | manifest.column_changes(joining)
        for label, found in by_label.items():
            changes += [f"for {label}, {change}" for change in found.values()]
        if changes:
            raise InputError(
                f"{store.run} (here) cannot be merged with the runs before it (there): "
                f"{'; '.join(changes)}. Leave it out, or run it again with the same settings."
            )
        manifest = manifest.union(joining)
    assert manifest is not None
    return manifest


def _corrected_elsewhere(store: Store, others: Sequence[Store]) -> dict[str, Store]:
    """Return, by label, the other store that holds a corrected version of each of its methods."""
    return {
        label: other
        for other in others
        if not store.manifest.setup_changes(other.manifest)
        for label, record in other.manifest.records.items()
        if label in store.manifest.labels and is_corrected(store.manifest.records[label], record)
    }


def _require_same_as_corrected(store: Store, label: str, newer: Store) -> None:
    """Raise InputError unless the corrected method in `newer` gives the answers in `store`.

    If `newer` has all those trials they are compared. Otherwise the method is run again here,
    unless that would run the user's code.
    """
    run, record, trials = StoredRun(store), newer.manifest.records[label], store.manifest.trials
    refusal = f"{label} of {store.run} cannot be merged with that of {newer.run}"
    try:
        if newer.covers(label, store.doas, trials):
            for doa in store.doas:
                corrected = newer.read_many(ANSWER_VARIABLES, label, doa, trials)
                require_same_answers(store, label, doa, trials, corrected)
        elif store.manifest.scene or not record.use.isidentifier():
            raise InputError(
                f"{refusal}: it has been corrected, and merging runs none of your code to check "
                f"its answers. Add a trial to {store.run} with `run`, which does, and merge again."
            )
        else:
            context = BlockContext(
                setup=run.setup,
                scene=None,
                timeout=None,
                blas_threads=1,
                installation=package_fingerprint(),
                launch="merge",
            )
            method = cast(MethodSpec, run.method(label))
            require_same_on_rerun(store, method, functools.partial(run_in_this_process, context))
    except AnswersDiffer as change:
        raise InputError(
            f"{refusal}: {change}. Run {store.run} again with {recompute_override([label])}."
        ) from None


def _copy(
    source: Store, target: Store, writer: Writer, label: str, doa: float, trials: range
) -> Merged:
    """Copy one method's designs and metrics for these trials, wherever the target lacks them."""
    new = source.read_many(source.layout.results, label, doa, trials)
    old = target.read_many([*ANSWER_VARIABLES, *source.manifest.metrics], label, doa, trials)
    offered, taken = new["status"] != Status.PENDING, old["status"] != Status.PENDING
    both_good = has_result(new["status"]) & has_result(old["status"])
    wanted = (offered & ~taken) | (has_result(new["status"]) & ~both_good)

    def part(names: Iterable[str], rows: range) -> Results:
        return Results(label, doa, trials[rows.start], {name: new[name][rows] for name in names})

    writer.write(part(new, rows) for rows in true_ranges(wanted))
    differ = both_good & (new["selection"] != old["selection"]).any(axis=1)
    # Where both hold the same design, either may have measured it.
    alike = both_good & same_answers(old, new)
    writer.write_metrics(
        part([name, column.message_name], rows)
        for name, column in source.manifest.metrics.items()
        for rows in true_ranges(alike & np.isnan(old[name]) & ~np.isnan(new[name]))
    )
    return Merged(wanted.sum(), (offered & ~wanted).sum(), differ.sum())
