"""What an iterative method reports about its own work, as `Design.metrics`."""

from dataclasses import dataclass, field
from typing import Any

from sparsebeam.metrics.columns import MOST_STEPS


@dataclass(slots=True)
class Tally:
    """The count of a method's iterations, which its solver keeps while it makes one design."""

    record_objective: bool = False
    iterations: int = 0
    unconverged: int = 0
    """How many iterations ended without meeting their optimality conditions."""
    objective: list[float] = field(default_factory=list)
    """The objective after each iteration. Past 1,000, only the first 999 and the last stay."""

    def count(self, objective: float, *, converged: bool = True) -> None:
        """Note one more iteration, which ended at this value of the objective."""
        self.iterations += 1
        self.unconverged += not converged
        self.objective[MOST_STEPS - 1 :] = [float(objective)]

    def metrics(self) -> dict[str, Any]:
        """Return the design's metrics, which have no `unconverged` if every iteration converged."""
        metrics: dict[str, Any] = {"iterations": self.iterations}
        if self.unconverged:
            metrics["unconverged"] = self.unconverged
        if self.record_objective and self.objective:
            metrics["objective"] = self.objective
        return metrics
