"""A sweep's settings are read as typed, and bad ones are refused before anything is made."""

import subprocess
import sys
from pathlib import Path

import pytest

from sparsebeam import InputError
from sparsebeam.api.settings import points_of
from sparsebeam.config.composition import compose_points
from sparsebeam.sweep.plan import make_plan


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("trails=3", "Did you mean 'trials'"),
        ("+trails=3", "Did you mean 'trials'"),
        ("scenario.jammers.cuont=3", "Did you mean 'count'"),
        ("select=6", "unknown key 'select'. It belongs in scenario."),
        ("slots=6", "It belongs in scenario.array."),
        ("workers=1", "It belongs in cluster."),
        ("scenario.phase=5", "scenario: unknown key 'phase'. It belongs in errors."),
        ("doas=40:10:140", "write 'doas=range(40,141,10)'"),
        ("doas=[40:10:140]", "write 'doas=range(40,141,10)'"),
        ("--config-dir absent", "there is no folder absent"),
        ("experiment=fig9", "no experiment 'fig9'"),
        ("methods=[exact,nfsrd]", "Did you mean 'nfsdr'"),
        ("method=[exact]", "(method). To list the methods to run, write methods="),
        ("methods=[]", "at least 1"),
        ("methods=[exact,exact]", "two are labelled"),
        ("methods=exact,ula", "Add -m"),
        ("methods=[absent.py:select]", "no file absent.py"),
        ("methods=[absent.module:select]", "no Python module"),
        ("method.nfsdr.epsilom=0.1", "Did you mean 'epsilon'"),
        ("method.nfsdr.epsilon=-1", "greater than 0"),
        ("method.nfsdr.mu_range=[0.1,nan]", "finite"),
        ("method.nfsrd.epsilon=0.1", "Did you mean 'nfsdr'"),
        ("method.admm.epsilon=0.1", "would do nothing"),
        ("scenario.select=17", "only 16 slots"),
        ("scenario.select=2 scenario.fixed=[0,1,2]", "fixed has 3 sensors"),
        ("scenario.fixed=[3,16]", "off the grid"),
        ("scenario.fixed=[-1]", "off the grid"),
        ("scenario.fixed=[3,3]", "repeats"),
        ("scenario.fixed=golomb", "mra, nested or coprime"),
        ("methods=[fsdr_h1]", "off the grid"),
        ("trials=0", "greater than or equal to 1"),
        ("trials=2.5", "integer"),
        ("trials=true", "must be a number"),
        ("trials=1e12", "less than or equal"),
        ("scenario.snr_db=nan", "finite"),
        ("doas=[nan]", "finite"),
        ("doas=[90,90.0]", "twice"),
        ("doas=[-30]", "broadside is 90"),
        ("scenario.jammers.doa=[30,50,70]", "range [low, high]"),
        ("scenario.jammers.guard=80", "at DOA 80, scenario.jammers.guard=80 leaves no room"),
        ("scenario.jammers.offsets=[-50]", "offsets puts a jammer at -10°"),
        ("scenario.jammers.at=[40] scenario.jammers.offsets=[5]", "at or offsets, not both"),
        ("scenario.jammers.at=[40] scenario.jammers.guard=5", "guard is for random jammers"),
        ("scenario.jammers.at=[40] scenario.jammers.count=3", "count would do nothing"),
        ("experiment=fig2 scenario={jammers:{count:5}}", "count would do nothing"),
        ("experiment=fig2 scenario.jammers.doa=[40,70]", "doa would do nothing"),
        ("scenario.jammers.at=[190]", "broadside is 90"),
        ("scenario.jammers.at=[[40,70]]", "one angle for a line"),
        ("scenario.jammers.doa=[0,360]", "broadside is 90"),
        ("scenario.errors.coupling=-20", "not in dB"),
        ("scenario.errors.coupling=absent.npy", "no file at absent.npy"),
        ("scenario.errors.coupling=[[1,0],[0,1]]", "is 2 × 2, but the array has 16 slots"),
        ("scenario.errors.gain=1", "Did you mean 'gain_db'"),
        ("scenario.errors.phase=-5", "greater than or equal to 0"),
        ("scenario.array.circle=12 scenario.array.slots=12", "slots would do nothing"),
        ("experiment=circle scenario.array.slots=12", "circle stands in its place"),
        ("experiment=circle scenario.azimuth=30", "`doas` are the azimuths"),
        ("experiment=circle scenario.fixed=mra", "needs a full grid"),
        ("scenario.array.wavelength=2", "the unit of positions"),
        ("scenario.array.positions=absent.csv", "no file at absent.csv"),
        ("scenario.parameters.depth=2", "Name it with use"),
        ("scenario.use=scene.m", "name a Python function"),
        ("scenario.use=a.py:b estimate.look_error=1", "does not reach your own scene"),
        ("scenario.yaml", "sparsebeam design"),
        ("timeout=0", "greater than 0"),
        ("scenario.jammers.inr_db=[15,10]", "[low, high]"),
        ("scenario.array.slots=100000", "limit of 1024"),
        ("scenario.source_offsets=[0,50]", "outside 0° to 180°"),
        ("scenario.source_offsets=[0,10]", "slp cannot take this scenario"),
        ("scenario.select=10", "sparse_ula cannot take"),
        ("experiment=planar methods=[exhaustive]", "63,205,303,218,876 selections"),
        ("snapshots=8", "estimate.loading"),
        ("snapshots=99 estimate.estimator=coarray", "needs prefixed sensors"),
        (
            "snapshots=99 estimate.estimator=coarray scenario.fixed=[0,1,2,3,7,15]",
            "lags 9, 10, 11.",
        ),
        ("backend=quick", "'fast' or 'cvxpy'"),
        ("recompute=[swap]", "not in this run"),
        ("cluster=slurm cluster.walltime=43200", "HH:MM:SS"),
        ("cluster=slurm cluster.memory=2000", "unit"),
        ("cluster=slurm cluster.partition='a;b'", "partition"),
        ("cluster=slurm cluster.directives=[--array]", "could not follow"),
        ("cluster=slurm cluster.directives=[gpus]", "no sbatch option"),
        ("cluster=slurm cluster.directives=[--time]", "--name=value"),
        ("cluster=slurm cluster.workers_per_job=all", "or node"),
        ("cluster.threads=0", "threads"),
        ("cluster=allocation", "this command is in none"),
        ("cluster=existing", "cluster.address"),
        ("cluster.partition=debug", "unknown key 'partition'"),
        ("out=/dev/null/run", "not a folder"),
        ("out=/proc/run", "cannot"),
        ("trials", "key=value"),
        ("trials=${nothing}", "nothing"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_files(cli, overrides, message):
    assert message in cli("run", *overrides.split(), status=2)
    assert not list(Path().iterdir())


def test_a_config_error_does_not_wait_for_the_heavy_libraries():
    script = (
        "import sys; from sparsebeam.cli.main import main; assert main(['run', 'trials=0']) == 2;"
        "assert not {'numba', 'distributed', 'zarr', 'cvxpy', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_parameters_are_inherited_and_can_be_overridden():
    overrides = ["experiment=fig8", "method.fsdr.epsilon=0.2", "method.fsdr_h2.epsilon=0.3"]
    methods = {m.label: m for m in make_plan(compose_points(overrides)[0]).methods}
    assert [methods[name].parameters["epsilon"] for name in ("nfsdr", "fsdr_h1", "fsdr_h2")] == [
        0.1,
        0.2,
        0.3,
    ]
    assert methods["fsdr_h2"].constraints.fixed == (0, 1, 2, 11, 15, 18, 21, 23)


def test_a_range_of_doas_is_one_list():
    assert compose_points(["doas=range(40,81,20)"])[0].config["doas"] == [40, 60, 80]


def write(path, text, encoding="utf-8"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_users_config_files_are_read_in_any_encoding(encoding):
    text = '# 90° is broadside\r\ndefaults: [fig3]\r\ntrials: 1e3\r\nseed: 010\r\ntimeout: "30"\r\n'
    write("site/experiment/mine.yaml", text, encoding)
    write(
        "site/cluster/ours.yaml", "defaults: [slurm]\nwalltime: 12:00:00\naccount: 1234\n", encoding
    )
    config = make_plan(
        compose_points(["experiment=mine", "cluster=ours"], config_dir=Path("site"))[0]
    ).config
    assert (config.trials, config.seed, config.timeout, config.scenario.select) == (1000, 10, 30, 8)
    assert config.out == "runs/mine"
    assert (config.cluster.walltime, config.cluster.account) == ("12:00:00", "1234")


def test_a_file_that_would_be_shadowed_is_refused(cli):
    write("site/cluster/slurm.yaml", "partition: gpu\n")
    assert "Rename it" in cli("run", "--config-dir", "site", "cluster=slurm", status=2)


NAMES = ["2024_001", "007", "1e3", "1.10", "true", "nan"]
SHELL_LINES = ["echo ${HOME}", "x=${A:-${B}} ${#c[@]} ${out%%:*} $E", r"printf %s\n ${OUT}"]


def config_of(*overrides, config_dir=None, **keys):
    return points_of(overrides, keys, config_dir=config_dir)[0].config


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_as_typed(name):
    write("site/cluster/ours.yaml", f"defaults: [slurm]\nqos: {name}\n")
    write(f"site/experiment/{name}.yaml", f"defaults: [fig3]\nrecompute: [{name}]\n")
    config = config_of(
        *("cluster=ours", f"experiment={name}", f"cluster.account={name}", f"out={name}"),
        f"methods=[{{use:mine.py:f,label:{name},depends:[{name}],scale:1e3}},ula]",
        "cluster.partition=a,b",
        config_dir="site",
    )
    mine, cluster = config["methods"][0], config["cluster"]
    found = [cluster["qos"], cluster["account"], config["out"], *config["recompute"]]
    assert [*found, mine["label"], *mine["depends"]] == [name] * 6
    assert (mine["scale"], mine["use"], cluster["partition"]) == (1000, "mine.py:f", "a,b")


@pytest.mark.parametrize("line", SHELL_LINES)
def test_shell_lines_stay_as_typed(line):
    write("site/cluster/ours.yaml", f"defaults: [slurm]\nprologue:\n  - '{line}'\n")
    for config in (
        config_of("cluster=ours", config_dir="site"),
        config_of("cluster=slurm", f"cluster.prologue=['{line}']"),
        config_of("cluster=slurm", **{"cluster.prologue": [line]}),
    ):
        assert config["cluster"]["prologue"] == [line]


def test_references_to_keys_and_resolvers_still_work(monkeypatch):
    monkeypatch.setenv("PLACE", "there")
    assert config_of("seed=4", "out=${oc.env:PLACE}/${seed}")["out"] == "there/4"
    assert config_of("out=${PLACE}/${scenario.select}")["out"] == "${PLACE}/8"
    assert config_of(r"out='\${seed}'")["out"] == "${seed}"
    assert config_of(r"out=a\=b\ ${PLACE}")["out"] == "a=b ${PLACE}"
    assert config_of("out=runs/${now:%Y}")["out"][5:].isdigit()


def test_changing_one_points_config_leaves_the_next_alone():
    config_of("scenario.jammers.count=1")["doas"].clear()
    plain = config_of()
    assert (len(plain["doas"]), plain["scenario"]["jammers"]["count"]) == (11, 8)


def test_an_edited_config_file_counts_at_once():
    for trials in (7, 8):
        write("site/experiment/mine.yaml", f"defaults: [fig3]\ntrials: {trials}")
        assert config_of("experiment=mine", config_dir="site")["trials"] == trials


def test_defaults_may_follow_the_environment(monkeypatch):
    write("site/experiment/mine.yaml", "defaults: [fig3, {override /cluster: '${oc.env:SITE}'}]")
    for site in ("local", "slurm"):
        monkeypatch.setenv("SITE", site)
        assert config_of("experiment=mine", config_dir="site")["cluster"]["kind"] == site


def test_an_option_in_place_of_a_setting_gets_a_hint(cli, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli("run", "--trials", "10")
    assert "as in trials=10" in capsys.readouterr().err


def test_a_long_range_of_doas_is_kept_whole():
    (point,) = compose_points(["doas=range(0,180,0.1)"])
    assert point.config["doas"] == pytest.approx([tenths / 10 for tenths in range(1800)])


def test_too_many_doas_are_refused():
    with pytest.raises(InputError, match="doas may have up to 4096 values"):
        compose_points(["doas=range(0,180,0.01)"])


def test_too_many_swept_values_are_refused():
    with pytest.raises(InputError, match="seed may have up to 1000 values"):
        compose_points([f"seed={'0,' * 1001}1"], multirun=True)
