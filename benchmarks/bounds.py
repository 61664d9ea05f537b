"""The gaps that `exact` certifies at its default budget, where enumeration is out of reach."""

import time

from common import Case, table

# isort: split
import numpy as np

import sparsebeam
from sparsebeam.report.tables.table import duration
from sparsebeam.source_files import shipped_folder

DRAWS, SEED = 32, 2301  # no method was developed on these draws


def half_of_a_line(slots, jammers=8):
    """Return the overrides that select half of a line of this many slots."""
    array = f"scenario.array.slots={slots}", f"scenario.select={slots // 2}"
    return *array, f"scenario.jammers.count={jammers}"


TWO, THREE = "scenario.source_offsets=[-12,12]", "scenario.source_offsets=[-25,0,25]"
SPREAD = "scenario.spread={model: gaussian, width: 3}"
PROBLEMS = {
    "12 of 48, 14 jammers": (*half_of_a_line(48, 14), "scenario.select=12"),
    "16 of 32, 12 jammers": half_of_a_line(32, 12),
    "16 of 32, 4 jammers": half_of_a_line(32, 4),
    "32 of 64": half_of_a_line(64),
    "24 of 7 × 7, `experiment=planar`": ("experiment=planar",),
    "16 of 32, two sources": (*half_of_a_line(32), TWO),
    "24 of 48, two sources": (*half_of_a_line(48), TWO),
    "24 of 48, three sources": (*half_of_a_line(48), THREE),
    "24 of 48, Gaussian spread of 3°": (*half_of_a_line(48), SPREAD),
}


def bounds():
    row = table(
        "Problem", "Proved", "Median gap (dB)", "90% within", "Worst", "Median time", "Longest"
    )

    def summarise(name, gaps, times):
        proved = f"{(np.array(gaps) <= 1e-6).sum()} of {len(gaps)}"
        gaps = [f"{gap:.3f}" for gap in np.quantile(gaps, [0.5, 0.9, 1], method="higher")]
        row(name, proved, *gaps, duration(np.median(times)), duration(max(times)))

    for name, overrides in PROBLEMS.items():
        found, times = Case("exact", DRAWS, f"seed={SEED}", *overrides).run()
        summarise(name, [design.gap_db for design in found], times)
    scenario = shipped_folder("analysis") / "scenarios" / "d.yaml"
    sparsebeam.design(scenario)
    started = time.process_time()
    planar = sparsebeam.design(scenario)
    gap, taken = max(planar.upper_bound_db - planar.sinr_db, 0), time.process_time() - started
    summarise("24 of 7 × 7, the paper's own scenario", [gap], [taken])
