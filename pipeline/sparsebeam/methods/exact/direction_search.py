"""Best-first branch and bound on the convex bound, for sources of any rank.

A node holds the selections that agree with its settled slots, and whose principal direction lies
in its cell; see `directions`. It is split by halving the cell, or by settling one more slot.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.methods.exact.convex_kernel import improve_by_exchanges
from sparsebeam.methods.exact.directions import Cells, Modes
from sparsebeam.methods.exact.node_kernel import FREE, IN, LEAF, NO_SLOT, OUT, bound_nodes
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_NEGLIGIBLE_MODE = 0.02  # of the best SINR
_LEAST_ALIGNMENT = 0.1  # a wider cell is halved without being bounded
_CELLS_SHARE = 0.4  # a cell is halved while its width accounts for this much of its node's gap
_LEAST_BATCH = 16
_MOST_ENTRIES = 2**22  # open nodes times slots: a few hundred megabytes at the peak


class _Nodes(NamedTuple):
    """Nodes of the search. Each field has a row for each node."""

    centres: Reals
    half_widths: Reals
    states: Indices
    zs: Reals
    bounds: Reals
    slots: Indices
    """The slot to branch on, or NO_SLOT or LEAF."""

    @property
    def cells(self) -> Cells:
        return Cells(self.centres, self.half_widths)

    def only(self, rows: Indices | Mask) -> "_Nodes":
        return _Nodes._make(field[rows] for field in self)

    def joined(self, other: "_Nodes") -> "_Nodes":
        return _Nodes._make(map(np.concatenate, zip(self, other, strict=True)))


class DirectionSearch:
    """A search that improves the selection in order[:P], whose SINR is `best`, given R ⪰ I + V·Vᴴ.

    Nodes within `ratio` of the best are not explored. Every bound is raised by the factor
    `slack`, to allow for rounding error.
    """

    def __init__(
        self,
        covariance: Complexes,
        v: Complexes,
        factor: Complexes,
        *,
        order: Indices,
        n_fixed: int,
        n_select: int,
        ratio: float,
        slack: float,
    ) -> None:
        self.covariance, self.v, self.factor = covariance, v, factor
        self.order, self.n_fixed, self.n_select = order, n_fixed, n_select
        self.ratio, self.slack = ratio, slack
        self.best = self._sinr_and_signature(order)[0]
        self.modes = Modes.of(covariance, factor, _NEGLIGIBLE_MODE * self.best)
        self.used = 0

    def run(self, budget: int) -> float:
        """Bound at most `budget` nodes, and return a bound on every selection's SINR.

        Each turn either spends some of the budget or leaves fewer nodes open, so the turns end.
        """
        nodes = self._roots()
        while len(nodes.bounds):
            nodes = nodes.only(np.argsort(-nodes.bounds, kind="stable"))
            count = min(max(_LEAST_BATCH, len(nodes.bounds) // 6), (budget - self.used) // 3)
            if count < 1 or nodes.zs.size > _MOST_ENTRIES:
                break
            highest = np.arange(len(nodes.bounds)) < count
            nodes = self._bounded(self._children(nodes.only(highest))).joined(nodes.only(~highest))
            nodes = nodes.only(nodes.bounds > self._level())
        if not len(self.modes.sinrs):  # the strongest modes tie, and all went into the rest
            return self.modes.rest * self.slack
        return (nodes.bounds.max(initial=self._level()) + self.modes.rest) * self.slack

    def _level(self) -> float:
        """Return the SINR for the modes alone that a selection must exceed to be of interest."""
        return self.best * self.ratio / self.slack - self.modes.rest

    def _roots(self) -> _Nodes:
        """Return nodes whose cells cover all directions, with only the prefix settled."""
        size, rank = self.modes.factor.shape
        states = np.full((rank, size), FREE)
        states[:, self.order[: self.n_fixed]] = IN
        zs = np.full((rank, size), (self.n_select - self.n_fixed) / (size - self.n_fixed))
        bounds = np.full(rank, self.modes.sinrs.max(initial=0))
        return _Nodes(*Cells.covering(rank), states, zs, bounds, np.full(rank, NO_SLOT))

    def _children(self, parents: _Nodes) -> _Nodes:
        """Split each node by a slot or by its cell, and return the halves worth bounding."""
        nodes = parents.only(np.arange(len(parents.bounds)).repeat(2))
        sides = np.tile([-1.0, 1.0], len(parents.bounds))
        alignments = nodes.cells.alignments()
        cell_gaps, gaps = nodes.bounds * (1 - alignments), nodes.bounds - self._level()
        by_slot = (nodes.slots >= 0) & (alignments > 0.5) & (cell_gaps <= _CELLS_SHARE * gaps)
        nodes.states[by_slot, nodes.slots[by_slot]] = np.where(sides[by_slot] > 0, IN, OUT)
        cells = nodes.cells.halved(np.where(by_slot, 0, sides))
        nodes = nodes._replace(centres=cells.centres, half_widths=cells.half_widths)
        return nodes.only(cells.may_reach(self._level(), self.modes.sinrs))

    def _bounded(self, children: _Nodes) -> _Nodes:
        """Return the children with their own bounds. Leaves are tried as answers, and dropped."""
        self.used += len(children.bounds)
        narrow = children.cells.alignments() > _LEAST_ALIGNMENT
        nodes = children.only(narrow)
        alignments = nodes.cells.alignments()
        signatures = nodes.cells.directions() @ self.modes.factor.T
        at_centres, nodes.slots[:] = bound_nodes(
            self.v, signatures, nodes.states, nodes.zs, self.n_select, self._level() * alignments
        )
        np.minimum(nodes.bounds, at_centres / alignments, out=nodes.bounds)
        leaves = nodes.slots == LEAF
        for z in nodes.zs[leaves]:
            self._consider(self._rounded(z))
        if not leaves.all():
            promising = np.where(leaves, -np.inf, at_centres).argmax()
            self._improve(nodes.zs[promising], signatures[promising], len(leaves) // 4)
        return nodes.only(~leaves).joined(children.only(~narrow))

    def _improve(self, z: Reals, signature: Complexes, steps: int) -> None:
        """Round z, and make exchanges: for this signature, then for the result's principal one."""
        order = self._rounded(z)
        for _ in range(2):
            improve_by_exchanges(
                self.covariance, signature, order, self.n_fixed, self.n_select, steps, np.inf
            )
            signature = self._consider(order)
        self.used += steps

    def _rounded(self, z: Reals) -> Indices:
        """Return an order of the slots: the prefix, and then the others by falling z."""
        free = np.sort(self.order[self.n_fixed :])
        return np.append(self.order[: self.n_fixed], free[np.argsort(-z[free], kind="stable")])

    def _consider(self, order: Indices) -> Complexes:
        """Keep order[:P] if it is the best so far, and return its principal signature."""
        value, signature = self._sinr_and_signature(order)
        if value > self.best * (1 + TIE):
            self.best, self.order = value, order.copy()
        return signature

    def _sinr_and_signature(self, order: Indices) -> tuple[float, Complexes]:
        """Return the SINR of order[:P], and its principal signature: the F·u that it hears best."""
        chosen = np.sort(order[: self.n_select])
        lower = np.linalg.cholesky(self.covariance[chosen[:, None], chosen])
        whitened = np.linalg.solve(lower, self.factor[chosen])
        values, vectors = np.linalg.eigh(whitened.conj().T @ whitened)
        return values[-1], self.factor @ vectors[:, -1]
