"""Turning stored designs back into answers, so that more can be computed without the method."""

import numpy as np

from sparsebeam.numpy_types import Mask
from sparsebeam.scenes.problems import Problems
from sparsebeam.scenes.scoring import Answers, score
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.batches import Columns
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result

_SAME_SINR_DB = 1e-4  # another CPU rounds otherwise, which strong jammers magnify


def read_designs(store: Store, label: str, doa: float, trials: range) -> Columns:
    """Read what a method answered: its `status`, selection, weights and SINR of those weights."""
    names = {"selection", "weights", "weights_sinr_db"} & store.layout.results.keys()
    return store.read_many(names, label, doa, trials)


def stored_answers(designs: Columns) -> Answers:
    """Return the answers of those trials that have a result. There must be at least one."""
    rows = np.flatnonzero(has_result(designs["status"]))
    masks = designs["selection"][rows]
    weights = designs["weights"][rows] if "weights" in designs else np.zeros(masks.shape, complex)
    chosen = masks.nonzero()[1].reshape(len(rows), -1)
    return Answers(rows, chosen, np.nan_to_num(weights), np.full(len(rows), np.nan))


def lacks_weights(trials: Trials, problems: Problems, designs: Columns) -> Mask:
    """Return, for each stored answer, whether it had weights of its own that are now lost.

    The first two releases kept the SINR of a method's own weights, but not the weights. That shows
    as a stored SINR which the receiver's weights do not give.
    """
    answers = stored_answers(designs)
    stored = designs["weights_sinr_db"][answers.rows]
    if np.isnan(stored).all():
        return np.zeros(len(stored), bool)
    today = score(trials.scenes, problems, answers).weights_sinr_db
    return ~np.isclose(stored, today, rtol=0, atol=_SAME_SINR_DB, equal_nan=True)
