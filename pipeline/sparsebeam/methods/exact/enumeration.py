"""The best and the worst selection, by trying them all."""

import math

from sparsebeam.errors import InputError
from sparsebeam.methods.contract import Design, Problem, rules_of
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.exact.allowed import allowed_by
from sparsebeam.methods.exact.walk import Walk, count_selections, fits_in_memory
from sparsebeam.methods.exact.within_rules import RuledSearch
from sparsebeam.numpy_types import Indices

_MOST_SELECTIONS = 10**11  # about an hour for one point source


def _objection_to_size(problem: Problem) -> str | None:
    """Return why the problem is too large to enumerate, or None if it is not."""
    if not fits_in_memory(problem):
        return "an array this large would need gigabytes of memory. exact needs far less"
    ruled, most = (
        problem.constraints.beyond_prefix,
        _MOST_SELECTIONS // problem.factor.shape[1] ** 2,
    )
    count = allowed_by(rules_of(problem)).count if ruled else count_selections(problem)
    if count <= most:
        return None
    shown = f"{count:,}" if count < 10**21 else f"about 1e{math.log10(count):.0f}"
    return (
        f"there are {'up to ' if ruled else ''}{shown} selections, and it stops at {most:,} "
        "(about an hour a design). exact finds the optimum without trying them all"
    )


@built_in(
    "Exhaustive search",
    revision=1,
    origin="enumeration",
    objection=_objection_to_size,
    seeks_optimum=True,
)
def exhaustive(problem: Problem) -> Design:
    """The selection of highest SINR, by trying every one.

    It maximises λmax(Rn[S,S]⁻¹·Rs[S,S]) over the selections S of P slots that keep the constraints,
    and uses no bound. On estimated data, Rxx takes the place of Rn. The Design has a `gap_db` of 0.

    Raises InputError if there are over 10¹¹/rank² selections, or it would need over a gigabyte.
    """
    return Design(_enumerate(problem, lowest=False), gap_db=0.0)


@built_in("Worst array", revision=1, origin="enumeration", objection=_objection_to_size)
def worst(problem: Problem) -> Design:
    """The selection of lowest SINR, by trying every one.

    It minimises λmax(Rn[S,S]⁻¹·Rs[S,S]) over the selections S of P slots that keep the constraints.
    On estimated data, Rxx takes the place of Rn.

    Raises InputError if there are over 10¹¹/rank² selections, or it would need over a gigabyte.
    """
    return Design(_enumerate(problem, lowest=True))


def _enumerate(problem: Problem, *, lowest: bool) -> Indices:
    if reason := _objection_to_size(problem):
        raise InputError(f"Enumeration is refused: {reason}.")
    if not problem.constraints.beyond_prefix:
        return Walk(problem).run(lowest=lowest).selection
    search = RuledSearch(problem)
    search.walk(search.budget, lowest=lowest)
    return search.selection()
