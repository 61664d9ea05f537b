"""The figures that `design --plot` and `replay --plot` save."""

import sys
from pathlib import Path

from sparsebeam.designer.result import Result


def save_plots(result: Result, folder: Path, *, beside: Result | None = None) -> None:
    """Save a design's layout, co-array, beampattern and any spectrum in `folder`.

    The beampattern of the design `beside` shares the axes, unless directions have two angles.
    """
    from sparsebeam.report.style import figure

    aperture = result._aperture
    heights = (
        {"layout": 3.0, "coarray": 3.0} if aperture.planar else {"layout": 1.1, "coarray": 2.0}
    )
    heights["beampattern"] = 3.0 if aperture.needs_azimuth else 2.6
    if result.arrivals is not None:
        heights["spectrum"] = heights["beampattern"]
    for name, height in heights.items():
        with figure(folder / name, height=height) as ax:
            if name == "beampattern" and beside and not aperture.needs_azimuth:
                for each in (beside, result):
                    each.plot_beampattern(ax, label=f"{each.method}: {each.sinr_db:.2f} dB")
            else:
                getattr(result, f"plot_{name}")(ax)
        print(f"Wrote {folder / name}.pdf and .png", file=sys.stderr)
