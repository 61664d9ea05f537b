"""A method in a .m file, run by GNU Octave in a process that is kept between trials."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.methods.contract import Design, InvalidDesign, Problem
from sparsebeam.model.constraints import Constraints
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.octave.watch import OctaveFiles
from sparsebeam.processes import SCRATCH_VARIABLE, describe_crash, describe_exit, start_child

_MIRRORED_LEVELS = 3
"""How many folders, from the plug-in's own upwards, have their contents linked into the mirror."""


class OctaveError(Exception):
    """The .m file raised an error, or Octave died."""


class OctaveMethod:
    """A .m file's function as a method. Octave calls `selection = name(problem)`, counting from 1.

    A second input receives the parameters as a struct, and a second output may give weights. A
    third output, if it is called `metrics`, may give a struct of the method's own numbers.
    """

    def __init__(
        self, copy: PluginCopy, parameters: dict[str, Any], watch: FileWatch | None = None
    ) -> None:
        self.copy = copy
        self.parameters = _for_octave(parameters)
        self.own_seconds = 0.0
        """The last design's time inside Octave, without that of passing files to and fro."""
        scratch = os.environ.get(SCRATCH_VARIABLE)
        self.folder = Path(tempfile.mkdtemp(prefix="octave-", dir=scratch)).resolve()
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        # Octave runs the copy in a mirror of the folders around the original, in which all else is
        # a link. So relative paths, such as ../lib, still work.
        root = Path(copy.root)
        mirrored = [root, *root.parents][:_MIRRORED_LEVELS][-1]
        self.code_folder = self.folder / "mirror" / root.relative_to(mirrored)
        for name, text in copy.sources.items():
            (self.code_folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.code_folder / name).write_text(text, "latin-1")
        _link_the_rest(mirrored, self.folder / "mirror")
        self.files = watch and OctaveFiles(watch, self.folder, mirrored, parameters)
        self._start()

    def __call__(self, problem: Problem) -> Design:
        self._write_problem(problem)
        if self.files:
            self.files.watch.note_program_start()
        # Ask again if Octave dies, since a signal from outside is not the method's fault.
        answer = self._request_answer() or self._request_answer()
        if self.files:
            self.files.read_log()
        if answer is None:
            raise OctaveError(describe_crash(self.process.wait(), "Octave"))
        if answer["error"].size:
            error = OctaveError(_text(answer["error"]))
            error.add_note(_text(answer["where"]))
            raise error
        self.own_seconds = answer["seconds"].item()
        if "selection" not in answer:
            raise InvalidDesign("the selection must be numbers or a logical mask")
        selection, size = answer["selection"], len(problem.rxx)
        more = _weights_and_metrics(answer)
        # Counting from 1, N zeros and ones can only be a mask.
        looks_like_mask = selection.size == size and np.isin(selection, (0, 1)).all()
        if answer["is_mask"].item() or looks_like_mask:
            return Design(selection.astype(bool), **more)
        if len(out_of_range := selection[(selection.real < 1) | (selection.real > size)]):
            raise InvalidDesign(
                f"index {out_of_range[0]:g} is out of range: in Octave, use 1 to {size}, or a "
                "mask of exactly 0 and 1"
            )
        return Design(selection.astype(np.result_type(selection, float)) - 1, **more)

    def _start(self) -> None:
        """Start Octave's server. Raise InputError if Octave is missing or cannot load the file."""
        program = shutil.which("octave-cli") or shutil.which("octave")
        if program is None:
            raise InputError(f"{self.copy.entry} needs GNU Octave. Install it, or add it to PATH.")
        (theirs_in, ours_out), (ours_in, theirs_out) = os.pipe(), os.pipe()
        # Names travel in the environment, so none of them is ever read as Octave code.
        values = [self.copy.function, self.folder, self.code_folder]
        values += [f"/dev/fd/{theirs_in}", f"/dev/fd/{theirs_out}", _third_output_name(self.copy)]
        names = {f"SPARSEBEAM_{n}": str(value) for n, value in enumerate(values)}
        call = "octave_server({})".format(", ".join(f"getenv('{name}')" for name in names))
        options = ["--quiet", "--no-history", "--no-init-file", "--no-window-system"]
        self.process = start_child(
            [program, *options, "--path", str(Path(__file__).parent), "--eval", call],
            environment=names,
            pass_fds=(theirs_in, theirs_out),
            own_group=False,
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self.requests, self.replies = os.fdopen(ours_out, "wb", 0), os.fdopen(ours_in, "rb", 0)
        weakref.finalize(self, _stop, self.process, self.requests, self.replies)
        answer = self._read_answer()
        if answer is None or answer["error"].size:
            reason = _text(answer["error"]) if answer else describe_exit(self.process.wait())
            raise InputError(f"Octave cannot load {self.copy.entry} as a function: {reason}")

    def _write_problem(self, problem: Problem) -> None:
        from scipy.io import savemat

        fields = {name: getattr(problem, name) for name in ("rxx", "rs", "positions", "steering")}
        fields |= {"n_select": float(problem.n_select), "fixed": problem.fixed + 1.0}
        fields |= {"factor": problem.factor, "estimated": problem.estimated}
        fields["n_snapshots"] = float(problem.n_snapshots) if problem.n_snapshots else []
        fields["constraints"] = _rules_for_octave(problem.constraints)
        if problem.jammers is not None:
            fields["jammers"] = problem.jammers._asdict()
        seed = problem.rng.integers(2**31, size=4).astype(float)
        content = {"problem": fields, "parameters": self.parameters, "seed": seed}
        savemat(self.folder / "problem.mat", content, oned_as="column", long_field_names=True)

    def _request_answer(self) -> dict[str, np.ndarray] | None:
        """Have Octave, restarted if need be, answer problem.mat. Return None if it dies."""
        if self.process.poll() is not None:
            self._start()
        with contextlib.suppress(BrokenPipeError):  # the read will find it dead
            self.requests.write(b"\1")
        return self._read_answer()

    def _read_answer(self) -> dict[str, np.ndarray] | None:
        """Wait for answer.mat, and return its variables; or None if Octave dies first."""
        from scipy.io import loadmat

        if self.replies.read(1):
            return loadmat(self.folder / "answer.mat")
        self.process.wait()
        return None


def _rules_for_octave(given: Constraints) -> dict[str, Any]:
    """Return constraints as a struct's fields, with slots from 1 and groups as a cell array."""
    return {
        "fixed": np.add(given.fixed, 1.0),
        "hole_free": given.hole_free,
        "groups": np.fromiter((np.add(group, 1.0) for group in given.groups), object)[None],
        "min_spacing": given.min_spacing,
        "forbidden": np.add(given.forbidden, 1.0),
    }


def _third_output_name(copy: PluginCopy) -> str:
    """Return the name of the function's third output, or "" if it has none.

    Only the name shows that it holds metrics: other people's code may return anything there.
    """
    code = re.sub(r"\.\.\..*\n", " ", copy.sources[copy.entry])
    first = re.search(r"^\s*function\b\s*(\[[^]]*\])?", code, re.MULTILINE)
    return "".join(re.findall(r"\w+", first[1] or "")[2:3]) if first else ""


def _weights_and_metrics(answer: dict[str, np.ndarray]) -> dict[str, Any]:
    """Return a Design's keywords. Octave gives [] for no weights, and numbers as 1 × 1."""
    weights, metrics = answer.get("weights", np.zeros(0)), {}
    if (struct := answer.get("metrics")) is not None:
        if struct.dtype.names is None or struct.size != 1:
            raise InvalidDesign("metrics must be one struct, with a field for each")
        fields = {name: struct[name].item() for name in struct.dtype.names}
        metrics = {name: v.item() if v.size == 1 else v for name, v in fields.items()}
    return {"weights": weights if weights.size else None, "metrics": metrics}


def _link_the_rest(original: Path, copy: Path) -> None:
    """Add to a folder's copy a link to each item that it lacks, so that code finds its data."""
    for folder in (each for each in list(copy.iterdir()) if each.is_dir()):
        _link_the_rest(original / folder.name, folder)
    with contextlib.suppress(OSError):  # a node may not see the folder, or may not list it
        for item in original.iterdir():
            if not os.path.lexists(copy / item.name):
                (copy / item.name).symlink_to(item)


def _stop(process: subprocess.Popen, *pipes: Any) -> None:
    process.kill()
    process.wait()
    for pipe in pipes:
        pipe.close()


def _text(codes: np.ndarray) -> str:
    return codes.tobytes().decode(errors="replace")


def _for_octave(value: Any) -> Any:
    """Convert a parameter to the form in which it is saved for Octave.

    Numbers become doubles, since Octave's integer types would round every result they touch. Text
    travels as its UTF-8 bytes, since Octave cuts a MAT file's text short if it is not ASCII.
    """
    if isinstance(value, dict):
        for name in value:
            if not re.fullmatch(r"[A-Za-z].{0,62}", name) or not name.isascii():
                raise InputError(
                    f"{name!r} cannot name a field in Octave. Use up to 63 ASCII characters, and "
                    "start with a letter."
                )
        return {name: _for_octave(item) for name, item in value.items()}
    if isinstance(value, str):
        return np.frombuffer(value.encode(errors="surrogateescape"), np.uint8)[None]
    if isinstance(value, list) and any(isinstance(item, str | list) for item in value):
        with contextlib.suppress(ValueError):  # rows of unequal length
            if (matrix := np.array(value)).dtype.kind in "bif":
                return matrix if matrix.dtype == bool else matrix.astype(float)
        return np.fromiter(map(_for_octave, value), object)[None]  # a cell array
    if isinstance(value, list):
        return [_for_octave(item) for item in value]
    if value is None:
        return np.zeros((0, 0))
    return float(value) if type(value) is int else value
