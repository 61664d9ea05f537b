"""Fig. 6: beampatterns for three sources. Usage: python fig6.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "b.yaml"


def draw(out: Path) -> None:
    with sparsebeam.figure(out / "fig6", height=2.8) as ax:
        for title, method in {"NFSDR": "nfsdr", "Fair gain": "fair_gain"}.items():
            sparsebeam.design(SCENARIO, method).plot_beampattern(ax, label=title)


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
