"""Branch and bound by deletion, for one source.

Removing a sensor never raises the SINR. With Q = R⁻¹ and w = Q·a, removing k costs |w_k|²/Q_kk,
so a sensor whose removal alone falls below the best selection so far must stay. A node keeps w
and the diagonal of Q for the sensors that may still go; the rest of Q is rebuilt on demand from
the pivot columns of the deletions above it.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined, kernel
from sparsebeam.methods.exact.equivalents import SAME_SINR
from sparsebeam.methods.exact.swap_kernel import delete_greedily, table_for, tabu_search
from sparsebeam.methods.exact.tree_kernel import (
    Tree,
    deleted_at,
    deletions_after,
    keep_if_better,
    leaf_order,
    new_tree,
    next_child,
    open_node,
    rounding_slack,
    still_meets_needs,
    unavoidable_cost,
)
from sparsebeam.methods.shared.linalg_kernel import entry_scale, power, subset_value, times
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_FIRST_EXCHANGES = 6


class _Path(NamedTuple):
    """The SINR, w and Q at the nodes of a `Tree`. A row belongs to the node at that depth."""

    root: Complexes
    """The full array's table from `table_for`: −Q, and in row N the conjugate of w."""
    values: Reals
    """(N − P,): the SINR."""
    weights: Complexes
    """(N − P, N): the conjugate of w."""
    diagonals: Reals
    """(N − P, N): the diagonal of Q."""
    columns: Complexes
    """(N, N − P): for each depth, the conjugate of Q's column at the sensor k deleted there."""
    reciprocals: Reals
    """(N − P,): 1/Q_kk for that sensor."""
    multipliers: Complexes
    """(N − P,): working space, for how much of each earlier column the newest one loses."""


class _Shortcuts(NamedTuple):
    """What is known beforehand of branches that need no visit."""

    n_mirrored: int
    """How many of the root's first candidates stand beside their mirror images."""
    contenders: Mask
    """A row for each selection of interest, or no rows if all selections are."""
    followed: Indices
    """For each contender, the depth down to which it agrees with the path."""


@kernel("(c16[:, ::1], c16[::1], i8[::1], i8, i8, f8, i8, f8, b1[:, ::1], i8[:, ::1], i8[::1], b1)")
def search_by_deletion(
    covariance: Complexes,
    a: Complexes,
    order: Indices,
    n_fixed: int,
    n_select: int,
    ratio: float,
    budget: int,
    target: float,
    contenders: Mask,
    supplies: Indices,
    needs: Indices,
    may_mirror: bool,
) -> tuple[float, float, int]:
    """Leave the best selection found in order[:P]; return its SINR, a bound and the nodes used.

    Args:
        covariance:      R, (N, N).
        a:               the source's signature, (N,).
        order:           all the slots, with the `n_fixed` of the prefix first. Under rules,
                         order[:P] must be an allowed array, and the search starts from it.
        ratio:           a node whose bound is within this factor of the best SINR is not explored.
        budget:          the most nodes to visit.
        target:          an SINR that ends the search.
        contenders:      if it has rows, they are all the selections of interest, as masks, and the
                         search goes straight to those, in its usual order.
        supplies, needs: the rules, as `rule_kernel` describes them.
        may_mirror:      whether the rules treat mirror images alike, so that some may be skipped.
    """
    table = table_for(covariance, a, order, len(a))
    path = _new_path(table, len(a), n_select)
    if len(needs):
        best = subset_value(covariance, a, order, n_select, table)
    else:
        delete_greedily(table, order, n_fixed, n_select)
        best = tabu_search(table, covariance, a, order, n_fixed, n_select, _FIRST_EXCHANGES, target)

    tree = new_tree(order, n_fixed, n_select, supplies, needs)
    _open_root(tree, path)
    slack = rounding_slack(covariance, path.diagonals[0], path.values[0])
    root_bound = path.values[0] - unavoidable_cost(tree) + slack
    mirrored = may_mirror and _is_mirrored(covariance, a, path.diagonals[0])
    n_mirrored = _count_mirrored(tree.candidates[0], tree.counts[0], len(a) - 1) if mirrored else 0
    shortcuts = _Shortcuts(n_mirrored, contenders, np.zeros(len(contenders), np.int64))

    nodes = depth = 0
    restricted = len(contenders) + len(needs) > 0  # if not, only the root can skip a child
    while depth >= 0 and best < target:
        if not next_child(tree, depth):
            depth -= 1
            continue
        if (restricted or depth == 0) and _can_skip_child(tree, shortcuts, depth):
            continue
        value, level = _child_value(tree, path, depth), best * ratio * (1 + TIE) - slack
        if value <= level:  # the children still to come delete costlier sensors
            depth -= 1
            continue
        nodes += 1
        if nodes > budget:
            return best, max(root_bound, best * ratio), budget
        if deletions_after(tree, depth) == 0:
            leaf = leaf_order(tree, order)
            value = subset_value(covariance, a, leaf, n_select, table)
            best = keep_if_better(tree, leaf, value, order, best)
        elif _open_child(tree, path, depth, value, level):
            depth += 1
    return best, best * ratio, nodes


@helper
def _new_path(table: Complexes, size: int, n_select: int) -> _Path:
    depths = size - n_select
    return _Path(
        root=table.copy(),
        values=np.zeros(depths),
        weights=np.zeros((depths, size), np.complex128),
        diagonals=np.zeros((depths, size)),
        columns=np.zeros((size, depths), np.complex128),
        reciprocals=np.zeros(depths),
        multipliers=np.zeros(depths, np.complex128),
    )


@helper
def _open_root(tree: Tree, path: _Path) -> None:
    """Read the full array's SINR, w and Q from its table, and rank the root's candidates."""
    size, root = len(tree.costs), path.root
    path.values[0] = -root[size, size].real
    for i in range(tree.counts[0]):
        n = tree.candidates[0, i]
        path.weights[0, n], path.diagonals[0, n] = root[size, n], -root[n, n].real
        tree.costs[n] = power(path.weights[0, n]) / path.diagonals[0, n]
    open_node(tree, 0, tree.counts[0])


@inlined
def _child_value(tree: Tree, path: _Path, depth: int) -> float:
    """Return the SINR of the current child of the node at this depth."""
    here, k = np.uint64(depth), deleted_at(tree, depth)
    reciprocal = 1 / path.diagonals[here, k]  # the compiler shares this with `_open_child`
    return path.values[here] - power(path.weights[here, k]) * reciprocal


@inlined
def _open_child(tree: Tree, path: _Path, depth: int, value: float, level: float) -> bool:
    """Work out w, Q and the candidates of the current child, whose SINR is `value`.

    A sensor stays a candidate if the SINR is above `level` without it. Return whether enough of
    them do for the child to have a leaf.
    """
    _, values, weights, diagonals, columns, reciprocals, multipliers = path
    here, below, k = np.uint64(depth), np.uint64(depth + 1), deleted_at(tree, depth)
    reciprocal = 1 / diagonals[here, k]
    step, reciprocals[here] = times(weights[here, k], reciprocal), reciprocal
    for above in range(depth):
        multipliers[above] = times(columns[k, above].conjugate(), reciprocals[above])
    first, end = tree.places[here] + 1, tree.counts[here]
    count, spare = 0, end - first - deletions_after(tree, depth)  # spare: how many may drop out
    for i in range(first, end):
        n = np.uint64(tree.candidates[here, np.uint64(i)])
        entry = columns[n, here] = _column_entry(path, depth, k, n)
        weight = weights[below, n] = weights[here, n] - entry * step
        diagonal = diagonals[below, n] = diagonals[here, n] - power(entry) * reciprocal
        # The test waits for no division. A diagonal that rounding has ruined proves nothing.
        if power(weight) < (value - level) * diagonal or diagonal <= 0:
            tree.candidates[below, count], tree.costs[n] = n, power(weight) / diagonal
            count += 1
        else:
            spare -= 1
            if spare < 0:
                return False
    values[below] = value
    open_node(tree, depth + 1, count)
    return True


@helper
def _column_entry(path: _Path, depth: int, k: np.uint64, n: np.uint64) -> complex:
    """Return Q_kn at this depth: the full array's, less a term for each deletion above."""
    entry = -path.root[k, n]
    for above in range(depth):
        entry -= path.columns[n, above] * path.multipliers[above]
    return entry


@inlined
def _can_skip_child(tree: Tree, shortcuts: _Shortcuts, depth: int) -> bool:
    """Return whether symmetry, the contenders or the rules make the current child needless."""
    if depth == 0 and _mirrors_next_child(tree, shortcuts.n_mirrored):
        return True
    if len(shortcuts.contenders) and not _leads_to_contender(tree, shortcuts, depth):
        return True
    return len(tree.needs) > 0 and not still_meets_needs(tree, depth)


@inlined
def _mirrors_next_child(tree: Tree, n_mirrored: int) -> bool:
    """Return whether the root's next child deletes the mirror image of what this one deletes.

    Every selection below this child then mirrors one below the next.
    """
    place, last = tree.places[0], len(tree.costs) - 1
    candidates = tree.candidates[0]
    return 0 < place < n_mirrored and candidates[place - 1] + candidates[place] == last


@inlined
def _leads_to_contender(tree: Tree, shortcuts: _Shortcuts, depth: int) -> bool:
    """Return whether a contender lies below the current child, and bring `followed` up to date."""
    contenders, followed, found = shortcuts.contenders, shortcuts.followed, False
    for c in range(len(contenders)):
        if followed[c] >= depth:
            agrees = not contenders[c, deleted_at(tree, depth)]
            for i in range(tree.places[depth]):
                agrees &= contenders[c, tree.candidates[depth, i]]
            followed[c], found = depth + agrees, found or agrees
    return found


@helper
def _is_mirrored(covariance: Complexes, a: Complexes, inverse_diagonal: Reals) -> bool:
    """Return whether every selection has the SINR of its mirror image."""
    last, first_power, condition = len(a) - 1, power(a[0]), 1.0
    for m in range(len(a)):
        condition += covariance[m, m].real * inverse_diagonal[m]
    # An asymmetry in R reaches the SINR multiplied by the condition number.
    tolerance = min(1e-13, SAME_SINR / condition)
    for m in range(len(a)):
        own_power = power(a[m])
        twist = times(a[m] * a[last - m], first_power) - times(a[0] * a[last], own_power)
        if power(twist) > (1e-13 * first_power * own_power) ** 2:
            return False
        if abs(own_power - power(a[last - m])) > 1e-13 * own_power:
            return False
        for n in range(m + 1):
            error = covariance[m, n] - covariance[last - n, last - m]
            if power(error) > (tolerance * entry_scale(covariance, m, n)) ** 2:
                return False
    return first_power > 0  # or else the phases were compared with nothing


@helper
def _count_mirrored(candidates: Indices, count: int, last: int) -> int:
    """Return how many of the first candidates stand beside their mirror images in the list."""
    for i in range(count):  # the prefix must be symmetric too
        if last - candidates[i] not in candidates[:count]:
            return 0
    paired = 0
    while paired < count:
        if 2 * candidates[paired] == last:
            paired += 1
        elif paired + 1 < count and candidates[paired + 1] == last - candidates[paired]:
            paired += 2
        else:
            break
    return paired
