"""Saved runs of a user's code are replayed before they are reused, so that none is stale."""

import importlib
import os
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import warnings
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from own_algorithms import PlainLink, PlainRoute

import qnumdist
from qnumdist import Algorithm, Measure, Rule, load_results, sweep

CHANGED = "did not repeat a saved run: .* reads something outside itself .* or draws unseeded numbers"
STEPS = {"scenario": "surfnet", "step": [0.8, 1.0], "tol": 1e-6}
UPDATE = "\nrule = qnumdist.Rule('mine', lambda link, step: link.price * link.ratio ** (step * gain()))"
# The code that defines gain(), and the files that it depends on, in which GAIN stands for its value.
OUTSIDE = {
    "file": ("def gain(): return json.loads(Path('p.json').read_text())", {"p.json": "GAIN"}),
    "file that appears": (
        "def gain(): return float(Path('0.3').read_text()) if os.path.exists('0.3') else 1",
        {"GAIN": "GAIN"},
    ),
    "package data": (
        "from mylib import gain",
        {
            "site-packages/mylib/__init__.py": "from importlib.resources import files\n"
            "G = float(files('mylib').joinpath('p.json').read_text())\ndef gain(): return G",
            "site-packages/mylib/p.json": "GAIN",
        },
    ),
    "dependency": (
        "from mylib import gain",
        {
            "site-packages/mylib.py": "import mycore\ndef gain(): return mycore.G",
            "site-packages/mycore.py": "G = GAIN",
        },
    ),
    "library's cache": (
        "import mylib\ndef gain(): return mylib.load('p.json')",
        {
            "site-packages/mylib.py": "import functools, pathlib\n"
            "@functools.cache\ndef load(name): return float(pathlib.Path(name).read_text())",
            "p.json": "GAIN",
        },
    ),
    "database": (
        "import sqlite3\ndef gain():\n base = sqlite3.connect('p.db')\n"
        " (g,) = base.execute('select g from t').fetchone()\n base.close()\n return g",
        {},
    ),
    "argument": ("def gain(): return float(sys.argv[1])", {}),
    "variable": ("def gain(): return float(os.environ['MY_FACTOR'])", {}),
    "variable by an alias": ("from os import getenv as env\ndef gain(): return float(env('MY_FACTOR'))", {}),
    "variable in a library": (
        "from mylib import gain",
        {"site-packages/mylib.py": "import os\ndef gain(): return float(os.environ['MY_FACTOR'])"},
    ),
}
# These are in the copy of the code, so they change its key.
INSIDE = {
    "variable at the top": ("G = float(os.environ['MY_FACTOR'])\ndef gain(): return G", {}),
    "editable package": (
        "import mylib\ndef gain():\n from mylib.sub import P\n return P().g * mylib.one",
        {
            "src/mylib/__init__.py": "one = 1",
            "src/mylib/sub.py": "import dataclasses\n@dataclasses.dataclass\nclass P:\n g: float = GAIN",
        },
    ),
}
COMPILED = """#include <Python.h>
static PyObject *gain(PyObject *self, PyObject *none) { return PyFloat_FromDouble(GAIN); }
static PyMethodDef methods[] = {{"gain", gain, METH_NOARGS, NULL}, {NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "mylib", NULL, -1, methods};
PyMODINIT_FUNC PyInit_mylib(void) { return PyModule_Create(&module); }
"""


@pytest.fixture
def program(monkeypatch, tmp_path):
    """Sets everything outside to a gain, and defines the rule as a new program would."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for folder in ("site-packages", "src"):
        monkeypatch.syspath_prepend(tmp_path / folder)

    def forget():
        for name in ("mylib", "mylib.sub", "mycore"):
            sys.modules.pop(name, None)

    def start(gain, code, files):
        forget()
        put(files, gain)
        monkeypatch.setenv("MY_FACTOR", str(gain))
        monkeypatch.setattr(sys, "argv", ["main.py", str(gain)])
        with closing(sqlite3.connect("p.db")) as base:
            base.executescript(f"drop table if exists t; create table t as select {gain} as g")
        names = {"__name__": "__main__"}
        exec(f"import json, os, sys, qnumdist\nfrom pathlib import Path\n{code}{UPDATE}", names)
        return names["rule"]

    yield start
    forget()


def put(files, gain):
    for name, text in files.items():
        path = Path(name.replace("GAIN", str(gain)))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("GAIN", str(gain)))
    importlib.invalidate_caches()


def swept(experiment, out="out", **where):
    """The table, and how many of its runs were reused."""
    reused = []
    where = where or {"jobs": 1}
    results = sweep(experiment, out, progress=lambda *counts: reused.append(counts[1]), **where)
    assert not results.crashes
    return results.table, reused[-1]


@cache
def rounds_at(gain):
    return sweep({**STEPS, "step": [gain * step for step in STEPS["step"]]}, jobs=1).table["rounds"]


def from_round(first):
    """A rule that takes its gain from the environment, but only from this round on."""

    def update(link, step):
        return link.price * link.ratio ** (
            step * float(os.environ["MY_FACTOR"] if link.count >= first else 1)
        )

    return Rule("mine", update)


@pytest.mark.parametrize("case", [*OUTSIDE, *INSIDE])
def test_a_change_anywhere_outdates_the_runs_and_no_change_does_not(program, case):
    def run(gain):
        return swept({**STEPS, "rule": program(gain, *{**OUTSIDE, **INSIDE}[case])})

    first, _ = run(1.0)
    with pytest.warns(UserWarning, match=CHANGED if case in OUTSIDE else "rule 'mine' changed"):
        second, reused = run(0.3)
    assert (first["rounds"], second["rounds"], reused) == (rounds_at(1), rounds_at(0.3), 0)
    saved = load_results("out")
    assert saved.table == second
    assert [run.summary["rounds"] for run in saved.outdated.values()] == first["rounds"]
    assert run(0.3) == (second, 2)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gcc") or sys.platform != "linux", reason="needs gcc on Linux")
def test_a_compiled_library_that_is_rebuilt():
    script = f"import qnumdist\nfrom mylib import gain{UPDATE}\n"
    script += f"print(qnumdist.sweep({{**{STEPS}, 'rule': rule}}, 'out', jobs=1).table['rounds'])"
    for gain in (1.0, 0.3):
        put({"site-packages/mylib.c": COMPILED}, gain)
        build = ["gcc", "-shared", "-fPIC", f"-I{sysconfig.get_path('include')}", "mylib.c", "-o", "mylib.so"]
        subprocess.run(build, cwd="site-packages", check=True)
        command = [sys.executable, "-c", f"import sys; sys.path.append('site-packages')\n{script}"]
        assert subprocess.check_output(command, text=True).strip() == str(rounds_at(gain))


def test_a_library_that_is_upgraded_under_a_notebook(program):
    library = {"site-packages/mylib.py": "def gain(): return GAIN"}
    experiment = {**STEPS, "rule": program(1.0, "import mylib\ngain = lambda: mylib.gain()", library)}
    put(library, 0.3)
    assert swept(experiment)[0]["rounds"] == rounds_at(1)
    assert swept(experiment)[1] == 2
    importlib.reload(sys.modules["mylib"])
    with pytest.warns(UserWarning, match=CHANGED):
        assert swept(experiment)[0]["rounds"] == rounds_at(0.3)


@pytest.mark.slow
def test_workers_that_import_another_version_do_not_decide_the_result(program):
    library = {"site-packages/mylib.py": "def gain(): return GAIN"}
    experiment = {**STEPS, "rule": program(1.0, "from mylib import gain", library)}
    put(library, 0.3)
    for reused in (0, 2):
        with pytest.warns(UserWarning, match="does not do on a worker what it does in this process") as told:
            table, found = swept(experiment, jobs=2)
        assert (table["rounds"], found, len(told)) == (rounds_at(1), reused, 1)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_change_that_acts_late_outdates_only_its_own_method(monkeypatch, jobs):
    steady = Rule("steady", lambda link, step: link.price * link.ratio**step)
    experiment = {**STEPS, "rule": [from_round(20), steady, "scaled"], "step": [0.1, 1]}
    monkeypatch.setenv("MY_FACTOR", "1")
    first, _ = swept(experiment, jobs=jobs)
    monkeypatch.setenv("MY_FACTOR", "2")
    with pytest.warns(UserWarning, match=f"^rule 'mine' {CHANGED}.* 2 earlier runs"):
        again, reused = swept(experiment, jobs=jobs)
    assert (again, reused) == (swept(experiment, "new")[0], 4)
    assert again["rounds"][0] < first["rounds"][0]


def test_a_change_that_acts_only_near_the_optimum(monkeypatch):
    def update(link, step):
        near = link.count > 8 and step > 0.1
        return link.price * link.ratio ** (step * float(os.environ["MY_FACTOR"] if near else 1))

    experiment = {**STEPS, "rule": Rule("mine", update), "step": [0.01, 0.3], "max_rounds": 60}
    monkeypatch.setenv("MY_FACTOR", "1")
    assert swept(experiment)[0]["status"] == ["max-rounds", "converged"]
    monkeypatch.setenv("MY_FACTOR", "2")
    with pytest.warns(UserWarning, match=CHANGED):
        assert swept(experiment) == swept(experiment, "new")


@pytest.mark.filterwarnings("ignore:moved to")
def test_a_search_acts_on_no_stale_run_even_if_only_a_later_one_shows_the_change(monkeypatch):
    def compared(out):
        return qnumdist.compare("line:3", out, rules=from_round(25), max_rounds=60, jobs=1)

    monkeypatch.setenv("MY_FACTOR", "1")
    first = compared("out")
    monkeypatch.setenv("MY_FACTOR", "3")
    with pytest.warns(UserWarning, match=CHANGED):
        again = compared("out")
    new, saved = compared("new"), load_results("out")
    assert again.table == saved.table == new.table != first.table
    assert again.ranking == saved.ranking == new.ranking
    assert len(saved.outdated) == len(first.runs)


def test_stale_runs_do_not_stay_in_the_tables_beside_new_ones(monkeypatch):
    monkeypatch.setenv("MY_FACTOR", "1")
    swept({**STEPS, "rule": from_round(0)})
    monkeypatch.setenv("MY_FACTOR", "0.3")
    with pytest.warns(UserWarning, match=CHANGED):
        swept({**STEPS, "scenario": "line:2", "rule": from_round(0)})
    assert load_results("out").table["scenario"] == ["line:2"] * 2


def test_unseeded_numbers_are_never_reused_and_seeded_ones_are():
    def link(seed):
        class Link(PlainLink):
            count, generator = 0, None

            def update(self, ports, mail):
                self.count, self.generator = self.count + 1, self.generator or np.random.default_rng(seed)
                prices, quotes = super().update(ports, mail)
                return prices * (self.generator.uniform(1, 1.1) if self.count > 10 else 1), quotes

        return Link

    algorithms = [Algorithm(name, link(seed), PlainRoute) for name, seed in (("loose", None), ("fixed", 1))]
    experiment = {"scenario": "line:2", "algorithm": algorithms, "tol": 0, "max_rounds": 15}
    swept(experiment)
    for _ in range(2):
        with pytest.warns(UserWarning, match=f"^algorithm 'loose' {CHANGED}"):
            assert swept(experiment)[1] == 1
    assert len(load_results("out").outdated) == 2


@pytest.mark.parametrize("algorithm", ["optimum", "dual"])
def test_a_measure_whose_slope_reads_the_outside(monkeypatch, algorithm):
    monkeypatch.setenv("MY_FACTOR", "2")
    measure = Measure("mine", lambda u: u**2, lambda u: float(os.environ["MY_FACTOR"]) * u)
    scenario = qnumdist.generate("line", 2, measure=measure)
    experiment = {"scenario": scenario, "algorithm": algorithm, "max_rounds": 20}
    assert [swept(experiment)[1] for _ in range(2)] == [0, 1]
    monkeypatch.setenv("MY_FACTOR", "2.0001")
    with pytest.warns(UserWarning, match=f"^measure 'mine' {CHANGED}"):
        assert swept(experiment) == swept(experiment, "new")


@pytest.mark.filterwarnings("ignore:moved to")
def test_code_that_has_begun_to_crash_keeps_its_old_runs_but_not_its_old_rank(monkeypatch):
    monkeypatch.setenv("MY_FACTOR", "1")
    qnumdist.compare("line:2", "out", rules=from_round(0), steps=[0.5, 1], jobs=1)
    monkeypatch.delenv("MY_FACTOR")
    with pytest.warns(UserWarning, match=CHANGED):
        sweep({**STEPS, "scenario": "line:2", "rule": from_round(0)}, "out", jobs=1)
    saved = load_results("out")
    assert (saved.table["status"], len(saved.outdated), saved.ranking) == (["crashed"] * 2, 2, [])


@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize(
    "options",
    [
        {"loss": 0.3, "jitter_ms": 25, "duplicate": 0.2, "load_noise": 0.01, "start_spread": 0.5},
        {"step": [1, 30], "tol": 1e-2, "history": True},
        {"set.min_fidelity": [0.9, 0.95], "reference": False, "param.gain": [0.5, 1]},
    ],
    ids=["faults", "short", "varied"],
)
def test_steady_code_raises_no_false_alarm(surfnet, engine, options):
    rule = Rule(
        "mine", lambda link, step, gain: link.price * link.ratio ** (step * gain), parameters={"gain": 1.0}
    )
    start = qnumdist.simulate(surfnet, max_rounds=1)
    common = {"rule": rule, "engine": engine, "max_rounds": 12, "seed": 1, "start_from": [None, start]}
    experiment = {"scenario": replace(surfnet, name="mine"), **common, **options}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table, _ = swept(experiment)
        assert swept(experiment) == (table, len(table["run"]))


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("keeps_state", [False, True])
def test_runs_that_leave_lockstep_say_so_once_and_are_reused(jobs, keeps_state):
    calls = [0]

    def update(link, step):
        calls[0] += keeps_state
        late = link.count > 8 and link.ratio > 0
        return link.price * link.ratio ** (step * (0.5 if late else 1) * (1 + 1 / (2 + calls[0])))

    experiment = {**STEPS, "rule": Rule("mine", update), "step": [0.1, 0.2], "loss": 0.2, "max_rounds": 15}
    with pytest.warns(UserWarning, match="rule 'mine' runs in the event engine") as told:
        table, _ = swept({**experiment, "engine": "lockstep"}, jobs=jobs)
    assert len(told) == 1
    assert {**table, "run": None} == {**swept(experiment, "event")[0], "run": None}
    assert table["engine"] == ["event"] * 2
    assert load_results("out").table == table
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert swept({**experiment, "engine": "lockstep"}, jobs=jobs) == (table, 2)


def test_fresh_makes_again_what_no_replay_can_see(monkeypatch):
    def update(link, step):
        hidden = link.count > 6 and step == 0.5
        return link.price * link.ratio ** (step * float(os.environ["MY_FACTOR"] if hidden else 1))

    experiment = {**STEPS, "rule": Rule("mine", update), "step": [0.2, 0.5]}
    monkeypatch.setenv("MY_FACTOR", "1")
    first, _ = swept(experiment)
    monkeypatch.setenv("MY_FACTOR", "0.5")
    assert swept(experiment, jobs=1, fresh=True) == swept(experiment, "new") != (first, 0)
    assert [run.summary["rounds"] for run in load_results("out").outdated.values()] == first["rounds"]
