"""Starting and killing child processes, so that none outlives its parent.

A child is tied to its parent in two ways. On Linux, the kernel kills it when the thread that
started it ends. And on every system, a child with a process group of its own gets a guard: a shell
in that group which kills the whole group when the parent ends, however that happens.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import IO, Any

SCRATCH_VARIABLE = "SPARSEBEAM_SCRATCH"
"""The environment variable that names a scratch folder, which a child's parent deletes."""

MORE_MEMORY = "raise cluster.memory or your allocation's --mem, or run fewer workers on a machine"
OUT_OF_MEMORY = f"most likely for lack of memory: {MORE_MEMORY}"

GC_THRESHOLD = 10_000
"""The garbage collector's threshold in our processes. Python's 700 costs a tenth of start-up."""

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# A bare Python runs this to set PR_SET_PDEATHSIG to SIGKILL, and then becomes the command. The
# setting survives the exec. `preexec_fn`, the other way to set it, is unsafe beside other threads.
_DIE_WITH_PARENT = (
    "import ctypes,os,sys; ctypes.CDLL(None).prctl(1,9); os.execv(sys.argv[1],sys.argv[1:])"
)

# A guard reads a pipe that only the parent holds, and kills its process group when that closes. It
# is needed since macOS has no parent-death signal, and Linux's misses the child's own children.
_GUARD = ("/bin/sh", "-c", "read -r _; kill -s KILL 0")
_guards: dict[int, subprocess.Popen] = {}
"""Each child's guard, by the child's process id."""


def thread_limits(blas_threads: int) -> dict[str, str]:
    """Return the environment variables that limit BLAS and OpenMP to this many threads."""
    return dict.fromkeys(_THREAD_VARIABLES, str(blas_threads))


def start_child(
    command: Sequence[str],
    *,
    environment: Mapping[str, str | None] | None = None,
    pass_fds: Sequence[int] = (),
    log: IO[Any] | int | None = None,
    own_group: bool = True,
) -> subprocess.Popen:
    """Start a command as a child that ends when this process does.

    Args:
        command:     the program, by its full path, and its arguments.
        environment: variables to add to this process's. One that is set to None is removed.
        pass_fds:    file descriptors for the child to inherit.
        log:         where its output and errors go. By default, to the same place as ours.
        own_group:   whether it gets a process group of its own, which Ctrl-C does not reach.
                     If so, call `kill_group` on it, even after it has ended by itself.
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
    """Kill a child's process group, and so all that it started. Return the child's exit code."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    if guard := _guards.pop(process.pid, None):
        guard.communicate()
    return process.wait()


def describe_crash(code: int, who: str = "its process") -> str:
    """Say how a process that ran a user's code ended. For SIGKILL, suggest a lack of memory."""
    ending = f"{who} {describe_exit(code)}"
    return f"{ending}, {OUT_OF_MEMORY}" if code == -signal.SIGKILL else ending


def describe_exit(code: int) -> str:
    """Put a process's return code into words.

    >>> describe_exit(-11)
    'was killed by SIGSEGV'
    """
    if code >= 0:
        return f"exited with status {code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-code, -code)}"
