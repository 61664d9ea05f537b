"""Numba kernels that cost nothing to import and are compiled once for each kind of CPU.

Four decorators mark what Numba compiles:

    kernel   is called from Python, with one fixed signature.
    helper   is called from kernels, and compiled into them.
    leaf     is a helper for an inner loop, compiled as a function of its own.
    inlined  is a leaf that is compiled into each of its callers.

Compiled code is kept in $SPARSEBEAM_CACHE, or else in sparsebeam/ under $XDG_CACHE_HOME or
~/.cache, or in the temporary folder if that cannot be written. It may be deleted at any time.

Numba's own cache will not do: it sits beside the source, which may be read-only, misses an edit to
a helper in another file, and lets processes race for its index. So each module gets a folder with a
lock, named by the CPU and by the text of the module and of all of ours that it imports. Any edit to
those, even to a comment, recompiles it.
"""

import abc
import contextlib
import fcntl
import functools
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from sparsebeam.source_files import fingerprint, package_sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Not the whole of fast-math: kernels compare with infinity.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
}
_LOCK_SECONDS = 30.0
_entry_points: list["_Kernel"] = []
_CACHE_SETTING = threading.RLock()  # Numba has one cache folder for all threads


def kernel(signature: str, *, on_demand: bool = False) -> Callable[[Function], Function]:
    """Mark a function that Python calls, to be compiled for this Numba signature.

    `compile_kernels` passes over one that is `on_demand`, which is compiled at its first call. That
    suits a kernel that most sweeps never call.
    """

    def decorate(function: Function) -> Function:
        entry = _Kernel(function, signature)
        if not on_demand:
            _entry_points.append(entry)
        return cast(Function, entry)

    return decorate


def helper(function: Function) -> Function:
    """Mark a function that kernels call. Called from Python, it runs uncompiled."""
    return cast(Function, _Kernel(function, None))


def leaf(function: Function) -> Function:
    """Mark a helper for an inner loop. It cannot allocate, and its sums keep the order written."""
    return cast(Function, _Kernel(function, None, is_leaf=True, inline=False))


def inlined(function: Function) -> Function:
    """Mark a leaf that is to be compiled into each of its callers."""
    return cast(Function, _Kernel(function, None, is_leaf=True))


def compile_kernels(module: str) -> None:
    """Load or compile every kernel that `module` can reach, so that no design is timed with it."""
    files = package_sources(module)
    for entry in _entry_points:
        if f"{entry.__module__.replace('.', '/')}.py" in files:
            _ = entry.compiled


class StandIn(abc.ABC):
    """An object that a kernel may call in place of a compiled function."""

    @abc.abstractmethod
    def numba_type(self) -> Any:
        """Return the type that Numba is to see."""

    @property
    def _numba_type_(self) -> Any:
        """The private hook through which Numba asks for an object's type.

        It is here, and not with the other private parts in `numba_internals`, since that module is
        slow to import.
        """
        return self.numba_type()


class _Kernel(StandIn):
    """A function that Numba compiles when it is first needed. Only a kernel has a signature."""

    def __init__(
        self,
        function: Callable[..., Any],
        signature: str | None,
        *,
        is_leaf: bool = False,
        # A helper that is not inlined is built twice, with sums in different orders: once for the
        # process that compiled it, and once for those that load it. Their answers would differ.
        inline: bool = True,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.signature = signature
        self.is_leaf, self.inline = is_leaf, inline

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return (self.compiled if self.signature else self.function)(*arguments, **keywords)

    def numba_type(self) -> Any:
        import numba

        return numba.typeof(self.compiled)

    @functools.cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher for the function. A kernel's code comes from the cache if it can."""
        import numba

        from sparsebeam.numba_internals import NO_C_WRAPPER, NO_PYTHON_WRAPPER, NO_REFERENCE_COUNTS

        options = _OPTIONS | NO_C_WRAPPER
        if self.is_leaf:
            options |= NO_REFERENCE_COUNTS | {"fastmath": {"contract"}}
        if self.signature is None:
            return numba.njit(forceinline=self.inline, **options | NO_PYTHON_WRAPPER)(self.function)
        # A cache that is read-only, full or damaged must not stop the work.
        with contextlib.suppress(Exception), _locked_cache(self.function.__module__):
            return numba.njit(self.signature, cache=True, **options)(self.function)
        return numba.njit(self.signature, **options)(self.function)


@contextlib.contextmanager
def _locked_cache(module: str) -> Iterator[None]:
    """Point Numba's cache at the module's own folder, and hold that folder's lock meanwhile."""
    import numba

    from sparsebeam.numba_internals import target_cpu

    config: Any = numba.config
    machine = f"{numba.__version__} {target_cpu()} {config.BOUNDSCHECK}"
    folder = _cache_root() / fingerprint({**package_sources(module), "machine": machine})
    folder.mkdir(exist_ok=True)
    with _CACHE_SETTING, _file_lock(folder / "lock"):
        users_own, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            yield
        except Exception:
            for file in folder.glob("*/*.nb?"):  # one may be damaged: compile anew next time
                file.unlink(missing_ok=True)
            raise
        finally:
            config.CACHE_DIR = users_own


@contextlib.contextmanager
def _file_lock(path: Path) -> Iterator[None]:
    """Hold a lock on the file, or go on without it after `_LOCK_SECONDS`.

    The lock only saves compiling twice, so it is not worth waiting for without end.
    """
    with path.open("a") as lock:
        for _ in range(round(_LOCK_SECONDS / 0.05)):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.05)
            except OSError:  # some shared file systems have no locks
                break
        else:
            path.unlink(missing_ok=True)  # its holder is frozen or dead; the next gets a new file
        yield


def _cache_root() -> Path:
    """Return the first cache folder that this user owns and can write to, or raise OSError."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    preferred = Path(os.environ.get("SPARSEBEAM_CACHE") or home / "sparsebeam")
    for root in (preferred, Path(tempfile.gettempdir()) / f"sparsebeam-kernels-{os.getuid()}"):
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made is not to be trusted.
            if root.stat().st_uid == os.getuid() and os.access(root, os.W_OK):
                return root
    raise OSError("no writable cache folder")
