"""Fig. 3: 8 of 16 against 8 random jammers. Usage: python fig3.py [RUN [OUT]]"""

import sys
from pathlib import Path

import sparsebeam

METHODS = ["exact", "perturbed_nfsdr", "nfsdr", "slp", "ula", "sparse_ula", "random"]


def draw(run: Path = Path("runs/fig3"), out: Path = Path("figures")) -> None:
    for name, quantity in {"fig3": "sinr", "fig3_loss": "loss"}.items():
        with sparsebeam.figure(out / name) as ax:
            sparsebeam.plot(ax, run, quantity, methods=METHODS)
        print(f"Wrote {out / name}.pdf and {out / name}.png")


if __name__ == "__main__":
    try:
        draw(*map(Path, sys.argv[1:]))
    except sparsebeam.InputError as error:
        sys.exit(f"error: {error}")
