"""Time, and gap to the certified bound, against N for every method; P = N/2, with 8 jammers."""

import math

from common import Case, run_as_command

# isort: split
import numpy as np

import sparsebeam
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.report.style import line_style

SIZES = (12, 16, 20, 24, 32, 48, 64)
DESIGNS = 11
MOST_ENUMERATED = 10**7
FLOOR_DB = 1e-3


def case(method, size):
    keys = f"scenario.array.slots={size}", f"scenario.select={size // 2}"
    return Case(method, DESIGNS, *keys)


def measure(method, size, bound_db):
    """Return a method's median time in seconds, and its median gap to the bound in dB."""
    if method in ("exhaustive", "worst") and math.comb(size, size // 2) > MOST_ENUMERATED:
        return np.nan, np.nan
    each = case(method, size)
    designs, seconds = each.run()
    gaps = bound_db - each.sinr_db(design.selection for design in designs)
    return np.median(seconds), max(np.median(gaps), FLOOR_DB)


def main(stem="figures/growth"):
    bounds = {}
    for size in SIZES:
        search = case("exact", size)
        designs = search.run()[0]
        bounds[size] = search.sinr_db(d.selection for d in designs) + [d.gap_db for d in designs]
    with sparsebeam.figure(stem, rows=2, width=5, height=6.5) as (above, below):
        for index, method in enumerate(built_ins()):
            seconds, gaps = np.transpose([measure(method, n, bounds[n]) for n in SIZES])
            above.loglog(SIZES, seconds, label=method, **line_style(index))
            below.loglog(SIZES, gaps, **line_style(index))
        above.set(
            ylabel="Time for a design (s)",
            title=f"N/2 of N with 8 jammers; medians of {DESIGNS} draws",
        )
        below.set(xlabel="Slots, N", ylabel=f"Gap to the certified bound (dB; floor {FLOOR_DB})")
        for ax in (above, below):
            ax.set_xticks(SIZES, map(str, SIZES))
            ax.set_xticks([], minor=True)
        above.figure.legend(loc="outside lower center", ncols=4)
    print(f"Wrote {stem}.pdf and {stem}.png")


if __name__ == "__main__":
    run_as_command(main, str)
