"""One Dask task: draw a block of trials, run methods on it, and score their answers."""

import functools
import socket
import threading
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import RunError
from sparsebeam.methods.contract import Problem
from sparsebeam.model.sinr import optimum_weights
from sparsebeam.numpy_types import Complexes
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox.parent import Answers, Sandbox
from sparsebeam.plugins.sandbox.shared_memory import Request
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.trials import Trials
from sparsebeam.source_files import fingerprint, package_sources
from sparsebeam.store.status import has_result, went_wrong

_MOST_SANDBOXES = 8
_per_thread = threading.local()


@dataclass(frozen=True)
class Block:
    doa: float
    trials: range
    methods: tuple[MethodSpec, ...]
    seconds: float
    """A method starts no trial after this long. The driver hands out the rest again."""


@dataclass(frozen=True)
class Outcome:
    """One method's results for the block's first trials."""

    columns: dict[str, np.ndarray]
    traceback: str
    """Of the first trial that went wrong."""
    host: str
    load_error: str | None
    """This may be the node's fault, so it is not stored as a result."""


@functools.cache
def harness_code() -> str:
    """A hash of all that draws and scores."""
    return fingerprint(package_sources(__name__))


def run_block(setup: Setup, block: Block, timeout: float | None, harness: str) -> list[Outcome]:
    if harness != harness_code():
        raise RunError(
            f"The sparsebeam on {socket.gethostname()} differs from the driver's. Install the "
            "same one everywhere, and do not change it during a run."
        )
    trials = Trials(setup, block.doa, block.trials)
    outcomes = []
    for method in block.methods:
        series, covariances = trials.shown_to(method)
        request = Request(method, series, len(block.trials), block.seconds)
        answers = _sandbox_for(method).run(request, covariances, timeout)
        if method.plugin:
            method.plugin.require_same_data()
        columns = score(trials, series.common, covariances, answers)
        traceback = next((fault.traceback for fault in answers.faults.values()), "")
        outcomes.append(Outcome(columns, traceback, socket.gethostname(), answers.load_error))
    return outcomes


def score(
    trials: Trials, common: Problem, covariances: Complexes, answers: Answers
) -> dict[str, np.ndarray]:
    """The store's variables. Every SINR comes from the true covariances, and is computed here."""
    records = answers.records
    count, status = len(records), records["status"].astype(np.int8)
    rows = np.flatnonzero(has_result(status))
    chosen, weights = records["chosen"][rows], records["weights"][rows]
    sinr_db, weights_sinr_db = np.full((2, count), np.nan)
    sinr_db[rows] = trials.score_selections(rows, chosen)
    selection = np.zeros((count, len(common.rs)), bool)
    selection[rows[:, None], chosen] = True

    weighted = np.count_nonzero(weights, axis=1) > 0
    if common.estimated:
        plain = ~weighted
        weights[plain] = optimum_weights(covariances[rows[plain]], common.factor, chosen[plain])
        weighted[:] = True
    weights_sinr_db[rows[weighted]] = trials.score_weights(rows[weighted], weights[weighted])

    message = np.full(count, "", np.dtypes.StringDType())
    for index in np.flatnonzero(went_wrong(status)).tolist():
        message[index] = answers.faults[index].message
    return {
        "sinr_db": sinr_db,
        "selection": selection,
        "seconds": records["seconds"].astype(np.float32),
        # A proof about estimated data says nothing of the true SINR.
        "upper_bound_db": sinr_db + (np.nan if common.estimated else records["gap_db"]),
        "weights_sinr_db": weights_sinr_db,
        "message": message,
        "status": status,
    }


def _sandbox_for(method: MethodSpec) -> Sandbox:
    """The built-in methods share one. Each plug-in has its own, to spoil as it likes."""
    sandboxes: OrderedDict[str, Sandbox] = vars(_per_thread).setdefault("sandboxes", OrderedDict())
    key = f"{method.plugin.root} {method.fingerprint}" if method.plugin else "built-in"
    if key not in sandboxes:
        sandboxes[key] = Sandbox()
    sandboxes.move_to_end(key)
    if len(sandboxes) > _MOST_SANDBOXES:
        sandboxes.popitem(last=False)[1].close()
    return sandboxes[key]
