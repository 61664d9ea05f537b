"""The rules that an allowed selection keeps. `Constraints` states them; `Rules` checks them."""

import copy
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebeam.numpy_types import Indices, Mask, Reals
from sparsebeam.wording import counted

OUT, OPEN, IN = -1, 0, 1
"""What has been decided of a slot."""

_SAME_LENGTH = 1e-7  # half wavelengths
_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """The rules that a selection must keep, besides having P sensors. Slots count from 0.

    Attributes:
        fixed:       the prefix: slots that must be selected.
        hole_free:   whether the selection must measure every lag that the full array does.
        groups:      G sets of slots, each of which must give P/G sensors.
        min_spacing: the least distance between two selected sensors, in wavelengths.
        forbidden:   slots that must not be selected.
    """

    fixed: tuple[int, ...] = ()
    hole_free: bool = False
    groups: tuple[tuple[int, ...], ...] = ()
    min_spacing: float = 0.0
    forbidden: tuple[int, ...] = ()

    @property
    def beyond_prefix(self) -> bool:
        """Whether there is any rule but the prefix."""
        return bool(self.hole_free or self.groups or self.min_spacing or self.forbidden)

    def as_keys(self) -> dict[str, Any]:
        """Return the rules beyond the prefix, as their keys under `scenario.constraints`."""
        keys = {
            "hole_free": self.hole_free,
            "groups": [list(group) for group in self.groups],
            "min_spacing": self.min_spacing,
            "forbidden": list(self.forbidden),
        }
        return {name: value for name, value in keys.items() if value}

    @classmethod
    def from_keys(cls, fixed: list[int], keys: dict[str, Any]) -> "Constraints":
        """Return the constraints that have this prefix, and these keys from `as_keys`."""
        given: dict[str, Any] = keys | {
            "groups": tuple(map(tuple, keys.get("groups", ()))),
            "forbidden": tuple(keys.get("forbidden", ())),
        }
        return cls(fixed=tuple(fixed), **given)

    def phrases(self, n_select: int) -> dict[str, str]:
        """Return a few words on each rule beyond the prefix, by its key, for P = `n_select`.

        >>> Constraints(groups=((0, 1), (2, 3)), forbidden=(3,)).phrases(2)
        {'groups': '1 from each of 2 groups', 'forbidden': 'slot 3 forbidden'}
        """
        count = len(self.groups)
        words = {
            "hole_free": "hole-free",
            "groups": f"{n_select // max(count, 1)} from each of {counted(count, 'group')}",
            "min_spacing": f"sensors at least {self.min_spacing:g} λ apart",
            "forbidden": f"{_name_slots(self.forbidden)} forbidden",
        }
        return {name: words[name] for name in self.as_keys()}

    def words(self, n_select: int) -> str:
        """Return the rules beyond the prefix as one phrase, which is empty if there are none."""
        return ", ".join(self.phrases(n_select).values())

    def among(self, slots: Indices) -> "Constraints":
        """Return the same rules for an array of only these slots, numbered afresh from 0."""
        place = {slot: index for index, slot in enumerate(slots.tolist())}

        def renumbered(some: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(place[slot] for slot in some if slot in place)

        return Constraints(
            fixed=renumbered(self.fixed),
            hole_free=self.hole_free,
            groups=tuple(map(renumbered, self.groups)),
            min_spacing=self.min_spacing,
            forbidden=renumbered(self.forbidden),
        )

    def on(self, positions: Reals, n_select: int) -> "Rules":
        """Return the rules as tables, for P of the slots at these positions in half wavelengths."""
        return _cached_rules(self, n_select, len(positions), np.asarray(positions, float).tobytes())


class Rules:
    """Constraints as tables, for P slots of one aperture. They are shared, and must not change.

    `points` is (N, axes): the slots' positions in half wavelengths.
    """

    def __init__(self, constraints: Constraints, points: Reals, n_select: int) -> None:
        self.constraints, self.points, self.n_select = constraints, points, n_select
        size, groups = len(points), constraints.groups or (range(len(points)),)
        self.quota = n_select // len(groups)
        """How many sensors each group gives. With no groups, all slots are one group."""
        self.n_groups = len(groups)
        self.group_of = np.zeros(size, np.int64)
        """(N,): each slot's group. A slot that is in none has 0, and is not usable."""
        self.usable = np.zeros(size, bool)
        """(N,): whether a slot is in a group, and not forbidden."""
        for index, group in enumerate(groups):
            self.group_of[list(group)], self.usable[list(group)] = index, True
        self.usable[list(constraints.forbidden)] = False

    @functools.cached_property
    def too_close(self) -> Mask:
        """(N, N): whether two different slots may not both be selected."""
        distances = np.linalg.norm(self.points[:, None] - self.points, axis=-1)
        np.fill_diagonal(distances, np.inf)
        return distances < 2 * self.constraints.min_spacing - _SAME_LENGTH

    @functools.cached_property
    def lag_of_pair(self) -> Indices:
        """(N, N): the number of the lag that two slots measure, with ±k as one, and 0 for none."""
        size = len(self.points)
        return (
            _number_lags(self.points) if self.constraints.hole_free else np.zeros((size, size), int)
        )

    @functools.cached_property
    def n_lags(self) -> int:
        """How many lags a selection must measure, numbered from 1. It is 0 without `hole_free`."""
        return int(self.lag_of_pair.max())

    def replaced(self, constraints: Constraints, n_select: int) -> "Rules":
        """Return the tables for the same aperture, with these constraints and this P."""
        if constraints != self.constraints:
            return Rules(constraints, self.points, n_select)
        other = copy.copy(self)
        other.n_select, other.quota = n_select, n_select // self.n_groups
        return other

    def allow(self, chosen: Indices) -> Mask:
        """Return whether each of these selections, (..., P) distinct slots, keeps every rule."""
        faults = self._faults(chosen).values()
        return np.asarray(~np.concatenate(list(faults), axis=-1).any(axis=-1))

    def objection(self, chosen: Indices) -> str | None:
        """Return the first rule that one selection breaks, and how, or None if it breaks none."""
        for rule, faults in self._faults(chosen).items():
            if faults.any():
                fault = self._describe_fault(rule, int(faults.argmax()), chosen)
                return f"breaks the rule {rule}: {fault}"
        return None

    def _faults(self, chosen: Indices) -> dict[str, Mask]:
        """Return a mask for each rule of where it is broken.

        Its last axis runs over the prefix, the sensors, the groups, the pairs or the lags.
        """
        given, flat = self.constraints, (*chosen.shape[:-1], -1)
        pairs = chosen[..., :, None], chosen[..., None, :]
        faults = {"fixed": (chosen[..., None] != np.array(given.fixed, int)).all(axis=-2)}
        if given.forbidden:
            faults["forbidden"] = (chosen[..., None] == given.forbidden).any(axis=-1)
        if given.groups:
            faults["groups"] = self._group_sizes(chosen) != self.quota
        if given.min_spacing:
            faults["min_spacing"] = self.too_close[pairs].reshape(flat)
        if given.hole_free:
            faults["hole_free"] = holes = np.ones((*flat[:-1], self.n_lags + 1), bool)
            np.put_along_axis(holes, self.lag_of_pair[pairs].reshape(flat), False, axis=-1)
        return faults

    def _group_sizes(self, chosen: Indices) -> Indices:
        groups = np.where(self.usable, self.group_of, -1)[chosen]
        return (groups[..., None] == np.arange(self.n_groups)).sum(axis=-2)

    def _describe_fault(self, rule: str, where: int, chosen: Indices) -> str:
        """Say how a selection breaks the rule, at this place in the rule's mask from `_faults`."""
        if rule == "fixed":
            return f"it lacks slot {self.constraints.fixed[where]}"
        if rule == "forbidden":
            return f"it uses slot {chosen[where]}"
        if rule == "groups":
            count = counted(int(self._group_sizes(chosen)[where]), "sensor")
            group = _name_slots(self.constraints.groups[where])
            return f"it has {count}, not {self.quota}, in group {where + 1} ({group})"
        if rule == "min_spacing":
            one, other = chosen[list(divmod(where, len(chosen)))]
            apart = np.linalg.norm(self.points[one] - self.points[other]) / 2
            return f"slots {one} and {other} are only {apart:.4g} wavelengths apart"
        one, other = np.argwhere(self.lag_of_pair == where)[0]
        return f"no two of its sensors have the lag from slot {one} to slot {other}"


@functools.lru_cache(maxsize=32)
def _cached_rules(constraints: Constraints, n_select: int, size: int, positions: bytes) -> Rules:
    return Rules(constraints, np.frombuffer(positions).reshape(size, -1), n_select)


def _number_lags(points: Reals) -> Indices:
    """Number the differences between slots from 0, with the same number for both signs."""
    codes = np.zeros((len(points),) * 2, np.int64)
    for axis in points.T:
        differences = axis[:, None] - axis
        lengths, which = np.unique(np.abs(differences), return_inverse=True)
        ranks = np.cumsum(np.diff(lengths, prepend=0) > _SAME_LENGTH)[which].reshape(codes.shape)
        codes = codes * (2 * len(lengths) + 1) + np.where(differences < 0, -1, 1) * ranks
    return np.unique(np.abs(codes), return_inverse=True)[1].reshape(codes.shape)


def _name_slots(slots: tuple[int, ...]) -> str:
    if len(slots) > _MOST_NAMED:
        return counted(len(slots), "slot")
    return f"{'slots' if len(slots) > 1 else 'slot'} {'/'.join(map(str, slots))}"
