"""The driver: lock a run's store, hand out what it lacks, and save results as they arrive."""

import dataclasses
import itertools
import shlex
from collections.abc import Callable

import numpy as np

from sparsebeam.cluster.pool import Pool
from sparsebeam.errors import RunError
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox import shared_memory
from sparsebeam.plugins.sandbox.scenes import SceneFailed
from sparsebeam.report.words.commands import replay_command
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.source_files import package_fingerprint
from sparsebeam.store.batches import Columns, Results
from sparsebeam.store.manifest import Manifest, recompute_override
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result
from sparsebeam.store.writer import Writer
from sparsebeam.sweep.block import BlockContext, DoneBlock, run_block
from sparsebeam.sweep.block_runner import BlockRunner
from sparsebeam.sweep.code_copies import save_copies
from sparsebeam.sweep.compatibility import ChangedMethods, require_compatible
from sparsebeam.sweep.corrections import AnswersDiffer, require_same_on_rerun
from sparsebeam.sweep.dispatch import Dispatcher, MethodProgress
from sparsebeam.sweep.file_record import FileRecord
from sparsebeam.sweep.final_messages import say_final_messages
from sparsebeam.sweep.metric_pass import designs_without_weights, measure
from sparsebeam.sweep.plan import Plan
from sparsebeam.sweep.precision import widest_interval
from sparsebeam.sweep.progress import Display
from sparsebeam.sweep.provenance import describe_launch
from sparsebeam.sweep.takeover import take_over
from sparsebeam.wording import counted


class Driver:
    """Carries out one plan, and so fills one store. The points of a multirun share the pool."""

    def __init__(
        self, plan: Plan, pool: Pool, display: Display, check_interrupt: Callable[[], None]
    ) -> None:
        self.plan, self.pool, self.display = plan, pool, display
        self.check_interrupt = check_interrupt
        self.launch = describe_launch()
        self.context = BlockContext(
            setup=plan.setup,
            scene=plan.scene,
            timeout=plan.config.timeout,
            blas_threads=pool.blas_threads,
            installation=package_fingerprint(),
            launch=pool.name,
        )
        self.file_records = {name: FileRecord(name, x.root) for name, x in plan.plugins.items()}
        self.differing_answers: dict[str, str] = {}
        """For each corrected method that did not repeat its stored answers, where it differed."""
        self.metrics: list[MethodProgress] = []
        self.trials_covered = 0
        """How many of the plan's trials have been queued, at earlier stages of `precision_db`."""

    def run(self) -> None:
        """Compute all the designs and metrics that the plan asks for and the store lacks."""
        plan = self.plan
        with take_over(plan.run, **self.pool.lock_notes) as held:
            self.writer = Writer(held)
            self._repair()
            self._discard_changed()
            stored = self.writer.manifest
            earlier = [*stored.labels, *stored.metrics] if stored else []
            self.dispatcher = Dispatcher(
                [self._progress(method) for method in plan.methods],
                most_trials=shared_memory.capacity(plan.sample_trial.aperture.size),
            )
            try:
                if plan.config.precision_db is None:
                    self._fill(plan.trials)
                else:
                    self._reach_precision(plan.config.precision_db)
                self._measure()
            except SceneFailed as failure:
                label = plan.methods[0].label
                command = replay_command(plan.run, label, failure.doa, failure.trial)
                message = f"{failure}\nWhat was saved is intact. To debug it: {command}"
                raise RunError(message) from None
        for label in earlier:
            self._mention_new_files(label)
        say_final_messages(plan.run, self.dispatcher.methods, self.metrics, self.display.say)

    def prepare_store(self) -> None:
        """Create or grow the store, but compute nothing, so that `resume` knows of this point."""
        plan = self.plan
        with take_over(plan.run, **self.pool.lock_notes) as held:
            self.writer, wanted = Writer(held), plan.manifest(plan.stages[0])
            if not self._store_must_grow(wanted):
                return
            self.pool.start()  # so that workers come while the stores are made
            if self.writer.manifest:
                changed = require_compatible(Store(plan.run), plan, wanted.trials, {})
                if any(changed):
                    return  # `run` must deal with those methods first
            self._grow(wanted)

    @property
    def runner(self) -> BlockRunner:
        stored = self.writer.manifest.metrics if self.writer.manifest else {}
        context = dataclasses.replace(self.context, metric_names=frozenset(map(str.lower, stored)))
        return BlockRunner(self.pool, context, self.display, self.check_interrupt)

    def _repair(self) -> None:
        """Replace damaged files. That may redraw jammers, so the setups must be the same."""
        stored, plan = self.writer.manifest, self.plan
        alike = stored and not stored.setup_changes(plan.manifest(plan.trials))
        if alike and (paths := self.writer.repair(self._draw)):
            others = f" and {counted(len(paths) - 1, 'other file')}" if len(paths) > 1 else ""
            self.display.say(f"{paths[0]}{others}: missing or damaged, and to be made again.")

    def _discard_changed(self) -> None:
        """Delete the results of whatever `recompute` lists, but only if it has changed.

        So a job that is requeued with the same `recompute` keeps its progress.
        """
        changed = self._compare_with_store(self.plan.stages[0])
        for label in changed.to_recompute:
            self.display.say(f"Deleting the old results of {label}, at every DOA.")
            self.writer.discard(label)
        for label in changed.to_leave_as_stored:
            self.display.say(
                f"{label} was stored by another revision of sparsebeam's code, and stays as "
                f"it is. To replace it, add {recompute_override([label])}."
            )

    def _measure(self) -> None:
        if self.plan.metrics:
            self.metrics += measure(self.plan, self.runner, self.writer, self._record_sources)

    def _compare_with_store(self, trials: range) -> ChangedMethods:
        """Compare the plan with the store, and check any corrected methods by running them again.

        Those that repeat their stored answers are recorded as today's version from then on.
        """
        if self.writer.manifest is None:
            return ChangedMethods([], [], [])
        plan, store = self.plan, Store(self.plan.run)
        changed = require_compatible(store, plan, trials, self.differing_answers)
        for method in (each for each in plan.methods if each.label in changed.to_verify):
            self.display.say(f"{method.label} has been corrected. Checking its stored designs.")
            try:
                require_same_on_rerun(store, method, self.runner.run)
            except AnswersDiffer as change:
                self.differing_answers[method.label] = str(change)
            else:
                record = plan.manifest(trials).records[method.label]
                self.writer.replace_manifest(self.writer.manifest.with_record(record))
        return self._compare_with_store(trials) if changed.to_verify else changed

    def _progress(self, method: MethodSpec) -> MethodProgress:
        """Return a method's progress at the start. `recompute` forgives its stored failures."""
        status = np.zeros(0, int)
        if self.writer.manifest and method.label in self.writer.manifest.labels:
            status = Store(self.plan.run).read("status", method.label)
        if method.label in self.plan.config.recompute:
            status = status[has_result(status)]
        return MethodProgress.from_store(method, status, len(self.plan.config.doas))

    def _reach_precision(self, target: float) -> None:
        """Fill stage after stage, until the widest 95% half-width is at most `target` dB."""
        plan, methods = self.plan, self.dispatcher.methods
        for trials in plan.stages:
            self._fill(trials)
            labels = [label for label, progress in methods.items() if progress.has_succeeded]
            if not labels:
                self.display.say("No method has a result, so precision_db cannot be judged.")
                return
            width = widest_interval(Store(plan.run), labels, plan.config.doas, trials)
            if width <= target:
                break
        verdict = "reached" if width <= target else "not reached; raise `trials`"
        self.display.say(
            f"After {len(trials):,} trials at each DOA the widest 95% interval is ±{width:.3g} dB: "
            f"precision_db={target:g} {verdict}."
        )

    def _fill(self, trials: range) -> None:
        """Grow the store to hold these trials, and compute the designs that it lacks."""
        plan = self.plan
        left_as_stored, wanted = (
            self._compare_with_store(trials).to_leave_as_stored,
            plan.manifest(trials),
        )
        records = [record for record in wanted.methods if record.label not in left_as_stored]
        wanted = dataclasses.replace(wanted, methods=records)
        self.check_interrupt()
        if self._store_must_grow(wanted):
            self.pool.start()  # so that workers come while the store is made
        self._grow(wanted)
        store, doas = Store(plan.run), plan.config.doas
        fresh, self.trials_covered = trials[self.trials_covered :], len(trials)
        if again := [label for label in wanted.labels if label in plan.config.recompute]:
            self._measure()  # this marks the designs that lack the weights a metric needs
            for label in again:
                self.writer.mark_pending(designs_without_weights(store, label, doas, fresh))
        for label, doa in itertools.product(wanted.labels, doas):
            gaps = store.missing(label, doa, fresh, faults_too=label in again)
            self.dispatcher.add_work(label, doa, gaps)
        self.runner.run(self.dispatcher, run_block, self._save)

    def _grow(self, wanted: Manifest) -> None:
        """Extend the store by what `wanted` has, and record the plug-ins' source and files."""
        plan, stored = self.plan, self.writer.manifest
        save_copies(plan.run, plan.plugins.values())
        self.writer.grow(stored.union(wanted) if stored else wanted, self._draw)
        for label in self.file_records:
            self._record_files(label, plan.files_on_import.get(label, {}))

    def _draw(self, doa: float, trials: range) -> Columns:
        self.check_interrupt()  # a large store takes a while
        return draw_jammers(self.plan.setup, doa, trials)

    def _store_must_grow(self, wanted: Manifest) -> bool:
        """Return whether `wanted` has methods, DOAs or trials that the store lacks."""
        if (stored := self.writer.manifest) is None:
            return True
        grown = stored.union(wanted)
        return (grown.trials, grown.doas, grown.rows) != (stored.trials, stored.doas, stored.rows)

    def _save(self, finished: list[DoneBlock]) -> None:
        self._record_sources(finished)
        self.writer.write(
            Results(method.label, block.doa, block.trials.start, outcome.columns)
            for block, outcomes in finished
            for method, outcome in zip(block.methods, outcomes, strict=True)
        )

    def _record_sources(self, finished: list[DoneBlock]) -> None:
        """Record the hosts and the users' files behind these results. Do so before saving them."""
        self._record_hosts({outcomes[0].host for _, outcomes in finished})
        for outcome in (each for _, outcomes in finished for each in outcomes):
            for label, files in outcome.files.items():
                self._record_files(label, files)

    def _record_files(self, label: str, used: Files) -> None:
        assert self.writer.manifest is not None
        manifest = self.file_records[label].add_to(self.writer.manifest, used)
        if manifest.files != self.writer.manifest.files:
            self.writer.replace_manifest(manifest)

    def _mention_new_files(self, label: str) -> None:
        """Warn if a plug-in has read files of which its earlier results have no record.

        Those may belong to the new trials alone, so they are no reason to refuse.
        """
        if label in self.file_records and (added := self.file_records[label].new_files):
            names = added[0].removeprefix("./") + (" and more" if len(added) > 1 else "")
            command = shlex.join(["sparsebeam", "discard", str(self.plan.run), label])
            self.display.say(
                f"{label} reads {names}, of which its earlier results have no record. If that "
                f"makes it another method, start it afresh: {command}"
            )

    def _record_hosts(self, hosts: set[str]) -> None:
        """Add hosts to this launch's provenance, which is first saved with its first result."""
        manifest = self.writer.manifest
        assert manifest is not None
        earlier = [launch for launch in manifest.provenance if launch is not self.launch]
        if len(earlier) == len(manifest.provenance) or not hosts <= {*self.launch["hosts"]}:
            self.launch["hosts"] = sorted({*self.launch["hosts"], *hosts})
            provenance = [*earlier, self.launch]
            self.writer.replace_manifest(dataclasses.replace(manifest, provenance=provenance))
