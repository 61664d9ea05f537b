"""Whole sweeps, on real Dask workers."""

import contextlib
import io
import shutil
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest

import sparsebeam
from scene_support import SCENE
from sparsebeam.cli.main import main
from sparsebeam.methods.exact.enumeration import exhaustive
from sparsebeam.model.signals import Source
from sparsebeam.scenes.draws import uniforms
from sparsebeam.scenes.scenario import ScenarioFile
from sparsebeam.scenes.settings import Setup
from support import (
    SMALL,
    assert_same_results,
    indices,
    plain_sinr_db,
    problem_of,
    results,
    standing_cluster,
    sweep,
)


def stored_trial(run):
    """Return one trial's results, and its problem as built from the stored draws."""
    cell = results(run).sel(doa=60, trial=17)
    jammers = cell.jammer_doa.values, cell.jammer_inr_db.values
    return cell, problem_of(16, 8, [Source(60, 10)], *jammers)


def test_stored_sinrs_follow_from_the_stored_draws(small_run):
    cell, problem = stored_trial(small_run)
    for label in cell.algorithm.values:
        one = cell.sel(algorithm=label)
        assert one.sinr_db == pytest.approx(plain_sinr_db(problem, np.flatnonzero(one.selection)))


def test_the_stored_optimum_is_that_of_the_stored_draws(small_run):
    cell, problem = stored_trial(small_run)
    best = cell.sel(algorithm="exact")
    assert np.flatnonzero(best.selection).tolist() == indices(exhaustive(problem))
    assert best.upper_bound_db == best.sinr_db


def test_xarray_alone_opens_a_store_with_no_warning(small_run):
    script = f"""
import sys, xarray
ds = xarray.open_zarr({str(small_run / "results.zarr")!r}).load()
assert "sparsebeam" not in sys.modules
assert ds.sinr_db.dims == ds.status.dims == ds.seconds.dims == ("algorithm", "doa", "trial")
assert ds.selection.dtype == bool and (ds.selection.sum("sensor") == 8).all()
assert ds.jammer_doa.dims == ("doa", "trial", "jammer")
assert ds.status.flag_meanings == "pending ok rounded failed timeout invalid"
assert ds.sel(algorithm="exact").sinr_db.shape == (2, 30)
assert ds.format_version == 1 and ds.config["trials"] == 30 and ds.provenance[0]["hosts"]
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


def test_two_workers_and_another_order_give_identical_results(small_run):
    sweep("two", workers=2, methods=["random", "slp", "nfsdr", "exact"], doas=[90, 60])
    assert_same_results("two", small_run)


def test_draws_depend_on_seed_doa_and_trial_alone():
    def drawn(doa=70, purpose="jammer 0", trials=range(50), **keys):
        setup = Setup(scenario=ScenarioFile.parse(SCENE), **{"seed": 0} | keys)
        return uniforms(setup, doa, purpose, trials, 3)

    np.testing.assert_array_equal(drawn(70.0, trials=range(20, 31)), drawn()[20:31])
    for other in (drawn(seed=1), drawn(80), drawn(purpose="jammer 1"), drawn(draws="training")):
        assert not np.isin(other, drawn()).any()


def test_draws_follow_their_laws():
    drawn = results(sweep("run", trials=5000, doas=[90], methods=["ula"]))
    for values, low, high in ((drawn.jammer_doa, 20, 160), (drawn.jammer_inr_db, 10, 15)):
        counts = np.histogram(values, 10, (low, high))[0]
        assert counts.sum() == 40_000
        np.testing.assert_allclose(counts, 4000, rtol=0.06)
    correlation = np.corrcoef(drawn.jammer_doa.values.ravel(), drawn.jammer_inr_db.values.ravel())
    assert abs(correlation[0, 1]) < 0.02


def test_the_cvxpy_back_end_runs_the_same_sweep(cli):
    keys = "backend=cvxpy", "trials=2", "doas=[90]", "methods=[exact,nfsdr,slp]"
    said = cli("run", *keys, "out=run", *standing_cluster())
    stored = sparsebeam.load("run")
    assert stored.status.isin([1, 2]).all()
    backends = [method["identity"]["parameters"].get("backend") for method in stored.methods]
    assert backends == [None, "cvxpy", "cvxpy"]
    assert "mean of linear SINR" in said
    assert "slp†" in said


@pytest.mark.parametrize(
    "experiment", ["fig8", "multi_source", "spread_source", "planar", "circle"]
)
def test_ready_experiments(experiment):
    run = sparsebeam.run(
        *standing_cluster(), experiment=experiment, trials=2, doas=[50], out="run", quiet=True
    )
    stored = sparsebeam.load(run)
    assert stored.status.isin([1, 2]).all()
    assert (stored.sinr_db <= stored.upper_bound_db.sel(algorithm="exact") + 1e-6).all()
    for method in stored.methods:
        assert stored.selection.sel(
            algorithm=method["label"], sensor=method["identity"]["fixed"]
        ).all()
    if experiment == "multi_source":
        fair = stored.sel(algorithm="fair_gain")
        assert (fair.weights_sinr_db <= fair.sinr_db + 1e-9).all()


def test_listed_positions_give_what_the_same_grid_gives(small_run):
    sweep(
        "listed",
        "scenario.array.slots=null",
        f"scenario.array.positions={list(range(16))}".replace(" ", ""),
    )
    assert_same_results("listed", small_run)


def test_precision_stops_at_the_same_trial_on_any_number_of_workers():
    keys = {"trials": 5000, "precision_db": 0.2, "methods": ["exact", "nfsdr"]}
    assert_same_results(sweep("one", **keys), sweep("two", workers=2, **keys))
    assert 100 < results("one").sizes["trial"] < 5000
    for mean in ("linear", "db"):
        assert sparsebeam.summary("one", mean=mean, by_doa=True).loss_ci_db.max() <= 0.2


def test_precision_is_not_reached_by_having_no_results(cli):
    Path("bad.py").write_text("def select(problem): return []")
    keys = "trials=120", "doas=[90]", "methods=[bad.py:select]", "precision_db=1"
    said = cli("run", *keys, "out=run", *standing_cluster())
    assert "precision_db cannot be judged" in said
    assert "reached" not in said


def test_precision_says_when_the_trials_run_out(cli):
    keys = "trials=120", "doas=[90]", "methods=[exact,ula]", "precision_db=0.001"
    said = cli("run", *keys, "out=run", *standing_cluster())
    assert "After 120 trials" in said
    assert "not reached" in said


@pytest.fixture(scope="module")
def half_failed(tmp_path_factory):
    """The folder of a multirun with two impossible points, and its exit status and output."""
    out, said = tmp_path_factory.mktemp("half_failed") / "p", io.StringIO()
    keys = "scenario.select=4,17,6,20", "trials=5", "doas=[90]", "methods=[exact,ula]"
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = main(["run", "-m", *keys, f"out={out}", *standing_cluster()])
    return out, status, said.getvalue()


@pytest.fixture
def multirun(half_failed):
    """Copy that multirun to `p`."""
    shutil.copytree(half_failed[0], "p")


@pytest.mark.xdist_group("half failed")
def test_a_multirun_reports_every_point_that_failed(half_failed):
    _, status, said = half_failed
    assert status == 2
    assert "2 of 4 points failed" in said
    assert "scenario.select=17: " in said
    assert "scenario.select=20: " in said


@pytest.mark.xdist_group("half failed")
def test_a_multirun_has_a_store_for_each_other_point(multirun):
    for select in (4, 6):
        assert (results(f"p/scenario.select={select}").selection.sum("sensor") == select).all()


@pytest.mark.xdist_group("half failed")
def test_a_multirun_is_plotted_and_exported_whole(cli, multirun):
    cli("plot", "p")
    assert Path("p/figures/sinr_vs_scenario.select.pdf").exists()
    cli("export", "p", "--format", "csv")
    assert "\np/scenario.select=6,6,exact," in Path("p/export/runs.csv").read_text()


@pytest.mark.xdist_group("half failed")
def test_a_multiruns_folder_takes_no_single_run(cli, multirun):
    assert "holds a multirun" in cli("run", "-m", "scenario.select=5", "out=p", status=2)


@pytest.mark.xdist_group("half failed")
def test_a_plot_says_what_else_its_points_differ_in(cli, multirun):
    keys = "scenario.select=2,3", "scenario.snr_db=0", "trials=5", "methods=[ula]"
    cli("run", "-m", *keys, "out=p", *standing_cluster())
    with sparsebeam.figure("mixed") as ax:
        sparsebeam.plot(ax, "p", against="scenario.select")
    assert "also differ in doas, scenario.snr_db." in " ".join(ax.get_title().split())


@pytest.mark.parametrize(("protocol", "threads"), [("tcp", 8), ("tls", 2)])
def test_an_existing_scheduler(small_run, tmp_path, protocol, threads):
    methods = SMALL["methods"] if threads == 2 else ["random"]  # each thread loads its own kernels
    options, keys = {"host": "127.0.0.1", "protocol": protocol}, {"methods": methods}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    if protocol == "tls":
        security = options["security"] = distributed.Security.temporary()
        (tmp_path / "cert").write_text(security.tls_client_cert)
        (tmp_path / "key").write_text(security.tls_client_key)
        keys["cluster.tls"] = {"ca": "cert", "certificate": "cert", "key": "key"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=threads, **options) as cluster:
        keys["cluster.address"] = cluster.scheduler_address
        sparsebeam.run(cluster="existing", out="run", quiet=True, **SMALL | keys)
        assert len(cluster.scheduler.workers) == 1
    assert_same_results("run", small_run, methods)


def test_replay_repeats_a_stored_trial(cli, small_run):
    for label in ("nfsdr", "random"):
        said = cli("replay", small_run, "--doa", "60", "--trial", "12", "--method", label)
        assert "is the same as the stored one" in said


def test_replay_refuses_a_trial_that_is_not_stored(cli, small_run):
    assert "has no DOA 61" in cli(
        "replay", small_run, "--doa=61", "--trial=0", "--method=slp", status=2
    )


@pytest.mark.parametrize("order", ["dry,wet", "wet,dry"])
def test_each_point_keeps_the_dry_run_and_cluster_of_its_experiment(cli, order):
    address = standing_cluster()[1].split("=")[1]
    Path("site/experiment").mkdir(parents=True)
    for name, kind, text in [
        ("dry", "slurm", "dry_run: true"),
        ("wet", "existing", f"cluster: {{address: '{address}'}}"),
    ]:
        defaults = f"defaults: [fig2, _self_, override /cluster: {kind}]"
        Path(f"site/experiment/{name}.yaml").write_text(f"{defaults}\n{text}\n")
    said = cli("run", "-m", "--config-dir=site", f"experiment={order}", "methods=[ula]", "out=run")
    assert "#SBATCH" in said
    assert [path.name for path in Path("run").iterdir()] == ["experiment=wet"]
    assert sparsebeam.summary("run").ok.tolist() == [11]
