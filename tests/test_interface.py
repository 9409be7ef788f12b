"""The public interface as an editor, mypy and help() see it."""

import inspect
import os
import pydoc
import re
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import write_keywords

import qnumdist
from qnumdist import plots
from qnumdist.engines.options import Options

PUBLIC = [
    getattr(module, name) for module in (qnumdist, plots) for name in module.__all__ if "__" not in name
]


def test_the_typed_keywords_are_those_of_the_options():
    assert write_keywords.FILE.read_text("utf-8") == write_keywords.text(), "run `make keywords`"


@pytest.mark.slow
def test_mypy_catches_a_misspelt_or_mistyped_option():
    pytest.importorskip("mypy")
    calls = [
        "simulate(s, loss=0.1, rule='adam', parameters={'beta1': 0.5}, start_from='results/one')",
        "compare(s, loss=0.1, parameters={'beta1': [0.5]})",
        "simulate(s, los=0.1)",
        "simulate(s, max_rounds='many')",
        "compare(s, los=0.1)",
        "compare(s, step=1)",
    ]
    Path("use.py").write_text("from qnumdist import *; s = load('surfnet')\n" + "\n".join(calls))
    source = {**os.environ, "MYPYPATH": str(Path(qnumdist.__file__).parents[1])}
    words = [sys.executable, "-m", "mypy", "--follow-imports=silent", "use.py"]
    said = subprocess.run(words, capture_output=True, text=True, env=source).stdout
    assert [line.split(":")[1] for line in said.splitlines() if ": error" in line] == ["4", "5", "6", "7"]


def test_help_and_completion_have_every_option():
    text = pydoc.render_doc(qnumdist.simulate)
    for option in fields(Options):
        assert f"{option.name}: {option.metadata['help']}" in text
        assert option.name in inspect.signature(qnumdist.simulate).parameters
    assert inspect.signature(qnumdist.compare).parameters["tol"].default == 1e-6


@pytest.mark.parametrize("public", PUBLIC, ids=lambda each: each.__name__)
def test_help_explains_every_argument_and_attribute(public):
    if is_dataclass(public):
        names = [each.name for each in fields(public) if not each.name.startswith("_")]
    else:
        names = [] if inspect.isclass(public) else inspect.signature(public).parameters
    text = inspect.getdoc(public)
    assert [name for name in names if not re.search(rf"\b{name}\b", text)] == []


def test_a_solution_can_be_made_from_the_fields_of_the_last_release(surfnet):
    best = qnumdist.solve(surfnet)
    names = "scenario status reason utility dual_bound mean_gap rates werner prices loads link_werner steps"
    made = qnumdist.Solution(**{name: getattr(best, name) for name in names.split()})
    assert (made.gap, made.route_gaps.size) == (best.gap, 0)
