"""The best hole-free array beside Fig. 8's hybrids.

Usage: python hole_free.py [RUNS [OUT [TRIALS]]]

It runs two sweeps in RUNS, if they are not there yet. The first is Fig. 8's, and the second has the
same array and jammers for every P from the 8 sensors that a hole-free array needs.
"""

import sys
from pathlib import Path

import sparsebeam

SEARCHES = ["exact", "exact_hole_free", "exact_h1", "exact_h2"]
COUNTS = [8, 10, 12, 14, 16, 18, 20]


def draw(runs: Path = Path("runs"), out: Path = Path("figures"), trials: int = 400) -> None:
    methods = [*SEARCHES, "nfsdr", "fsdr_h1", "fsdr_h2"]
    at_16 = sparsebeam.run(
        experiment="fig8", methods=methods, trials=trials, out=runs / "hole_free_16"
    )
    against_p = sparsebeam.run(
        experiment="fig8",
        methods=SEARCHES,
        trials=max(trials // 10, 2),
        multirun={"scenario.select": COUNTS},
        out=runs / "hole_free_vs_p",
    )
    figures = {
        "hole_free": (at_16, "sinr"),
        "hole_free_loss": (at_16, "loss"),
        "hole_free_loss_vs_p": (against_p, "loss"),
    }
    for name, (run, quantity) in figures.items():
        with sparsebeam.figure(out / name) as ax:
            sparsebeam.plot(ax, run, quantity)
        print(f"Wrote {out / name}.pdf and {out / name}.png")


if __name__ == "__main__":
    try:
        draw(*(kind(word) for kind, word in zip((Path, Path, int), sys.argv[1:], strict=False)))
    except ValueError as error:  # an InputError is one too
        sys.exit(f"error: {error}")
