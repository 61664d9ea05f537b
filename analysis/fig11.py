"""Fig. 11: the worst hybrid planar array. Usage: python fig11.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "d.yaml"


def draw(out: Path) -> None:
    result = sparsebeam.design(SCENARIO, "worst_hybrid")
    with sparsebeam.figure(out / "fig11", height=3.0) as ax:
        result.plot_layout(ax)
        ax.set_title(f"Worst array on a stand-in prefix: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
