"""What holds for every built-in method, on problems that are meant to be hard."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings

from method_support import hard_problems
from sparsebeam.methods.catalogue import built_ins, parameters_of
from sparsebeam.methods.contract import checked, rules_of
from support import ROOT


@pytest.mark.parametrize("name", [name for name in built_ins() if name != "full"])
@given(problem=hard_problems())
@settings(max_examples=60)
def test_every_method_gives_a_valid_design_or_objects_beforehand(name, problem):
    method = built_ins()[name]
    if not (method.objection and method.objection(problem)):
        before = problem.rxx.copy()
        design = checked(method.function(problem), rules_of(problem))
        assert len(design.selection) == problem.n_select
        np.testing.assert_array_equal(problem.rxx, before)


def test_no_kernel_reads_or_writes_out_of_bounds():
    """Run the property tests again, with kernels that are compiled to check every index."""
    properties = "valid_design and not sca or both_bounds"  # sca has no kernel of its own
    command = [sys.executable, "-m", "pytest", "-q", "-k", properties]
    files = [
        ROOT / "tests" / "methods" / name for name in ("test_every_method.py", "test_exact.py")
    ]
    subprocess.run([*command, *files], env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, check=True)


@pytest.mark.parametrize(
    ("name", "own", "like"),
    [
        ("fsdr", [], "nfsdr"),
        ("perturbed_nfsdr", ["gamma"], "nfsdr"),
        ("slp_randomized", ["roundings"], "slp"),
    ],
)
def test_forwarded_parameters_follow_a_methods_own(name, own, like):
    assert list(parameters_of(built_ins()[name])) == [*own, *parameters_of(built_ins()[like])]
