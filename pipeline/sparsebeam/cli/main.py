"""The entry point: dispatch a command, and turn errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from sparsebeam.cli.arguments import parse
from sparsebeam.errors import InputError, RunError
from sparsebeam.processes import GC_THRESHOLD, thread_limits

DONE, FAILED, BAD_INPUT = 0, 1, 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in `arguments`, by default the process's own, and return its exit status."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # otherwise a last garbage collection delays the exit by 0.3 s
    # The matrices are small, and a login node's many BLAS threads only slow the start.
    for name, value in thread_limits(1).items():
        os.environ.setdefault(name, value)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    module, function = options.handler.split(":")
    try:
        command = getattr(importlib.import_module(f"sparsebeam.cli.{module}"), function)
        return command(options) or DONE
    except (InputError, RunError) as error:
        return _fail(f"error: {error}", BAD_INPUT if isinstance(error, InputError) else FAILED)
    except KeyboardInterrupt:
        message = "Interrupted."
        if options.command in ("run", "resume", "suite", "paper", "merge"):
            message += " What was saved is intact: the same command goes on from here."
        return _fail(message, FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        if error.filename is None:
            return _fail(f"error: {error.strerror or error}.", FAILED)
        return _fail(
            f"error: cannot use {error.filename}: {error.strerror}. Choose another path.", BAD_INPUT
        )


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
