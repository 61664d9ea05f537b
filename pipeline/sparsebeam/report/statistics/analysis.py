"""The view of one run from which every table and figure is made."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.model.constraints import Constraints
from sparsebeam.numpy_types import Reals
from sparsebeam.report.statistics.means import MEANS, TIE_DB, Mean
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.store.damage import require_whole
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result


class Proof(NamedTuple):
    """How many of a search's results are proved optimal, and the largest gap to its bound."""

    proved: int
    results: int
    largest_gap_db: float

    @property
    def complete(self) -> bool:
        return self.proved == self.results


class Analysis:
    """One run's store, with a choice of methods, kind of mean and reference.

    Creating one raises Damaged if the store is damaged, and InputError for an unknown mean or
    label.

    Attributes:
        store:      the run's results.
        mean:       "linear" or "db", as `means.py` defines them.
        records:    the manifest's record of every method in the run, by label.
        labels:     the methods to show, by default all of them.
        reference:  the label that losses are counted from. By default it is the search for the
                    optimum that proved most trials, or None if the run has no such search.
    """

    def __init__(
        self,
        store: Store,
        *,
        methods: Sequence[str] | None = None,
        mean: Mean = "linear",
        reference: str | None = None,
    ) -> None:
        if mean not in MEANS:
            raise InputError(f"There is no mean {mean!r}. {suggest(mean, MEANS)}")
        store.remember_reads()
        self.store, self.mean = require_whole(store), mean
        self.records = store.manifest.records
        self.labels = list(methods or self.records)
        store.require_labels([*self.labels, *([reference] if reference else [])])
        searches = filter(self.seeks_the_optimum, self.records)
        self.reference = reference or max(searches, key=self._proof_counts, default=None)

    @functools.cached_property
    def setup(self) -> SweepSetup:
        return SweepSetup.parse(self.store.manifest.setup)

    @property
    def total_trials(self) -> int:
        """The number of trials at all the DOAs together, finished or not."""
        return len(self.store.doas) * len(self.store.manifest.trials)

    @property
    def presumes(self) -> bool:
        """Whether the user's scene gives methods a presumed signature in place of the true one."""
        return bool(self.store.manifest.scene and self.store.manifest.scene["presumes"])

    @property
    def estimated(self) -> bool:
        """Whether methods saw inexact data, so that own weights can fall short of ideal ones."""
        own = any("estimate" in self.records[label].identity for label in self.labels)
        return self.setup.inexact or self.presumes or own

    def with_mean(self, mean: Mean) -> "Analysis":
        return Analysis(self.store, methods=self.labels, mean=mean, reference=self.reference)

    def sinr_db(self, label: str) -> Reals:
        """Return a method's SINR in dB, of shape (doa, trial), with NaN for a missing result."""
        return self.store.read("sinr_db", label)

    @functools.cached_property
    def reference_db(self) -> Reals:
        """The reference's SINR in dB, (doa, trial). Raises InputError if there is no reference."""
        if self.reference is None:
            raise InputError(
                f"{self.store.run} has no optimum to take losses from. Run it again with exact "
                "among the methods, or name a reference."
            )
        return self.store.read("sinr_db", self.reference)

    @functools.cached_property
    def reference_name(self) -> str:
        """The reference's name in a sentence: "the optimum" only if every result is proved."""
        if self.reference is None or not self.seeks_the_optimum(self.reference):
            return self.reference or ""
        proved = self.proof(self.reference).complete
        if self.constraints.beyond_prefix:
            return "the best allowed array" if proved else "the best allowed array found"
        return "the optimum" if proved else "the best array found"

    def seeks_the_optimum(self, label: str) -> bool:
        """Return whether a method searches the true covariances under the scenario's own rules."""
        record = self.records[label]
        return record.finds_optimum and record.constraints == self.constraints

    @functools.cached_property
    def constraints(self) -> Constraints:
        """The scenario's prefix and rules. A method may have others of its own."""
        return self.setup.scenario.rules()

    def proof(self, label: str) -> Proof:
        """Count a method's results whose upper bound is within `TIE_DB` of their SINR."""
        found = self.store.read_many(["sinr_db", "upper_bound_db"], label)
        gaps = (found["upper_bound_db"] - found["sinr_db"])[has_result(found["status"])]
        largest = float(gaps.max()) if len(gaps) else math.nan
        return Proof(int(np.count_nonzero(gaps <= TIE_DB)), len(gaps), largest)

    def doas_with_results(self, label: str) -> int:
        return int(has_result(self.store.read("status", label)).any(axis=1).sum())

    def _proof_counts(self, label: str) -> tuple[int, int]:
        """Return the numbers of proved results and of all results, to choose a reference by."""
        return self.proof(label)[:2]


def all_labels(analyses: Sequence[Analysis]) -> list[str]:
    """Return the labels shown in any of these runs, in order of first appearance."""
    return list(dict.fromkeys(label for analysis in analyses for label in analysis.labels))


def runs_with(analyses: Sequence[Analysis], label: str) -> list[Analysis]:
    return [analysis for analysis in analyses if label in analysis.labels]
