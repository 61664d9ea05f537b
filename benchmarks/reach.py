"""A map of N against P that shows where `exact` proves the optimum within a second."""

from common import run_as_command

# isort: split
import numpy as np

import sparsebeam
from other_checkout import timed
from search import PROVED_DB, case
from sparsebeam.methods.exact.search import exact

SLOTS = (16, 24, 32, 40, 48, 64)
SENSORS = (4, 6, 8, 9, 10, 12, 16, 20, 24, 32, 48)
DRAWS = 4


def measure(select, slots):
    """Return how many draws are proved within a second of CPU time, and the cell's label."""
    runs = [timed(exact, p) for p in case((select, slots, select), DRAWS).problems]
    gaps, seconds = np.array([(design.gap_db, taken) for design, taken in runs]).T
    count = ((gaps <= PROVED_DB) & (seconds <= 1)).sum()
    if count < DRAWS:
        return count, f"{count} of {DRAWS}\n{gaps.max():.2f} dB"
    return count, f"{float(f'{1000 * seconds.max():.2g}'):g} ms"


def draw(ax, cells):
    counts = np.full((len(SENSORS), len(SLOTS)), np.nan)
    for (row, column), (count, label) in cells.items():
        counts[row, column] = count
        ax.text(column, row, label, ha="center", va="center", fontsize=8)
    ax.imshow(counts, origin="lower", aspect="auto", cmap="Blues", vmin=-0.5, vmax=2 * DRAWS)
    ax.set_xticks(range(len(SLOTS)), map(str, SLOTS))
    ax.set_yticks(range(len(SENSORS)), map(str, SENSORS))
    ax.grid(visible=False)
    ax.set(
        xlabel="Slots, N",
        ylabel="Sensors, P, and as many jammers",
        title=f"All {DRAWS} draws proved within a second: the longest time.\n"
        "Otherwise: how many were, and the widest gap.",
    )


def main(stem="figures/reach"):
    cells = {
        (row, column): measure(select, slots)
        for row, select in enumerate(SENSORS)
        for column, slots in enumerate(SLOTS)
        if select < slots
    }
    with sparsebeam.figure(stem, width=6, height=5.6) as ax:
        draw(ax, cells)
    print(f"Wrote {stem}.pdf and {stem}.png")


if __name__ == "__main__":
    run_as_command(main, str)
