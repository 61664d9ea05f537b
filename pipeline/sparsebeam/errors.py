"""The two errors that reach a user as a message, with no traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The user gave something that cannot work. Commands exit with status 2."""


class RunError(RuntimeError):
    """The input was sound, but the disk or the cluster failed. Commands exit with status 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all.

    >>> suggest("trails", ["trials", "seed"])
    "Did you mean 'trials'?"
    """
    names = sorted(choices)
    if close := difflib.get_close_matches(word, names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


class DoesNotApply(InputError):
    """A method cannot take a scenario. A multirun leaves it out there, and goes on."""

    def __init__(self, message: str, label: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.label, self.reason = label, reason.rstrip(".")
