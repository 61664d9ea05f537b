"""The results, statistics and plots of a run or a multirun."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sparsebeam.errors import InputError
from sparsebeam.report.statistics import multirun, summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import Mean
from sparsebeam.report.statistics.quantities import paired_quantity
from sparsebeam.report.words.commands import plot_command
from sparsebeam.store.damage import require_whole
from sparsebeam.store.reader import Store, open_stores
from sparsebeam.user_paths import PathLike, user_path

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from sparsebeam.report.figures.chart import Chart


def load(run: PathLike, *, covariances: bool = False) -> "xarray.Dataset":
    """Return every trial's results as an xarray Dataset in memory.

        results = load("runs/fig3")
        results.sinr_db.sel(algorithm="nfsdr", doa=90)

    A run may be loaded while it is still going. Trust a value only where `status` is not 0.

    Args:
        run: The folder of a run or of a multirun.
        covariances: Whether to add `rxx`. It is not stored, so it is a lazy Dask array whose
            trials are drawn again as they are read, by the run's scene function if it has one.

    Dimensions:
        algorithm: The methods' labels. (To xarray, `sel(method=...)` means something else.)
        doa: The source's directions in degrees, in rising order.
        trial: The trials' indices.
        sensor: The N slots, counted from 0.
        jammer, step: The J jammers, and the steps of any sequence that a method reports.

    Variables over (algorithm, doa, trial):
        status: 0 pending, 1 ok, 2 rounded to P allowed sensors, 3 failed, 4 timeout, 5 invalid.
        sinr_db: The selection's true SINR under optimum weights; NaN without a result.
        weights_sinr_db: The true SINR of the method's own weights or, failing those, of
            weights from estimated data; else NaN.
        upper_bound_db: A proved bound on the SINR of any selection that keeps the method's
            rules. It is NaN if the method proved none, or was not shown the true covariances.
        seconds: The method's wall time, without compilation.
        message: What went wrong, for a status of 3 to 5.
        NAME: Each metric, and each number that a method reports; a sequence also has `step`.
        NAME_message: Why a metric is NaN.

    Other variables:
        selection: (algorithm, doa, trial, sensor), true for the selected slots.
        weights: The same dimensions, complex; NaN where the method returned none. The variable
            is absent if no method did.
        jammer_doa, jammer_azimuth: (doa, trial, jammer), in degrees. The azimuth is NaN unless
            directions have two angles, as over a plane.
        jammer_inr_db: The same dimensions; each jammer's power at one sensor, over the noise.
        rxx: (doa, trial, sensor, other_sensor), the covariance that methods were shown, unless
            they have their own `estimator` or `estimate`, or know the truth.

    The attributes hold the settings (`setup`, `config`), the `methods`, the slots' `positions` in
    half wavelengths, and the `provenance`.

    A multirun has one more dimension for each swept key, such as "scenario.snr_db". Whatever a
    point lacks is pending, with values of NaN, false or "". Only the attributes that all points
    share are kept.

    Raises:
        InputError: There is no run there, or `rxx` cannot be drawn again because the scene
            function or the estimator has changed.
        RunError: The run has lost files. `resume` computes what was lost.
    """
    keys, points = _stores_by_point(run)
    datasets = {place: _load_one(store, covariances) for place, store in points.items()}
    if not keys:
        return datasets[()]
    from sparsebeam.api.stacking import stack_points

    return stack_points(datasets, keys)


def _load_one(store: Store, covariances: bool) -> "xarray.Dataset":
    require_whole(store)
    if not covariances:
        return store.dataset()
    from sparsebeam.sweep.covariances import lazy_covariances

    return store.dataset().assign(rxx=lazy_covariances(store))


def summary(
    run: PathLike, *, mean: Mean = "linear", reference: str | None = None, by_doa: bool = False
) -> "pandas.DataFrame":
    """Return each method's statistics as a pandas DataFrame, the best method first.

    SINR is averaged over the trials at each DOA, and those figures in dB are then averaged with
    equal weight. The mean at one DOA is one of:

        "linear"    10·log₁₀(mean of SINR), as in the paper's figures
        "db"        mean of 10·log₁₀(SINR), which gives bad trials more weight

    A trial without a result is in no mean. Each `_ci` column is the half-width of Student's 95%
    interval.

    Args:
        run: The folder of a run or of a multirun.
        mean: "linear" or "db".
        reference: The label of the method that losses are counted from. By default it is the
            run's search for the optimum, such as `exact`. Without one, losses are NaN.
        by_doa: Whether to give a row for each method at each DOA. Methods are then not ranked.

    Returns:
        A table indexed by `method`, and then by `doa` if asked. A multirun's index starts with
        a level for each swept key. The columns are:
            sinr_db, sinr_ci_db: The mean true SINR of the selection under optimum weights.
            loss_db, loss_ci_db: The reference's mean SINR minus this method's, on the trials
                that both finished. `loss_to` names the reference.
            hit_rate: The share of those trials within 10⁻⁶ dB of the reference, or above it.
            percentile_5_db: The SINR's fifth percentile over all the row's trials.
            weights_sinr_db, weights_sinr_ci_db: The mean true SINR of the method's own
                weights, or of weights from estimated data; NaN if there are neither.
            seconds, seconds_ci: The mean time of a design.
            NAME, NAME_ci: The arithmetic mean of each metric or reported number, or of a
                sequence's last value. A name such as x_db has x_ci_db.
            trials: The number of trials, finished or not. The counts `pending`, `ok`,
                `rounded`, `failed`, `timeout` and `invalid` add up to it.
            rounded_rate, failure_rate: Shares of the trials that are not pending.
            sinr_trials, paired_trials, weights_trials, time_trials, NAME_trials: The number of
                trials behind each mean; `paired_trials` is that of the loss.
            incomplete: Empty, or words such as "37 of 80 trials".
            knows: What the method was told: "data", "jammers" or "truth".
            mean: The kind of mean.

    Raises:
        InputError: There is no such run, reference or kind of mean.
        RunError: The run has lost files.
    """
    import pandas

    keys, points = _stores_by_point(run)
    rows_of = summaries.by_doa if by_doa else summaries.ranking
    found = [
        (place, row)
        for place, store in points.items()
        for row in rows_of(Analysis(store, mean=mean, reference=reference))
    ]
    levels = [pandas.Index([place[i] for place, _ in found], name=k) for i, k in enumerate(keys)]
    table = pandas.DataFrame([row for _, row in found])
    return table.set_index([*levels, "method", "doa"] if by_doa else [*levels, "method"])


def compare(
    run: PathLike, first: str, second: str, *, mean: Mean = "linear", quantity: str = "sinr"
) -> dict[str, Any]:
    """Return the paired difference of two methods, with its 95% interval and win rate.

        difference = mean of first − mean of second

    Both means are over the trials on which both methods have a value, and are taken as in
    `summary`. Pairing makes the interval far tighter than the methods' own intervals suggest.

    Args:
        run: The folder of a run or of a multirun.
        first, second: The labels of two of its methods.
        mean: "linear" or "db", for SINR. Other quantities get the arithmetic mean.
        quantity: "sinr" for the SINR under optimum weights, "weights" for that of the methods'
            own or estimated weights, "time", or the name of a metric or reported number. For
            "weights", a method that has neither kind counts with its optimum ones.

    Returns:
        A dict with these keys:
            difference_db, difference_ci_db: The difference, and its interval's half-width. For
                a quantity that is not in dB they are `difference` and `difference_ci`.
            win_rate, tie_rate, loss_rate: The shares of trials in which `first` is better,
                equal and worse. A tie is within 10⁻⁶ dB or, in other units, one part in 10⁹.
            better: Which value wins a trial: "higher" or "lower". It is always "higher" for your
                own metrics and for reported numbers.
            paired_trials, trials: How many trials were compared, and how many could have been.
            incomplete: Empty, or words such as "37 of 80 trials".
            first, second, mean: The labels, and "linear", "db" or "arithmetic".

        A multirun gives such a dict for each point that has both methods, keyed by the point's
        swept value, or by a tuple of them if several keys were swept.

    Raises:
        InputError: There is no such run, method or quantity.
        RunError: The run has lost files.
    """
    keys, points = _stores_by_point(run)
    analyses = {
        place: Analysis(store, methods=[first, second], mean=mean)
        for place, store in points.items()
        if not keys or {first, second} <= {*store.manifest.labels}
    }
    if not analyses:
        raise InputError(f"No point of {run} has both {first} and {second}. Check the labels.")
    chosen = paired_quantity(list(analyses.values()), quantity)
    found: dict[Any, Any] = {}
    for place, analysis in analyses.items():
        (pair,) = summaries.pairs(analysis, chosen, [first, second])
        found[place[0] if len(keys) == 1 else place] = pair | {"better": chosen.column.better}
    return found if keys else found[()]


def plot(
    ax: "Axes",
    runs: PathLike | Sequence[PathLike],
    quantity: str = "sinr",
    *,
    against: str | None = None,
    methods: Sequence[str] | None = None,
    mean: Mean = "linear",
    reference: str | None = None,
    header: bool = True,
    bands: bool = True,
    doa: float | None = None,
) -> None:
    """Draw a curve of a quantity for each method, on Matplotlib axes.

        with figure("figures/loss") as ax:
            plot(ax, "runs/fig3", "loss")

    One run is drawn against the DOA, and a multirun against its swept key. Several calls may share
    the axes, to compare settings.

    Args:
        ax: The axes to draw on, from `sparsebeam.figure` or of your own.
        runs: The folder of a run or of a multirun, or a list of runs. If a multirun swept
            several keys, list the points that make one curve.
        quantity: What to draw, from the list below.
        against: The key for the x axis, such as "scenario.select". Runs that are not points of
            one multirun need it.
        methods: The labels of the methods to draw; by default, all.
        mean, reference: The kind of mean, and the method that losses are counted from, as for
            `summary`.
        header: Whether to state the scenario above the axes.
        bands: Whether to show the 95% intervals.
        doa: The source's DOA for "beampattern"; by default, the run's nearest to 90°.

    Quantities:
        "sinr": The mean true SINR of the selection under optimum weights, in dB.
        "loss": The reference's mean SINR minus the method's, in dB.
        "weights": The mean true SINR of the method's own or estimated weights, in dB. The
            optimum is drawn too, with its ideal weights.
        "time": The mean time of a design.
        NAME: The mean of a metric or reported number. Of one run, a sequence is drawn against
            its step.
        "distribution": Of one run, the share of trials that lose no more than each amount.
        "beampattern": Of one run, the gain |wᴴa|² against angle, scaled to a peak of 0 dB in
            each trial and then averaged. This draws the trials again, and so calls the run's
            scene function if it has one.

    Raises:
        InputError: There is no such run, method, quantity or DOA, or the runs do not make one
            figure against this key.
        RunError: A run has lost files.
    """
    from sparsebeam.report.figures.chart import show
    from sparsebeam.report.style import record_command

    paths = [user_path(run) for run in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    choices: dict[str, Any] = {"methods": methods, "mean": mean, "reference": reference}
    analyses = multirun.open_analyses(paths, **choices)
    key = against or multirun.default_key(analyses)
    show(ax, chart_by_name(analyses, quantity, key, bands=bands, doa=doa), header=header)
    if quantity == "beampattern":  # `sparsebeam plot` draws every other quantity by default
        choices |= {"quantity": [quantity], "doa": doa}
    record_command(ax, plot_command(paths, against=against, header=header, bands=bands, **choices))


def chart_by_name(
    analyses: Sequence[Analysis], name: str, against: str | None, *, bands: bool, doa: float | None
) -> "Chart":
    """Return the chart of a quantity, of the distribution of loss, or of the beampattern.

    The choice is made here because a beampattern needs the trials drawn again, which report/ may
    not do.
    """
    from sparsebeam.report.figures.plots import chart_of, only_run

    if name == "beampattern":
        from sparsebeam.api.beampatterns import beampattern_chart

        return beampattern_chart(only_run(analyses, name, against), doa, bands=bands)
    if doa is not None:
        raise InputError(f"A DOA is only for the beampattern, not for {name}. Leave it out.")
    return chart_of(analyses, name, against, bands=bands)


def _stores_by_point(run: PathLike) -> tuple[list[str], dict[tuple, Store]]:
    """Return a multirun's swept keys, and its stores by their values of those keys.

    A single run has no keys, and its store is under the empty tuple.
    """
    stores = open_stores([run]) if isinstance(run, str | os.PathLike) else []
    if not any(multirun.is_point_of(store, user_path(run)) for store in stores):
        return [], {(): Store(run)}
    keys = multirun.swept_keys(stores)
    points = multirun.by_coordinates(stores, keys)
    if differences := multirun.other_differences(stores, keys):
        warnings.warn(f"{run}: {differences}", stacklevel=3)
    return keys, points
