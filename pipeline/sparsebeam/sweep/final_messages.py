"""What a sweep says at its end, if there was nothing to do or if methods or metrics failed."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from sparsebeam.errors import RunError
from sparsebeam.processes import OUT_OF_MEMORY
from sparsebeam.report.words.commands import replay_command
from sparsebeam.store.manifest import recompute_override
from sparsebeam.sweep.dispatch import MethodProgress
from sparsebeam.wording import counted


def say_final_messages(
    run: Path,
    methods: Mapping[str, MethodProgress],
    metrics: Sequence[MethodProgress],
    say: Callable[[str], None],
) -> None:
    """Tell the user what never worked or ran out of memory, and how to go on.

    Then raise RunError if a worker could not load one of the methods or metrics.
    """
    if not any(progress.done or progress.stopped for progress in [*methods.values(), *metrics]):
        say(f"{run} already holds all of this: nothing to compute.")
    for label, progress in methods.items():
        if progress.first_fault and not progress.has_succeeded:
            doa, trial, detail = progress.first_fault
            say(_only_failures(progress, detail))
            say(f"To debug it: {replay_command(run, label, doa, trial)}")
        elif progress.stopped and not progress.load_error:
            say(f"{label} has only ever failed. To retry, add {recompute_override([label])}.")
        if count := progress.out_of_memory:
            say(
                f"{label} failed on {counted(count, 'trial')}, {OUT_OF_MEMORY}. "
                f"Then add {recompute_override([label])} to run just those again."
            )
    never_succeeded = {each.spec.metric.label: each for each in metrics if not each.has_succeeded}
    for name, progress in never_succeeded.items():
        if progress.first_fault:
            say(_only_failures(progress, progress.first_fault[2]))
            say(f"The designs are kept. Mend it, and add {recompute_override([name])}.")
    for progress in [*methods.values(), *metrics]:
        if progress.load_error:
            raise RunError(
                f"{progress.spec.label} cannot be loaded {progress.load_error}\nAll else is done. "
                "Mend that, perhaps in cluster.prologue, and run the same command again."
            )


def _only_failures(progress: MethodProgress, detail: str) -> str:
    ending = ", so it was stopped early" if progress.stopped else ""
    heading = f"{progress.spec.label} failed on all of its first {progress.done} trials{ending}:"
    return f"{heading}\n{detail.rstrip()}"
