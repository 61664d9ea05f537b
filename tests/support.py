"""Plain references, and ways to run sweeps, that the tests share.

A test starts a cluster or a driver of its own only if that is what it checks.
"""

import concurrent.futures
import contextlib
import fcntl
import functools
import gc
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
import scipy.linalg
import xarray
from matplotlib.figure import Figure

import sparsebeam
from sparsebeam.methods.contract import Problem
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Jammers, Signatures, Source
from sparsebeam.processes import GC_THRESHOLD, kill_group, start_child
from sparsebeam.store.reader import Store

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
PLUGINS = ROOT / "tests" / "samples"
SCENARIOS = ROOT / "analysis" / "scenarios"
SMALL = {"trials": 30, "doas": [60, 90], "methods": ["exact", "nfsdr", "slp", "random"]}
STANDING = contextlib.ExitStack()


def needs(available, reason):
    skip = not available and not os.environ.get("SPARSEBEAM_TESTS_MUST_RUN")
    return pytest.mark.skipif(skip, reason=reason)


needs_octave = needs(shutil.which("octave-cli"), "GNU Octave is not installed")


def problem_of(positions, n_select, sources, doas, inr_db, azimuths=0.0, fixed=()):
    """Return a Problem with jammers at `doas`. A whole number of `positions` is a uniform line."""
    positions = np.arange(positions, dtype=float) if isinstance(positions, int) else positions
    aperture, doas = Aperture(positions), np.array(doas, float)
    wanted = Signatures.of(aperture, sources)
    jammers = Jammers.at(aperture, doas, np.broadcast_to(inr_db, doas.shape), np.array(azimuths))
    return Problem(
        rxx=jammers.covariance(unit_modulus=True) + wanted.rs,
        rs=wanted.rs,
        n_select=n_select,
        fixed=np.array(sorted(fixed), np.int64),
        positions=positions,
        steering=wanted.steering,
        factor=wanted.factor,
        jammers=jammers,
    )


def random_problem(seed, size=16, n_select=8, jammers=8, sources=1, fixed=()):
    rng = np.random.default_rng(seed)
    wanted = [Source(doa, 10) for doa in rng.uniform(40, 140, sources)]
    doas, inr_db = rng.uniform(20, 160, jammers), rng.uniform(10, 15, jammers)
    return problem_of(size, n_select, wanted, doas, inr_db, fixed=fixed)


def indices(answer):
    """Return the sorted slots of a method's answer, whether that is a Design or a list."""
    return sorted(np.asarray(getattr(answer, "selection", answer)).tolist())


def plain_sinr_db(problem, answer):
    """Compute an answer's SINR from its definition, by another route than the package's."""
    rows = np.ix_(indices(answer), indices(answer))
    rn = problem.jammers.covariance()
    return 10 * np.log10(scipy.linalg.eigh(problem.rs[rows], rn[rows], eigvals_only=True)[-1])


def every_sinr_db(problem):
    """Return the SINR of every selection that keeps the prefix, by brute force."""
    free = sorted(set(range(len(problem.rxx))) - set(problem.fixed))
    extras = itertools.combinations(free, problem.n_select - len(problem.fixed))
    return [plain_sinr_db(problem, [*problem.fixed, *extra]) for extra in extras]


@contextlib.contextmanager
def dask_scheduler():
    """Yield a scheduler that belongs to no driver, and a function that starts a worker on it."""
    started = []

    def start_worker(*options):
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker"]
        command += [cluster.scheduler_address, "--nthreads=1", "--no-nanny", "--memory-limit=0"]
        command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", *options]
        started.append(start_child(command, log=subprocess.DEVNULL))
        return started[-1]

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        try:
            yield cluster.scheduler, start_worker
        finally:
            for worker in started:
                kill_group(worker)


@functools.cache
def _standing_client():
    scheduler, start_worker = STANDING.enter_context(dask_scheduler())
    with contextlib.chdir(tempfile.gettempdir()):
        start_worker("--host=127.0.0.1")
    client = distributed.Client(scheduler.address, set_as_default=False)
    STANDING.callback(client.close)
    client.wait_for_workers(1)
    return client


def standing_cluster():
    """Return overrides that run a sweep on a real worker which outlives it, to save seconds.

    The worker gets this test's folder and environment, as one that the run started would.
    """

    def follow(folder, environment):
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        gc.set_threshold(GC_THRESHOLD)

    client = _standing_client()
    client.run(follow, Path.cwd(), dict(os.environ))
    return "cluster=existing", f"cluster.address={client.scheduler.address}"


def sweep(out, *overrides, workers=None, **keys):
    """Run the SMALL sweep with these changes, on the standing cluster or on new `workers`."""
    cluster = [f"cluster.workers={workers}"] if workers else []
    if not (workers or "cluster=existing" in overrides):
        cluster = standing_cluster()
    return sparsebeam.run(*cluster, *overrides, out=out, quiet=True, **SMALL | keys)


def on_the_standing_cluster(run):
    """Wrap `sparsebeam.run` so that it uses the standing cluster, and starts none."""
    return lambda *overrides, **keys: run(*overrides, *standing_cluster(), **keys)


def made_once(tmp_path_factory, name, make):
    """Return a run that `make` writes once for all of xdist's processes. No test may change it."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (folder / f"{name}.lock").open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (done := folder / f"{name}.done").exists():
            make(folder / name / "run")
            done.touch()
    return folder / name / "run"


def results(run, methods=None):
    """Return a run's results without the timings, as plain xarray reads them."""
    store = Path(run) / "results.zarr"
    content = hash(tuple((file, file.read_bytes()) for file in sorted(store.glob("**/*.*"))))
    dataset = _loaded(store.absolute(), content)
    dataset = dataset.sel(algorithm=methods or sorted(dataset.algorithm.values.tolist()))
    only_of_others = methods and "iterations" in dataset and dataset.iterations.isnull().all()
    return dataset.drop_vars("iterations") if only_of_others else dataset


@functools.lru_cache(maxsize=16)
def _loaded(store, _content):
    return xarray.open_zarr(store, chunks=None, drop_variables="seconds").load().sortby("doa")


def assert_same_results(run, other, methods=None):
    xarray.testing.assert_equal(results(run, methods), results(other, methods))


def designs_done(run):
    try:
        store = Store(run)
        return sum(np.count_nonzero(store.read("status", each)) for each in store.manifest.labels)
    except sparsebeam.InputError:
        return 0


@contextlib.contextmanager
def background(*arguments, **options):
    """Start a real `sparsebeam` process and yield it. Its output goes to the file `process.log`."""
    log = Path(f"driver-{time.monotonic_ns()}.log")
    command = [sys.executable, "-u", "-m", "sparsebeam", *map(str, arguments)]
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, process_group=0, **options)
    process.log = log
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)


def under_way():
    """Wait until the sweep in the folder `run` has saved some designs."""
    wait_for(lambda: designs_done("run") > 20)


def drawn(*arguments, **options):
    """Return new axes on which `sparsebeam.plot` has drawn with these arguments."""
    ax = Figure(figsize=(3.5, 3.3), layout="constrained").subplots()
    sparsebeam.plot(ax, *arguments, **options)
    return ax


def wait_for(condition, seconds=120, pause=0.4):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return value


def paced(trials, pause=0.02):
    """Return overrides for a sweep that lasts long enough to be disturbed."""
    return [
        f"trials={trials}",
        "doas=[60,90]",
        "methods=[greedy_forward,random,paced]",  # no kernels for each new worker to load
        f"method.paced.use={PLUGINS}/paced.py:select",
        f"method.paced.pause={pause}",
    ]


SWEEP = paced(200, pause=0.03)


def undisturbed(out, overrides):
    """Run a paced sweep without its pauses, to get the results that a disturbed one must match."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PACED_HURRY", "1")
        return sparsebeam.run(*overrides, *standing_cluster(), out=out, quiet=True)


@contextlib.contextmanager
def meanwhile(action):
    """Run `action` in a thread while the body runs, and raise any error that it raised."""
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        future = thread.submit(action)
        yield
        future.result()
