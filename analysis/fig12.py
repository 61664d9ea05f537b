"""Fig. 12: the hybrid planar array's beampattern. Usage: python fig12.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "d.yaml"


def draw(out: Path) -> None:
    result = sparsebeam.design(SCENARIO, "fsdr_hybrid")
    with sparsebeam.figure(out / "fig12", height=2.6) as ax:
        result.plot_beampattern(ax)
        ax.set_title(f"FSDR on a stand-in prefix: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
