"""The record of when, where and with what software a set of results was computed."""

import contextlib
import datetime
import functools
import importlib.metadata
import json
import platform
import socket
import subprocess
from pathlib import Path
from typing import Any

from sparsebeam.source_files import PACKAGE

_PACKAGES = "sparsebeam numpy scipy numba cvxpy clarabel scs ecos distributed zarr"


def describe_launch() -> dict[str, Any]:
    """Return this command's entry in `Manifest.provenance`. The driver adds its workers' hosts."""
    return {
        # In milliseconds, since a merge treats equal records as one launch.
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
        "commit": _commit(),
        "versions": dict(_versions()),
        "cpu": cpu_name(),
        "hosts": [socket.gethostname()],
    }


def cpu_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.split(":", 1)[1].strip()
    return platform.machine()


@functools.cache
def _versions() -> dict[str, str]:
    packages = {name: importlib.metadata.version(name) for name in _PACKAGES.split()}
    return {"python": platform.python_version(), **packages}


def _commit() -> str | None:
    """Return the git commit of this checkout, or of the repository that pip installed from."""
    checkout = PACKAGE.parents[1]
    if PACKAGE.parent.name == "pipeline" and (checkout / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            return subprocess.check_output(
                command, cwd=checkout, text=True, stderr=subprocess.DEVNULL, timeout=10
            ).strip()
    origin = importlib.metadata.distribution("sparsebeam").read_text("direct_url.json")
    return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")
