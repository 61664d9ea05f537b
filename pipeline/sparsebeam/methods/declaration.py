"""How a built-in method declares itself: its name on plots, what it knows and what it needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

from annotated_types import Ge, Gt, Le

from sparsebeam.methods.contract import Problem

Backend = Literal["fast", "cvxpy"]
Knowledge = Literal["data", "jammers", "truth"]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Count = Annotated[int, Ge(1), Le(10**6)]
Range = tuple[Positive, Positive]

Objection = Callable[[Problem], str | None]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class BuiltIn:
    """A built-in method, as `built_in` declares it.

    Attributes:
        function:      Takes a Problem and returns a Design or a selection. Its keyword-only
                       arguments, with their annotations and defaults, are the method's config. The
                       first line of its docstring is what `sparsebeam methods` prints.
        title:         What plots call the method.
        revision:      Raised whenever an answer changes, so that no store mixes old and new ones.
        origin:        Where the method comes from, as reports cite it.
        knows:         What it is told: the "data", the true "jammers" too, or the exact "truth".
        objection:     Returns why the method cannot take a problem, or None. It is asked before a
                       sweep starts.
        seeks_optimum: Whether the method searches for the best selection of all.
        reliable_to:   The condition number of Rxx beyond which rounding error can lead it astray.
        imports:       Slow imports that the function makes itself, to be done before it is timed.
        forwards_to:   The function to which it passes its `**parameters`. That function's
                       keyword-only arguments then follow the method's own in its config.
    """

    function: Callable[..., Any]
    title: str
    revision: int
    origin: str
    knows: Knowledge
    objection: Objection | None
    seeks_optimum: bool
    reliable_to: float
    imports: tuple[str, ...]
    forwards_to: Callable[..., Any] | None


DECLARED: dict[str, BuiltIn] = {}


def built_in(
    title: str,
    *,
    revision: int,
    origin: str,
    knows: Knowledge = "data",
    objection: Objection | None = None,
    seeks_optimum: bool = False,
    reliable_to: float = math.inf,
    imports: tuple[str, ...] = (),
    forwards_to: Callable[..., Any] | None = None,
) -> Callable[[Function], Function]:
    """Declare a function as a method, under its own name. `BuiltIn` explains the arguments."""

    def declare(function: Function) -> Function:
        DECLARED[function.__name__] = BuiltIn(
            function=function,
            title=title,
            revision=revision,
            origin=origin,
            knows=knows,
            objection=objection,
            seeks_optimum=seeks_optimum,
            reliable_to=reliable_to,
            imports=imports,
            forwards_to=forwards_to,
        )
        return function

    return declare


def needs_one_point_source(problem: Problem) -> str | None:
    """Return an objection to a problem with several sources or a spread one, or else None."""
    if problem.factor.shape[1] > 1:
        return "it takes one point source only. nfsdr, sca, swap and exact take any sources"
    return None
