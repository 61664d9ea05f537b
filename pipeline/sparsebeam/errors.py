"""The two errors that reach a user as a message, with no traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Raised for input that cannot work, with a message that says what to change.

    Examples are a misspelt key, a scenario that a method cannot take, and a folder that holds no
    run. It is a ValueError. A command prints the message with no traceback, and exits with status
    2.
    """


class RunError(RuntimeError):
    """Raised when the input was sound but the work failed, with a message that says why.

    Examples are a full disk, a failed cluster, a run that has lost files, and a scene function that
    fails partway through a sweep. What was saved is kept, so `resume` can go on once the cause is
    mended. It is a RuntimeError. A command prints the message with no traceback, and exits with
    status 1.
    """


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists them all.

    >>> suggest("trails", ["trials", "seed"])
    "Did you mean 'trials'?"
    """
    names = sorted(choices)
    if close := difflib.get_close_matches(word, names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


class DoesNotApply(InputError):
    """The method `label` cannot take a scenario, for `reason`.

    A multirun leaves the method out at that point, and goes on.
    """

    def __init__(self, message: str, label: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.label, self.reason = label, reason.rstrip(".")
