"""Fig. 13: a compact rectangle's beampattern. Usage: python fig13.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "d.yaml"


def draw(out: Path) -> None:
    result = sparsebeam.design(SCENARIO, overrides={"array": {"slots": [6, 4]}})
    with sparsebeam.figure(out / "fig13", height=2.6) as ax:
        result.plot_beampattern(ax)
        ax.set_title(f"Compact 6 × 4 rectangle: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
