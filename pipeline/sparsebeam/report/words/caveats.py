"""The caveats that a table or a figure must carry, since it may be read by itself.

Each caveat is one short sentence, and is given only where it applies. To add one, write a `Check`
and list it, with its sentence, at the end of this module.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.metrics.columns import ILL_CONDITIONED, UNCONVERGED
from sparsebeam.report.statistics.analysis import Analysis, runs_with
from sparsebeam.report.statistics.coverage import with_remarks
from sparsebeam.report.statistics.quantities import DESIGN_TIME, SINR_OF_SELECTION, Quantity
from sparsebeam.report.words.origins import RELAXATIONS, is_reconstruction
from sparsebeam.store.status import Status, has_result
from sparsebeam.wording import counted

FEW_TRIALS = 100
"""With fewer trials than this, SINR's long lower tail makes a 95% interval too narrow."""
TAIL_DB = 10
_TAIL_SHARE = 0.02
_OFTEN_ROUNDED = 0.1
_SKEWED_TIMES = 3


class Finding(NamedTuple):
    """Evidence that a caveat applies to a method. Over several runs, the worst is reported."""

    severity: float = 0
    detail: str = ""


Check = Callable[[Analysis, str], Finding | None]
"""A function that returns a Finding if its caveat applies to this run and label, or else None."""


def caveats(
    analyses: Sequence[Analysis], names: Mapping[str, str], shown: Sequence[Quantity]
) -> list[str]:
    """Return the caveats that apply to the quantities `shown`, each naming the methods affected.

    `names` gives the methods to check, and the name to show for each, by label.
    """
    checks = _GENERAL_CHECKS | (_TIME_CHECKS if DESIGN_TIME in shown else {})
    for quantity in (each for each in shown if each.column.average == "sinr"):
        of_weights = " with own weights" if quantity.fallback else ""
        words = f"The linear mean hides losses of over {TAIL_DB} dB{of_weights}"
        checks[words] = functools.partial(hidden_tail, quantity=quantity)
    found = {
        words: list(_affected_methods(check, analyses, names)) for words, check in checks.items()
    }
    return [f"{words}: {'; '.join(each)}." for words, each in found.items() if each]


def few_trials_caveat(counts: Sequence[int]) -> list[str]:
    """Return a list with the caveat on narrow intervals, if any of these trial counts needs it."""
    few = [count for count in counts if 1 < count < FEW_TRIALS]
    which = "The intervals rest" if len(few) == len(counts) else "Some intervals rest"
    return [f"{which} on under {FEW_TRIALS} trials, and may be too narrow."] if few else []


def rounding_remark(analyses: Sequence[Analysis], label: str) -> str:
    """Return a remark such as "35% rounded" if that share reaches a tenth in any run, or ""."""
    status = [each.store.read("status", label) for each in runs_with(analyses, label)]
    shares = [(each == Status.ROUNDED).sum() / max(has_result(each).sum(), 1) for each in status]
    if (most := max(shares, default=0)) < _OFTEN_ROUNDED:
        return ""
    return f"up to {most:.0%} rounded" if most - min(shares) > 0.005 else f"{most:.0%} rounded"


def hidden_tail(analysis: Analysis, label: str, quantity: Quantity) -> Finding | None:
    """Return a Finding if the linear mean hides a tail of large losses.

    It does so if, in at least one trial in fifty, the loss exceeds the mean loss + `TAIL_DB`.
    """
    if analysis.mean != "linear" or analysis.reference is None:
        return None
    values = quantity.values(analysis, label)
    losses = analysis.reference_db - values
    mean = SINR_OF_SELECTION.estimate(analysis, analysis.reference_db, minus=values)
    if not mean.trials or (losses > mean.value + TAIL_DB).sum() < _TAIL_SHARE * mean.trials:
        return None
    count = int((losses > TAIL_DB).sum())
    return Finding(count / mean.trials, f"{count:,} of {mean.trials:,} trials")


def _affected_methods(
    check: Check, analyses: Sequence[Analysis], names: Mapping[str, str]
) -> Iterator[str]:
    """Yield the name of each method for which `check` finds something, with the worst detail."""
    for label, name in names.items():
        runs = runs_with(analyses, label)
        if findings := [found for run in runs if (found := check(run, label)) is not None]:
            detail = max(findings).detail
            yield with_remarks(name, f"{detail} at worst" if detail and len(runs) > 1 else detail)


def _trials_flagged_in(column: str) -> Check:
    """Return a check that counts the trials in which this column is above 0."""

    def check(analysis: Analysis, label: str) -> Finding | None:
        if column not in analysis.store.manifest.gives.get(label, ()):
            return None
        count = int((analysis.store.read(column, label) > 0).sum())
        return Finding(count, counted(count, "trial")) if count else None

    return check


def _reconstruction(analysis: Analysis, label: str) -> Finding | None:
    return Finding() if is_reconstruction(analysis.records[label]) else None


def _no_semidefinite_program(analysis: Analysis, label: str) -> Finding | None:
    record = analysis.records[label]
    fast = record.use in RELAXATIONS and record.identity["parameters"]["backend"] == "fast"
    return Finding() if fast else None


def _fit_is_not_timed(analysis: Analysis, label: str) -> Finding | None:
    identity = analysis.records[label].identity
    estimated = analysis.estimated and identity["knows"] != "truth"
    return Finding() if estimated and ESTIMATORS[identity["estimator"]].fits else None


def _skewed_times(analysis: Analysis, label: str) -> Finding | None:
    seconds = DESIGN_TIME.values(analysis, label)
    seconds = seconds[seconds > 0]
    if not len(seconds):
        return None
    ratio = seconds.mean() / np.median(seconds)
    return Finding(ratio, f"{ratio:.0f} times") if ratio >= _SKEWED_TIMES else None


_GENERAL_CHECKS: dict[str, Check] = {
    "Reconstructed from an outline": _reconstruction,
    "The solver did not converge": _trials_flagged_in(UNCONVERGED),
    "The covariance is so ill-conditioned that rounding may mislead": _trials_flagged_in(
        ILL_CONDITIONED
    ),
}
_TIME_CHECKS: dict[str, Check] = {
    "Timed with a rank-one solver, with no semidefinite program solved": _no_semidefinite_program,
    "The time leaves out the fit, which can take far longer": _fit_is_not_timed,
    "Slow trials or a busy machine put the mean time far over the median": _skewed_times,
}
