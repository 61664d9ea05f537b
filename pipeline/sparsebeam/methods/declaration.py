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
    """A method's parameters and their defaults are its function's keyword arguments."""

    function: Callable[..., Any]
    title: str
    revision: int
    """Raised whenever an answer changes, so that stores never mix old answers with new."""
    origin: str
    knows: Knowledge
    objection: Objection | None
    """Says why the method cannot take problems like this one, before a sweep starts."""
    seeks_optimum: bool
    reliable_to: float
    """The condition number of Rxx beyond which rounding error can lead it astray."""
    imports: tuple[str, ...]
    """Slow imports that the function makes itself, to be done before it is timed."""
    forwards_to: Callable[..., Any] | None
    """The function that gets its `**parameters`, and whose keyword arguments are thus its own."""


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
    """Offer a function as a method, under the function's name."""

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
    if problem.factor.shape[1] > 1:
        return "it takes one point source only. nfsdr, sca, swap and exact take any sources"
    return None
