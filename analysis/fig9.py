"""Fig. 9: a free planar array. Usage: python fig9.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "d.yaml"


def draw(out: Path) -> None:
    result = sparsebeam.design(SCENARIO, "nfsdr")
    with sparsebeam.figure(out / "fig9", height=3.0) as ax:
        result.plot_layout(ax)
        ax.set_title(f"NFSDR: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
