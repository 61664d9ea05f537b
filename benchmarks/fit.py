"""What designs from a fitted scene lose to the true optimum, and how long a fit takes.

Fig. 8's scenario: 16 of 24 sensors, a source of 10 dB at 50°, 70° and 90°, and 12 jammers
of 10 to 15 dB. TRIALS is for each DOA. Each loss is in dB, as selection / weights.
"""

import tempfile
import time

from common import run_as_command, table

# isort: split
import numpy as np

import sparsebeam
from sparsebeam.config.composition import compose_points
from sparsebeam.estimators.fit.estimator import fit
from sparsebeam.report.statistics.means import MEANS, paired_difference
from sparsebeam.scenes.trials import Trials
from sparsebeam.sweep.plan import make_plan

SCENARIO = "experiment=fig8", "doas=[50,70,90]"
FREE = "methods=[exact_true,exact,exact_fit]"
HYBRID = (
    "methods=[exact_true,exact_h1,exact_h1_fit]",
    "method.exact_h1.estimator=coarray",
    "scenario.fixed=[0,1,4,10,16,18,21,23]",
)
ERRORS = "scenario.errors.gain_db=0.5", "scenario.errors.phase=5"
CASES = {
    "100 snapshots, no errors": (FREE, "snapshots=100"),
    "1,000; 0.5 dB and 5°": (FREE, "snapshots=1000", *ERRORS),
    "1,000; 1 dB, 10°, look 1° off": (
        FREE,
        "snapshots=1000",
        "scenario.errors={gain_db:1,phase:10}",
        "estimate.look_error=1",
    ),
    "1,000; 0.5 dB, 5°, coupling 0.1": (
        FREE,
        "snapshots=1000",
        *ERRORS,
        "scenario.errors.coupling=0.1",
    ),
    "1,000, from Hybrid 1's 8 sensors": (*HYBRID, "snapshots=1000"),
}


def losses(results, label, mean):
    """Return a method's mean loss to the optimum in dB, as "selection / weights"."""
    best, own = results.sinr_db.isel(algorithm=0).values, results.sel(algorithm=label)
    reached = own.sinr_db.values, own.weights_sinr_db.values
    return " / ".join(f"{paired_difference(best, each, mean).value:.2f}" for each in reached)


def timings(overrides):
    """Return the mean CPU seconds of one fit, and of one `eigh` of the covariance for scale."""
    plan, seconds = make_plan(compose_points(overrides)[0]), []
    for doa in plan.config.doas:
        trials = Trials(plan.setup, doa, range(50))
        for observation, rxx in zip(
            trials.observations(plan.methods[-1].view), trials.scenes.rxx, strict=True
        ):
            marks = [time.process_time()]
            fit(observation)
            marks.append(time.process_time())
            np.linalg.eigh(rxx)
            seconds.append(np.diff([*marks, time.process_time()]))
    return np.mean(seconds, axis=0)


def main(trials=300, seed=0):
    row = table("Case", "Unfitted", "Fitted", "Fitted, mean of dB", "One fit", "In `eigh`s")
    for name, case in CASES.items():
        overrides = [*SCENARIO, *case, f"seed={seed}"]
        with tempfile.TemporaryDirectory() as out:
            results = sparsebeam.load(
                sparsebeam.run(*overrides, trials=trials, out=out, quiet=True)
            )
        _, plain, fitted = results.algorithm.values
        one_fit, one_eigh = timings(overrides)
        figures = losses(results, plain, "linear"), *(losses(results, fitted, m) for m in MEANS)
        row(name, *figures, f"{1e3 * one_fit:.1f} ms", f"{one_fit / one_eigh:.0f}")


if __name__ == "__main__":
    run_as_command(main, int, int)
