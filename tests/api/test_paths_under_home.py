"""Wherever a path is taken, a leading ~ means the home folder."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sparsebeam
from sparsebeam.jit import _cache_root
from support import ROOT, drawn


@pytest.fixture(autouse=True)
def home(small_run, tmp_path, monkeypatch):
    """A home folder with a run in it. The test must not make a folder that is called ~."""
    monkeypatch.setenv("SPARSEBEAM_CACHE", str(_cache_root()))  # or kernels would compile again
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    shutil.copytree(small_run, tmp_path / "home/run")
    yield tmp_path / "home"
    assert not Path("~").exists()


def test_results_are_read_from_there(small_run):
    assert sparsebeam.load("~/run").equals(sparsebeam.load(small_run))
    assert sparsebeam.summary("~/run").equals(sparsebeam.summary(small_run))
    assert drawn("~/run").lines
    assert next(sparsebeam.trials(run="~/run")).doa == 60


def test_resume_returns_the_folder(home):
    assert sparsebeam.resume("~/run", quiet=True) == home / "run"


def test_a_merge_goes_there(home):
    assert sparsebeam.merge("~/all", "~/run", quiet=True) == home / "all"
    assert (home / "all/results.zarr").is_dir()


def test_a_figure_goes_there(home):
    with sparsebeam.figure("~/figures/empty"):
        pass
    assert (home / "figures/empty.pdf").is_file()


def test_an_option_that_the_shell_did_not_expand_goes_there(home, cli):
    cli("export", "~/run", "--format=csv", "--out=~/tables")
    assert (home / "tables/summary.csv").is_file()


def test_a_design_reads_its_files_from_there(home):
    shutil.copy(ROOT / "examples/scenario.yaml", home)
    np.save(home / "r.npy", np.eye(16) + 10)
    result = sparsebeam.design("~/scenario.yaml", "ula", covariance="~/r.npy")
    assert list(result.selection) == list(range(8))


def test_a_name_that_starts_with_a_tilde_is_kept():
    sparsebeam.merge("~no-such-user", "~/run", quiet=True)
    assert Path("~no-such-user/results.zarr").is_dir()
