"""The cache of compiled kernels, as processes of their own use it."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("kernels")

SCRIPT = """
import numpy as np
from sparsebeam.methods.sdr.real_form_kernel import is_centro_symmetric as kernel
assert kernel(np.eye(2) + 0j, np.ones((2, 1)) + 0j, np.ones(2))
print("loaded" if kernel.compiled.stats.cache_hits else "compiled")
"""


def start(cache, script=SCRIPT, **variables):
    """Start a process that calls a kernel, and prints whether it was compiled or loaded."""
    environment = {
        **os.environ,
        "SPARSEBEAM_CACHE": str(cache),
        "TMPDIR": str(Path.cwd()),
        **variables,
    }
    return subprocess.Popen(
        [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True
    )


def outcome(process):
    said = process.communicate()[0].strip()
    assert process.returncode == 0
    return said


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that four processes filled at once, and what each of them printed."""
    cache = tmp_path_factory.mktemp("kernels")
    return cache, sorted(map(outcome, [start(cache) for _ in range(4)]))


@pytest.fixture
def cache(filled):
    return shutil.copytree(filled[0], Path("cache").absolute())


def test_workers_that_start_at_once_compile_once(filled):
    assert filled[1] == ["compiled", "loaded", "loaded", "loaded"]


def test_another_cpu_gets_kernels_of_its_own(cache):
    before = {file: file.read_bytes() for file in cache.glob("**/*.nb?")}
    assert outcome(start(cache, NUMBA_CPU_NAME="generic")) == "compiled"
    assert before.items() < {file: file.read_bytes() for file in cache.glob("**/*.nb?")}.items()


def test_a_damaged_cache_mends_itself(cache):
    for file in cache.glob("**/*.nb?"):
        file.write_bytes(b"damaged")
    assert [outcome(start(cache)) for _ in range(3)] == ["compiled", "compiled", "loaded"]


def test_with_no_writable_home_the_temporary_folder_serves():
    assert [outcome(start("/dev/null/cache")) for _ in range(2)] == ["compiled", "loaded"]


def test_a_stale_lock_is_waited_for_only_once(cache):
    (lock,) = cache.glob("*/lock")
    with lock.open("a") as stale:
        fcntl.flock(stale, fcntl.LOCK_EX)
        impatient = f"import sparsebeam.jit; sparsebeam.jit._LOCK_SECONDS = 0.2\n{SCRIPT}"
        assert outcome(start(cache, impatient)) == "loaded"
        assert not lock.exists()
