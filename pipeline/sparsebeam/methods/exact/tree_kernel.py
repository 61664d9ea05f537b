"""The search tree that both kernels of branch and bound by deletion go through, depth first.

The root holds all N slots, each child deletes one more, and a leaf has P left. A node lists its
*candidates*, the sensors that may still be deleted below it, from the costliest to the cheapest.
A child deletes one candidate, and may go on to delete only the cheaper ones after it, so that no
selection is met twice. The child that deletes the cheapest is visited first.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined
from sparsebeam.methods.exact.rule_kernel import count_surplus, keeps_rules
from sparsebeam.methods.shared.linalg_kernel import sort_descending
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Complexes, Indices, Reals


class Tree(NamedTuple):
    """The path from the root to the current node. A row belongs to the node at that depth."""

    candidates: Indices
    """(N − P, N): each node's candidates, the costliest first."""
    counts: Indices
    """(N − P,): how many candidates each node has."""
    places: Indices
    """(N − P,): where among its candidates is the one that each node's current child deletes."""
    costs: Reals
    """(N,): the SINR lost by deleting each candidate of the newest node."""
    supplies: Indices
    needs: Indices
    """`supplies` and `needs` are the rules, as `rule_kernel` describes them."""
    surplus: Indices
    """(N − P + 1, needs): by how much the sensors left at each depth exceed each need."""


@helper
def new_tree(
    order: Indices, n_fixed: int, n_select: int, supplies: Indices, needs: Indices
) -> Tree:
    """Return a tree whose root has the candidates order[n_fixed:], as yet without their costs."""
    size, depths = len(order), len(order) - n_select
    candidates = np.zeros((depths, size), np.int64)
    counts, places = np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    surplus = np.zeros((depths + 1, len(needs)), np.int64)
    counts[0] = size - n_fixed
    for i in range(counts[0]):
        candidates[0, i] = order[n_fixed + i]
    count_surplus(supplies, needs, order, surplus[0])
    return Tree(candidates, counts, places, np.zeros(size), supplies, needs, surplus)


@inlined
def open_node(tree: Tree, depth: int, count: int) -> None:
    """Sort the `count` candidates of a new node by their costs, ready for `next_child`."""
    row = np.uint64(depth)  # Numba checks the sign of every index that could have one
    sort_descending(tree.candidates[row], count, tree.costs)
    tree.counts[row], tree.places[row] = count, count - deletions_after(tree, depth)


@inlined
def next_child(tree: Tree, depth: int) -> bool:
    """Move on to the next child of the node at this depth, and return whether there is one."""
    tree.places[np.uint64(depth)] -= 1
    return tree.places[np.uint64(depth)] >= 0


@inlined
def deleted_at(tree: Tree, depth: int) -> np.uint64:
    """Return the sensor that the current child of the node at this depth deletes."""
    return np.uint64(tree.candidates[np.uint64(depth), np.uint64(tree.places[np.uint64(depth)])])


@inlined
def deletions_after(tree: Tree, depth: int) -> int:
    """Return how many more sensors must go below a child of the node at this depth."""
    return len(tree.places) - depth - 1


@inlined
def still_meets_needs(tree: Tree, depth: int) -> bool:
    """Return whether every need of the rules is still met after the deletion at this depth.

    If not, no later deletion can mend that. Row depth + 1 of the surplus is written on the way.
    """
    supplies, surplus = tree.supplies, tree.surplus
    k, below = deleted_at(tree, depth), np.uint64(depth + 1)
    for need in range(surplus.shape[1]):
        surplus[below, need] = surplus[np.uint64(depth), need]
    for above in range(depth):  # these pairs are lost already, and the next loop takes them again
        surplus[below, np.uint64(supplies[k, deleted_at(tree, above)])] += 1
    met = True
    for n in range(len(supplies)):
        served = np.uint64(supplies[k, n])
        surplus[below, served] -= 1
        met &= surplus[below, served] >= 0
    return met


@helper
def leaf_order(tree: Tree, order: Indices) -> Indices:
    """Return a copy of `order` in which the sensors that the path deletes are moved to the end."""
    leaf, deleted, kept = order.copy(), np.zeros(len(order), np.int64), 0
    n_select = len(order) - len(tree.places)
    for depth in range(len(tree.places)):
        leaf[n_select + depth] = deleted_at(tree, depth)
        deleted[leaf[n_select + depth]] = 1
    for sensor in order:
        if not deleted[sensor]:
            leaf[kept] = sensor
            kept += 1
    return leaf


@helper
def keep_if_better(tree: Tree, leaf: Indices, value: float, order: Indices, best: float) -> float:
    """Copy `leaf` into `order` if it is allowed and its SINR beats `best`. Return the new best."""
    chosen = leaf[: len(order) - len(tree.places)]
    if not (value > best * (1 + TIE) and keeps_rules(tree.supplies, tree.needs, chosen)):
        return best
    for i in range(len(order)):
        order[i] = leaf[i]
    return value


@inlined
def unavoidable_cost(tree: Tree) -> float:
    """Return the least SINR that any selection loses to the full array, once the root is open.

    Of the N − P sensors that it deletes, one costs at least as much as the (N − P)-th cheapest.
    """
    return tree.costs[tree.candidates[0, tree.counts[0] - len(tree.places)]]


@helper
def rounding_slack(covariance: Complexes, inverse_diagonal: Reals, full_value: float) -> float:
    """Return how far an updated SINR may be off. Pruning allows for it; leaves are recomputed."""
    trace = largest = 0.0
    for i in range(len(covariance)):
        trace, largest = trace + covariance[i, i].real, max(largest, inverse_diagonal[i])
    return 1e-15 * trace * largest * full_value
