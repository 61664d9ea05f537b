"""Child processes that do not outlive their parent."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import IO, Any

SCRATCH_VARIABLE = "SPARSEBEAM_SCRATCH"
"""Names a folder that the parent deletes, however the child ends."""

MORE_MEMORY = "raise cluster.memory or your allocation's --mem, or run fewer workers on a machine"
OUT_OF_MEMORY = f"most likely for lack of memory: {MORE_MEMORY}"

GC_THRESHOLD = 10_000
"""For our own processes. At Python's 700, collecting garbage takes a tenth of their start."""

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# Run by a bare Python, which then becomes the command. PR_SET_PDEATHSIG survives the exec, and
# `preexec_fn`, the other way to set it, is unsafe in a program with threads.
_DIE_WITH_PARENT = (
    "import ctypes,os,sys; ctypes.CDLL(None).prctl(1,9); os.execv(sys.argv[1],sys.argv[1:])"
)

# A guard joins a child's process group and reads a pipe that only the parent holds. When the parent
# ends, however that happens, the guard kills the group. macOS has no parent-death signal, and
# Linux's does not reach the programs that the child has started.
_GUARD = ("/bin/sh", "-c", "read -r _; kill -s KILL 0")
_guards: dict[int, subprocess.Popen] = {}
"""By the process id of the child."""


def thread_limits(blas_threads: int) -> dict[str, str]:
    """The environment in which BLAS and OpenMP use this many."""
    return dict.fromkeys(_THREAD_VARIABLES, str(blas_threads))


def start_child(
    command: Sequence[str],
    *,
    environment: Mapping[str, str | None] | None = None,
    pass_fds: Sequence[int] = (),
    log: IO[Any] | int | None = None,
    own_group: bool = True,
) -> subprocess.Popen:
    """Start a command, given by its full path. In its own group, Ctrl-C does not reach it.

    Call `kill_group` on a child that has its own group, even if it has ended by itself.
    `environment` adds to this process's, and removes the variables that it sets to None.
    """
    variables = {**os.environ, **(environment or {})}
    if sys.platform == "linux":
        command = [sys.executable, "-I", "-S", "-c", _DIE_WITH_PARENT, *command]
    process = subprocess.Popen(
        command,
        env={name: value for name, value in variables.items() if value is not None},
        pass_fds=pass_fds,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        process_group=0 if own_group else None,
    )
    if own_group:
        with contextlib.suppress(PermissionError):  # the child has ended already
            _guards[process.pid] = subprocess.Popen(
                _GUARD,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=process.pid,
            )
    return process


def kill_group(process: subprocess.Popen) -> int:
    """End a child that has its own group, with all that it started. Returns its exit code."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    if guard := _guards.pop(process.pid, None):
        guard.communicate()
    return process.wait()


def describe_crash(code: int, who: str = "its process") -> str:
    """Of a process that ran a user's code."""
    ending = f"{who} {describe_exit(code)}"
    return f"{ending}, {OUT_OF_MEMORY}" if code == -signal.SIGKILL else ending


def describe_exit(code: int) -> str:
    """
    >>> describe_exit(-11)
    'was killed by SIGSEGV'
    """
    if code >= 0:
        return f"exited with status {code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-code, -code)}"
