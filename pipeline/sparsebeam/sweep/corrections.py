"""Finding out whether a correction to sparsebeam changes a store's results.

Most corrections change answers only in hard scenes, and no rule says exactly which. So before a
corrected method grows or is merged, its stored trials are designed again, which takes as long as
they first did. If all come out the same, the store goes on as if nothing had happened. If not, the
user must `recompute` the method.
"""

from collections.abc import Callable

import numpy as np

from sparsebeam.numpy_types import Mask
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox.shared_memory import capacity
from sparsebeam.report.statistics.means import TIE_DB
from sparsebeam.store.batches import Columns
from sparsebeam.store.manifest import MethodRecord
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result
from sparsebeam.sweep.block import BlockContext, DoneBlock, run_block
from sparsebeam.sweep.block_runner import Receive, Task
from sparsebeam.sweep.dispatch import Dispatcher, MethodProgress

# For each corrected built-in, the old revision that was right on most problems. Stored results of
# that revision are worth checking; those of any other must be recomputed.
_CORRECTED_REVISIONS = dict.fromkeys(
    [
        *("nfsdr", "fsdr", "perturbed_nfsdr", "fair_gain", "sca"),
        *("greedy_backward", "greedy_forward", "swap"),
        "exact",
    ],
    1,
)
ANSWER_VARIABLES = ("status", "selection", "weights_sinr_db", "sinr_db", "upper_bound_db")

RunBlocks = Callable[[Dispatcher, Task, Receive], None]
"""A way to work through a dispatcher's blocks, such as `BlockRunner.run`."""


class AnswersDiffer(Exception):
    """A corrected method does not repeat one of its stored answers. The message says where."""


def is_corrected(old: MethodRecord, new: MethodRecord) -> bool:
    """Return whether two records are of one method, before and after a correction.

    Either its revision has risen from one in _CORRECTED_REVISIONS, or only the old record has a
    doubt.
    """
    revision, latest = old.identity["revision"], new.identity["revision"]
    if new.doubt or old.identity | {"revision": latest} != new.identity:
        return False
    if revision == latest:
        return bool(old.doubt)
    return _CORRECTED_REVISIONS.get(old.use) == revision < latest


def require_same_on_rerun(store: Store, method: MethodSpec, run_blocks: RunBlocks) -> None:
    """Design the method's stored trials again, and raise AnswersDiffer at the first difference."""
    status = store.read("status", method.label)
    progress = MethodProgress.from_store(method, status, len(store.doas))
    dispatcher = Dispatcher([progress], most_trials=capacity(len(store.manifest.positions)))
    dispatcher.add_marked(method.label, store, has_result(status))

    def compare(finished: list[DoneBlock]) -> None:
        for block, (outcome,) in finished:
            trials = block.trials[: len(outcome.columns["status"])]
            require_same_answers(store, method.label, block.doa, trials, outcome.columns)

    run_blocks(dispatcher, run_block, compare)
    if progress.load_error:
        raise AnswersDiffer(f"it cannot be loaded {progress.load_error}")


def require_same_answers(
    store: Store, label: str, doa: float, trials: range, corrected: Columns
) -> None:
    """Raise AnswersDiffer if a stored result of these trials differs from that in `corrected`."""
    stored = store.read_many(ANSWER_VARIABLES, label, doa, trials)
    # A search that runs out of budget may name another array in any release, and tables say so.
    gaps = [each["upper_bound_db"] - each["sinr_db"] for each in (stored, corrected)]
    unproved = np.minimum(*gaps) > TIE_DB
    differs = has_result(stored["status"]) & ~same_answers(stored, corrected) & ~unproved
    if differs.any():
        raise AnswersDiffer(
            f"it has been corrected, and now answers otherwise at DOA {doa:g}, "
            f"trial {trials[differs.argmax()]}"
        )


def same_answers(first: Columns, second: Columns) -> Mask:
    """Return, for each trial, whether both have the same status, selection and SINR of weights."""
    weights = first["weights_sinr_db"], second["weights_sinr_db"]
    return (
        (first["status"] == second["status"])
        & (first["selection"] == second["selection"]).all(axis=1)
        & np.isclose(*weights, rtol=0, atol=TIE_DB, equal_nan=True)
    )


def run_in_this_process(
    context: BlockContext, dispatcher: Dispatcher, task: Task, receive: Receive
) -> None:
    """Do what `BlockRunner.run` does, with no workers, for commands that start no cluster."""
    while block := dispatcher.next_block(workers=1):
        outcomes = task(context, block)
        dispatcher.record(block, outcomes)
        receive([(block, outcomes)])
