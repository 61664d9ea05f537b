"""Fig. 8: free and hybrid designs, 16 of 24. Usage: python fig8.py [RUN [OUT]]"""

import sys
from pathlib import Path

import sparsebeam

METHODS = ["exact", "nfsdr", "exact_h1", "exact_h2", "fsdr_h1", "fsdr_h2", "slp"]


def draw(run: Path = Path("runs/fig8"), out: Path = Path("figures")) -> None:
    for name, quantity in {"fig8": "sinr", "fig8_loss": "loss"}.items():
        with sparsebeam.figure(out / name) as ax:
            sparsebeam.plot(ax, run, quantity, methods=METHODS)
        print(f"Wrote {out / name}.pdf and {out / name}.png")


if __name__ == "__main__":
    try:
        draw(*map(Path, sys.argv[1:]))
    except sparsebeam.InputError as error:
        sys.exit(f"error: {error}")
