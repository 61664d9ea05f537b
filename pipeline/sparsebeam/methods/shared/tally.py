"""What an iterative method reports about its own work, as `Design.metrics`."""

from dataclasses import dataclass
from typing import Any


@dataclass(slots=True)
class Tally:
    """A method's solver fills this in while it makes one design."""

    unconverged: int = 0
    """How many solves ended without meeting their optimality conditions."""

    def metrics(self) -> dict[str, Any]:
        """The design's metrics, which have no `unconverged` if every solve converged."""
        return {"unconverged": self.unconverged} if self.unconverged else {}
