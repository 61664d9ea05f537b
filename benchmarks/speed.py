"""Every speed ratio, side by side in one run. Run it on an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from common import Case, table

# isort: split
import numpy as np
import xarray

import peers
import search
import sparsebeam
from bounds import bounds
from sparsebeam.report.tables.table import duration
from sparsebeam.sweep.provenance import cpu_name

OURS = Path(__file__).resolve().parents[1]
SWEEPS = [("fig3", 6000, 1), ("fig3", 6000, 2), ("fig8", 3500, 2)]  # trials, and workers


def designs():
    """Print the time for one design, beside that of the quickest ordinary way to make it."""
    row = table("Work", "Designs", "Ours", "Peer", "Peer's time", "Ratio", "Target")
    warnings.filterwarnings("ignore", "Solution may be inaccurate")

    def compare(name, case, peer_name, peer, target):
        # The two take turns, so that a change in the machine's load falls on both.
        method = case.spec.load()
        timed = [(seconds(method, p, 10), seconds(peer, p, 1)) for p in case.problems]
        ours, theirs = np.mean(timed, axis=0)
        times = duration(ours), peer_name, duration(theirs)
        row(name, len(case.problems), *times, f"{theirs / ours:,.0f}×", f"{target:,}×")

    for size, experiment, count in (("8 of 16", "fig3", 33), ("16 of 24", "fig8", 11)):
        for method in ("nfsdr", "perturbed_nfsdr"):
            case = Case(method, count, f"experiment={experiment}")
            compare(f"{method}, {size}", case, *faster_cvxpy(case), 3000)
    for size, experiment, count, target in (
        ("8 of 16", "fig3", 220, 600),
        ("16 of 24", "fig8", 22, 10_000),
    ):
        case = Case("exact", count, f"experiment={experiment}")
        peers.all_subsets(len(case.problems[0].rxx), case.problems[0].n_select)
        compare(f"exact, {size}", case, "batched solve", peers.enumerate_with_numpy, target)


def seconds(function, problem, repeats):
    started = time.perf_counter()
    for _ in range(repeats):
        function(problem)
    return (time.perf_counter() - started) / repeats


def faster_cvxpy(case):
    """Return the name and designer of whichever cvxpy solver is quicker on the first design."""
    first, timed = case.problems[0], []
    for solver in peers.SOLVERS:
        designer = peers.CvxpyDesigner(len(first.rxx), solver, **case.spec.parameters)
        designer.compile(first)
        timed.append((seconds(designer, first, 1), f"cvxpy, {solver}", designer))
    return min(timed)[1:]


def sweeps(other=None):
    """Print the wall times of whole sweeps and of commands that should answer at once.

    If `other` is another checkout, its sweeps take turns with ours, and selections are compared.
    """
    beside = ["The other's wall time", "Ours over it", "Designs that differ"] if other else []
    row = table("Command", "Workers", "Wall time", "In the methods", "Share", "Speed-up", *beside)
    with tempfile.TemporaryDirectory() as scratch:
        for number, checkout in enumerate([OURS, other] if other else [OURS]):
            command(checkout, "run", "trials=1", f"out={scratch}/compile{number}")
        alone = {}
        for experiment, trials, workers in SWEEPS:
            run = (
                "run",
                f"experiment={experiment}",
                f"trials={trials}",
                f"cluster.workers={workers}",
            )
            out = f"{scratch}/{experiment}-{workers}"
            wall = command(OURS, *run, f"out={out}")
            inside = float(sparsebeam.load(out).seconds.sum())
            cells = [duration(wall), duration(inside), f"{inside / (wall * workers):.0%}"]
            cells.append(f"{alone[experiment] / wall:.2f}×" if experiment in alone else "")
            alone[experiment] = wall
            if other:
                theirs = command(other, *run, f"out={out}-other")
                cells += [
                    duration(theirs),
                    f"{wall / theirs:.0%}",
                    differences(out, f"{out}-other"),
                ]
            row(f"{experiment}, {trials} trials", workers, *cells)
    blanks = [""] * (3 + len(beside))
    row("--help", "", duration(command(OURS, "--help")), *blanks)
    row("a config error", "", duration(command(OURS, "run", "trials=0", status=2)), *blanks)


def command(checkout, *arguments, status=0):
    """Run a sparsebeam command from a checkout, and return its wall time in seconds."""
    line = [sys.executable, "-P", "-m", "sparsebeam", *arguments]
    environment = os.environ | {"PYTHONPATH": str(checkout / "pipeline")}
    started = time.perf_counter()
    done = subprocess.run(line, env=environment, capture_output=True)
    assert done.returncode == status, done.stderr
    return time.perf_counter() - started


def differences(run, other):
    """Say how many designs of two runs differ in selection or status, and in which methods."""
    ours, theirs = xarray.align(sparsebeam.load(run), sparsebeam.load(other), join="exact")
    differ = (ours.selection != theirs.selection).any("sensor") | (ours.status != theirs.status)
    counts = differ.sum(["doa", "trial"]).to_series()
    whose = "".join(f"; {label}: {count:,}" for label, count in counts.items() if count)
    return f"{counts.sum():,} of {differ.size:,}{whose}"


def checkout(path):
    # Python would pass over a wrong path in silence, and compare the installed package with itself.
    if not Path(path, "pipeline", "sparsebeam", "__main__.py").is_file():
        raise argparse.ArgumentTypeError(f"{path} has no pipeline/sparsebeam")
    return Path(path).resolve()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables",
        nargs="*",
        help="of designs, thin, ways, solver, bounds and sweeps; by default all",
    )
    parser.add_argument("--against", type=checkout, help="another checkout, for thin and sweeps")
    asked = parser.parse_args()
    tables = {
        "designs": designs,
        "thin": lambda: search.thin(asked.against),
        "ways": search.ways,
        "solver": search.solver,
        "bounds": bounds,
        "sweeps": lambda: sweeps(asked.against),
    }
    if unknown := set(asked.tables) - set(tables):
        parser.error(f"no table is called {min(unknown)}: choose from {', '.join(tables)}")
    print(cpu_name())
    for name in asked.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
