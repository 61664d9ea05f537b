"""Refusing rules that no array can meet, and suggesting how to change them."""

import dataclasses
from collections.abc import Iterator

from sparsebeam.errors import InputError
from sparsebeam.model.completion import NoArray, example_array
from sparsebeam.model.constraints import Constraints, Rules
from sparsebeam.wording import counted

_MOST_UNDECIDED = 12


def require_possible(rules: Rules) -> None:
    """Raise InputError unless a search of a few seconds finds an allowed array."""
    if not rules.constraints.beyond_prefix:
        return
    try:
        example_array(rules)
        return
    except NoArray as failure:
        proved = failure.proved
    given, count = rules.constraints, rules.n_select
    words = given.words(count)
    if given.fixed:
        words += f", {len(given.fixed)} prefixed"
    verdict = f"No array of {counted(count, 'sensor')} meets the rules ({words})."
    if not proved:
        verdict = (
            f"Whether an array of {count} sensors meets the rules ({words}) cannot be decided "
            "quickly. If you know one, give some of its sensors as `fixed`."
        )
    remedies = [*_suggest_other_count(rules, proved), *_suggest_rules_to_drop(rules)] or [
        "Relax the rules."
    ]
    raise InputError(" ".join([verdict, *remedies]))


def _suggest_other_count(rules: Rules, proved: bool) -> Iterator[str]:
    """Yield a sentence that names the nearest P for which there is an array, if one is found.

    The sentence calls that P a limit only if every nearer one is proved impossible.
    """
    given, size, undecided = rules.constraints, len(rules.points), 0
    counts = range(rules.n_groups, int(rules.usable.sum()) + 1, rules.n_groups)
    others = [count for count in counts if count >= len(given.fixed) and count != rules.n_select]
    for count in sorted(others, key=lambda count: abs(count - rules.n_select)):
        possible = _is_possible(rules, given, count)
        if possible is None:
            undecided += 1
            if undecided > _MOST_UNDECIDED:
                return
        elif possible:
            only_hole_free = given == Constraints(hole_free=True)
            array = f"{'A hole-free' if only_hole_free else 'Such an'} array on {size} slots"
            limit = "needs" if count > rules.n_select else "has room for"
            if proved and not undecided:
                yield f"{array} {limit} {counted(count, 'sensor')}, so set select to {count}."
            else:
                yield f"There is one of {counted(count, 'sensor')}."
            return


def _suggest_rules_to_drop(rules: Rules) -> Iterator[str]:
    """Yield a sentence that names each rule without which there is an array, if that helps."""
    given = rules.constraints
    names = [*given.as_keys(), "fixed"] if given.fixed else list(given.as_keys())
    without = {n: dataclasses.replace(given, **{n: getattr(Constraints(), n)}) for n in names}
    to_drop = [name for name in names if _is_possible(rules, without[name], rules.n_select)]
    if to_drop and len(names) > 1:
        yield f"It would do to drop {' or '.join(to_drop)}."


def _is_possible(rules: Rules, constraints: Constraints, n_select: int) -> bool | None:
    """Return whether an array on the same aperture meets these constraints with this P.

    Return None if a quick search cannot tell.
    """
    try:
        example_array(rules.replaced(constraints, n_select), quick=True)
    except NoArray as failure:
        return False if failure.proved else None
    return True
