"""The docs' commands and snippets work as printed, and their links lead somewhere.

A comment above a block skips it: `<!-- not run: why -->`, or `<!-- needs: program -->` if that
program is absent.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sparsebeam
from support import ROOT, on_the_standing_cluster, standing_cluster

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOISE = re.compile("Warning|Traceback|distributed")
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(sh|python)\n(.*?)```", re.DOTALL)


def runnable_blocks(page):
    for remark, language, code in BLOCK.findall(page.read_text()):
        if not remark or (remark.startswith("needs: ") and shutil.which(remark.split()[1])):
            yield language, code


def as_the_shell_reads(code):
    """Return the arguments of each `sparsebeam` command in `code`, with bash's quoting undone."""
    echo = r"""sparsebeam() { printf '%s\0' "$@"; echo; }; """
    lines = subprocess.check_output(["bash", "-ec", echo + code], text=True).splitlines()
    return [line.split("\0")[:-1] for line in lines]


def without_times(output):
    """Remove the times from a printed table, and the padding that depends on their widths."""
    return " ".join(re.sub(r"[\d.]+ [nµm]?s\b|─", "", output).split())


def run_as_a_reader_would(language, code):
    command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, code + done.stdout + done.stderr
    assert not NOISE.search(done.stderr)
    return done.stdout


@pytest.fixture
def run_in_this_process(cli, capsys, monkeypatch):
    """A function that runs a block here, since a Python and a cluster for each take minutes."""
    monkeypatch.setattr(sparsebeam, "run", on_the_standing_cluster(sparsebeam.run))
    session = {"__name__": "__main__"}

    def run(language, code):
        if language == "python":
            exec(code, session)
        elif code.startswith("python "):
            monkeypatch.setattr(sys, "argv", code.split()[1:])
            exec(Path(sys.argv[0]).read_text(), {"__name__": "__main__"})
        else:
            for arguments in as_the_shell_reads(code):
                is_sweep = arguments[0] == "run" and "dry_run=true" not in arguments
                said = cli(*arguments, *standing_cluster() * is_sweep)
                assert not re.search("Warning|Traceback", said)
        assert not NOISE.search(capsys.readouterr().err)

    return run


@pytest.mark.filterwarnings(
    "error::UserWarning",
    "error::RuntimeWarning",
    "error::FutureWarning",
    "ignore::DeprecationWarning",
)
@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(runnable_blocks(p))], ids=lambda p: p.name
)
def test_snippets_run_without_noise(page, run_in_this_process):
    shutil.copytree(ROOT / "examples", "examples")
    run = run_as_a_reader_would if page.name in ("README.md", "api.md") else run_in_this_process
    for language, code in runnable_blocks(page):
        if named := re.match(r"# (\w+\.py)\n", code):
            Path(named[1]).write_text(code)
        else:
            said = run(language, code)
    if page.name == "README.md":
        (shown,) = re.findall(r"```text\n(.*?)```", page.read_text(), re.DOTALL)
        assert without_times(shown) in without_times(said)
    if page.name == "tutorial.md":
        assert Path("figures/worst.pdf").exists()
        assert Path("figures/loss_vs_snr.pdf").exists()
        assert "shrink" in Path("runs/snr/export/runs.tex").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_whole_api_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    for name in sparsebeam.__all__:
        assert getattr(sparsebeam, name).__doc__
        assert re.search(rf"^\| (`\w+`, )?`{name}\b", page, re.MULTILINE)
