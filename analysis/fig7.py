"""Fig. 7: free and hybrid arrays, 14 of 24. Usage: python fig7.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "c.yaml"
METHODS = {"NFSDR": "nfsdr", "FSDR, Hybrid 1": "fsdr_h1", "FSDR, Hybrid 2": "fsdr_h2"}


def draw(out: Path) -> None:
    with sparsebeam.figure(out / "fig7", rows=len(METHODS), height=2.5) as axes:
        for ax, (title, method) in zip(axes, METHODS.items(), strict=True):
            result = sparsebeam.design(SCENARIO, method)
            result.plot_layout(ax)
            ax.set_title(f"{title}: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
