"""Fig. 2: SINR against DOA, with jammers close to the source. Usage: python fig2.py [RUN] [OUT]

Without a RUN, the sweep is run into OUT/runs/fig2, which takes seconds.
"""

import sys
from pathlib import Path

import sparsebeam

METHODS = ["exact", "perturbed_nfsdr", "nfsdr", "ula"]


def draw(out: Path = Path("figures"), *, run: Path | None = None) -> None:
    run = run or sparsebeam.run(experiment="fig2", out=out / "runs" / "fig2", quiet=True)
    with sparsebeam.figure(out / "fig2", height=2.9) as ax:
        # Nothing is random, so there are no trials or intervals to speak of.
        sparsebeam.plot(ax, run, methods=METHODS, header=False)
    print(f"Wrote {out / 'fig2'}.pdf and {out / 'fig2'}.png")


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[1:]]
    has_run = len(paths) > 1 or (paths and (paths[0] / "results.zarr").exists())
    try:
        if has_run:
            draw(*paths[1:], run=paths[0])
        else:
            draw(*paths)
    except sparsebeam.InputError as error:
        sys.exit(f"error: {error}")
