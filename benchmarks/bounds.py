"""The gaps that `exact` certifies at its default budget, where enumeration is out of reach.

Usage: python benchmarks/bounds.py [draws]
"""

import sys

from common import Case, table

# isort: split
import numpy as np

from sparsebeam.report.tables import duration
from sparsebeam.sweep.provenance import cpu_name

LONG = "scenario.array.slots=48", "scenario.select=24"
SHORT = "scenario.array.slots=32", "scenario.select=16"
TWO, THREE = "scenario.source_offsets=[-12,12]", "scenario.source_offsets=[-25,0,25]"
SPREAD = "scenario.spread={model: gaussian, width: 3}"
PROBLEMS = {
    "24 of 48, two sources": (*LONG, TWO),
    "24 of 48, three sources": (*LONG, THREE),
    "24 of 48, Gaussian spread of 3°": (*LONG, SPREAD),
    "16 of 32, two sources": (*SHORT, TWO),
    "24 of 7 × 7, `planar`": ("experiment=planar",),
}

if __name__ == "__main__":
    print(cpu_name())
    draws = int(sys.argv[1]) if sys.argv[1:] else 20
    row = table("Problem", "Proved", "Median gap (dB)", "Worst gap (dB)", "Median time", "Longest")
    for name, overrides in PROBLEMS.items():
        found, times = Case("exact", draws, *overrides).run()
        gaps = np.array([design.gap_db for design in found])
        row(
            name,
            f"{(gaps <= 1e-6).sum()} of {draws}",
            f"{np.median(gaps):.4f}",
            f"{gaps.max():.4f}",
            duration(np.median(times)),
            duration(times.max()),
        )
