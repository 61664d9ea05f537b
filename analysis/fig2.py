"""Fig. 2: SINR against DOA, with jammers close to the source. Usage: python fig2.py [OUT]"""

import sys
from pathlib import Path

import sparsebeam

SCENARIO = Path(__file__).parent / "scenarios" / "a.yaml"
DOAS = range(40, 141, 10)
JAMMER_OFFSETS = (-20, -10, 10)
CURVES = {
    "Optimum": ("exact", "o-", "#000000"),
    "Perturbed-NFSDR": ("perturbed_nfsdr", "s--", "#0072B2"),
    "NFSDR": ("nfsdr", "D-.", "#D55E00"),
    "Compact ULA": ("ula", "^:", "#009E73"),
}


def sinr_db(method: str, doa: float) -> float:
    arrivals = {
        "sources": [{"doa": doa, "snr_db": 10}],
        "jammers": [{"doa": doa + offset, "inr_db": 10} for offset in JAMMER_OFFSETS],
    }
    return sparsebeam.design(SCENARIO, method, overrides=arrivals).sinr_db


def draw(out: Path) -> None:
    with sparsebeam.figure(out / "fig2", height=2.9) as ax:
        for title, (method, line, colour) in CURVES.items():
            values = [sinr_db(method, doa) for doa in DOAS]
            ax.plot(DOAS, values, line, color=colour, markerfacecolor="none", label=title)
        ax.set(xlabel="Source DOA (degrees)", ylabel="Output SINR (dB)")
        ax.figure.legend(loc="outside lower center", ncols=2)


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
