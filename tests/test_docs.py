"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("deployments/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
STARTS_PREFECT = re.compile(r"^fleetrel (run|demo)\b", re.MULTILINE)


def commands(text):
    """Return the arguments of each `fleetrel` command in a block of shell code."""
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("fleetrel ")]


def pages_with_examples():
    """Yield the code blocks of each page that has examples to run, and whether they need Prefect."""
    for page in PAGES:
        blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
        if any(kind == "python" or (kind == "sh" and commands(text)) for kind, _, text in blocks):
            needs_prefect = any(kind == "sh" and STARTS_PREFECT.search(text) for kind, _, text in blocks)
            marks = [pytest.mark.xdist_group("prefect")] if needs_prefect else []
            yield pytest.param(blocks, needs_prefect, id=str(page.relative_to(ROOT)), marks=marks)


@pytest.mark.parametrize(("blocks", "needs_prefect"), list(pages_with_examples()))
def test_the_examples_of_a_page_run(blocks, needs_prefect, tmp_path, request):
    environment = request.getfixturevalue("prefect_environment") if needs_prefect else os.environ

    def run(*arguments):
        done = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{arguments}\n{done.stderr}"

    for kind, title, text in blocks:
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif kind == "sh":
            for program, *arguments in commands(text):
                run(Path(sys.executable).with_name(program), *arguments)
    if script := "\n".join(text for kind, title, text in blocks if kind == "python" and not title):
        run(sys.executable, "-c", script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
