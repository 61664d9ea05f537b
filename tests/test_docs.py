"""The docs' commands and snippets work as printed, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sparsebeam
from support import ROOT, standing_cluster

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(sh|python)\n(.*?)```", re.DOTALL)


def runnable_blocks(page):
    for remark, language, code in BLOCK.findall(page.read_text()):
        if not remark or (remark.startswith("needs: ") and shutil.which(remark.split()[1])):
            yield language, code


def as_the_shell_reads(code):
    echo = r"""sparsebeam() { printf '%s\0' "$@"; echo; }; """
    lines = subprocess.check_output(["bash", "-ec", echo + code], text=True).splitlines()
    return [line.split("\0")[:-1] for line in lines]


def without_times(output):
    """Or the widths of columns, which follow from them."""
    return " ".join(re.sub(r"[\d.]+ [nµm]?s\b|─", "", output).split())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(runnable_blocks(p))], ids=lambda p: p.name
)
def test_snippets_run_without_noise(page, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    blocks = list(runnable_blocks(page))
    if page.name == "tutorial.md":  # its Python is one session
        script = "".join(code for language, code in blocks if language == "python")
        blocks = [("python", script), *(block for block in blocks if block[0] == "sh")]
    for language, code in blocks:
        if named := re.match(r"# (\w+\.py)\n", code):
            Path(named[1]).write_text(code)
            continue
        # Starting Python and a worker for each command would take minutes. The README's do start.
        if language == "sh" and code.startswith("sparsebeam ") and page.name != "README.md":
            for arguments in as_the_shell_reads(code):
                is_sweep = arguments[0] == "run" and "dry_run=true" not in arguments
                said = cli(*arguments, *standing_cluster() * is_sweep)
                assert not re.search("Warning|Traceback", said)
            continue
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
        assert not re.search("Warning|Traceback|distributed", done.stderr)
        if page.name == "README.md" and language == "sh":
            (shown,) = re.findall(r"```text\n(.*?)```", page.read_text(), re.DOTALL)
            assert without_times(shown) in without_times(done.stdout)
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
