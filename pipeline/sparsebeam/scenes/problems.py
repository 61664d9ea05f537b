"""The problems that one method is given in consecutive trials."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsebeam.methods.contract import Design, Problem, checked
from sparsebeam.methods.declaration import Knowledge
from sparsebeam.model.constraints import Constraints, Rules
from sparsebeam.model.signals import Jammers, Signatures
from sparsebeam.numpy_types import Complexes, Indices, Reals


@dataclass(frozen=True, kw_only=True)
class View:
    """What a method may see of a scene, and which rules it has to keep."""

    label: str
    """The method's label, which names its random stream."""
    constraints: Constraints
    knows: Knowledge = "data"
    estimator: str = "sample"
    estimate: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The method's own keys of `estimate` that differ from the run's, but for the estimator."""
    every_slot: bool = False
    """Whether the method is to select all N slots, and not P."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Problems(Sequence[Problem]):
    """One method's `Problem` for each of some consecutive trials, held as stacked arrays.

    Indexing makes a `Problem` out of copies, so a method may write into it.
    """

    rxx: Complexes
    """The covariances that the method is shown, (trials, N, N)."""
    sources: Sequence[Signatures]
    n_select: int
    constraints: Constraints
    positions: Reals
    estimated: bool
    n_snapshots: int | None
    jammers: Jammers | None
    stream: int
    """The seed of the method's random stream, which each problem pairs with its trial's index."""
    first_trial: int

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, index: int) -> Problem:  # type: ignore[override]
        sources = self.sources[index]
        return Problem(
            rxx=self.rxx[index].copy(),
            rs=sources.rs.copy(),
            n_select=self.n_select,
            fixed=self._fixed.copy(),
            constraints=self.constraints,
            positions=self.positions.copy(),
            steering=sources.steering.copy(),
            factor=sources.factor.copy(),
            estimated=self.estimated,
            n_snapshots=self.n_snapshots,
            jammers=self.jammers and self.jammers.of_trial(index),
            seed=(self.stream, self.first_trial + index),
        )

    def checked(self, answer: Any) -> Design:
        """Return a method's answer as a `Design`, or raise InvalidDesign if it is invalid."""
        return checked(answer, self.rules)

    @functools.cached_property
    def rules(self) -> Rules:
        return self.constraints.on(self.positions, self.n_select)

    @functools.cached_property
    def _fixed(self) -> Indices:
        return np.array(self.constraints.fixed, np.int64)
