"""The libraries whose private parts we use are pinned, and each is confined to one module."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from sparsebeam.source_files import PACKAGE
from support import ROOT

LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}


def requirements(name, machine):
    """Return a test of whether a library's version is allowed on this machine, and its pin."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = re.findall(r"(?m)^\w.*", (ROOT / "constraints.txt").read_text())
    *allowed, pin = (
        each.specifier
        for each in map(Requirement, [*declared, *pinned])
        if each.name == name and (not each.marker or each.marker.evaluate(machine))
    )
    return lambda version: all(version in each for each in allowed), Version(str(pin)[2:])


@pytest.mark.parametrize("name", ["numba", "llvmlite", "distributed"])
def test_pip_takes_no_release_after_the_tested_one(name):
    allows, tested = requirements(name, LINUX)
    assert allows(tested)
    assert not allows(Version(f"{tested.major}.{tested.minor + 1}"))


@pytest.mark.parametrize(
    ("private", "home"),
    [
        (r"numba\.core|import llvmlite|from llvmlite|\b_nrt\b", "numba_internals.py"),
        (r"from distributed\.|import distributed\.|\.handlers\b|asyncio_loop", "relay.py"),
    ],
)
def test_private_parts_are_used_in_one_module(private, home):
    assert [f.name for f in PACKAGE.rglob("*.py") if re.search(private, f.read_text())] == [home]


def test_an_intel_mac_gets_the_last_numba_with_wheels_for_it():
    allows, pinned = requirements("numba", LINUX | {"sys_platform": "darwin"})
    assert allows(pinned)
    assert not allows(Version("0.63"))
