"""Running a method or a metric in a sandbox, with a hard time limit, and surviving its crashes."""

import dataclasses
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsebeam.plugins.sandbox.messages import Fault, Finished, MethodRequest, MetricRequest
from sparsebeam.plugins.sandbox.process import LONGEST_TICK, Sandbox, SandboxDied, ticks
from sparsebeam.plugins.sandbox.shared_memory import RUNNING, records_for
from sparsebeam.processes import describe_crash
from sparsebeam.scenes.scoring import Answers
from sparsebeam.store.status import Status, has_result


@dataclass
class Replies:
    """What came of a request to run a method or a metric."""

    records: np.ndarray
    """The shared-memory records of the trials that were reached, which are the first ones."""
    faults: dict[int, Fault] = field(default_factory=dict)
    """What went wrong, by the index of the record."""
    load_error: str | None = None
    """Why the code could not be loaded, if it could not."""

    def answers(self) -> Answers:
        """Return the answers of the trials that have a valid one."""
        rows = np.flatnonzero(has_result(self.records["status"]))
        return Answers(rows, *(self.records[name][rows] for name in Answers._fields[1:]))


class _TimedOut(Exception):
    """The trial whose index is the argument has run for longer than the timeout."""


def run_trials(
    sandbox: Sandbox, request: MethodRequest | MetricRequest, timeout: float | None
) -> Replies:
    """Run the request's trials in order: all of them, or as many as start within its `seconds`.

    If a trial outlasts `timeout` seconds, or crashes the sandbox twice, it gets a fault and the
    rest go on in a new process. The records returned are a view of the sandbox's memory, which the
    next request overwrites.
    """
    records = records_for(request.problems, sandbox.memory)
    records["rxx"], records["status"] = request.problems.rxx, Status.PENDING
    records["weights"], records["gap_db"], records["seconds"] = 0, np.nan, np.nan
    records["metric"], records["report_end"] = np.nan, 0
    problems = dataclasses.replace(request.problems, rxx=np.empty(0, complex))
    replies, crashed_once, seconds_left = Replies(records), set(), request.seconds
    while seconds_left >= 0 and (index := _first_unfinished(records)) < len(records):
        rest = dataclasses.replace(request, problems=problems, seconds=seconds_left)
        if error := sandbox.submit(rest, timeout):
            replies.load_error = error
            break
        started, unread = time.monotonic(), list[Any]()
        try:
            _wait_until_finished(sandbox, replies, timeout or math.inf)
            break
        except (SandboxDied, _TimedOut) as event:
            timed_out = event.args[0] if isinstance(event, _TimedOut) else None
            code, index = sandbox.kill(unread), _first_unfinished(records)
        replies.faults |= {each.index: each for each in unread if isinstance(each, Fault)}
        if index == len(records):
            break
        if index == timed_out:
            records["status"][index], records["seconds"][index] = Status.TIMEOUT, timeout
            replies.faults[index] = Fault(index, f"no answer within the timeout of {timeout:g} s")
        elif timed_out is None and index in crashed_once:
            records["status"][index] = Status.FAILED
            replies.faults[index] = Fault(index, f"crashed: {describe_crash(code)}")
        else:
            # A cancelled job, or a lack of memory, kills the process too. Only a second
            # death on the same trial is blamed on the method.
            records["status"][index] = Status.PENDING
            crashed_once.add(index)
            continue
        seconds_left -= time.monotonic() - started
    replies.records = records[: _first_unfinished(records)]
    return replies


def _wait_until_finished(sandbox: Sandbox, replies: Replies, limit: float) -> None:
    """Add faults to `replies` until the request is finished. Raises _TimedOut or SandboxDied."""
    tick, status = min(limit / 10, LONGEST_TICK), replies.records["status"]
    while True:
        index = _first_unfinished(replies.records)
        for _ in ticks(limit, tick):
            if isinstance(message := sandbox.poll(tick), Finished):
                return
            if message:
                replies.faults[message.index] = message
            if index == len(status) or status[index] != RUNNING:
                break
        else:
            raise _TimedOut(index)


def _first_unfinished(records: np.ndarray) -> int:
    """Return the index of the first record that is pending or running, or else their number."""
    unfinished = records["status"] <= Status.PENDING
    return int(unfinished.argmax()) if unfinished.any() else len(records)
