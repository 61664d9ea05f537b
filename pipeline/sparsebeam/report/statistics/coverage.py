"""Remarks for a mean that rests on fewer trials than its run has."""

from collections.abc import Mapping

NOT_COMPARABLE = (
    "Means over different trials are not comparable: the missing ones may be the hardest."
)


def shortfall(trials: int, results: int, fewer: Mapping[str, int] | None = None) -> str:
    """Return a remark on how many of the `trials` have `results`, or "" if none is missing.

    `fewer` gives, by name, the numbers of trials behind other means in the same row. Each is
    mentioned only if it is below `results`.

    >>> shortfall(80, 80), shortfall(80, 37, {"loss": 37}), shortfall(80, 0)
    ('', '37 of 80 trials', 'no results')
    >>> shortfall(80, 80, {"own weights": 20}), shortfall(80, 37, {"loss": 30})
    ('own weights on 20 of 80 trials', '37 of 80 trials; loss on 30')
    """
    if not results:
        return "no results"
    parts = [f"{results:,}"] if results < trials else []
    parts += [f"{name} on {count:,}" for name, count in (fewer or {}).items() if count < results]
    if parts:
        parts[0] += f" of {trials:,} trials"
    return "; ".join(parts)


def with_remarks(name: str, *remarks: str) -> str:
    """Return the name, followed in brackets by those of the remarks that are not empty."""
    words = "; ".join(filter(None, remarks))
    return f"{name} ({words})" if words else name
