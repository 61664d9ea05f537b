"""Deciding which block runs next, and how large it is.

Methods differ 10,000-fold in speed, so blocks are sized by measured time. The lowest trial
indices go first, which keeps a run under way balanced over its methods and DOAs.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsebeam.processes import OUT_OF_MEMORY
from sparsebeam.store.chunks import by_chunk
from sparsebeam.store.status import has_result, went_wrong
from sparsebeam.sweep.block import PLUGINS_AT_ONCE, Block, Outcome

BLOCK_SECONDS = 6.0
_SECONDS_PER_WORKER = 0.25  # with many workers, longer blocks keep the driver's load level
_SHORTEST_BLOCK_SECONDS = 0.4
_OVERHEAD_SECONDS = 2e-5
_QUICK_TRIAL_SECONDS = 0.005  # seconds a trial; for slower methods, drawing again costs nothing
_PROBES = 12


@dataclass(eq=False)
class MethodProgress:
    """What is known of one method in this run, or of one metric of a method's designs."""

    spec: Any
    """A MethodSpec or a Measurement."""
    has_succeeded: bool
    """It has given a result, now or in the store."""
    probe_limit: int
    """How many more trials it gets in which to give one."""
    pending: dict[float, deque[range]] = field(default_factory=dict)
    left: int = 0
    done: int = 0
    seconds: float = 0.0
    posing_seconds: float = 0.0
    """For one trial, in the latest block. Methods that share a block share this."""
    probes: int = 0
    first_fault: tuple[float, int, str] | None = None
    """DOA, trial and traceback or message."""
    load_error: str | None = None
    out_of_memory: int = 0

    @classmethod
    def from_store(cls, spec: Any, status: np.ndarray, doa_count: int) -> "MethodProgress":
        """`status` is of the trials that count as done already."""
        limit = max(_PROBES, doa_count) - int(went_wrong(status).sum())
        has_succeeded = bool(has_result(status).any())
        return cls(spec, has_succeeded, _PROBES if has_succeeded else limit)

    @property
    def stopped(self) -> bool:
        return bool(self.load_error) or (not self.has_succeeded and self.done >= self.probe_limit)

    @property
    def seconds_per_trial(self) -> float:
        return (self.seconds / self.done if self.done else 0.0) + _OVERHEAD_SECONDS


class Dispatcher:
    def __init__(self, methods: list[MethodProgress], *, most_trials: int) -> None:
        self.methods = {progress.spec.label: progress for progress in methods}
        self.most_trials = most_trials

    def add_work(self, label: str, doa: float, gaps: list[range]) -> None:
        progress = self.methods[label]
        if gaps and not progress.stopped:
            progress.pending[doa] = deque(gaps)
            progress.left += sum(map(len, gaps))

    @property
    def finished(self) -> bool:
        return not any(progress.left for progress in self.methods.values())

    @property
    def seconds_left(self) -> float:
        """Of one worker's time."""
        return sum(
            each.left * (each.seconds_per_trial + each.posing_seconds)
            for each in self.methods.values()
        )

    def next_block(self, workers: int) -> Block | None:
        ready = [each for each in self._under_way() if self._may_start(each, workers)]
        if not ready:
            return None
        # Until a method has been timed and has given a result, it gets one trial at a time.
        if probing := [each for each in ready if not (each.has_succeeded and each.done)]:
            progress = min(probing, key=lambda progress: progress.probes)
            progress.probes += 1
            start, doa = min((gaps[0].start, doa) for doa, gaps in progress.pending.items())
            return self._take([progress], doa, range(start, start + 1), BLOCK_SECONDS)

        fronts = ((gaps[0].start, doa, t) for t in ready for doa, gaps in t.pending.items())
        start, doa, lead = min(fronts, key=lambda front: front[:2])
        group, stop = [lead], lead.pending[doa][0].stop
        worth_sharing = max(_QUICK_TRIAL_SECONDS, 10 * lead.posing_seconds)
        quick = [
            each for each in ready if each.seconds_per_trial < worth_sharing and doa in each.pending
        ]
        for other in quick if lead in quick else []:
            gap = other.pending[doa][0]
            if gap.start == start and other is not lead:
                group.append(other)
            # Stopping where another method starts lets the two share the next block.
            stop = min(stop, gap.stop if gap.start == start else gap.start)
        longest = max(BLOCK_SECONDS, workers * _SECONDS_PER_WORKER)
        # Blocks shrink toward the end, so that all workers finish together.
        seconds = min(longest, max(self.seconds_left / (3 * workers), _SHORTEST_BLOCK_SECONDS))
        pace = sum(each.seconds_per_trial for each in group) + max(
            each.posing_seconds for each in group
        )
        count = int(np.clip(seconds / pace, 1, self.most_trials))
        trials = next(by_chunk(range(start, min(stop, start + count))))
        return self._take(group, doa, trials, 2 * longest)

    def record(self, block: Block, outcomes: list[Outcome]) -> None:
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
        """The unfinished methods, but for plug-ins that must wait for room on the workers."""
        unfinished = [each for each in self.methods.values() if each.left]
        plugins = dict.fromkeys(each.spec.load_key for each in unfinished if each.spec.plugin)
        waiting = set(list(plugins)[PLUGINS_AT_ONCE:])
        return [each for each in unfinished if not waiting or each.spec.load_key not in waiting]

    def _may_start(self, progress: MethodProgress, workers: int) -> bool:
        if progress.has_succeeded and progress.done:
            return bool(progress.pending)
        in_flight = progress.probes - progress.done
        return (
            bool(progress.pending)
            and in_flight < workers
            and progress.probes < progress.probe_limit
        )

    def _take(
        self, group: list[MethodProgress], doa: float, trials: range, seconds: float
    ) -> Block:
        for progress in group:
            gaps = progress.pending[doa]
            if rest := gaps.popleft()[len(trials) :]:
                gaps.appendleft(rest)
            if not gaps:
                del progress.pending[doa]
        return Block(doa, trials, tuple(progress.spec for progress in group), seconds)


def _lacked_memory(message: str) -> bool:
    return OUT_OF_MEMORY in message or message.startswith("MemoryError")
