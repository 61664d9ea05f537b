"""The built-in methods. A new one is a decorated function, and its module named here."""

import importlib
import inspect
import typing
from typing import Any

from sparsebeam.methods.declaration import DECLARED, BuiltIn

_MODULES = (
    "exact.enumeration",
    "exact.search",
    "sdr.algorithm",
    "sdr.fair_gain",
    "slp.algorithm",
    "slp.logdet",
    "layouts",
    "textbook",
    "greedy",
    "swap_search",
    "sca",
    "admm.algorithm",
)


def built_ins() -> dict[str, BuiltIn]:
    modules = [f"{__package__}.{name}" for name in _MODULES]
    for module in modules:
        importlib.import_module(module)
    return dict(
        sorted(DECLARED.items(), key=lambda item: modules.index(item[1].function.__module__))
    )


def parameters_of(method: BuiltIn) -> dict[str, tuple[Any, Any]]:
    """Each parameter's type and default."""
    types = typing.get_type_hints(method.function, include_extras=True)
    _, *parameters = inspect.signature(method.function).parameters.values()
    return {parameter.name: (types[parameter.name], parameter.default) for parameter in parameters}
