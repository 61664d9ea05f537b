"""The folder that a function returns can be given to the next."""

import os
import shutil
from pathlib import Path

import sparsebeam


def test_resume_returns_a_folder_under_home_that_can_be_loaded(small_run):
    run = shutil.copytree(small_run, Path("run"))
    returned = sparsebeam.resume(f"~/{os.path.relpath(run, Path.home())}", quiet=True)
    assert sparsebeam.load(returned).sizes == sparsebeam.load(run).sizes
