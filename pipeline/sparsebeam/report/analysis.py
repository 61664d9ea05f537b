"""A store seen through one choice of methods, kind of mean and reference."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebeam.arrays import Reals
from sparsebeam.errors import InputError, suggest
from sparsebeam.report.statistics import (
    MEANS,
    TIE_DB,
    Mean,
    mean_sinr,
    paired_difference,
    win_tie_loss,
)
from sparsebeam.store.reader import Store
from sparsebeam.store.status import Status, has_result, went_wrong

_MARKS = {"jammers": "†", "truth": "‡", "coarray": "§"}
_MARK_MEANINGS = {
    "†": "is given the true jammers",
    "‡": "is given the true covariances",
    "§": "sees only its prefixed sensors",
}
_SEARCH = "Search"

Record = dict[str, Any]


@dataclass(frozen=True)
class Proof:
    """How much of a search's results is proved optimal."""

    share: float
    largest_gap_db: float

    @property
    def complete(self) -> bool:
        return self.share == 1


class Analysis:
    """Holds one or two methods' results in memory at a time."""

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
        self.store, self.mean = store, mean
        self.labels = (
            [methods] if isinstance(methods, str) else list(methods or store.manifest.labels)
        )
        store.require_labels([*self.labels, *([reference] if reference else [])])
        self.records = {method.label: method for method in store.manifest.methods}
        self.reference = reference or self._default_reference()

    def sinr_db(self, label: str) -> Reals:
        """(doa, trial), with NaN where there is no result."""
        return self.reference_db if label == self.reference else self.store.read("sinr_db", label)

    @functools.cached_property
    def reference_db(self) -> Reals:
        if self.reference is None:
            raise InputError(
                f"{self.store.run} has no optimum to take losses from. Run it again with exact "
                "among the methods, or name a reference."
            )
        return self.store.read("sinr_db", self.reference)

    def proof(self, label: str) -> Proof:
        found = self.store.read_many(["sinr_db", "upper_bound_db"], label)
        gaps = (found["upper_bound_db"] - found["sinr_db"])[~np.isnan(found["sinr_db"])]
        return (
            Proof(float((gaps <= TIE_DB).mean()), float(gaps.max()))
            if len(gaps)
            else Proof(0, math.nan)
        )

    @functools.cached_property
    def reference_name(self) -> str:
        """Nothing unproved is called the optimum."""
        if self.reference is None:
            return "the optimum"
        record = self.records[self.reference]
        if not record.finds_optimum or not self._is_unconstrained(self.reference):
            return self.reference
        return "the optimum" if self.proof(self.reference).complete else "the best array found"

    @property
    def data_note(self) -> str:
        """What the methods were given, if not the exact covariances."""
        setup = self.store.manifest.setup
        parts = [f"{setup['snapshots']:,} snapshots"] if setup["snapshots"] else []
        estimate = {k: v for k, v in setup["estimate"].items() if v and k != "estimator"}
        parts += [f"{name.replace('_', ' ')} {value:g}" for name, value in estimate.items()]
        return f"Data: {', '.join(parts)}." if parts else ""

    def mark(self, label: str) -> str:
        identity = self.records[label].identity
        return _MARKS.get(identity["knows"], "") + _MARKS.get(identity["estimator"], "")

    def title(self, label: str) -> str:
        """For a legend. A search is named for what it turned out to give."""
        record = self.records[label]
        title = record.title
        if record.identity["function"] == "exact" and title.split(",")[0] == _SEARCH:
            word = "Search on estimate"
            if record.finds_optimum:
                word = "Optimum" if self.proof(label).complete else "Best found"
            own_prefix = title == _SEARCH and not self._is_unconstrained(label)
            title = word + title.removeprefix(_SEARCH) + ", own prefix" * own_prefix
        return title + self.mark(label)

    def explain_marks(self, text: str) -> list[str]:
        return [f"{mark} {meaning}." for mark, meaning in _MARK_MEANINGS.items() if mark in text]

    def footnotes(self) -> list[str]:
        notes = [self.data_note] if self.data_note else []
        notes += self.explain_marks("".join(map(self.mark, self.labels)))
        for label in dict.fromkeys(filter(None, [self.reference, *self.labels])):
            proof = self.proof(label) if self.records[label].finds_optimum else None
            if proof and not proof.complete and not math.isnan(proof.largest_gap_db):
                notes.append(
                    f"{label} proved its array optimal in {math.floor(proof.share * 100)}% of "
                    f"trials, and within {proof.largest_gap_db:.3g} dB in all. "
                    "Raise its max_nodes to prove more."
                )
        for label in self.labels:
            if 0 < (count := self._doas_with_results(label)) < len(self.store.doas):
                notes.append(
                    f"{label} has results at only {count} of {len(self.store.doas)} DOAs, so its "
                    "averages cannot be set beside the others'."
                )
        if self.reference is None:
            notes.append(
                "There are no losses: add exact, with no prefix of its own, to the methods."
            )
        return notes

    def ranking(self) -> list[Record]:
        """One record for each method, the best first. DOAs are weighted equally."""
        rows = [self._summarise(label, slice(None)) for label in self.labels]
        key = "loss_db" if self.reference else "sinr_db"
        sign = 1 if self.reference else -1
        rows.sort(key=lambda row: math.inf if math.isnan(row[key]) else sign * row[key])
        return sorted(rows, key=lambda row: -self._doas_with_results(row["method"]))

    def by_doa(self) -> list[Record]:
        return [
            {"doa": doa} | self._summarise(label, slice(row, row + 1))
            for label in self.labels
            for row, doa in enumerate(self.store.doas)
        ]

    def compare(self, first: str, second: str) -> Record:
        """First minus second, on the trials that both finished."""
        ours, theirs = self.sinr_db(first), self.sinr_db(second)
        difference = paired_difference(ours, theirs, self.mean)
        win, tie, loss = win_tie_loss(ours, theirs)
        return {
            "first": first,
            "second": second,
            "mean": self.mean,
            "difference_db": difference.value,
            "difference_ci_db": difference.half_width,
            "win_rate": win,
            "tie_rate": tie,
            "loss_rate": loss,
            "paired_trials": difference.trials,
            "trials": ours.size,
        }

    def pairs(self) -> list[Record]:
        ranked = [row["method"] for row in self.ranking()]
        return [self.compare(*pair) for pair in itertools.combinations(ranked, 2)]

    def faults(self) -> Iterator[Record]:
        """For each method and kind of fault: how many trials, and the first of them."""
        for label in self.labels:
            status = self.store.read("status", label)
            for code in np.unique(status[went_wrong(status)]):
                row, column = np.argwhere(status == code)[0]
                doa, trial = self.store.doas[row], self.store.manifest.trials[column]
                yield {
                    "method": label,
                    "status": Status(code).name.lower(),
                    "count": int((status == code).sum()),
                    "doa": doa,
                    "trial": trial,
                    "message": str(
                        self.store.read("message", label, doa, range(trial, trial + 1))[0]
                    ),
                }

    def _summarise(self, label: str, rows: slice) -> Record:
        doa = None if rows.start is None else self.store.doas[rows.start]
        found = self.store.read_many(["sinr_db", "seconds", "weights_sinr_db"], label, doa)
        sinr_db, status = found["sinr_db"], found["status"]
        good = ~np.isnan(sinr_db)
        reference_db = self.reference_db[rows] if self.reference else np.full_like(sinr_db, np.nan)
        level, weighted = (
            mean_sinr(sinr_db, self.mean),
            mean_sinr(found["weights_sinr_db"], self.mean),
        )
        loss = paired_difference(reference_db, sinr_db, self.mean)
        counts = np.bincount(status.ravel(), minlength=len(Status))
        finished = status.size - counts[Status.PENDING]
        return {
            "method": label,
            "knows": self.records[label].identity["knows"],
            "mean": self.mean,
            "sinr_db": level.value,
            "sinr_ci_db": level.half_width,
            "loss_to": self.reference_name if self.reference else "",
            "loss_db": loss.value,
            "loss_ci_db": loss.half_width,
            "paired_trials": loss.trials,
            "hit_rate": sum(win_tie_loss(sinr_db, reference_db)[:2]),
            "percentile_5_db": float(np.percentile(sinr_db[good], 5)) if good.any() else math.nan,
            "weights_sinr_db": weighted.value,
            "weights_sinr_ci_db": weighted.half_width,
            "seconds": float(found["seconds"][good].mean(dtype=float)) if good.any() else math.nan,
            "rounded_rate": counts[Status.ROUNDED] / finished if finished else math.nan,
            "failure_rate": went_wrong(status).sum() / finished if finished else math.nan,
            "trials": status.size,
            **{state.name.lower(): int(counts[state]) for state in Status},
        }

    def _doas_with_results(self, label: str) -> int:
        return int(has_result(self.store.read("status", label)).any(axis=1).sum())

    def _is_unconstrained(self, label: str) -> bool:
        """By anything but the scenario's own prefix."""
        return (
            self.records[label].identity["fixed"] == self.store.manifest.setup["scenario"]["fixed"]
        )

    def _default_reference(self) -> str | None:
        searches = [
            label
            for label, r in self.records.items()
            if r.finds_optimum and self._is_unconstrained(label)
        ]
        if len(searches) > 1:
            searches.sort(
                key=lambda label: (
                    -(~np.isnan(self.store.read("sinr_db", label))).sum() * self.proof(label).share
                )
            )
        return searches[0] if searches else None
