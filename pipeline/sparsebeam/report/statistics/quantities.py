"""The quantities that can be averaged: any column of a run, and the loss to the reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.metrics.columns import SINR, TIME, WEIGHTS_SINR, Column
from sparsebeam.numpy_types import Reals
from sparsebeam.report.statistics.analysis import Analysis, all_labels, runs_with
from sparsebeam.report.statistics.coverage import shortfall, with_remarks
from sparsebeam.report.statistics.means import MEANS, Estimate, mean_of, paired_difference
from sparsebeam.store.status import has_result


@dataclass(frozen=True)
class Quantity:
    """Something that each design has, with the ways to read, average and name it."""

    name: str
    """The name by which users ask for it, as in `--quantity loss`."""
    column: Column
    heading: str
    """The quantity's short name in a table."""
    estimated_remark: str = ""
    """Words to add to its axis label if methods were given estimated data."""
    is_loss: bool = False
    """Whether it is the reference's SINR minus the method's, and not the column itself."""
    fallback: Column | None = None
    """The column to use for a method that has no values at all in `column`."""

    def with_unit(self, words: str) -> str:
        return with_remarks(words, self.column.unit)

    def mean_words(self, analysis: Analysis) -> str:
        return MEANS[analysis.mean] if self.column.average == "sinr" else "arithmetic mean"

    def axis_label(self, analyses: Sequence[Analysis], separator: str = "\n") -> str:
        """Return its name and unit, with `separator` before any remark on the weights."""
        name = _title(self.column)
        if self.is_loss:
            name = f"Loss to {max((each.reference_name for each in analyses), key=len)}"
        remark = self.estimated_remark if any(each.estimated for each in analyses) else ""
        return separator.join(filter(None, [self.with_unit(name), remark]))

    def sequences(self, analysis: Analysis, label: str) -> Reals:
        """Return a method's sequences, of shape (doa, trial, step).

        A sequence that ends before the longest one repeats its last value.
        """
        stored = np.atleast_3d(_read_column(analysis, self.column, label))
        steps = np.where(np.isnan(stored), 0, np.arange(stored.shape[-1], dtype=np.int16))
        latest = np.maximum.accumulate(steps, axis=-1)
        return np.take_along_axis(stored, latest[..., : latest.max() + 1], axis=-1)

    def values(self, analysis: Analysis, label: str, *, fall_back: bool = False) -> Reals:
        """Return a method's values, of shape (doa, trial), with NaN where there is none.

        A sequence counts by its last value. The values for the loss are the method's SINRs, which
        `estimate` subtracts. With `fall_back`, a method with no values gets those of `fallback`.
        """
        if self.column.steps:
            return self.sequences(analysis, label)[..., -1]
        values = _read_column(analysis, self.column, label)
        if self.fallback and fall_back and np.isnan(values).all():
            return _read_column(analysis, self.fallback, label)
        return values

    def estimate(
        self, analysis: Analysis, values: Reals, *, minus: Reals | None = None, by_doa: bool = False
    ) -> Estimate:
        """Return the mean of `values` or, with `minus`, the paired difference `values` − `minus`.

        For the loss it is the reference's SINR − `values`. SINRs get the analysis's kind of mean,
        and other columns the arithmetic mean. DOAs have equal weight, unless the column is
        averaged over all trials alike, as time is.
        """
        if self.is_loss:
            values, minus = analysis.reference_db, values
        shape = (1, -1) if self.column.average == "trials" and not by_doa else values.shape
        rows, mean = values.reshape(shape), analysis.mean if self.column.average == "sinr" else "db"
        if minus is None:
            return mean_of(rows, mean, by_doa=by_doa)
        return paired_difference(rows, minus.reshape(shape), mean, by_doa=by_doa)

    def curve_values(self, analysis: Analysis, label: str) -> Reals:
        """Return the values to plot, in which ideal weights stand in for missing own weights."""
        return self.values(analysis, label, fall_back=True)

    def methods_with_values(self, analyses: Sequence[Analysis]) -> list[str]:
        """Return the labels of the methods that get a curve or a row for this quantity.

        For SINR, loss and time that is every method, even one with no results, except that the
        reference has no loss.
        """

        def has_values(analysis: Analysis, label: str) -> bool:
            if self.column in (SINR, TIME):
                return not (self.is_loss and label == analysis.reference)
            # A plot of own weights also shows the optimum with ideal ones, as an upper limit.
            values = self.values(analysis, label, fall_back=analysis.records[label].finds_optimum)
            return not np.isnan(values).all()

        return [
            label
            for label in all_labels(analyses)
            if any(has_values(analysis, label) for analysis in runs_with(analyses, label))
        ]

    def missing_trials(self, analyses: Sequence[Analysis], label: str) -> str:
        """Return a remark on the trials that a method's curve lacks, counted over all its runs."""
        trials = results = drawn = 0
        for analysis in runs_with(analyses, label):
            finished, values = (
                ~np.isnan(analysis.sinr_db(label)),
                self.curve_values(analysis, label),
            )
            counted = self.estimate(analysis, values).trials
            if counted or self.is_loss or not finished.any():  # else it has no point on the curve
                trials, results = trials + finished.size, results + int(finished.sum())
                drawn += counted
        return shortfall(trials, results, {self.heading.lower(): drawn})


SINR_OF_SELECTION = Quantity("sinr", SINR, "SINR", "with ideal weights")
LOSS = Quantity("loss", SINR, "Loss", "with ideal weights", is_loss=True)
DESIGN_TIME = Quantity("time", TIME, "Time")
# Given exact covariances, a receiver's own weights are the ideal ones.
OWN_WEIGHTS = Quantity(
    "weights", WEIGHTS_SINR, "Own weights", "estimated, not ideal", fallback=SINR
)


def all_quantities(analyses: Sequence[Analysis]) -> list[Quantity]:
    """Return the four standard quantities, and one for each other column of these runs."""
    columns = (column for each in analyses for column in each.store.manifest.columns)
    others: dict[str, Column] = {}
    for column in columns:
        if column.steps >= others.setdefault(column.name, column).steps:
            others[column.name] = column
    return [SINR_OF_SELECTION, LOSS, OWN_WEIGHTS, DESIGN_TIME] + [
        Quantity(column.name, column, _title(column))
        for column in others.values()
        if column.origin != "score"
    ]


def available_quantities(analyses: Sequence[Analysis]) -> list[Quantity]:
    """Return the quantities for which these runs have something to show."""

    def is_available(quantity: Quantity) -> bool:
        if quantity.column in (SINR, TIME):
            return not quantity.is_loss or all(analysis.reference for analysis in analyses)
        every = (quantity.values(each, label) for each in analyses for label in each.labels)
        return any(not np.isnan(values).all() for values in every)

    return list(filter(is_available, all_quantities(analyses)))


def find_quantity(analyses: Sequence[Analysis], name: str, others: Sequence[str] = ()) -> Quantity:
    """Return the quantity that has this name, or whose column has it.

    Raise InputError if there is none, with a suggestion from the quantities' names and `others`.
    """
    quantities = all_quantities(analyses)
    for quantity in quantities:
        if name in (quantity.name, quantity.column.name):
            return quantity
    raise InputError(
        f"{analyses[0].store.run} has no quantity {name!r}. "
        f"{suggest(str(name), [*(each.name for each in quantities), *others])} "
        "To add a metric, run it again with metrics=[…]."
    )


def paired_quantity(analyses: Sequence[Analysis], name: str) -> Quantity:
    """Return the named quantity for comparing two methods. Raise InputError for the loss."""
    if (quantity := find_quantity(analyses, name)).is_loss:
        raise InputError("Two methods' losses differ just as their SINRs do. Compare by sinr.")
    return quantity


def _title(column: Column) -> str:
    return f"{column.title}, final" if column.steps else column.title


def _read_column(analysis: Analysis, column: Column, label: str) -> Reals:
    """Return a column as floats, with NaN for no result, an infinity or a column the run lacks."""
    store = analysis.store
    results = has_result(store.read("status", label))
    if column.name not in store.layout.results:
        return np.full(results.shape, np.nan)
    values = store.read(column.name, label).astype(float)
    values[~results] = np.nan
    values[np.isinf(values)] = np.nan
    return values
