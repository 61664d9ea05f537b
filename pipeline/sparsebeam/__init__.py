"""A Monte Carlo benchmark for sparse array design: choose P of N sensor slots for maximum SINR.

A sweep runs design methods on many random trials at each direction of arrival (DOA) of the source,
and scores every selection by its true output SINR. Its results go in a folder, which is called a
run.

    import sparsebeam
    run = sparsebeam.run(trials=20, methods=["exact", "nfsdr", "swap"], out="runs/first")
    print(sparsebeam.summary(run)[["sinr_db", "loss_db", "loss_ci_db"]])
    with sparsebeam.figure("runs/first/loss") as ax:
        sparsebeam.plot(ax, run, "loss")

Running:
    run, resume, merge      Run a sweep, take it further, or join several.
    suite                   Rank methods on the standard experiments.
    trials                  Step through a sweep's trials by hand.
    design                  Design one array, for a scenario or from measured data.

Reading results:
    summary, compare        Each method's statistics, or the paired difference of two.
    load                    Every trial's results, as an xarray Dataset.
    plot, figure            Draw results, and save them in a style fit for a paper.

Writing your own code:
    Problem, Design         What a method is given, and what it may return.
    Scene                   One trial's true signals and noise.
    InputError, RunError    Raised for bad input, and for a failed disk or cluster.

These names are the whole public API, and each has its own help(). Everything else may change.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Windows lacks these modules. The command passes through here too, and should print no traceback.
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

# Each name is imported on first use, so that the command line starts quickly.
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
