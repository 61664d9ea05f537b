import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Dask measures itself many times a second, which costs each idle cluster a twentieth of a core.
os.environ.update(
    DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED="False",
    DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL="1s",
    DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL="60s",
    DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED="False",
    DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL="60s",
)

import gc

import hypothesis
import pytest

from sparsebeam.cli.main import main
from sparsebeam.processes import GC_THRESHOLD
from support import STANDING, SWEEP, made_once, sweep, undisturbed

gc.set_threshold(GC_THRESHOLD)
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """A function that runs a command in this process, checks its status and returns its output."""

    def run(*arguments, status=0):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code == status, out + err
        return out + err

    return run


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    return made_once(tmp_path_factory, "small", lambda out: sweep(out, workers=1))


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The run that SWEEP gives when nothing disturbs it."""
    return made_once(tmp_path_factory, "reference", lambda out: undisturbed(out, SWEEP))


@pytest.fixture(scope="session", autouse=True)
def _close_the_standing_cluster():
    with STANDING:
        yield


LONGEST = (
    "wall_time",
    "out_of_bounds",
    "spoils_only_its",
    "tutorial",
    "paper_draws",
)


def pytest_collection_modifyitems(items):
    """Start the longest tests first, so that no core waits for one at the end."""
    items.sort(key=lambda item: not any(name in item.name for name in LONGEST))
