"""A column is one number, or one short sequence, for each design of a run."""

from dataclasses import dataclass, field
from typing import Any, Literal

MOST_STEPS = 1000
"""The longest sequence that a column holds."""
WEIGHTS_NOT_KEPT = "the release that stored this design did not keep its weights"
"""A metric's message, by which `recompute` knows which designs to make again."""
UNCONVERGED, ILL_CONDITIONED = "unconverged", "ill_conditioned"
"""Columns that mark the designs in doubt. A run has them only if it has such designs."""


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    unit: str = ""
    origin: Literal["score", "metric", "method"] = "metric"
    """Every run has the scores. A metric is computed from a design. A method reports its own."""
    average: Literal["sinr", "doas", "trials"] = "doas"
    """How it is averaged: like SINR, or arithmetically with equal weight for DOAs or for trials."""
    better: Literal["higher", "lower"] = "higher"
    """Which of two methods is said to win a trial."""
    revision: int | None = None
    """Raised whenever our own code for it gives other values."""
    function: dict[str, Any] = field(default_factory=dict)
    """The name, parameters and code's hash of a user's metric. It is empty for other columns."""
    steps: int = 0
    """The length of its longest sequence, or 0 if it holds single numbers."""

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides what its values mean."""
        return {"origin": self.origin, "revision": self.revision, **self.function}

    @property
    def message_name(self) -> str:
        """The variable that says why a metric has no value for a design."""
        return f"{self.name}_message"


SINR = Column("sinr_db", "Output SINR", "dB", "score", "sinr", revision=1)
WEIGHTS_SINR = Column("weights_sinr_db", "SINR with own weights", "dB", "score", "sinr", revision=1)
TIME = Column("seconds", "Mean time for a design", "s", "score", "trials", "lower", revision=1)
SCORES = (SINR, WEIGHTS_SINR, TIME)
