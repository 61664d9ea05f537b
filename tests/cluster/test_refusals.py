"""What the driver makes of SLURM's answers. Shell lines stand in for its commands."""

import socket
from pathlib import Path

import pytest

from slurm_support import wrap
from sparsebeam.cluster import slurm, slurm_queue
from sparsebeam.cluster.fleet import ClusterError
from sparsebeam.cluster.settings import SlurmSettings

ADDRESS = "tls://127.0.0.1:1"
LIMIT = "echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1"
RATE = "echo 'error: Rate limit exceeded, please retry later' >&2; exit 1"


@pytest.fixture
def fleet(monkeypatch):
    monkeypatch.setattr(slurm, "_FIRST_PAUSE", 0)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    settings = SlurmSettings(kind="slurm", workers=4, walltime="01:00:00", memory=None, account="a")
    return slurm.SlurmFleet(settings, "ours", Path("logs/keys").absolute(), timeout=1)


@pytest.mark.parametrize("queued", ["", "|7"], ids=["nothing", "the driver"])
def test_an_account_that_may_not_submit_is_an_error_at_once(fleet, monkeypatch, queued):
    calls = wrap(monkeypatch, sbatch=LIMIT, squeue=f"echo '{queued}'")
    with pytest.raises(ClusterError, match=r"(?s)AssocMaxSubmitJobLimit.*cluster\.account"):
        for _ in range(3):
            fleet.start_jobs(ADDRESS, 1)
    assert "--account=a" in calls("squeue")[0]


@pytest.mark.parametrize("squeue", ["echo '|8'", "exit 1"], ids=["other jobs", "no answer"])
def test_the_same_words_for_a_full_queue_are_waited_out(fleet, monkeypatch, squeue):
    wrap(monkeypatch, sbatch=f"((call > 4)) && echo 9 && exit; {LIMIT}", squeue=squeue)
    assert [list(fleet.start_jobs(ADDRESS, 1)) for _ in range(5)] == [[], [], [], [], ["9"]]


def test_a_rate_limit_passes_and_leaves_the_array_whole(fleet, monkeypatch):
    monkeypatch.setattr(slurm_queue, "_RETRY_SECONDS", (0, 0))
    twice = f"((call > 2)) && echo 9 && exit; {RATE}"
    calls = wrap(monkeypatch, sbatch=twice, scancel=twice, squeue="true")
    assert [len(fleet.start_jobs(ADDRESS, 4)) for _ in range(3)] == [0, 0, 4]
    assert fleet.queue.cancel_all()
    assert len(calls("scancel")) == 3


FAR = "192.0.2.1"  # an address for documentation, which is only ever printed


@pytest.mark.parametrize(
    "keys", [["cluster=slurm"], ["cluster=slurm", "cluster.interface=lo"], ["cluster=allocation"]]
)
def test_a_loopback_address_is_refused_before_anything_queues(cli, monkeypatch, keys):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "1")
    nodes = f"echo 'main*|localhost|localhost'; echo 'main*|far|{FAR}'"
    calls = wrap(monkeypatch, sinfo=nodes, scontrol="echo far", sbatch="exit 1", srun="exit 1")
    said = cli("run", *keys, "methods=[ula]", "trials=1", status=2)
    assert "jobs on far cannot reach the driver. Set cluster.interface" in said
    assert not calls("sbatch") + calls("srun")


def test_loopback_will_do_for_nodes_on_this_host(fleet, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    nodes = f"main*|localhost.lab|{FAR} main*|node2|127.0.0.1 unused|far|{FAR}"
    calls = wrap(monkeypatch, sinfo=f"echo '{nodes}'")
    fleet.require_reachable()
    assert calls("sinfo")
