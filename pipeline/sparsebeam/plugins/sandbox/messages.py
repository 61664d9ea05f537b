"""What a sandbox and its parent say to each other. None ends the replies to a request."""

from dataclasses import dataclass

from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.problems import Problems


@dataclass(frozen=True, kw_only=True)
class Request:
    """Run the method on the pending records of the shared memory, which has their covariances."""

    method: MethodSpec
    problems: Problems
    seconds: float
    """Start no trial after this long."""
    audit: bool = False
    """Count it as invalid if the method writes into its problem."""


@dataclass(frozen=True)
class Fault:
    index: int
    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Loaded:
    """The method is imported and compiled; or it cannot be, for this reason."""

    error: str | None = None
    fatal: bool = False
    """The fault is the installation's, not the method's."""
