"""Fig. 5: arrays for three sources. Usage: python fig5.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "b.yaml"
METHODS = {"NFSDR": "nfsdr", "Fair gain": "fair_gain", "FSDR on an MRA": "fsdr"}


def draw(out: Path) -> None:
    with sparsebeam.figure(out / "fig5", rows=len(METHODS), height=2.5) as axes:
        for ax, (title, method) in zip(axes, METHODS.items(), strict=True):
            result = sparsebeam.design(SCENARIO, method)
            result.plot_layout(ax)
            ax.set_title(f"{title}: {result.weights_sinr_db or result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
