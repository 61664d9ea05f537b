"""Fig. 4: arrays for a source at broadside. Usage: python fig4.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "a.yaml"
METHODS = {
    "Optimum": "exact",
    "NFSDR": "nfsdr",
    "Perturbed-NFSDR": "perturbed_nfsdr",
    "Worst array": "worst",
}


def draw(out: Path) -> None:
    with sparsebeam.figure(out / "fig4", rows=len(METHODS), height=3.1) as axes:
        for ax, (title, method) in zip(axes, METHODS.items(), strict=True):
            result = sparsebeam.design(SCENARIO, method)
            result.plot_layout(ax)
            ax.set_title(f"{title}: {result.sinr_db:.2f} dB")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
