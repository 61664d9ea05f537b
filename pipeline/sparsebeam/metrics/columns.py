"""Columns: the numbers, or short sequences, that a run holds for each design."""

from dataclasses import dataclass, field
from typing import Any, Literal

MOST_STEPS = 1000
"""The longest sequence that a column holds."""
WEIGHTS_NOT_KEPT = "the release that stored this design did not keep its weights"
"""A metric's message for a design that lacks weights. `recompute` makes such designs again."""
UNCONVERGED, ILL_CONDITIONED = "unconverged", "ill_conditioned"
"""Columns that mark doubtful designs. A run has them only if it has such designs."""


@dataclass(frozen=True)
class Column:
    """The description of a column, which a store keeps and tables and figures follow.

    Attributes:
        name: The variable's name in the store.
        title, unit: Its words in tables and on axes.
        origin: "score" for the columns that every run has, "metric" for one that is computed
            from a stored design, and "method" for one that a method reports.
        average: "sinr" for the linear or dB mean that the reader chooses; "doas" for the
            arithmetic mean with equal weight for each DOA; "trials" for that over all trials.
        better: Whether the higher or the lower value wins a trial.
        revision: The version of our own code for it, raised whenever its values change.
        function: The name, parameters and code hash of a user's metric; else empty.
        steps: The length of its longest sequence, or 0 if it holds single numbers.
    """

    name: str
    title: str
    unit: str = ""
    origin: Literal["score", "metric", "method"] = "metric"
    average: Literal["sinr", "doas", "trials"] = "doas"
    better: Literal["higher", "lower"] = "higher"
    revision: int | None = None
    function: dict[str, Any] = field(default_factory=dict)
    steps: int = 0

    @property
    def identity(self) -> dict[str, Any]:
        """The fields that decide what the values mean, which must match if runs are to be mixed."""
        return {"origin": self.origin, "revision": self.revision, **self.function}

    @property
    def message_name(self) -> str:
        """The name of the store's variable that says why a metric has no value for a design."""
        return f"{self.name}_message"


SINR = Column("sinr_db", "Output SINR", "dB", "score", "sinr", revision=1)
WEIGHTS_SINR = Column("weights_sinr_db", "SINR with own weights", "dB", "score", "sinr", revision=1)
TIME = Column("seconds", "Mean time for a design", "s", "score", "trials", "lower", revision=1)
SCORES = (SINR, WEIGHTS_SINR, TIME)
