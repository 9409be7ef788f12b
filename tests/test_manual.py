"""Runs the manual's examples, page by page, and the studies at their small size."""

import importlib.util
import re
import runpy
import shlex
import sys
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import pytest
from matplotlib import pyplot

import qnumdist
from qnumdist.engines.options import Options

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = ("README", "experiments", "figures", "own-algorithm", "scenarios", "stability", "tutorial")
STUDIES = re.search(r"STUDIES := (.*)", (ROOT / "Makefile").read_text())[1].split()
BRIEFLY = ("--step", 1, "--max-rounds", 20, "--jobs", 1)


@pytest.fixture
def script(monkeypatch, capsys):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")

    def call(name, *words):
        monkeypatch.syspath_prepend(ROOT / "experiments")
        monkeypatch.setattr(sys, "argv", [name, *words])
        runpy.run_path(str(ROOT / "experiments" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return call


def blocks(page):
    """Each fenced block's language and text, and the file name that follows the language, if any."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.stem in SLOW_PAGES))
        for page in PAGES
        if re.search(r"^(qnumdist |```python)", page.read_text("utf-8"), re.M)
    ],
    ids=lambda page: page.name,
)
def test_examples_run(cli, page, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # Starting workers would take longer than the examples.
    # Stands in for the Topology Zoo's file, which the project does not carry.
    nodes = "".join(f'node [ id {n} label "n{n}" Latitude 52.{n} Longitude 5 ] ' for n in range(4))
    edges = "".join(f"edge [ source {n} target {n + 1} ] " for n in range(3))
    Path("Surfnet.gml").write_text(f"graph [ {nodes} {edges} ]")
    names = {}
    for language, file, text in blocks(page):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^qnumdist (.*)", text, re.MULTILINE):
                result = cli(*shlex.split(line, comments=True), *(BRIEFLY if "minute" in line else ()))
                assert result.code == (3 if "exits with 3" in line else 0), f"{line}: {result.err}"
    pyplot.close("all")


def test_the_tutorial_shows_what_its_commands_print(cli):
    found = blocks(ROOT / "docs" / "tutorial.md")
    shown = [(before[2], text) for before, (language, _, text) in pairwise(found) if language == "text"]
    assert len(shown) == 3
    for command, text in shown:
        words = shlex.split(command.removeprefix("qnumdist").partition("--out")[0])
        printed = cli(*words, *(("--jobs", 1) if "compare" in words else ())).out
        # The width of the columns, and so of the rules, depends on the version of Rich.
        assert " ".join(text.replace("─", "").split()) in " ".join(printed.replace("─", "").split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_option_and_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    names = [*(option.name for option in fields(Options)), *qnumdist.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_studies_run_small(script, study):
    script(study, "--small", "--out", "out")
    drawn = {path.name for path in Path("out").glob("*.png")}
    assert drawn
    assert drawn <= {path.name for path in (ROOT / "docs" / "figures").iterdir()}


def test_the_table_of_rounds(script):
    assert "| surfnet | 4 | 8 |" in script("rounds", "surfnet", "--seeds", "2")


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("casadi"), reason="needs the bench extra")
def test_the_benchmarks_peers_reach_the_same_utility(script):
    assert script("benchmark", "--small").count("Ipopt") == 2
