"""What a sandbox and its parent say to each other."""

from dataclasses import dataclass

from sparsebeam.plugins.files import Files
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

    @property
    def label(self) -> str:
        return self.method.label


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


@dataclass(frozen=True)
class FilesUsed:
    """Sent before the answers that rest on them."""

    files: Files


class Finished:
    """The last reply to a request."""
