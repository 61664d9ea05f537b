"""Deciding which block runs next, and how large it is.

Methods differ 10,000-fold in speed, so blocks are sized by measured time:

- A method starts with *probes*, blocks of one trial, until it has been timed and has given a
  result. One that fails on 12 trials, or on as many as there are DOAs if that is more, and never
  succeeds, is stopped.
- After that a block is meant to last up to 6 s, or 0.25 s for each worker if that is more, since
  the driver can save only so many a second (benchmarks/throughput.py). Toward the end blocks
  shrink, to as little as 0.4 s.
- A block stays within one chunk of the store, and so has at most 4,096 trials.
- Quick methods share a block, so that its trials are drawn and estimated only once.

The lowest trial indices go first, which keeps a run under way balanced over its methods and DOAs.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsebeam.numpy_types import Mask
from sparsebeam.processes import OUT_OF_MEMORY
from sparsebeam.store.chunks import by_chunk
from sparsebeam.store.reader import Store, true_ranges
from sparsebeam.store.status import has_result, went_wrong
from sparsebeam.sweep.block import PLUGINS_AT_ONCE, Block, Outcome

BLOCK_SECONDS = 6.0
_SECONDS_PER_WORKER = 0.25  # with many workers, longer blocks keep the driver's load level
_SHORTEST_BLOCK_SECONDS = 0.4
_OVERHEAD_SECONDS = 2e-5  # for each trial, beside the method's own time
_QUICK_TRIAL_SECONDS = 0.005  # a slower method gains little by sharing its block's draws
_PROBES = 12


@dataclass(eq=False)
class MethodProgress:
    """The progress in this launch of one method, or of one metric on one method's designs."""

    spec: Any
    """The MethodSpec or, for a metric, the Measurement."""
    has_succeeded: bool
    """Whether the method has ever given a result, in this launch or in the store."""
    probe_limit: int
    """The most probes that the method gets in this launch."""
    pending: dict[float, deque[range]] = field(default_factory=dict)
    """For each DOA, the ranges of trials that have yet to be handed out, in order."""
    left: int = 0
    """The number of trials that are pending or on a worker."""
    done: int = 0
    seconds: float = 0.0
    """The method's own time, summed over the trials that are `done`."""
    posing_seconds: float = 0.0
    """The time to pose one trial in its latest block. Methods that share a block pay it once."""
    probes: int = 0
    first_fault: tuple[float, int, str] | None = None
    """The DOA, the trial, and the traceback or message of the first trial that went wrong."""
    load_error: str | None = None
    out_of_memory: int = 0
    """The number of trials that failed for lack of memory."""

    @classmethod
    def from_store(cls, spec: Any, status: np.ndarray, doa_count: int) -> "MethodProgress":
        """Start from the `status` of the stored trials, whose failures count against its probes."""
        limit = max(_PROBES, doa_count) - int(went_wrong(status).sum())
        has_succeeded = bool(has_result(status).any())
        return cls(spec, has_succeeded, _PROBES if has_succeeded else limit)

    @property
    def stopped(self) -> bool:
        """Whether the method gets no more trials, as it cannot be loaded or has only failed."""
        return bool(self.load_error) or (not self.has_succeeded and self.done >= self.probe_limit)

    @property
    def seconds_per_trial(self) -> float:
        return (self.seconds / self.done if self.done else 0.0) + _OVERHEAD_SECONDS

    @property
    def needs_probing(self) -> bool:
        """Whether the method has yet to give a result, or to be timed in this launch."""
        return not (self.has_succeeded and self.done)

    @property
    def next_trial(self) -> tuple[int, float]:
        """The index and the DOA of the method's lowest pending trial."""
        return min((gaps[0].start, doa) for doa, gaps in self.pending.items())

    def may_start(self, workers: int) -> bool:
        """Return whether the method may have a block now. At most `workers` probes run at once."""
        may_probe = self.probes - self.done < workers and self.probes < self.probe_limit
        return bool(self.pending) and (may_probe or not self.needs_probing)


class Dispatcher:
    """The queue of trials to compute. `most_trials` is how many a sandbox has room for at once."""

    def __init__(self, methods: list[MethodProgress], *, most_trials: int) -> None:
        self.methods = {progress.spec.label: progress for progress in methods}
        self.most_trials = most_trials

    def add_work(self, label: str, doa: float, gaps: list[range]) -> None:
        """Queue these ranges of a method's trials at a DOA, unless the method has been stopped."""
        progress = self.methods[label]
        if gaps and not progress.stopped:
            progress.pending[doa] = deque(gaps)
            progress.left += sum(map(len, gaps))

    def add_marked(self, label: str, store: Store, marked: Mask) -> None:
        """Queue those of a store's trials that are true in `marked`, of shape (doa, trial)."""
        for doa, row in zip(store.doas, marked, strict=True):
            self.add_work(label, doa, true_ranges(row, store.manifest.first_trial))

    @property
    def finished(self) -> bool:
        return not any(progress.left for progress in self.methods.values())

    @property
    def seconds_left(self) -> float:
        """An estimate of the time that one worker would need for all that is left."""
        methods = self.methods.values()
        return sum(each.left * (each.seconds_per_trial + each.posing_seconds) for each in methods)

    def next_block(self, workers: int) -> Block | None:
        """Take the next block off the queue, or return None if none can start now."""
        ready = [each for each in self._under_way() if each.may_start(workers)]
        if not ready:
            return None
        if probing := [each for each in ready if each.needs_probing]:
            return self._probe(min(probing, key=lambda progress: progress.probes))
        group, doa, available = self._next_group(ready)
        longest = max(BLOCK_SECONDS, workers * _SECONDS_PER_WORKER)
        # Blocks shrink toward the end, so that all workers finish together.
        seconds = min(longest, max(self.seconds_left / (3 * workers), _SHORTEST_BLOCK_SECONDS))
        designing = sum(each.seconds_per_trial for each in group)
        posing = max(each.posing_seconds for each in group)
        count = int(np.clip(seconds / (designing + posing), 1, self.most_trials))
        return self._take(group, doa, next(by_chunk(available[:count])), 2 * longest)

    def record(self, block: Block, outcomes: list[Outcome]) -> None:
        """Note a finished block's times and faults, and queue again any trials it did not reach."""
        for method, outcome in zip(block.methods, outcomes, strict=True):
            progress, good = self.methods[method.label], has_result(outcome.columns["status"])
            progress.done, progress.left = progress.done + len(good), progress.left - len(good)
            if outcome.load_error:
                progress.load_error = f"on {outcome.host}: {outcome.load_error}"
            progress.seconds += float(np.nansum(outcome.columns["seconds"]))
            progress.posing_seconds = outcome.posing_seconds
            progress.has_succeeded |= bool(good.any())
            if rest := block.trials[len(good) :]:
                gaps = [rest, *progress.pending.get(block.doa, ())]
                progress.pending[block.doa] = deque(sorted(gaps, key=lambda gap: gap.start))
            if progress.first_fault is None and not good.all():
                index = int(good.argmin())
                detail = outcome.traceback or str(outcome.columns["message"][index])
                progress.first_fault = block.doa, block.trials[index], detail
            progress.out_of_memory += sum(map(_lacked_memory, outcome.columns["message"][~good]))
            if progress.stopped:
                progress.left = 0
                progress.pending.clear()

    def _under_way(self) -> list[MethodProgress]:
        """Return the unfinished methods, except plug-ins that must wait for room on the workers."""
        unfinished = [each for each in self.methods.values() if each.left]
        plugins = dict.fromkeys(each.spec.load_key for each in unfinished if each.spec.plugin)
        waiting = set(list(plugins)[PLUGINS_AT_ONCE:])
        return [each for each in unfinished if not waiting or each.spec.load_key not in waiting]

    def _probe(self, progress: MethodProgress) -> Block:
        progress.probes += 1
        start, doa = progress.next_trial
        return self._take([progress], doa, range(start, start + 1), BLOCK_SECONDS)

    def _next_group(self, ready: list[MethodProgress]) -> tuple[list[MethodProgress], float, range]:
        """Return the methods of the next block, its DOA, and the trials that they all lack."""
        lead = min(ready, key=lambda progress: progress.next_trial)
        start, doa = lead.next_trial
        group, stop = [lead], lead.pending[doa][0].stop
        limit = max(_QUICK_TRIAL_SECONDS, 10 * lead.posing_seconds)
        quick = [each for each in ready if each.seconds_per_trial < limit and doa in each.pending]
        for other in quick if lead in quick else []:
            gap = other.pending[doa][0]
            if gap.start == start and other is not lead:
                group.append(other)
            # Stopping where another method starts lets the two share the next block.
            stop = min(stop, gap.stop if gap.start == start else gap.start)
        return group, doa, range(start, stop)

    def _take(
        self, group: list[MethodProgress], doa: float, trials: range, seconds: float
    ) -> Block:
        """Remove these trials from the front of each method's queue, and return them as a block."""
        for progress in group:
            gaps = progress.pending[doa]
            if rest := gaps.popleft()[len(trials) :]:
                gaps.appendleft(rest)
            if not gaps:
                del progress.pending[doa]
        return Block(doa, trials, tuple(progress.spec for progress in group), seconds)


def _lacked_memory(message: str) -> bool:
    return OUT_OF_MEMORY in message or message.startswith("MemoryError")
