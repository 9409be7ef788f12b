"""The report's reproduction is executed, and must give the study's results again."""

import linecache
import re
import runpy
import shlex
import sys
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from own_algorithms import WIDE, PlainLink, PlainRoute

import qnumdist
from qnumdist import Algorithm, Event, Link, Measure, Route, Rule, Scenario

BRIEF = {"tol": 0, "max_rounds": 4}
# Each defines a list of rules in a way that a script or a notebook might.
CELLS = {
    "globals": """
import numpy as np
from math import log
GAINS = {"usual": np.array([0.5, 0.7])}
def gain():  # This comment stays.
    return GAINS["usual"][1] * log(3)
def update(link, step, damping):
    return link.price * np.exp(step * damping * gain() * np.log(link.ratio))
rules = [Rule("mine", update, 0.8, parameters={"damping": 0.9})]
""",
    "state": """
from __future__ import annotations
from os import environ
import numpy as np
generator = np.random.default_rng(3)
def update(link: NotImported, step):
    return link.price * link.ratio ** (generator.random() * float(environ.get("NO_SUCH_GAIN", 1)))
rules = [Rule("mine", update)]
""",
    "lambdas": """
rules = [Rule("a", lambda l, s: l.price * l.ratio**0.3), Rule("b", lambda l, s: l.price * l.ratio**0.6)]
rules += [Rule(f"é{g}", lambda link, step, g=g: link.price * link.ratio**g) for g in (0.2, 0.4)]
""",
    "closures": """
import functools
gain = 0.9
def make(gain):
    def update(link, step):
        return link.price * link.ratio ** (gain * other())
    return update
@functools.cache
def other(): return gain
def general(link, step, power): return link.price * link.ratio**power
rules = [Rule("a", make(0.3)), Rule("b", make(0.6)), Rule("c", functools.partial(general, power=0.1))]
""",
    "classes": """
import dataclasses
class Base:
    gain = 0.1
    def __call__(self, link, step):
        return link.price * link.ratio ** (self.gain * self.factor() * (2 if isinstance(self, Slow) else 1))
    def factor(self): return 1
class Slow(Base):
    gain = 0.2
def make(g):
    class Fast(Base):
        gain = g
        def factor(self): return super().factor() * g
    return Fast()
@dataclasses.dataclass
class Tuned:
    gain: float = 0.5
    def update(self, link, step): return link.price * link.ratio**self.gain
Base.gain = 0.15
updates = Base(), Slow(), make(0.7), make(0.8), Tuned(0.3).update
rules = [Rule(str(number), each) for number, each in enumerate(updates)]
""",
}


def blocks(folder):
    """The reproduction's command, and the files that it lists."""
    page = qnumdist.save_report(folder).read_text("utf-8")
    files = re.findall(r"<summary>([^<]*)</summary><pre>(.*?)</pre>", page, re.DOTALL)
    command = re.search(r"<pre>((?:import|qnumdist) .*?)</pre>", page, re.DOTALL)[1]
    return unescape(command), {unescape(name): unescape(text) for name, text in files}


def repeated(script):
    Path("again.py").write_text(script, "utf-8")
    return runpy.run_path("again.py")["results"]


def outcomes(results):
    """A copy of the user's code has another key, since it is in another module."""
    assert not results.crashes
    return {name: column for name, column in results.table.items() if name != "run"}


@pytest.fixture(autouse=True)
def one_job(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.mark.parametrize("cell", CELLS)
def test_rules_from_a_notebook_come_with_their_source(monkeypatch, cell):
    name, names = f"<cell {cell}>", {"__name__": "__main__", "Rule": Rule}
    monkeypatch.setitem(linecache.cache, name, (0, None, CELLS[cell].splitlines(keepends=True), name))
    exec(compile(CELLS[cell], name, "exec"), names)
    results = qnumdist.sweep({"scenario": "line:2", "rule": names["rules"], **BRIEF})
    script = results.commands[0]["command"]
    assert outcomes(repeated(script)) == outcomes(results)
    assert len(set(results.table["mean_gap"])) == len(names["rules"])
    assert cell != "globals" or "# This comment stays." in script
    assert "LOKY_MAX_CPU_COUNT" not in script


def test_a_warm_start_is_made_again(surfnet):
    starts = [qnumdist.solve(surfnet), qnumdist.simulate(surfnet, rule="momentum", step=0.3, **BRIEF)]
    results = qnumdist.sweep({"scenario": "surfnet", "start_from": starts, **BRIEF})
    assert repeated(results.commands[0]["command"]).table == results.table


def test_the_report_of_a_comparison_repeats_it(surfnet):
    measure = Measure("square", lambda u: u**2, min_fidelity=0.6)
    links = [Link("a", 50.0), Link("<b>", length_km=20)]
    routes = [Route("x", ["a", "<b>"], measure=measure, weight=2), Route("y'", ["a"])]
    own = Scenario(links, routes, name="mine", events=[Event(2, "change", route="x", weight=3)])
    algorithms = [Algorithm("plain", PlainLink, PlainRoute), WIDE, "dual"]
    results = qnumdist.compare(
        [surfnet, own], "out", algorithms=algorithms, steps=np.array([0.5]), loss=0.1, **BRIEF
    )
    script, files = blocks("out")
    again = repeated(script)
    assert (outcomes(again), again.ranking, files) == (outcomes(results), results.ranking, {})
    assert "class PlainLink:" in script
    assert "qnumdist.load('surfnet')" in script


def test_a_sweep_of_a_file_that_names_a_users_rule():
    Path("e.toml").write_text('scenario = "line:2"\nrule = "mine"\nmax_rounds = 4')
    results = qnumdist.sweep("e.toml", rules=[Rule("mine", lambda link, step: link.price * link.ratio**0.4)])
    assert outcomes(repeated(results.commands[0]["command"])) == outcomes(results)


def test_a_large_scenario_is_read_from_the_studys_folder(monkeypatch, surfnet):
    monkeypatch.setattr("qnumdist.studies.calls._MOST_ITEMS", 10)
    experiment = {"scenario": replace(surfnet, name="large"), "set.min_fidelity": 0.93, **BRIEF}
    results = qnumdist.sweep(experiment, "out")
    monkeypatch.chdir("out")
    assert repeated(results.commands[0]["command"]).table == results.table


def test_a_users_module_is_listed_and_an_edited_file_is_not_passed_off_as_what_ran(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_gains.py").write_text("GAIN = 0.4\n")
    Path("mine.py").write_text("import my_gains\nupdate = lambda l, s: l.price * l.ratio**my_gains.GAIN\n")
    experiment = {"scenario": "line:2", "rule": Rule("mine", runpy.run_path("mine.py")["update"]), **BRIEF}
    (command,) = (results := qnumdist.sweep(experiment)).commands
    assert command["files"]["my_gains.py"] == "GAIN = 0.4\n"
    assert outcomes(repeated(command["command"])) == outcomes(results)
    Path("mine.py").write_text(Path("mine.py").read_text().replace("l.price *", "l.price // "))
    script = qnumdist.sweep(experiment).commands[0]["command"]
    del sys.modules["my_gains"]
    compile(script, "again.py", "exec")
    assert "it has no source to show" in script


def test_a_commands_plugins_are_in_its_report(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *given, **more: None)
    Path("my_powers.py").write_text("POWERS = [0.3, 0.6]\n")
    Path("many.py").write_text(
        "import qnumdist\nfrom my_powers import POWERS\n"
        "rules = [qnumdist.Rule(f'p{p}', lambda l, s, p=p: l.price * l.ratio**p) for p in POWERS]\n"
    )
    flags = ["--plugin", "many.py", "--rule", "p0.3,p0.6", "--step", 1, "--out", "out"]
    assert cli("compare", "line:2", *flags).code == 0
    first, (command, files) = qnumdist.load_results("out"), blocks("out")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    for name, text in files.items():
        Path(name).write_text(text)
    assert cli(*shlex.split(command)[1:]).code == 0
    assert (list(files), qnumdist.load_results("out").table) == (["many.py", "my_powers.py"], first.table)


def test_a_runs_command_gives_its_parameters(cli, monkeypatch, surfnet):
    run = qnumdist.simulate(surfnet, rule="momentum", parameters={"inertia": 0.123}, **BRIEF)
    qnumdist.save_run(run, "out")
    monkeypatch.chdir("out")
    assert cli(*shlex.split(blocks(".")[0])[1:], "--json").json["mean_gap"] == run.mean_gap
