"""A Monte Carlo benchmark for sparse array design for maximum SINR.

These names are the whole public API. They are imported on first use, so that the command line
starts quickly.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Every entry point comes through here, the command included, which should print no traceback.
try:
    import fcntl  # noqa: F401
    import resource  # noqa: F401
except ImportError:
    _is_command = any(Path(word).stem == "sparsebeam" for word in sys.orig_argv)
    raise (SystemExit if _is_command else ImportError)(
        "sparsebeam does not run on Windows itself: use WSL. Run `wsl --install`, "
        "then install sparsebeam in the Linux that it opens."
    ) from None

if TYPE_CHECKING:
    from sparsebeam.api.results import compare, load, plot, summary
    from sparsebeam.api.suite import suite
    from sparsebeam.api.sweeps import merge, resume, run
    from sparsebeam.api.trials import trials
    from sparsebeam.designer.solve import design
    from sparsebeam.errors import InputError, RunError
    from sparsebeam.methods.contract import Design, Problem
    from sparsebeam.report.style import figure
    from sparsebeam.scenes.scene import Scene

__all__ = [
    "Design",
    "InputError",
    "Problem",
    "RunError",
    "Scene",
    "compare",
    "design",
    "figure",
    "load",
    "merge",
    "plot",
    "resume",
    "run",
    "suite",
    "summary",
    "trials",
]

_NAMES_BY_MODULE = {
    "api.results": ("compare", "load", "plot", "summary"),
    "api.suite": ("suite",),
    "api.sweeps": ("merge", "resume", "run"),
    "api.trials": ("trials",),
    "designer.solve": ("design",),
    "errors": ("InputError", "RunError"),
    "methods.contract": ("Design", "Problem"),
    "report.style": ("figure",),
    "scenes.scene": ("Scene",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
