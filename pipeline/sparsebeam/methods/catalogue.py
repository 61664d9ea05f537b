"""The built-in methods. To add one, decorate it with `built_in` and name its module here."""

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
    """Import every built-in method, and return them by name, in the order of `_MODULES`."""
    modules = [f"{__package__}.{name}" for name in _MODULES]
    for module in modules:
        importlib.import_module(module)
    return dict(
        sorted(DECLARED.items(), key=lambda item: modules.index(item[1].function.__module__))
    )


def parameters_of(method: BuiltIn) -> dict[str, tuple[Any, Any]]:
    """Return each parameter's type and default: first the method's own, then those it forwards."""
    parameters = {}
    for function in filter(None, (method.function, method.forwards_to)):
        types = typing.get_type_hints(function, include_extras=True)
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY:
                parameters[name] = types[name], parameter.default
    return parameters
