"""Commands for users to paste into a shell, quoted as the shell needs."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from sparsebeam.report.words.paths import relative
from sparsebeam.user_paths import PathLike


def replay_command(run: Path | str, label: str, doa: float, trial: int) -> str:
    angle = f"{doa:g}" if float(f"{doa:g}") == doa else repr(doa)
    words = ["sparsebeam", "replay", str(run), "--doa", angle, "--trial", str(trial)]
    return shlex.join(words + _option("--method", [label]))


def resume_command(run: Path | str) -> str:
    path = str(run)
    return shlex.join(["sparsebeam", "resume", f"./{path}" if path.startswith("-") else path])


def plot_command(
    runs: Iterable[PathLike],
    *,
    against: str | None,
    methods: Sequence[str] | None,
    mean: str,
    reference: str | None,
    header: bool,
    bands: bool,
    out: Path | None = None,
    quantity: Sequence[str] | None = None,
    doa: float | None = None,
    doas: Sequence[float] | None = None,
    trials: int | None = None,
) -> str:
    """Return the `sparsebeam plot` command for these options, to run in the working folder."""
    words = ["sparsebeam", "plot", *map(relative, runs)]
    words += _option("--methods", [methods] if isinstance(methods, str) else methods or [])
    words += _option("--quantity", quantity or [])
    words += _option("--doas", [repr(each) for each in doas or []])
    options = {
        "--trials": trials and str(trials),
        "--doa": None if doa is None else repr(doa),
        "--against": against,
        "--mean": mean if mean != "linear" else None,
        "--reference": reference,
        "--out": relative(out) if out else None,
    }
    for name, value in options.items():
        words += _option(name, [value] if value else [])
    words += [flag for flag, on in (("--no-header", header), ("--no-bands", bands)) if not on]
    return shlex.join(words)


def _option(name: str, values: Sequence[str]) -> list[str]:
    """Return the words for an option, as NAME=VALUE if a value could be taken for an option."""
    if any(value.startswith("-") for value in values):
        return [f"{name}={value}" for value in values]
    return [name, *values] if values else []
