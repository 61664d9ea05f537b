"""The program inside a sandbox. Its arguments are the descriptors of its socket and its memory."""

import dataclasses
import faulthandler
import gc
import math
import mmap
import os
import sys
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from sparsebeam.errors import InputError, RunError
from sparsebeam.methods.contract import Design, InvalidDesign, Problem
from sparsebeam.methods.exact.within_rules import prepare
from sparsebeam.metrics.columns import WEIGHTS_NOT_KEPT
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.metric_calls import WeightsNotKept, WithoutWeights, as_number
from sparsebeam.plugins.octave.method import OctaveError, OctaveMethod
from sparsebeam.plugins.python.loading import keywords_of, seed_global_generators
from sparsebeam.plugins.sandbox.messages import (
    AnyRequest,
    Fault,
    FilesUsed,
    Finished,
    KeywordsRequest,
    Loaded,
    MethodRequest,
    MetricRequest,
    SceneRequest,
)
from sparsebeam.plugins.sandbox.shared_memory import MEMORY_BYTES, RUNNING, Reports, records_for
from sparsebeam.processes import GC_THRESHOLD
from sparsebeam.source_files import PACKAGE
from sparsebeam.store.status import Status

_IDLE_SECONDS = 600  # on a cluster that outlives the run, do not linger
_LONGEST_MESSAGE = 500


@dataclasses.dataclass
class _LoadedCode:
    """A method, scene or metric that is ready to call, with the watch on its files."""

    function: Callable[..., Any]
    watch: FileWatch | None
    has_been_called: bool = False

    def report_files(self, parent: Connection, *, after_a_call: bool) -> None:
        """Send the parent the hashes of any files that the code has newly used."""
        self.has_been_called |= after_a_call
        if self.watch and (files := self.watch.take_new_hashes(after_a_call=after_a_call)):
            parent.send(FilesUsed(files))

    def exit_if_memory_leaked(self, error: BaseException) -> None:
        """Exit if memory ran out and earlier calls may have leaked it. The parent then retries."""
        in_octave = isinstance(error, OctaveError) and "out of memory" in str(error)
        if self.has_been_called and (in_octave or isinstance(error, MemoryError)):
            os._exit(1)


def serve(parent: Connection, memory: mmap.mmap) -> None:
    """Answer the parent's requests, until it has sent none for _IDLE_SECONDS."""
    loaded: dict[str, _LoadedCode] = {}
    while parent.poll(_IDLE_SECONDS):
        request: AnyRequest = parent.recv()
        key, plugin = request.code.load_key, request.code.plugin
        if plugin is None:
            gc.set_threshold(GC_THRESHOLD)
        try:
            if key not in loaded:
                watch = FileWatch(plugin) if plugin else None
                loaded[key] = _LoadedCode(request.code.load(watch), watch)
        except (InputError, RunError) as error:
            parent.send(Loaded(str(error), fatal=isinstance(error, RunError)))
        except BaseException as error:
            parent.send(Loaded(_describe(error)[1].strip(), fatal=plugin is None))
        else:
            loaded[key].report_files(parent, after_a_call=False)
            parent.send(Loaded())
            if isinstance(request, SceneRequest):
                _draw_scenes(loaded[key], request, parent)
            elif isinstance(request, MetricRequest):
                _run_metric(loaded[key], request, memory, parent)
            elif isinstance(request, MethodRequest):
                _run_method(loaded[key], request, memory, parent)
            elif isinstance(request, KeywordsRequest):
                parent.send(keywords_of(loaded[key].function))
            parent.send(Finished())


def _draw_scenes(code: _LoadedCode, request: SceneRequest, parent: Connection) -> None:
    """Send each trial's scene, or a Fault for the first that goes wrong."""
    from sparsebeam.scenes.own_scenes import InvalidScene  # slow to import, and rarely needed

    scenes = request.code.draw_each(code.function, request.setup, request.doa, request.trials)
    for index in range(len(request.trials)):
        try:
            scene = next(scenes)
        except BaseException as error:
            code.exit_if_memory_leaked(error)
            invalid = isinstance(error, InvalidScene)
            parent.send(Fault(index, str(error)) if invalid else _fault(index, error))
            return
        code.report_files(parent, after_a_call=True)
        parent.send(scene)


def _run_method(
    code: _LoadedCode, request: MethodRequest, memory: mmap.mmap, parent: Connection
) -> None:
    """Run the method on each pending record, until time or the room for its metrics runs out.

    A record's status is written last, so that a kill never leaves half an answer that counts.
    """
    records = records_for(request.problems, memory)
    reports = Reports(records, memory)
    problems = dataclasses.replace(request.problems, rxx=records["rxx"])
    method, is_plugin = code.function, request.method.plugin is not None
    status, seconds, chosen = (records[name] for name in ("status", "seconds", "chosen"))
    ok, rounded = int(Status.OK), int(Status.ROUNDED)
    if problems.constraints.beyond_prefix and not is_plugin:
        prepare(problems.rules)  # now, so that the first design's time does not include it
    clock = time.perf_counter
    deadline = clock() + request.seconds
    for index in np.flatnonzero(status == Status.PENDING).tolist():
        if reports.full:
            return
        problem = problems[index]
        if is_plugin:
            seed_global_generators(problem.seed)
        status[index] = RUNNING
        started = clock()
        try:
            answer = method(problem)
            ended = clock()
            design = problems.checked(answer)
            for name in design.metrics:
                if name.lower() in request.metric_names:
                    raise InvalidDesign(
                        f"it reports {name}, which is a metric of this run. Rename it"
                    )
            if request.forbid_writes:
                _require_unmodified(problem, problems[index])
        except BaseException as error:
            code.exit_if_memory_leaked(error)
            ended, invalid = clock(), isinstance(error, InvalidDesign)
            parent.send(_fault(index, error, request.method.exception_hint))
            seconds[index] = ended - started
            outcome = int(Status.INVALID if invalid else Status.FAILED)
        else:
            chosen[index] = design.selection
            seconds[index] = method.own_seconds if type(method) is OctaveMethod else ended - started
            if design.weights is not None:
                records["weights"][index] = design.weights
            if design.gap_db is not None and math.isfinite(design.gap_db):
                records["gap_db"][index] = design.gap_db
            if design.metrics:
                reports.put(index, design.metrics)
            outcome = rounded if design.rounded else ok
        if is_plugin:
            code.report_files(parent, after_a_call=True)
        status[index] = outcome
        if ended > deadline:
            return


def _run_metric(
    code: _LoadedCode, request: MetricRequest, memory: mmap.mmap, parent: Connection
) -> None:
    """Compute the user's metric for each pending record, until time runs out."""
    records = records_for(request.problems, memory)
    problems = dataclasses.replace(request.problems, rxx=records["rxx"])
    deadline = time.perf_counter() + request.seconds
    for index in np.flatnonzero(records["status"] == Status.PENDING).tolist():
        kind = WithoutWeights if request.lacks_weights[index] else Design
        design = kind(
            request.answers.chosen[index].tolist(),
            weights=request.answers.weights[index],
            rounded=bool(request.rounded[index]),
        )
        seed_global_generators(problems[index].seed)
        records["status"][index], outcome, started = RUNNING, Status.OK, time.perf_counter()
        try:
            value = code.function(request.scenes[index], problems[index], design)
            records["metric"][index] = as_number(value)
        except WeightsNotKept:
            parent.send(Fault(index, WEIGHTS_NOT_KEPT))  # no fault of the metric's
        except BaseException as error:
            code.exit_if_memory_leaked(error)
            parent.send(_fault(index, error))
            outcome = Status.FAILED
        records["seconds"][index] = time.perf_counter() - started
        code.report_files(parent, after_a_call=True)
        records["status"][index] = outcome
        if time.perf_counter() > deadline:
            return


def _require_unmodified(problem: Problem, original: Problem) -> None:
    """Raise InvalidDesign if the method has written into its problem."""
    for name in ("rxx", "rs", "n_select", "fixed", "positions", "steering", "factor"):
        if not np.array_equal(getattr(problem, name), getattr(original, name)):
            raise InvalidDesign(
                f"it writes into problem.{name}. A sweep gives it a copy, so no other method is "
                "harmed there; but work on your own copy"
            )


def _fault(index: int, error: BaseException, hint: str = "") -> Fault:
    if isinstance(error, InvalidDesign):
        return Fault(index, str(error))
    message, trace = _describe(error)
    return Fault(index, message + hint, f"{trace.rstrip()}\n{hint.strip()}")


def _describe(error: BaseException) -> tuple[str, str]:
    """Return an exception as one storable line, and as a traceback of the user's own frames."""
    report = traceback.TracebackException.from_exception(error)
    user_frames = [f for f in report.stack if not f.filename.startswith((str(PACKAGE), "<frozen"))]
    message = " ".join(f"{type(error).__name__}: {report}".split())[:_LONGEST_MESSAGE]
    if user_frames:
        report.stack[:] = user_frames
    storable = message.encode(errors="replace").decode().replace("\0", "")
    if isinstance(error, OctaveError):  # its note has Octave's stack
        return storable, "\n".join([message, *getattr(error, "__notes__", [])])
    return storable, "".join(report.format())


if __name__ == "__main__":
    faulthandler.enable()
    socket_descriptor, memory_descriptor = map(int, sys.argv[1:])
    del sys.argv[1:]  # a user's script may parse them
    os.set_inheritable(socket_descriptor, False)
    try:
        serve(Connection(socket_descriptor), mmap.mmap(memory_descriptor, MEMORY_BYTES))
    except (EOFError, ConnectionError):
        sys.exit()
