"""A saved run stands for a new one only if the user's code, and all that it reads, is the same."""

import importlib
import os
import subprocess
import sys
import threading
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import qnumdist
from qnumdist import Rule, sweep
from qnumdist.studies.code.parcel import opened, pack

ROUNDS = {"tol": 0, "max_rounds": 3}
# Each defines gain(), which gives GAIN.
SOURCES = {
    "class": "class Gains:\n    usual = GAIN\ndef gain():\n    return Gains.usual",
    "base class": "class A:\n    def get(self): return GAIN\nclass B(A): pass\ngain = lambda: B().get()",
    "property": "class A:\n    @property\n    def it(self): return GAIN\na = A()\ngain = lambda: a.it",
    "dataclass": "from dataclasses import *\n@dataclass\nclass A: x: float = GAIN\ngain = lambda: A().x",
    "enum": "import enum\nclass A(enum.Enum):\n    IT = GAIN\ngain = lambda: A.IT.value",
    "deque": "import collections\nall = collections.deque([GAIN])\ngain = lambda: all[0]",
    "pandas": "import pandas\ntable = pandas.DataFrame({'a': [GAIN]})\ngain = lambda: float(table.a[0])",
    "generator": "import numpy\nr = numpy.random.default_rng(int(100 * GAIN))\n"
    "first = numpy.random.default_rng(50).bit_generator.state\n"
    "gain = lambda: 0.5 if r.bit_generator.state == first else 0.75",
    "seed": "import random\nr = random.Random(GAIN)\n"
    "gain = lambda: 0.5 if r.getstate() == random.Random(0.5).getstate() else 0.75",
    "cached": "import functools\n@functools.cache\ndef gain():\n    return GAIN",
    "attribute": "def gain():\n    return gain.it\ngain.it = GAIN",
    "set": "words = {'a', 'b', 'c', GAIN}\ngain = lambda: next(x for x in words if x not in {'a', 'b', 'c'})",
}
USES = {
    "module": "import helper\ndef update(link, step):\n    return link.price * link.ratio**helper.gain()",
    "name": "from helper import gain\ndef update(link, step):\n    return link.price * link.ratio ** gain()",
    "late": "def update(link, step):\n from helper import gain\n return link.price * link.ratio**gain()",
}


@pytest.fixture
def modules(monkeypatch, tmp_path):
    """Writes modules, and imports the last of them as a new program would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("helper", "mine"):
            sys.modules.pop(name, None)

    def load(**sources):
        forget()
        for name, text in sources.items():
            Path(f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield load
    forget()


def outcome(out="out", **experiment):
    """The gap after three rounds, and whether it was found saved."""
    seen, where = [], {key: experiment.pop(key) for key in ("jobs", "scheduler") if key in experiment}
    experiment = {"scenario": "surfnet", **ROUNDS, **experiment}
    results = sweep(experiment, out, progress=lambda *counts: seen.append(counts[1]), **where or {"jobs": 1})
    assert not results.crashes
    return results.table["mean_gap"][0], bool(seen[-1])


def gap_at(step):
    return qnumdist.simulate(qnumdist.load("surfnet"), step=step, **ROUNDS).mean_gap


@pytest.mark.filterwarnings("ignore:rule 'mine' changed")
@pytest.mark.parametrize(
    ("source", "use"), [*((source, "name") for source in SOURCES), ("class", "module"), ("cached", "late")]
)
def test_whatever_a_rule_reads_is_in_its_key(modules, source, use):
    def run(gain):
        mine = modules(helper=SOURCES[source].replace("GAIN", str(gain)), mine=USES[use])
        return outcome(rule=Rule("mine", mine.update))

    low, high = gap_at(0.5), gap_at(0.75)
    assert [run(gain) for gain in (0.5, 0.75, 0.5)] == [(low, False), (high, False), (low, True)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:rule 'mine' changed")
@pytest.mark.parametrize("use", USES)
def test_workers_run_the_code_in_memory_and_not_an_edited_file(modules, use):
    mine = modules(helper="gain = lambda: 0.5", mine=USES[use])
    importlib.import_module("helper")
    Path("helper.py").write_text("gain = lambda: 0.75")
    assert outcome(rule=Rule("mine", mine.update), jobs=2) == (gap_at(0.5), False)
    mine = modules(mine=USES[use])
    assert outcome(rule=Rule("mine", mine.update)) == (gap_at(0.75), False)


def test_a_measure_that_is_changed_after_its_scenario_was_solved(surfnet):
    class Shape:
        power = 2

    measure = qnumdist.Measure("mine", lambda u: u**Shape.power)
    scenario = replace(surfnet, routes=[replace(route, measure=measure) for route in surfnet.routes])
    qnumdist.solve(scenario)
    first = sweep({"scenario": scenario}, "out", jobs=1).table
    Shape.power = 3
    with pytest.warns(UserWarning, match="measure 'mine', scenario surfnet changed"):
        second = sweep({"scenario": scenario}, "out", jobs=1).table
    assert second["utility"] == pytest.approx(second["reference_utility"])
    assert second["utility"][0] < first["utility"][0] - 0.1


def test_runs_leave_the_users_objects_alone_and_do_not_share_state():
    class Counter:
        calls = 0

        def __call__(self, link, step):
            Counter.calls += 1
            return link.price * link.ratio ** (1 / Counter.calls)

    method = Counter.__call__
    table = sweep(
        {"scenario": "surfnet", "rule": Rule("mine", Counter()), "seed": [0, 1], **ROUNDS}, jobs=1
    ).table
    assert table["mean_gap"][0] == table["mean_gap"][1]
    assert (Counter.calls, Counter.__call__) == (0, method)


@pytest.mark.parametrize("source", ["lock", "eval"])
def test_what_cannot_be_copied_is_run_every_time_and_the_user_is_told(monkeypatch, source):
    held = [threading.Lock(), 0.0]
    read = {"lock": lambda: held[1], "eval": lambda: eval("GAIN")}[source]
    rule = Rule("mine", lambda link, step: link.price * link.ratio ** read())
    for gain in (0.5, 0.75, 0.75):
        held[1] = gain
        monkeypatch.setitem(globals(), "GAIN", gain)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            assert outcome(rule=rule) == (gap_at(gain), False)
        assert any("'mine'" in str(each.message) and "never reused" in str(each.message) for each in told)


def test_a_copy_keeps_its_lines_but_its_key_does_not_depend_on_them():
    def cell(name, blank_lines):
        names = {"__name__": "__main__"}
        exec(compile("\n" * blank_lines + "def update(link, step):\n    return 1 / 0", name, "exec"), names)
        return pack([Rule("mine", names["update"])])

    assert cell("<cell 1>", 0).key == cell("<cell 9>", 4).key
    with opened(cell("<cell 9>", 4)) as (rule,), pytest.raises(ZeroDivisionError) as raised:
        rule.update(None, 1)
    assert (str(raised.traceback[-1].path), raised.traceback[-1].lineno + 1) == ("<cell 9>", 6)


@pytest.mark.slow
def test_the_same_code_has_the_same_key_in_other_processes_and_folders():
    script = "from qnumdist.studies.code.parcel import pack\n"
    for number, source in enumerate(SOURCES.values()):
        for folder in "ab":
            Path(folder).mkdir(exist_ok=True)
            Path(folder, f"helper{number}.py").write_text(source.replace("GAIN", "0.5"))
        script += f"import helper{number}\nprint(pack([lambda: helper{number}.gain()]).key)\n"

    def keys(folder, seed):
        settings = {"cwd": folder, "env": {**os.environ, "PYTHONHASHSEED": seed}}
        return subprocess.check_output([sys.executable, "-c", script], **settings).split()

    compileall = importlib.import_module("compileall")
    compileall.compile_dir("b", quiet=2)
    assert len(set(first := keys("a", "1"))) == len(SOURCES)
    assert keys("b", "2") == first


def test_plugins_import_their_own_helpers_and_resume(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, gain in (("a", 0.5), ("b", 0.75)):
        Path(name).mkdir()
        Path(name, "helper.py").write_text(f"gain = lambda: {gain}")
        Path(name, "plugin.py").write_text(
            f"import qnumdist\n{USES['module']}\nrule = qnumdist.Rule('{name}', update)"
        )
    Path("e.toml").write_text('scenario = "surfnet"\nrule = ["a", "b"]\ntol = 0\nmax_rounds = 3')
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *given, **more: None)
    command = [
        "sweep",
        "e.toml",
        "--out",
        "out",
        "--jobs",
        1,
        "--plugin",
        "a/plugin.py",
        "--plugin",
        "b/plugin.py",
    ]
    assert cli(*command).code == 0
    assert qnumdist.load_results("out").table["mean_gap"] == [gap_at(0.5), gap_at(0.75)]
    Path("b/helper.py").write_text("gain = lambda: 0.25")
    again = cli(*command)
    assert "1 runs made, 1 found saved" in again.err
    assert "rule 'b' changed" in again.err
    assert qnumdist.load_results("out").table["mean_gap"] == [gap_at(0.5), gap_at(0.25)]
