"""Commands that we print for users to paste into a shell."""

import shlex
from pathlib import Path


def replay_command(run: Path, label: str, doa: float, trial: int) -> str:
    angle = f"{doa:g}" if float(f"{doa:g}") == doa else repr(doa)
    method = [f"--method={label}"] if label.startswith("-") else ["--method", label]
    return shlex.join(
        ["sparsebeam", "replay", str(run), "--doa", angle, "--trial", str(trial), *method]
    )
