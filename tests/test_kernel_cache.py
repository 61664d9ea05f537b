import fcntl
import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
from sparsebeam.model.ruler_kernel import find_ruler
assert sorted(find_ruler(6, 4)) in ([0, 1, 4, 6], [0, 2, 5, 6])
print("loaded" if find_ruler.compiled.stats.cache_hits else "compiled")
"""


def start(cache, script=SCRIPT, **variables):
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


def test_workers_that_start_at_once_compile_once_and_other_cpus_get_their_own(tmp_path):
    crowd = [start(tmp_path / "cache") for _ in range(4)]
    assert sorted(map(outcome, crowd)) == ["compiled", "loaded", "loaded", "loaded"]
    assert outcome(start(tmp_path / "cache", NUMBA_CPU_NAME="generic")) == "compiled"
    assert outcome(start(tmp_path / "cache")) == "loaded"
    for file in tmp_path.glob("cache/**/*.nb?"):
        file.write_bytes(b"damaged")
    assert [outcome(start(tmp_path / "cache")) for _ in range(3)] == [
        "compiled",
        "compiled",
        "loaded",
    ]


def test_with_no_writable_home_the_temporary_folder_serves():
    assert [outcome(start("/dev/null/cache")) for _ in range(2)] == ["compiled", "loaded"]


def test_a_stale_lock_is_waited_for_only_once(tmp_path):
    outcome(start(tmp_path / "cache"))
    (lock,) = tmp_path.glob("cache/*/lock")
    with lock.open("a") as stale:
        fcntl.flock(stale, fcntl.LOCK_EX)
        impatient = f"import sparsebeam.jit; sparsebeam.jit._LOCK_SECONDS = 0.2\n{SCRIPT}"
        assert outcome(start(tmp_path / "cache", impatient)) == "loaded"
        assert not lock.exists()
