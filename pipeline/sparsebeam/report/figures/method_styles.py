"""Each method's colour, marker and dashes, which are the same in every figure."""

import hashlib
import itertools
from collections.abc import Sequence
from typing import Any

from sparsebeam.report.statistics.analysis import Analysis, all_labels, runs_with
from sparsebeam.report.style import COLOURS, DASHES

_BLACK, _BLUE, _RED, _GREEN, _PINK, _AMBER, _SKY = COLOURS
_PURPLE, _WINE, _OLIVE, _BROWN, _GREY = "#7B4FC0", "#A02860", "#999933", "#9C6522", "#8C8C8C"
_NAVY, _MINT = "#1B2A6B", "#44AA99"
_SOLID, _DASHED, _DASH_DOT, _DOTTED, _DASH_DOTS = DASHES

# Methods that share an experiment differ in colour. A search has its colour from here only when
# it is not the optimum, as on estimated data.
STYLES: dict[str, tuple[str, str, Any]] = {
    "exact": (_BROWN, "o", _SOLID),
    "exact_true": (_GREY, "h", _SOLID),
    "exhaustive": (_OLIVE, "p", _SOLID),
    "worst": (_GREY, "v", _DOTTED),
    "nfsdr": (_BLUE, "s", _DASHED),
    "fsdr": (_SKY, "s", _DASH_DOT),
    "perturbed_nfsdr": (_RED, "D", _DASH_DOT),
    "fair_gain": (_GREEN, "d", _DASH_DOTS),
    "slp": (_GREEN, "^", _DOTTED),
    "slp_randomized": (_PINK, "v", _DASH_DOTS),
    "slp_logdet": (_OLIVE, "^", _DASH_DOT),
    "ula": (_AMBER, "x", _SOLID),
    "sparse_ula": (_SKY, "+", _DASHED),
    "random": (_GREY, "*", _DASH_DOT),
    "greedy_backward": (_OLIVE, "<", _DASHED),
    "greedy_forward": (_WINE, ">", _DOTTED),
    "swap": (_PURPLE, "p", _DASH_DOTS),
    "sca": (_WINE, "d", _DASHED),
    "admm": (_NAVY, "X", _DASH_DOT),
    "full": (_MINT, "_", _SOLID),
    "nested": (_BROWN, "1", _DASHED),
    "coprime": (_WINE, "2", _DOTTED),
    "exact_hole_free": (_PURPLE, "D", _SOLID),
    "nfsdr_loaded": (_SKY, "D", _DASHED),
    "exact_loaded": (_NAVY, "o", _SOLID),
    "exact_h1": (_AMBER, ">", _SOLID),
    "exact_h2": (_SKY, "<", _SOLID),
    "fsdr_h1": (_RED, "x", _DASH_DOT),
    "fsdr_h2": (_PINK, "+", _DASH_DOTS),
    "exact_fit": (_WINE, "P", _SOLID),
    "nfsdr_fit": (_GREEN, "X", _DASHED),
    "exact_h1_fit": (_PINK, "^", _DOTTED),
}
# Other methods have colours of their own, and filled markers, so none looks like a built-in.
_OTHER_COLOURS = ("#E6194B", "#00A3A3", "#D633D6", "#5CAD1E", "#4345E0", "#FF7F50")
_OTHER_LOOKS = [(colour, marker) for marker in "osD^v<>*pPX" for colour in _OTHER_COLOURS]


def method_styles(analyses: Sequence[Analysis]) -> dict[str, dict[str, Any]]:
    """Return each method's keywords for `Axes.plot`, by label. The optimum is black.

    A label that is not in `STYLES` gets its style from its hash, so it is the same in every figure.
    Only if two labels would look alike does the later in the alphabet take another.
    """
    styles, taken = {}, set()
    for label in sorted(all_labels(analyses)):
        optimum = all(each.seeks_the_optimum(label) for each in runs_with(analyses, label))
        candidates = _preferred_styles(label)
        if optimum:
            candidates = [(_BLACK, marker, dashes) for _, marker, dashes in candidates]
        filled = label not in STYLES
        free = (each for each in candidates if (*each[:2], filled) not in taken)
        colour, marker, dashes = next(free, candidates[0])
        taken.add((colour, marker, filled))
        styles[label] = {
            "color": colour,
            "marker": marker,
            "linestyle": dashes,
            "markerfacecolor": colour if filled else "none",
        }
    return styles


def _preferred_styles(label: str) -> list[tuple[str, str, Any]]:
    """Return the (colour, marker, dashes) that a label may have, in order of preference."""
    if label in STYLES:
        return [STYLES[label]]
    number = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    dashes, first = divmod(number, len(_OTHER_LOOKS))
    # A step of seven through the list changes both the colour and the marker.
    looks = itertools.islice(itertools.cycle(_OTHER_LOOKS), first, first + 7 * len(_OTHER_LOOKS), 7)
    return [(*look, DASHES[dashes % len(DASHES)]) for look in looks]
