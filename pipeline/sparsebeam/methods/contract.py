"""What every method is given, what it returns, and how its answer is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.metrics.columns import MOST_STEPS
from sparsebeam.metrics.names import objection_to_name
from sparsebeam.model.constraints import Constraints, Rules
from sparsebeam.model.signals import Jammers
from sparsebeam.numpy_types import Complexes, Indices, Reals

MOST_METRICS = 16
_INDEX = np.dtype(np.int64)
_NO_CONSTRAINTS = Constraints()


@dataclass(kw_only=True, slots=True, eq=False)
class Problem:
    """What a receiver could know. Covariances are in units of the noise power."""

    rxx: Complexes
    """(N, N): the covariance of the received data."""
    rs: Complexes
    """(N, N): the covariance of the wanted sources."""
    n_select: int
    """P, which counts the prefixed sensors."""
    fixed: Indices
    """The prefixed sensors, which every answer must keep."""
    positions: Reals
    """(N,) on a line or (N, 2) in a plane, in half wavelengths."""
    steering: Complexes
    """(N, K): the steering vector of each source."""
    factor: Complexes
    """(N, rank): rs = factor·factorᴴ."""
    estimated: bool = False
    """True if rxx or rs is inexact, so that rxx − rs need not be a covariance."""
    n_snapshots: int | None = None
    """How many snapshots lie behind rxx. None if it is exact, or if that is not known."""
    jammers: Jammers | None = None
    """Only for a method that declares that it knows them."""
    constraints: Constraints = _NO_CONSTRAINTS
    """The rules that an answer must keep. Its prefix is always made that of `fixed`."""
    seed: tuple[int, ...] = (0,)
    _rng: np.random.Generator | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        self.constraints = _constraints_with_prefix(self)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """A problem that an earlier release pickled lacks some fields."""
        defaults = {"constraints": _NO_CONSTRAINTS, "n_snapshots": None}
        for name, value in (defaults | state[1]).items():
            setattr(self, name, value)
        self.__post_init__()

    def allows(self, selection: ArrayLike) -> bool:
        """Whether these indices, or this mask, are P sensors that keep all the rules."""
        try:
            checked(selection, rules_of(self))
        except InvalidDesign:
            return False
        return True

    @property
    def rng(self) -> np.random.Generator:
        """A random stream for this method and trial alone."""
        if self._rng is None:
            self._rng = np.random.default_rng(self.seed)
        return self._rng


def rules_of(problem: Problem) -> Rules:
    """The problem's constraints as tables."""
    return _constraints_with_prefix(problem).on(problem.positions, problem.n_select)


def _constraints_with_prefix(problem: Problem) -> Constraints:
    given, fixed = problem.constraints, problem.fixed
    prefix = tuple(np.asarray(fixed).tolist()) if len(fixed) else ()
    return given if prefix == given.fixed else replace(given, fixed=prefix)


def free_slots(problem: Problem) -> Indices:
    """The slots that are not prefixed."""
    if not len(problem.fixed):
        return np.arange(len(problem.rxx))
    return unpenalised_prefix(problem).nonzero()[0]


def unpenalised_prefix(problem: Problem) -> Reals:
    """The paper's hybrid selection vector z: 0 at prefixed sensors and 1 elsewhere."""
    z = np.ones(len(problem.rxx))
    z[problem.fixed] = 0
    return z


def unit_power(factor: Complexes) -> Complexes:
    """F scaled so that the sources' powers at a sensor sum to 1."""
    return factor * (len(factor) / np.vdot(factor, factor).real) ** 0.5


def ranking_covariance(problem: Problem) -> Complexes:
    """R such that λmax(R[S,S]⁻¹·Rs[S,S]) ranks selections S as well as the data allow.

    Rxx and Rn rank alike. With Rn the value is the SINR itself, and far better conditioned.
    """
    return problem.rxx if problem.estimated else problem.rxx - problem.rs


@dataclass(slots=True, eq=False)
class Design:
    """A method's answer. Bare indices or a boolean mask will also do."""

    selection: ArrayLike
    """P indices from 0, or a mask of length N: booleans, or zeros and ones."""
    weights: ArrayLike | None = field(default=None, kw_only=True)
    """N weights, or one for each index of `selection`. The output is wᴴx."""
    rounded: bool = field(default=False, kw_only=True)
    """True if the method did not reach P sensors by itself, and kept the P strongest."""
    gap_db: float | None = field(default=None, kw_only=True)
    """A proof that no selection beats this one by more."""
    metrics: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """Numbers of the method's own to store, such as how many iterations it took.

    There may be up to 16, each a real number or a sequence of up to 1,000.
    """
    diagnostics: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """Shown by `replay` and `design`; not stored."""

    # A Design from before `metrics` must still unpickle, and hash as it did inside a callable.
    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        names = (each.name for each in fields(self) if each.name != "metrics" or self.metrics)
        return None, {name: getattr(self, name) for name in names}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self.metrics = {}
        for name, value in state[1].items():
            setattr(self, name, value)


class InvalidDesign(Exception):
    """A method returned something that is not a selection for its problem."""


def checked(answer: Any, rules: Rules) -> Design:
    """The answer as a Design with a sorted list of indices and N weights, or InvalidDesign."""
    size, n_select, fixed = len(rules.points), rules.n_select, rules.constraints.fixed
    bare = not isinstance(answer, Design)
    indices = _selected_indices(answer if bare else answer.selection, size, n_select)
    chosen = sorted(indices)
    distinct = set(chosen)
    if len(distinct) < len(chosen):
        repeated = next(index for index in chosen if chosen.count(index) > 1)
        raise InvalidDesign(f"index {repeated} is repeated")
    if len(chosen) != n_select:
        raise InvalidDesign(f"returned {len(chosen)} sensors where {n_select} were asked for")
    if chosen[0] < 0 or chosen[-1] >= size:
        stray = chosen[0] if chosen[0] < 0 else chosen[-1]
        raise InvalidDesign(f"index {stray} is out of range: slots run from 0 to {size - 1}")
    if not distinct.issuperset(fixed):
        raise InvalidDesign(f"dropped the prefixed sensors {sorted(set(fixed) - distinct)}")
    if rules.constraints.beyond_prefix and (reason := rules.objection(np.array(chosen))):
        raise InvalidDesign(reason)
    if bare:
        return Design(chosen)
    gap = answer.gap_db
    if gap is not None and not (isinstance(gap, (float, int, np.floating)) and gap >= 0):
        raise InvalidDesign(f"gap_db is {gap!r}, not a number from 0 up")
    return Design(
        chosen,
        weights=None if answer.weights is None else _checked_weights(answer.weights, indices, size),
        rounded=bool(answer.rounded),
        gap_db=answer.gap_db,
        metrics=_checked_metrics(answer.metrics),
        diagnostics=answer.diagnostics,
    )


def _selected_indices(selection: Any, size: int, n_select: int) -> list[int]:
    whole = type(selection) is np.ndarray and selection.dtype == _INDEX
    if whole and selection.shape == (n_select,) and n_select < size:  # the usual answer; no mask
        return selection.tolist()
    values = _finite_vector(selection, "selection")
    if values.dtype.kind == "b" or (len(values) == size and _is_mask(values, n_select)):
        if len(values) != size:
            raise InvalidDesign(f"the mask has {len(values)} entries for {size} slots")
        return values.nonzero()[0].tolist()
    if values.dtype.kind in "iu":
        return values.tolist()
    if values.dtype.kind == "c" or (values != values.round()).any():
        hint = "; round a mask to exactly 0 and 1" if len(values) == size else ""
        raise InvalidDesign(f"the indices are not whole numbers{hint}")
    return [int(value) for value in values]


def _is_mask(values: np.ndarray, n_select: int) -> bool:
    """N zeros and ones are a valid list of indices only if N is 1 or 2, and all are selected."""
    every_index = len(values) == n_select == len(set(values.tolist())) and not values.all()
    return bool(((values == 0) | (values == 1)).all()) and not every_index


def _checked_weights(weights: Any, indices: list[int], size: int) -> Complexes:
    values = _finite_vector(weights, "weights")
    if len(values) not in (size, len(indices)):
        raise InvalidDesign(f"{len(values)} weights for {len(indices)} sensors in {size} slots")
    full = np.zeros(size, complex)
    full[indices] = values[indices] if len(values) == size else values
    if np.count_nonzero(full) != np.count_nonzero(values):
        raise InvalidDesign("a slot that is not selected has a weight")
    if not full.any():
        raise InvalidDesign("all weights are zero")
    return full


def _checked_metrics(given: Any) -> dict[str, float | list[float]]:
    """The method's own numbers as plain floats, and its sequences as lists of them."""
    if type(given) is not dict and not isinstance(given, Mapping | None):
        raise InvalidDesign(f"metrics must be a dict of names and numbers, not {given!r:.60}")
    if not given:
        return {}
    if len(given) > MOST_METRICS:
        raise InvalidDesign(f"it reports {len(given)} metrics, and the limit is {MOST_METRICS}")
    plain: dict[str, float | list[float]] = {}
    for name, value in given.items():
        if reason := objection_to_name(name):
            raise InvalidDesign(f"in its metrics, {reason}. Rename it")
        quick = type(value) is float or (type(value) is int and abs(value) < 2**63)
        plain[str(name)] = value if quick else _checked_metric(value, name)
    return plain


def _checked_metric(value: Any, name: str) -> float | list[float]:
    values = _as_array(value)
    if values.dtype.kind not in "iubf" or values.size not in (0, max(values.shape, default=1)):
        raise InvalidDesign(
            f"the metric {name} must be a real number or a sequence of them, not {value!r:.60}"
        )
    if values.size > MOST_STEPS:
        raise InvalidDesign(
            f"the metric {name} has {values.size:,} values, and the limit is {MOST_STEPS:,}. "
            "Report every so many"
        )
    return values.astype(float).ravel().tolist() if values.ndim else float(values)


def _finite_vector(value: Any, name: str) -> np.ndarray:
    values = _as_array(list(value) if isinstance(value, (set, frozenset)) else value)
    if values.dtype.kind not in "iubfc":
        raise InvalidDesign(f"the {name} must be numbers, not {value!r:.60}")
    if values.ndim != 1:
        if values.size != max(values.shape, default=1):
            raise InvalidDesign(f"the {name} must be a vector, not of shape {values.shape}")
        values = values.ravel()
    if values.dtype.kind in "fc" and not np.isfinite(values).all():
        raise InvalidDesign(f"NaN or infinity in the {name}")
    return values


def _as_array(value: Any) -> np.ndarray:
    """Return the value as an array, which is of type object if NumPy cannot convert it."""
    try:
        return np.asarray(value)
    except (ValueError, TypeError):
        return np.asarray(None)
