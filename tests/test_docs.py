"""The manual's examples run, and its generated tables and links are current."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from experiments.make_docs import DOCS, blocks, with_current_tables
from experiments.reference import outputs_page
from tests.support import ROOT, partmig

PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
QUICK = "README", "tutorial", "lifecycle"
"""The examples of the other pages run with the slow tests."""


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page,
            id=page.name,
            marks=[pytest.mark.slow] * (page.stem not in QUICK)
            + [pytest.mark.mesa] * (page.stem == "extending"),
        )
        for page in PAGES
        if blocks(page) and page.stem != "architecture"  # test_new_event.py runs that one's.
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, scenario = {"__name__": "example"}, Path("unnamed.toml")
    for language, code in blocks(page):
        commands = [line for line in code.splitlines() if line.startswith("partmig ")]
        if file := re.match(r"# (\w+\.(?:py|csv))\n", code):
            (tmp_path / file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            named = re.match(r"# (\w+\.toml)\n", code)
            path = Path(named[1]) if named else scenario  # With no name, it adds to the last one.
            with path.open("w" if named else "a") as toml:
                toml.write(code)
            if not path.name.startswith("study"):  # A command of the page runs a study.
                scenario, commands = path, [f"partmig theory {path}"]
        for line in commands:
            command, _, file = line.partition(" > ")
            done = partmig(*shlex.split(command)[1:])
            if language == "toml" and "it follows one locus" in done.stderr:
                done = partmig("run", scenario, "--years", "3", "--out", "many_loci")
            assert done.returncode == 0, done.stderr
            if file:
                Path(file).write_text(done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_are_quoted_for_powershell(page):
    """It gives these signs a meaning of its own, and version 5.1 drops inner double quotes."""
    lines = [line for _, code in blocks(page) for line in code.splitlines()]
    for command in (line for line in lines if line.startswith("partmig ")):
        unquoted = re.sub(r""""[^"$`]*"|'[^'"]*'""", "", command)
        assert not re.search(r"""[,;&@(){}<$`"'\\]""", unquoted), command


@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_and_draws_its_figures(tmp_path):
    from jupyter_client.manager import run_kernel

    cells, outputs = json.loads((DOCS / "herd.ipynb").read_text("utf-8"))["cells"], []
    with run_kernel(cwd=tmp_path) as kernel:
        for code in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
            reply = kernel.execute_interactive(code, output_hook=outputs.append, timeout=600)
            assert reply["content"]["status"] == "ok", reply["content"]
    assert sum("image/png" in each["content"].get("data", {}) for each in outputs) == 2


def test_the_manual_builds_with_search_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "barrier.avoidance" in (tmp_path / "search/search_index.json").read_text("utf-8")


def test_the_citation_has_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_scenario_reference_is_current():
    page = (DOCS / "scenarios.md").read_text("utf-8")
    assert page == with_current_tables(page), "run python -m experiments.make_docs"
    outputs = (DOCS / "outputs.md").read_text("utf-8")
    assert outputs == outputs_page(), "run python -m experiments.make_docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_shows_the_herd_that_its_first_command_runs():
    (herd,) = (text for language, text in blocks(ROOT / "README.md") if language == "toml")
    assert herd == (ROOT / "examples/herd.toml").read_text("utf-8")
