"""Windows, as far as Linux can play it."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "is_command"),
    [
        (["-m", "sparsebeam", "methods"], True),
        ([Path(sys.executable).with_name("sparsebeam"), "run"], True),
        (["-c", "import sparsebeam"], False),
        (["-c", "from sparsebeam import design"], False),
    ],
)
def test_windows_is_told_to_use_wsl(arguments, is_command, monkeypatch):
    Path("sitecustomize.py").write_text("import sys; sys.modules.update(fcntl=None, resource=None)")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=":")
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 1
    assert "fcntl" not in done.stderr
    *traceback, message = done.stderr.splitlines()
    assert "use WSL" in message
    assert not traceback if is_command else message.startswith("ImportError")
