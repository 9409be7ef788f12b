"""What goes wrong around a study gets one line with what to do, and loses nothing."""

import os
import sys
import warnings
from pathlib import Path

import pytest

import qnumdist
from qnumdist import InputError, Rule, load_results, sweep
from qnumdist.formats.results.owned_files import MANIFEST
from qnumdist.studies import tasks

STEPS = {"scenario": "line:2", "step": [0.5, 0.7, 0.9], "tol": 1e-6}
JOBS = [1, pytest.param(2, marks=pytest.mark.slow)]
HUNGRY = """import os, signal, numpy, qnumdist
def update(link, step):
    if step > 0.6 and not os.path.exists("mended"):
        FAULT
    return link.price * link.ratio**step
rule = qnumdist.Rule("hungry", update)
"""
TOO_MUCH = "numpy.empty(2**59)"


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *given, **more: None)


@pytest.fixture
def hold(monkeypatch):
    """Makes a file impossible to replace, move or delete, as Windows does while Excel has it open."""
    held = set()

    def guarded(real):
        def call(*paths, **keys):
            if held.intersection(map(str, paths)):
                raise PermissionError(13, "Permission denied")
            return real(*paths, **keys)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return held


def contents(folder):
    return {
        path: path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.name != MANIFEST
    }


@pytest.mark.parametrize(
    ("jobs", "fault"),
    [
        (1, TOO_MUCH),
        pytest.param(2, TOO_MUCH, marks=pytest.mark.slow),
        pytest.param(2, "os.kill(os.getpid(), signal.SIGKILL)", marks=pytest.mark.slow),
    ],
)
def test_runs_that_run_out_of_memory_share_a_line_and_spoil_nothing(cli, jobs, fault):
    Path("hungry.py").write_text(HUNGRY.replace("FAULT", fault))
    Path("e.toml").write_text('scenario = "line:2"\nrule = "hungry"\nstep = [0.5, 0.7, 0.9]')
    command = "sweep", "e.toml", "--plugin", "hungry.py", "--out", "out", "--jobs", jobs
    first = cli(*command)
    (line,) = first.err.splitlines()
    assert (first.code, "out of memory" in line, "fewer --jobs" in line) == (1, True, True)
    assert load_results("out").table["status"] == ["converged", "crashed", "crashed"]
    Path("mended").touch()
    assert "2 runs made, 1 found saved" in cli(*command).err
    Path("mended").unlink()
    before, replayed = contents("out"), cli(*command)
    (line,) = replayed.err.splitlines()
    assert ("is kept" in line, "out of memory" in line, contents("out")) == (True, True, before)


def test_running_out_of_memory_in_this_process(cli, monkeypatch):
    Path("hungry.py").write_text(HUNGRY.replace("FAULT", TOO_MUCH))
    alone = cli("run", "line:2", "--plugin", "hungry.py", "--rule", "hungry")

    def write_one(record, folder, real=qnumdist.studies.runner.write_record):
        if any(Path("out").glob("runs/*/summary.json")):
            raise MemoryError
        real(record, folder)

    monkeypatch.setattr("qnumdist.studies.runner.write_record", write_one)
    study = cli("sweep", "line:2", "--set", "min_fidelity=0.9,0.95", "--out", "out", "--jobs", 1)
    assert [(each.code, each.err) for each in (alone, study)] == [(1, f"error: {tasks.OUT_OF_MEMORY}\n")] * 2
    assert [row.count("converged") > 0 for row in Path("out/summary.csv").read_text().splitlines()[1:]] == [
        1,
        0,
    ]


@pytest.mark.parametrize("name", ["summary.csv", "routes.csv", "ranking.csv", "study.json"])
def test_a_studys_file_that_is_held_open(cli, hold, name):
    command = "compare", "line:2", "--rule", "scaled", "--out", "out", "--jobs", 1, "--step"
    cli(*command, 0.5)
    before = contents("out")
    hold.add(str(Path("out", name)))
    refused = cli(*command, "0.5,1")
    (line,) = refused.err.splitlines()
    assert (refused.code, name in line, "close it" in line, contents("out")) == (2, True, True, before)
    hold.clear()
    assert "1 runs made, 1 found saved" in cli(*command, "0.5,1").err


def test_a_table_that_is_opened_during_a_study_costs_no_run(hold):
    with pytest.raises(InputError, match=r"summary\.csv: .* close it"):
        sweep(STEPS, "out", jobs=1, progress=lambda done, *_: done and hold.add(str(Path("out/summary.csv"))))
    assert load_results("out").table["status"] == ["converged"] * 3


def test_a_run_that_cannot_be_set_aside_leaves_the_others_in_place(hold):
    first = sweep(STEPS, "out", jobs=1)
    hold.add(str(Path("out/runs", first.table["run"][-1])))
    with pytest.raises(InputError, match="close it"):
        sweep(STEPS, "out", jobs=1, fresh=True)
    assert load_results("out").table == first.table


@pytest.mark.parametrize("name", ["out/trace.csv", "out/rates.csv", "log.csv"])
def test_a_runs_file_that_is_held_open(cli, hold, monkeypatch, name):
    monkeypatch.setattr("qnumdist.plots.figures.save_run_figures", lambda *given: [])
    command = "run", "line:2", "--out", "out", "--log", "log.csv", "--step"
    cli(*command, 0.5)
    before = contents(".")
    hold.add(str(Path(name)))
    refused = cli(*command, 1)
    (line,) = refused.err.splitlines()
    assert (refused.code, "close it" in line, contents(".")) == (2, True, before)


def test_a_worker_on_another_python_opens_nothing():
    python, build = tasks.software()
    with pytest.raises(InputError, match=f"a worker has {python}, but this study runs on Python 3.99"):
        tasks.work(b"no pickle", b"", b"", ("Python 3.99", build))


@pytest.mark.parametrize("jobs", JOBS)
def test_a_warning_from_many_runs_reaches_the_user_once(jobs):
    def update(link, step):
        warnings.warn(f"mind round {link.count}", stacklevel=1)
        return link.price * link.ratio**step

    with pytest.warns(UserWarning, match="mind round") as told:
        sweep({**STEPS, "rule": Rule("noisy", update)}, jobs=jobs)
    assert [(str(each.message), each.filename) for each in told] == [("mind round 1", __file__)]


def test_a_run_whose_file_is_opened_meanwhile_is_still_printed(cli, hold, monkeypatch):
    assert cli("run", "surfnet", "--out", "out").code == 0
    follow = lambda *_: hold.add(str(Path("out/trace.csv")))  # noqa: E731
    monkeypatch.setattr("qnumdist.cli.run._follower", lambda *_: follow)
    result = cli("run", "surfnet", "--step", 0.5, "--out", "out", "--json")
    assert (result.code, result.json["options"]["step"], "close it" in result.err) == (2, 0.5, True)
    assert qnumdist.load_results("out").table["step"] == [1]
