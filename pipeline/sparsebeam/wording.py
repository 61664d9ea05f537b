"""Phrases that messages, tables and figures share."""


def counted(count: int, noun: str) -> str:
    """Return a count followed by its noun, in the singular or the plural.

    >>> counted(1, "trial"), counted(2500, "trial")
    ('1 trial', '2,500 trials')
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
