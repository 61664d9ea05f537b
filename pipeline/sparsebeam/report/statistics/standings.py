"""The ranking of methods over the experiments of the standard suite.

The rivals are the built-in methods that the suite always runs. The entrants are all the others.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsebeam.report.statistics import summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import TIE_DB, Estimate, paired_difference
from sparsebeam.report.statistics.quantities import LOSS

_KNOWLEDGE = ("data", "jammers", "truth")
"""What a method may be told of a trial, from the least to the most."""


class Outcome(NamedTuple):
    """One method's result on one experiment."""

    loss: Estimate
    complete: bool = False
    """Whether the method keeps the rules, and has a loss on every trial."""
    reason: str = ""
    """Why the entry is not complete, or "" if it is."""


class RivalComparison(NamedTuple):
    """An entrant's paired lead in SINR, in dB, over the best rival on one experiment."""

    rival: str
    lead: Estimate
    verdict: Literal["ahead", "behind", "level"]


def is_suite(points: Sequence[Analysis]) -> bool:
    """Return whether these runs are different experiments of one version of the suite."""
    parts = [point.store.manifest.config.get("suite") or {} for point in points]
    names = {point.store.manifest.point.get("experiment") for point in points} - {None}
    versions = {part.get("version") for part in parts}
    return len(names) == len(points) and len(versions) == 1 and None not in versions


class Standings:
    """Each method's loss on each experiment, and its mean place over them all.

    On one experiment, a method's place goes by its mean loss, and ties share the mean of their
    places:

        place = (methods with less loss) + (methods with the same loss, itself included, + 1) / 2

    Losses within `TIE_DB` are the same. A method that lacks any trial, or is free of the scenario's
    prefix or rules, takes the last place: the number of methods. The reference is not ranked.

    Attributes:
        suite:       the suite's config, with its version, experiments and rivals.
        points:      the analysis of each experiment, by name, in the suite's order.
        entries:     the results, by label and then by experiment.
        mean_place:  each method's place, averaged over the experiments, by label.
        labels:      the methods, the best first.
        entrants:    those of `labels` that are not rivals.
    """

    def __init__(self, points: Sequence[Analysis]) -> None:
        by_name = {point.store.manifest.point["experiment"]: point for point in points}
        self.suite = points[0].store.manifest.config["suite"]
        self.points = {name: by_name[name] for name in self.suite["experiments"] if name in by_name}
        labels = dict.fromkeys(
            label
            for point in points
            for label in (*point.labels, *point.store.manifest.left_out)
            if label != point.reference
        )
        self.entries = {
            label: {name: _entry(point, label) for name, point in self.points.items()}
            for label in labels
        }
        self.mean_place = dict(zip(labels, self._places().mean(axis=1).tolist(), strict=True))
        self.labels = sorted(labels, key=self.mean_place.__getitem__)
        self.entrants = [label for label in self.labels if label not in self.suite["rivals"]]

    def rank(self, label: str) -> int:
        """Return a method's rank, from 1. Methods with the same mean place share a rank."""
        return 1 + sum(each < self.mean_place[label] - 1e-9 for each in self.mean_place.values())

    def against_best_rival(self, label: str, name: str) -> RivalComparison | None:
        """Compare a method, on experiment `name`, with the best rival that knows no more.

        The test is paired and two-sided, at 5% shared among the E experiments (Bonferroni). With v
        and ν the lead's variance and degrees of freedom, the method is ahead or behind if

            |lead| > t(1 − 0.025 / E, ν) √v + TIE_DB

        and level otherwise. Return None if the method, or every such rival, lacks trials.
        """
        point = self.points[name]
        if not self.entries[label][name].complete:
            return None
        rivals = [
            rival
            for rival in self.labels
            if rival in self.suite["rivals"]
            and self.entries[rival][name].complete
            and _knowledge(point, rival) <= _knowledge(point, label)
        ]
        if not rivals:
            return None
        best = min(rivals, key=lambda rival: self.entries[rival][name].loss.value)
        lead = paired_difference(point.sinr_db(label), point.sinr_db(best), point.mean)
        margin = stdtrit(lead.freedom, 1 - 0.025 / len(self.points)) * np.sqrt(lead.variance)
        if not abs(lead.value) > margin + TIE_DB:
            return RivalComparison(best, lead, "level")
        return RivalComparison(best, lead, "ahead" if lead.value > 0 else "behind")

    def _places(self) -> np.ndarray:
        """Return every place, in an array of shape (method, experiment)."""
        rows = [list(entries.values()) for entries in self.entries.values()]
        losses = np.array([[e.loss.value if e.complete else np.nan for e in row] for row in rows])
        losses = losses.reshape(len(rows), len(self.points))
        behind = losses[:, None] - losses
        places = (behind > TIE_DB).sum(axis=1) + ((abs(behind) <= TIE_DB).sum(axis=1) + 1) / 2
        return np.where(np.isnan(losses), len(rows), places)


def _entry(point: Analysis, label: str) -> Outcome:
    if label not in point.labels:
        return Outcome(
            Estimate(), reason=point.store.manifest.left_out.get(label, "it was not run")
        )
    own, rules = point.records[label].constraints, point.constraints
    keeps_rules = rules.as_keys().items() <= own.as_keys().items()
    keeps_prefix = set(rules.fixed) <= set(own.fixed)
    if not (keeps_rules and keeps_prefix) or point.records[label].use == "full":
        return Outcome(Estimate(), reason="it does not keep the scenario's rules")
    values = point.sinr_db(label)
    loss = LOSS.estimate(point, values) if point.reference else Estimate()
    if loss.trials == values.size:
        return Outcome(loss, complete=True)
    faults = (fault["message"] for fault in summaries.faults(point) if fault["method"] == label)
    return Outcome(loss, reason=next(faults, "it is not finished").rstrip("."))


def _knowledge(point: Analysis, label: str) -> int:
    return _KNOWLEDGE.index(point.records[label].identity["knows"])
