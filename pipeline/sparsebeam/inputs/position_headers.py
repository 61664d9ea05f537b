"""Working out the role of each column in a table of sensor positions from its name."""

import re
from typing import Literal

Role = Literal["x", "y", "z", "curved", "distance", "label", "unknown"]
"""What a column holds. "curved" is a polar or geographic coordinate; "distance" is along a line."""

# The first role that matches any word wins, so "sensor position y" is y.
_WORDS: dict[Role, str] = {
    "x": r"(pos|coord)?x(pos|coord)?|east(ing)?",
    "y": r"(pos|coord)?y(pos|coord)?|north(ing)?",
    "z": r"(pos|coord)?z(pos|coord)?|up|height|alt(itude)?|elev(ation)?|depth",
    "curved": r"lat(itude)?|lon(gitude)?|r|rho|radius|theta|phi|az(imuth)?|angle",
    "distance": r"pos(ition)?|distance|offset|location",
    "label": r"index|idx|id|no|nr|num(ber)?|name|label|sensor|el(ement)?|ant(enna)?|ch(annel)?|mic",
}
_UNIT = re.compile(r"\([^)]*\)|\[[^]]*\]")


def names_in(line: str, delimiter: str) -> list[str]:
    """Return the names in a header line.

    NumPy writes a header as a comment, with whatever delimiter it was typed with.

    >>> names_in("# x (m)  y (m)", ","), names_in('#;"x, m"', ";"), names_in("My array", ",")
    (['x', 'y'], ['', 'x, m'], ['My array'])
    """
    text = _UNIT.sub("", line).rstrip(" \t,;|")
    comment = text.lstrip().startswith(("#", "%"))
    text = re.sub(r"^ *[#%]+", "", text)
    for mark in (delimiter.strip(" "), *";\t|,"):
        if mark and mark in text:
            return [name.strip(" \"'") for name in text.split(mark)]
    return text.replace('"', "").split() if comment or delimiter in " \t" else [text.strip()]


def roles_of(names: list[str]) -> list[Role] | None:
    """Return each column's role, or None if the names do not tell the columns apart.

    >>> roles_of(["id", "North_m", "posX"]), roles_of(["x1", "x2"]), roles_of(["Var1", "Var2"])
    (['label', 'y', 'x'], None, None)
    """
    if {"e", "n"} <= {name.lower() for name in names}:
        names = [{"e": "east", "n": "north", "u": "up"}.get(name.lower(), name) for name in names]
    roles = [_role(name) for name in names]
    if any(roles.count(axis) > 1 for axis in ("x", "y", "z")):
        return None
    return roles if set(roles) - {"label", "unknown"} else None


def _role(name: str) -> Role:
    plain = re.sub(r"\d *x *\d", "", _UNIT.sub("", name).lower())  # 4x4 names no axis
    words = re.findall(r"[^\W\d_]+", plain)
    for role, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return role
    return "unknown" if name.strip("#") else "label"
