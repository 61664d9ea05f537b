"""Running SLURM's commands, which may be slow, never answer, or be steered by the user's shell."""

import os
import re
import subprocess
import time
from collections.abc import Callable, Sequence
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from sparsebeam.processes import kill_group

COMMAND_SECONDS = 60.0

GiveUp = Callable[[str], bool]
"""Given a running command's standard error so far, returns whether to stop waiting for it."""

_HIDDEN_VARIABLES = re.compile(
    # Defaults that could hide our jobs, prompt before cancelling, or change what sbatch returns.
    r"SQUEUE_|SCANCEL_|SINFO_|SBATCH_(ARRAY_INX|WAIT$)"
    # If the driver is a job, these describe it, and its workers would take them for their own.
    r"|SLURM_(ARRAY_|CPUS_|MEM_|NTASKS|NPROCS|TASKS_|TRES_|CPU_BIND)"
)


class CommandResult(NamedTuple):
    ok: bool
    stdout: str
    stderr: str


def run_command(
    command: Sequence[str],
    *,
    script: str = "",
    limit: float = COMMAND_SECONDS,
    give_up: GiveUp | None = None,
) -> CommandResult:
    """Run a SLURM command with `script` as its input, and without the variables that mislead it.

    It is killed after `limit` seconds, or when `give_up` says so. That, like a command that is not
    installed, gives a result that is not `ok`, with the reason in `stderr`.
    """
    environment = {
        key: value for key, value in os.environ.items() if not _HIDDEN_VARIABLES.match(key)
    }
    with TemporaryFile() as stdin, TemporaryFile() as out, TemporaryFile() as err:
        os.pwrite(stdin.fileno(), script.encode(), 0)
        try:
            process = subprocess.Popen(
                command, stdin=stdin, stdout=out, stderr=err, env=environment, process_group=0
            )
        except OSError as error:
            cure = "Run on a machine with SLURM, or use cluster=local."
            return CommandResult(False, "", f"{command[0]}: {error.strerror}. {cure}")
        deadline = time.monotonic() + limit
        while process.poll() is None:
            if time.monotonic() > deadline or (give_up and give_up(_text(err))):
                kill_group(process)
                silence = f"{command[0]} did not answer within {limit:g} s"
                return CommandResult(False, "", _text(err) or silence)
            time.sleep(0.02)
        return CommandResult(process.returncode == 0, _text(out), _text(err))


def _text(file: IO[bytes]) -> str:
    """Return a file's text without moving its offset, which the running command shares."""
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0).decode(errors="replace")
