"""Joining runs of one experiment. A trial has one cell in a store, so it cannot count twice."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.store import lock
from sparsebeam.store.chunks import by_chunk
from sparsebeam.store.layout import RESULTS
from sparsebeam.store.manifest import Manifest
from sparsebeam.store.reader import Store, holds_store, runs_of
from sparsebeam.store.status import Status, has_result
from sparsebeam.store.writer import Results, Writer


class Merged(NamedTuple):
    copied: int
    overlapping: int
    disagreeing: int


def merge(out: Path, sources: Sequence[Store]) -> Merged:
    """Add the sources' results to `out`. The first result wins, and any result beats a failure."""
    lock.require_writable(out)
    _union(out, sources)  # refuse before anything is made
    with lock.exclusive(out) as held:
        manifest, writer = _union(out, sources), Writer(held)
        writer.grow(manifest, functools.partial(draw_jammers, SweepSetup.parse(manifest.setup)))
        target, totals = Store(out), np.zeros(3, int)
        for source in sources:
            for label in source.manifest.labels:
                for doa in source.doas:
                    for trials in by_chunk(source.manifest.trials):
                        totals += _copy(source, target, writer, label, doa, trials)
    return Merged(*totals.tolist())


def _union(out: Path, sources: Sequence[Store]) -> Manifest:
    first, *others = [Store(out), *sources] if holds_store(out) else sources
    manifest = first.manifest
    for other in others:
        changes = list(manifest.setup_changes(other.manifest).values())
        for label, found in manifest.method_changes(other.manifest).items():
            changes += [f"for {label}, {change}" for change in found.values()]
        if changes:
            raise InputError(
                f"{other.run} (here) cannot be merged with the runs before it (there): "
                f"{'; '.join(changes)}. Leave it out, or run it again with the same settings."
            )
        manifest = manifest.union(other.manifest)
    return manifest


def _copy(
    source: Store, target: Store, writer: Writer, label: str, doa: float, trials: range
) -> Merged:
    new = source.read_many(RESULTS, label, doa, trials)
    old = target.read_many(["selection"], label, doa, trials)
    offered, taken = new["status"] != Status.PENDING, old["status"] != Status.PENDING
    both_good = has_result(new["status"]) & has_result(old["status"])
    wanted = offered & ~taken | has_result(new["status"]) & ~both_good
    writer.write(
        Results(label, doa, trials[run.start], {name: new[name][run] for name in RESULTS})
        for run in runs_of(wanted)
    )
    differ = both_good & (new["selection"] != old["selection"]).any(axis=1)
    return Merged(wanted.sum(), (offered & ~wanted).sum(), differ.sum())
