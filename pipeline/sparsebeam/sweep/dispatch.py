"""Deciding which block runs next, and how large it is.

Methods differ 10,000-fold in speed, so blocks are sized by measured time. The lowest trial
indices go first, which keeps a run under way balanced over its methods and DOAs.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.store.status import has_result, went_wrong
from sparsebeam.store.writer import by_chunk
from sparsebeam.sweep.block import Block, Outcome

BLOCK_SECONDS = 6.0
_SECONDS_PER_WORKER = 0.25  # with many workers, longer blocks keep the driver's load level
_SHORTEST_BLOCK = 0.4
_HARNESS_SECONDS = 2e-5
_SHARES_A_BLOCK_BELOW = 0.005  # seconds a trial; for slower methods, drawing again costs nothing
_TRIALS_TO_PROVE = 12


@dataclass(eq=False)
class Tally:
    """What is known of one method in this run."""

    spec: MethodSpec
    proved: bool
    """It has given a result, now or in the store."""
    probe_limit: int
    """How many more trials it gets in which to give one."""
    gaps: dict[float, deque[range]] = field(default_factory=dict)
    left: int = 0
    done: int = 0
    seconds: float = 0.0
    probes: int = 0
    first_fault: tuple[float, int, str] | None = None
    """DOA, trial and traceback or message."""
    load_error: str | None = None

    @classmethod
    def from_store(cls, spec: MethodSpec, status: np.ndarray, doa_count: int) -> "Tally":
        """`status` is of the trials that count as done already."""
        limit = max(_TRIALS_TO_PROVE, doa_count) - int(went_wrong(status).sum())
        proved = bool(has_result(status).any())
        return cls(spec, proved, _TRIALS_TO_PROVE if proved else limit)

    @property
    def stopped(self) -> bool:
        return bool(self.load_error) or (not self.proved and self.done >= self.probe_limit)

    @property
    def pace(self) -> float:
        return (self.seconds / self.done if self.done else 0.0) + _HARNESS_SECONDS


class Dispatcher:
    def __init__(self, tallies: list[Tally], *, most_trials: int) -> None:
        self.tallies = {tally.spec.label: tally for tally in tallies}
        self.most_trials = most_trials

    def add_work(self, label: str, doa: float, gaps: list[range]) -> None:
        tally = self.tallies[label]
        if gaps and not tally.stopped:
            tally.gaps[doa] = deque(gaps)
            tally.left += sum(map(len, gaps))

    @property
    def finished(self) -> bool:
        return not any(tally.left for tally in self.tallies.values())

    @property
    def seconds_left(self) -> float:
        """Of one worker's time."""
        return sum(tally.left * tally.pace for tally in self.tallies.values())

    def next_block(self, workers: int) -> Block | None:
        ready = [tally for tally in self.tallies.values() if self._may_start(tally, workers)]
        if not ready:
            return None
        # Until a method has been timed and has given a result, it gets one trial at a time.
        if probing := [tally for tally in ready if not (tally.proved and tally.done)]:
            tally = min(probing, key=lambda tally: tally.probes)
            tally.probes += 1
            start, doa = min((gaps[0].start, doa) for doa, gaps in tally.gaps.items())
            return self._take([tally], doa, range(start, start + 1), BLOCK_SECONDS)

        fronts = ((gaps[0].start, doa, t) for t in ready for doa, gaps in t.gaps.items())
        start, doa, lead = min(fronts, key=lambda front: front[:2])
        group, stop = [lead], lead.gaps[doa][0].stop
        quick = [t for t in ready if t.pace < _SHARES_A_BLOCK_BELOW and doa in t.gaps]
        for other in quick if lead in quick else []:
            gap = other.gaps[doa][0]
            if gap.start == start and other is not lead:
                group.append(other)
            # Stopping where another method starts lets the two share the next block.
            stop = min(stop, gap.stop if gap.start == start else gap.start)
        longest = max(BLOCK_SECONDS, workers * _SECONDS_PER_WORKER)
        # Blocks shrink toward the end, so that all workers finish together.
        seconds = min(longest, max(self.seconds_left / (3 * workers), _SHORTEST_BLOCK))
        count = int(np.clip(seconds / sum(tally.pace for tally in group), 1, self.most_trials))
        trials = next(by_chunk(range(start, min(stop, start + count))))
        return self._take(group, doa, trials, 2 * longest)

    def note(self, block: Block, outcomes: list[Outcome]) -> None:
        for method, outcome in zip(block.methods, outcomes, strict=True):
            tally, good = self.tallies[method.label], has_result(outcome.columns["status"])
            tally.done, tally.left = tally.done + len(good), tally.left - len(good)
            if outcome.load_error:
                tally.load_error = f"on {outcome.host}: {outcome.load_error}"
            tally.seconds += float(np.nansum(outcome.columns["seconds"]))
            tally.proved |= bool(good.any())
            if rest := block.trials[len(good) :]:
                gaps = [rest, *tally.gaps.get(block.doa, ())]
                tally.gaps[block.doa] = deque(sorted(gaps, key=lambda gap: gap.start))
            if tally.first_fault is None and not good.all():
                index = int(good.argmin())
                detail = outcome.traceback or str(outcome.columns["message"][index])
                tally.first_fault = block.doa, block.trials[index], detail
            if tally.stopped:
                tally.left = 0
                tally.gaps.clear()

    def _may_start(self, tally: Tally, workers: int) -> bool:
        if tally.proved and tally.done:
            return bool(tally.gaps)
        in_flight = tally.probes - tally.done
        return bool(tally.gaps) and in_flight < workers and tally.probes < tally.probe_limit

    def _take(self, group: list[Tally], doa: float, trials: range, seconds: float) -> Block:
        for tally in group:
            gaps = tally.gaps[doa]
            if rest := gaps.popleft()[len(trials) :]:
                gaps.appendleft(rest)
            if not gaps:
                del tally.gaps[doa]
        return Block(doa, trials, tuple(tally.spec for tally in group), seconds)
