"""What would be asked of SLURM, as a dry run shows it."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest

from sparsebeam.cli.main import main
from support import ROOT


def directives(said):
    return [line.removeprefix("#SBATCH ") for line in said.splitlines() if "#SBATCH" in line]


@pytest.fixture(scope="module")
def dry_run(tmp_path_factory):
    """The empty folder of a dry run with the example site's settings, and what it printed."""
    arguments = ["run", "cluster=mysite", f"--config-dir={ROOT}/examples/site", "dry_run=true"]
    arguments += ["cluster.qos=long", "cluster.directives=['--constraint=avx2']", "out='a b;$x'"]
    folder, said = tmp_path_factory.mktemp("dry"), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(said), redirect_stderr(said):
        patch.chdir(folder)
        patch.setenv("SBATCH_RESERVATION", "night")
        assert main(arguments) == 0
    return folder, said.getvalue()


@pytest.mark.xdist_group("dry")
def test_a_sites_settings_become_directives(dry_run):
    folder, script = dry_run
    assert directives(script)[:-1] == [
        *("-p compute", "-A radar", "--qos=long", "-t 04:00:00"),
        *("--nodes=1", "--ntasks=1", "--cpus-per-task=1", "--mem=2G"),
        f'"--output={folder}/a b;$x/logs/%A_%a.log"',
        *("--no-requeue", "--constraint=avx2", "--array=0-7"),
    ]


@pytest.mark.xdist_group("dry")
def test_the_script_runs_the_prologue_and_tells_workers_their_keys_but_no_interface(dry_run):
    folder, script = dry_run
    assert "\nmodule load octave\n" in script
    assert f"--keys '{folder}/a b;$x/logs/" in script
    assert "ib0" not in script  # nodes may call it something else


@pytest.mark.xdist_group("dry")
def test_a_dry_run_names_the_shells_sbatch_variables(dry_run):
    _, script = dry_run
    assert "SBATCH_RESERVATION=night" in script


@pytest.mark.xdist_group("dry")
def test_a_dry_run_makes_no_file(dry_run):
    folder, _ = dry_run
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("overrides", "prefixes", "expected"),
    [
        ("memory=null", ("--mem",), []),
        ("directives=['--mem-per-cpu=1G']", ("--mem",), ["--mem-per-cpu=1G"]),
        ("directives=['#SBATCH_--mem_3G']", ("--mem",), ["--mem 3G"]),
        ("directives=['--time=5']", ("-t", "--time"), ["--time=5"]),
        ("directives=['-t5','--time-min=1']", ("-t",), ["-t5"]),
        ("workers_per_job=4 threads=2", ("--cpus", "--mem"), ["--cpus-per-task=8", "--mem=8G"]),
        (
            "workers_per_job=node threads=2",
            ("--exc", "--mem"),
            ["--exclusive", "--mem=0"],
        ),
        ("workers_per_job=node directives=['-c_6']", ("--exc", "--cpus", "-c"), ["-c 6"]),
        ("workers_per_job=node directives=[-c6] threads=2", ("--mem",), ["--mem-per-cpu=1024M"]),
        ("directives=['--gpus=1','--cpus-per-gpu=2']", ("--cpus",), ["--cpus-per-gpu=2"]),
    ],
)
def test_each_thing_is_asked_for_once(cli, overrides, prefixes, expected):
    keys = [f"cluster.{each}" for each in overrides.split()]
    keys = [key.replace("_", " ") if "directives" in key else key for key in keys]
    asked = directives(cli("run", "cluster=slurm", "dry_run=true", *keys))
    assert [each for each in asked if each.startswith(prefixes)] == expected


@pytest.mark.parametrize(
    ("overrides", "warned"),
    [
        (["timeout=3600"], False),
        (["timeout=3601"], True),
        (["timeout=null"], True),
        (["cluster.directives=['--time=9']"], True),
        (["cluster.directives=['--time=1-0']", "timeout=80000"], False),
    ],
)
def test_a_timeout_above_the_wall_time_is_named_before_submitting(cli, overrides, warned):
    said = cli("run", "cluster=slurm", "dry_run=true", *overrides)
    assert ("is above the wall time" in said) == warned


@pytest.mark.parametrize(
    ("cores", "tasks", "overrides", "expected"),
    [
        ("2(x2)", "2(x2)", [], "4 workers on 2 nodes"),
        ("4(x2)", "2(x2)", [], "holds 8 cores, and its 4 workers will use 4"),
        ("4,2", "4,2", ["cluster.threads=3"], "1 worker on 1 node"),
        ("4(x3)", "4(x3)", ["cluster.workers=3"], "3 workers on 3 nodes"),
    ],
)
def test_an_allocation_is_shared_out(cli, monkeypatch, cores, tasks, overrides, expected):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", cores)
    monkeypatch.setenv("SLURM_TASKS_PER_NODE", tasks)
    assert expected in cli("run", "cluster=allocation", "dry_run=true", *overrides)
