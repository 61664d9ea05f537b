"""`exact` under constraints, beside the free search on the same trials. Times are CPU times."""

from common import run_as_command, table

# isort: split
import dataclasses

import numpy as np

from other_checkout import timed
from search import case, proved
from sparsebeam.methods.contract import rules_of
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.within_rules import prepare
from sparsebeam.model.constraints import Constraints
from sparsebeam.report.tables.table import duration

SEED = 2411  # no method was developed on these draws
RULES = {
    "Hole-free": ["scenario.constraints.hole_free=true"],
    "One from each group": ["scenario.constraints.groups=8"],
    "λ/2 apart on a grid of λ/8": [
        "scenario.array.spacing=0.125",
        "scenario.constraints.min_spacing=0.5",
    ],
}
HOLE_FREE, GROUPS, SPACED = RULES
# The rule; the sensors, slots and jammers; and the target.
ROWS = (
    (HOLE_FREE, (8, 16, 8), "3×"),
    (HOLE_FREE, (16, 24, 12), "3×"),
    (HOLE_FREE, (8, 24, 8), ""),
    (HOLE_FREE, (10, 24, 8), "10 ms"),
    (HOLE_FREE, (12, 24, 8), "10 ms"),
    (HOLE_FREE, (14, 24, 8), ""),
    (HOLE_FREE, (18, 24, 8), ""),
    (HOLE_FREE, (20, 24, 8), ""),
    (GROUPS, (8, 32, 8), "300 ms"),
    (GROUPS, (8, 64, 8), "300 ms"),
    (SPACED, (6, 48, 8), "300 ms"),
)
FREE_UP_TO = 32  # slots: on more, the free search would take most of the benchmark's time


def main(draws=110, seed=SEED):
    row = table("Rule", "Select", "Proved", "Mean", "Longest", "Free search", "Ratio", "Target")
    for rule, sizes, target in ROWS:
        gaps, ours, free = [], [], []
        for problem in case(sizes, draws, *RULES[rule], seed=seed).problems:
            prepare(rules_of(problem))
            design, seconds = timed(exact, problem, 0.001)
            gaps.append(design.gap_db)
            ours.append(seconds)
            if sizes[1] <= FREE_UP_TO:
                unruled = dataclasses.replace(problem, constraints=Constraints())
                free.append(timed(exact, unruled, 0.001)[1])
        times = duration(np.mean(ours)), duration(max(ours))
        peer = (
            (duration(np.mean(free)), f"{sum(ours) / sum(free):.2f}×") if free else ("not run", "")
        )
        row(rule, "{} of {}".format(*sizes), proved(gaps), *times, *peer, target)


if __name__ == "__main__":
    run_as_command(main, int, int)
