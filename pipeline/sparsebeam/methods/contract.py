"""What every method is given, what it returns, and how its answer is checked."""

from __future__ import annotations  # so that help() shows the types' short names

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
    """What a method is given: the task of choosing P of N slots, and what a receiver could know.

    The aim is the selection S whose optimum weights give the highest output SINR,

        SINR(S) = λmax(Rn[S,S]⁻¹·Rs[S,S]),

    where Rs is the covariance of the K wanted sources and Rn that of the J jammers and the noise.
    Covariances are complex and Hermitian, and in units of the noise power. Slots count from 0. A
    method gets its own copy of each array, and may write into it.

    Attributes:
        rxx:         (N, N) The covariance of the received data. If exact, it is Rs + Rn.
        rs:          (N, N) Rs: the true one or, if `estimated`, as presumed or fitted to the data.
        n_select:    P, the number of sensors to select, including those in `fixed`.
        fixed:       The prefix: indices of the sensors that every answer must keep. Often empty.
        positions:   (N,) on a line or (N, 2) in a plane: the slots, in half wavelengths.
        steering:    (N, K) The steering vector of each source, or of a spread source's centre.
        factor:      (N, rank) F, with Rs = F·Fᴴ. The rank is 1 for a single point source.
        estimated:   Whether `rxx` or `rs` is inexact, so that rxx − rs need not be a covariance.
        n_snapshots: How many snapshots lie behind `rxx`, or None if it is exact or that is unknown.
        jammers:     The jammers: `.steering` (N, J), and `.powers` (J,) as linear ratios to the
                     noise. It is None unless the method is declared to know them.
        constraints: The rules that an answer must keep: `.hole_free`, `.groups`, `.min_spacing`,
                     `.forbidden`, and `.fixed`, which is always set from `fixed` above.
        seed:        The integers from which `rng` is seeded.
        rng:         A NumPy generator for this method and this trial alone.

    `allows(selection)` says whether a selection is a valid answer.

    For example, to choose two of four slots, of which the first is prefixed:

    >>> a = np.ones((4, 1), complex)  # one source at broadside, with an SNR of 0 dB
    >>> rs = a @ a.conj().T
    >>> problem = Problem(
    ...     rxx=rs + np.eye(4), rs=rs, steering=a, factor=a,
    ...     positions=np.arange(4.0), n_select=2, fixed=np.array([0]),
    ... )
    >>> problem.allows([0, 3]), problem.allows([1, 3])
    (True, False)
    """

    rxx: Complexes
    rs: Complexes
    n_select: int
    fixed: Indices
    positions: Reals
    steering: Complexes
    factor: Complexes
    estimated: bool = False
    n_snapshots: int | None = None
    jammers: Jammers | None = None
    constraints: Constraints = _NO_CONSTRAINTS
    seed: tuple[int, ...] = (0,)
    _rng: np.random.Generator | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        self.constraints = _constraints_with_prefix(self)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """Unpickle, with defaults for the fields that earlier releases lacked."""
        defaults = {"constraints": _NO_CONSTRAINTS, "n_snapshots": None}
        for name, value in (defaults | state[1]).items():
            setattr(self, name, value)
        self.__post_init__()

    def allows(self, selection: ArrayLike) -> bool:
        """Return whether a selection, as indices or a mask, is P sensors that keep every rule."""
        try:
            checked(selection, rules_of(self))
        except InvalidDesign:
            return False
        return True

    @property
    def rng(self) -> np.random.Generator:
        """A NumPy generator for this method and this trial alone, so that reruns draw alike."""
        if self._rng is None:
            self._rng = np.random.default_rng(self.seed)
        return self._rng


def rules_of(problem: Problem) -> Rules:
    """Return the problem's constraints as applied to its slots, ready to test selections."""
    return _constraints_with_prefix(problem).on(problem.positions, problem.n_select)


def _constraints_with_prefix(problem: Problem) -> Constraints:
    given, fixed = problem.constraints, problem.fixed
    prefix = tuple(np.asarray(fixed).tolist()) if len(fixed) else ()
    return given if prefix == given.fixed else replace(given, fixed=prefix)


def free_slots(problem: Problem) -> Indices:
    """Return the indices of the slots that are not prefixed."""
    if not len(problem.fixed):
        return np.arange(len(problem.rxx))
    return unpenalised_prefix(problem).nonzero()[0]


def unpenalised_prefix(problem: Problem) -> Reals:
    """Return the paper's hybrid selection vector z: 0 at prefixed sensors and 1 elsewhere."""
    z = np.ones(len(problem.rxx))
    z[problem.fixed] = 0
    return z


def unit_power(factor: Complexes) -> Complexes:
    """Return F scaled so that the sources' total power is 1 on average over the slots."""
    return factor * (len(factor) / np.vdot(factor, factor).real) ** 0.5


def ranking_covariance(problem: Problem) -> Complexes:
    """Return the R for which λmax(R[S,S]⁻¹·Rs[S,S]) ranks selections S as well as the data allow.

    Rxx and Rn rank selections alike. Exact data give Rn = Rxx − Rs, with which the value is the
    SINR itself and far better conditioned, although the subtraction loses a digit for every 10 dB
    of SNR. Estimated data give only Rxx.
    """
    return problem.rxx if problem.estimated else problem.rxx - problem.rs


@dataclass(slots=True, eq=False)
class Design:
    """A method's answer: the sensors that it selects, and anything else that it has to report.

    A method with nothing else to report may return the bare indices or mask. Either way sparsebeam
    computes the selection's SINR itself, from the true covariances.

    Attributes:
        selection:   P slot indices from 0, or a mask of length N, as booleans or zeros and ones.
        weights:     The method's own complex weights w, for an output of wᴴx. Give N, with zeros at
                     the slots that are not selected, or one for each index of `selection`. They are
                     stored, and so is their SINR, as `weights_sinr_db`.
        rounded:     Whether the method did not reach P allowed sensors by itself, and had to round
                     its answer, for instance by keeping the P largest weights.
        gap_db:      A proven bound, in dB, on how much higher any allowed selection's SINR can be.
                     It is 0, to within 10⁻⁶, for a proven optimum, and None if nothing is proved.
        metrics:     Up to 16 named numbers of the method's own to store, such as its iterations.
                     Each is a real number, or a sequence of up to 1,000.
        diagnostics: Any named values, which `replay` and `design` show. They are not stored.

    All but `selection` are optional, and are given by keyword:

    >>> design = Design([0, 3], weights=[0.5, 0.5], metrics={"iterations": 12})
    >>> design.selection, design.rounded
    ([0, 3], False)
    """

    selection: ArrayLike
    weights: ArrayLike | None = field(default=None, kw_only=True)
    rounded: bool = field(default=False, kw_only=True)
    gap_db: float | None = field(default=None, kw_only=True)
    metrics: dict[str, Any] = field(default_factory=dict, kw_only=True)
    diagnostics: dict[str, Any] = field(default_factory=dict, kw_only=True)

    # A Design pickled by a release without `metrics` must still load. Empty metrics are left out
    # of a pickle, so that a user's callable that holds a Design keeps the hash that stores know.
    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        names = (each.name for each in fields(self) if each.name != "metrics" or self.metrics)
        return None, {name: getattr(self, name) for name in names}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self.metrics = {}
        for name, value in state[1].items():
            setattr(self, name, value)


class InvalidDesign(Exception):
    """A method returned something that is not a valid answer to its problem."""


def checked(answer: Any, rules: Rules) -> Design:
    """Return a method's answer as a Design with a sorted list of indices, and N weights if any.

    Raises InvalidDesign, with the reason, if the answer is malformed or breaks a rule.
    """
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
    """Return the indices that a selection names, whether it lists them or is a mask."""
    whole = type(selection) is np.ndarray and selection.dtype == _INDEX
    if whole and selection.shape == (n_select,) and n_select < size:  # usual, and not a mask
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
    """Return whether N values are to be read as a mask, and not as indices.

    Zeros and ones are a mask, unless they list every slot, as [0] and [0, 1] can when P = N.
    """
    every_index = len(values) == n_select == len(set(values.tolist())) and not values.all()
    return bool(((values == 0) | (values == 1)).all()) and not every_index


def _checked_weights(weights: Any, indices: list[int], size: int) -> Complexes:
    """Return a weight for each of the N slots, given that many or one for each index."""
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
    """Return the method's own numbers as plain numbers, and its sequences as lists of floats."""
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
