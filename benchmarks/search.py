"""`exact` beside enumeration and beside a mixed-integer solver. All times are CPU times."""

import contextlib
import itertools
import math

from common import Case, table

# isort: split
import numpy as np

import peers
from other_checkout import Checkout, timed
from sparsebeam.jit import compile_kernels
from sparsebeam.methods.exact.enumeration import exhaustive
from sparsebeam.methods.exact.search import exact
from sparsebeam.methods.exact.walk import Walk
from sparsebeam.report.tables.table import duration

SEED = 2301  # no method was developed on these draws
PROVED_DB = 1e-6
# Sensors, slots and jammers, and the target: a time, or a speed-up on `exhaustive` of cc42cba.
THIN = {
    (4, 64, 6): "10×",
    (8, 32, 8): "8×",
    (6, 48, 8): "20×",
    (6, 64, 8): "20×",
    (8, 40, 10): "10×",
    (8, 48, 10): "10×",
    (8, 64, 10): "3 s",
}
THIN_DRAWS, MOST_ENUMERATED = 5, 10**9
GRID_SLOTS, GRID_JAMMERS, GRID_SELECTIONS = (12, 16, 24, 32, 48, 64), (1, 4, 12), 2 * 10**7
ALLOWANCE = 50e-6  # seconds, beyond which `exact` may take 1.5 times as long as `exhaustive`
SOLVED = (8, 16, 8), (16, 24, 12), (4, 64, 6), (8, 32, 8)
SOLVER_DRAWS, SOLVER_SECONDS = 3, 15


def case(sizes, draws, *overrides, seed=SEED):
    """Return draws of Fig. 3's scenario, with `sizes` as its sensors, slots and jammers."""
    compile_kernels(exact.__module__)  # so that no design is timed with it
    keys = "select", "array.slots", "jammers.count"
    sized = [f"scenario.{key}={value}" for key, value in zip(keys, sizes, strict=True)]
    return Case("exact", draws, f"seed={seed}", *sized, *overrides)


def sizes_label(sizes):
    return "{} of {}; {}".format(*sizes)


def proved(gaps):
    """Return how many of these gaps are closed, as "3 of 5"."""
    return f"{sum(gap <= PROVED_DB for gap in gaps)} of {len(gaps)}"


def thin(other=None):
    """Time `exact` on few sensors and many slots, beside `exhaustive` of `other` or our own.

    `other` is the folder of another checkout.
    """
    row = table("Select; jammers", "Proved", "exact", "exhaustive", "Ratio", "Target", "Same array")
    with contextlib.closing(Checkout(other)) as theirs:
        for sizes, target in THIN.items():
            gaps, ours, peer, same = [], [], [], 0
            for problem in case(sizes, THIN_DRAWS).problems:
                design, seconds = timed(exact, problem)
                gaps.append(design.gap_db)
                ours.append(seconds)
                if math.comb(sizes[1], sizes[0]) <= MOST_ENUMERATED:
                    selection, seconds = theirs.run("exhaustive", problem)
                    peer.append(seconds)
                    same += selection == sorted(design.selection)
            cells = ["not run", "", target, ""]
            if peer:
                ratio = f"{sum(peer) / sum(ours):.3g}×"
                cells = [duration(np.mean(peer)), ratio, target, f"{same} of {len(peer)}"]
            row(sizes_label(sizes), proved(gaps), duration(np.mean(ours)), *cells)


def kinds_of_scene(slots):
    return {
        "line": [],
        "jammers of 50 to 60 dB": ["scenario.jammers.inr_db=[50,60]"],
        "prefix": ["scenario.fixed=[3]"],
        "two sources": ["scenario.source_offsets=[-12,12]"],
        "spread source": ["scenario.spread={model: gaussian, width: 3}"],
        "plane": ["experiment=planar", f"scenario.array.slots=[4,{slots // 4}]"],
        "circle": [
            "experiment=circle",
            "scenario.array.slots=null",
            f"scenario.array.circle={slots}",
        ],
        "estimated covariance": ["snapshots=200", "estimate.loading=1"],
    }


def grid():
    """Yield a kind of scene, the sizes and a problem, wherever enumeration is practical."""
    for slots, jammers in itertools.product(GRID_SLOTS, GRID_JAMMERS):
        for select in sorted({2, 3, 4, 6, 8, slots // 2, slots * 3 // 4, slots - 2}):
            if math.comb(slots, select) <= GRID_SELECTIONS:
                sizes, seed = (select, slots, jammers), SEED + 100 * slots + select
                for kind, overrides in kinds_of_scene(slots).items():
                    yield kind, sizes, case(sizes, 1, *overrides, seed=seed).problems[0]


def time_over_exhaustive(problem):
    """Return the time of `exact`, less the allowance, over that of `exhaustive`; and its time."""
    turns = [[timed(f, problem, 0.001)[1] for f in (exact, exhaustive)] for _ in range(2)]
    ours, theirs = np.min(turns, axis=0)
    return (ours - ALLOWANCE) / theirs, ours


def ways():
    """Check that `exact` chooses its way well: it should never be much slower than `exhaustive`."""
    found = {}
    for kind, sizes, problem in grid():
        ties = "yes" if Walk(problem).run(near=2e-7).tied else "no"
        found.setdefault((ties, kind), []).append((*time_over_exhaustive(problem), sizes))
    row = table("Best arrays tie", "Scene", "Problems", "Over 1.5×", "Worst", "Its time", "Where")
    for key, results in sorted(found.items()):
        ratio, seconds, sizes = max(results)
        over = sum(each[0] > 1.5 for each in results)
        row(*key, len(results), over, f"{ratio:,.2f}×", duration(seconds), sizes_label(sizes))


def solver():
    """Time `exact` beside the solver SCIP, and check that neither beats the other's bound."""
    row = table("Select; jammers", "exact", "SCIP", "Ratio", "SCIP proved", "SCIP found the best")
    for sizes in SOLVED:
        each, ours, theirs = case(sizes, SOLVER_DRAWS), [], []
        for problem in each.problems:
            ours.append(timed(exact, problem))
            theirs.append(timed(lambda p: peers.solve_with_scip(p, SOLVER_SECONDS), problem))
        best = each.sinr_db(design.selection for design, _ in ours)
        found = each.sinr_db(selection for (selection, _), _ in theirs)
        bounds = 10 * np.log10([bound for (_, bound), _ in theirs])
        assert (found <= best + PROVED_DB).all(), f"SCIP beats exact at {sizes_label(sizes)}"
        assert (best <= bounds + 1e-3).all(), f"exact beats SCIP's bound at {sizes_label(sizes)}"
        quick, slow = (np.mean([seconds for _, seconds in runs]) for runs in (ours, theirs))
        counts = proved(bounds - found - 1e-3), proved(best - found)  # SCIP's tolerance is wider
        all_proved = counts[0] == f"{SOLVER_DRAWS} of {SOLVER_DRAWS}"
        ratio = f"{'' if all_proved else 'over '}{slow / quick:,.0f}×"
        row(sizes_label(sizes), duration(quick), duration(slow), ratio, *counts)
