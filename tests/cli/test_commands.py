import csv
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qnumdist
from qnumdist.cli.terminal import show_table

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
SHARED_KEYS = {"status", "utility", "dual_bound", "gap", "mean_gap", "routes", "links"}
PLUGIN = """
from qnumdist import Measure, Rule
square = Measure("square", lambda u: u * u)
gentle = Rule("gentle", lambda link, step: link.price * link.ratio ** (step / 2))
"""


@pytest.mark.parametrize("command", ["run", "solve"])
def test_json(cli, command):
    result = cli(command, "surfnet", "--json")
    found = result.json
    assert (result.code, found["status"]) == (0, "converged")
    assert found.keys() >= SHARED_KEYS | (
        {"rounds", "messages", "reference_utility"} if command == "run" else set()
    )
    assert found["gap"] == found["dual_bound"] - found["utility"] == 4 * found["mean_gap"]
    assert [route["id"] for route in found["routes"]] == ["1", "2", "3", "4"]
    first, link = found["routes"][0], found["links"][0]
    assert first["fidelity"] == (1 + 3 * first["werner"]) / 4
    assert (link["load"], link["werner"]) == pytest.approx((first["rate"], 1 - first["rate"] / 89.84))
    path = [link for link in found["links"] if link["id"] in ("1", "2", "3", "4", "5", "10", "11")]
    assert first["rate"] * sum(link["price"] for link in path) == pytest.approx(1, rel=1e-5)


def test_tables_have_units_and_keep_names_as_typed(cli):
    qnumdist.save(
        qnumdist.Scenario([qnumdist.Link("a", 9)], [qnumdist.Route("[/bold]\x1b[2J", ["a"])]), "odd.json"
    )
    out = cli("run", "odd.json", "--all").out
    assert "[/bold]\\x1b[2J" in out
    assert all(word in out for word in ("pairs/s", "optimum", "price", "converged"))


@pytest.mark.parametrize(
    ("flags", "status"), [(("--step", 2.5), "diverged"), (("--max-rounds", 2), "max-rounds")]
)
def test_not_converging_exits_3_and_still_saves(cli, flags, status):
    result = cli("run", "surfnet", "--json", "--out", "out", *flags)
    assert (result.code, result.json["status"]) == (3, status)
    assert result.json["reason"] in result.err
    assert json.loads(Path("out/summary.json").read_text()) == result.json


@pytest.mark.parametrize(
    "words",
    [
        "run missing.toml",
        "run .",
        "run surfnet --loss 2",
        "run surfnet --step nan",
        "run surfnet --engine lockstep --clock-jitter 1",
        "run surfnet --plugin missing.py",
        "compare surfnet --step big",
        "measures entropy",
        "measures --figure out.bmp",
        "plot .",
        "generate ring 5 --out a.toml",
        "generate grid 3 --out a.txt",
    ],
)
def test_bad_arguments(cli, words):
    result = cli(*words.split())
    assert (result.code, result.err.count("\n"), result.err[:6]) == (2, 1, "error:")


def test_a_saved_run_opens_whole_and_repeats(cli):
    assert cli("run", "surfnet", "--out", "out", "--loss", 0.2, "--seed", 3).code == 0
    with open("out/trace.csv") as file:
        assert set(next(csv.reader(file))) >= {"round", "utility", "dual_bound", "mean_gap", "messages"}
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")
    (saved,) = qnumdist.load_results("out").runs.values()
    again = qnumdist.simulate(qnumdist.load("out/scenario.json"), **saved.summary["options"])
    for table in ("trace", "rate_history", "price_history"):
        assert {k: list(v) for k, v in getattr(saved, table).items()} == {
            k: list(v) for k, v in getattr(again, table).items()
        }


def test_run_does_not_overwrite_a_users_file(cli, surfnet):
    qnumdist.save(surfnet, "scenario.json")
    Path("scenario.json").write_text(mine := Path("scenario.json").read_text() + "\n\n")
    result = cli("run", "scenario.json", "--out", ".")
    assert (result.code, "scenario.json" in result.err) == (2, True)
    assert Path("scenario.json").read_text() == mine


def test_measures(cli):
    result = cli("measures", "--json")
    assert len(result.json) == 6
    assert result.json["negativity"] == {
        "threshold": pytest.approx(1 / 3),
        "inflection": None,
        "condition_1": False,
        "condition_2": True,
        "convex_from": pytest.approx(1 / 3),
    }
    table = cli("measures", "secret-key", "teleportation", "--figure", "panels.svg").out
    assert all(words in table for words in ("numerical", "0.779944", "0.968418", "0.278465"))
    assert "<svg" in Path("panels.svg").read_text()


@pytest.mark.slow
def test_a_plugin_works_in_every_command(cli):
    Path("mine.py").write_text(PLUGIN)
    Path("grid.toml").write_text('scenario = "line:3,measure=square"\nrule = "gentle"\nstep = [1, 2]')
    assert "square" in cli("measures", "--plugin", "mine.py", "--json").json
    assert cli("run", "line:3,measure=square", "--rule", "gentle", "--plugin", "mine.py").code == 0
    assert "2 converged" in cli("sweep", "grid.toml", "--out", "out", "--jobs", 2, "--plugin", "mine.py").out
    assert cli("plot", "out").code == 0


def test_solve_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qnumdist", "solve", "surfnet"]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    }
    assert "scipy.sparse" in imported
    assert not imported & {
        "matplotlib",
        "networkx",
        "scipy.optimize",
        "pandas",
        "distributed",
    }


def test_files_of_format_1_still_open(cli):
    """These files were saved by the first release. Never regenerate them."""
    shutil.copytree(SAVED, "old")
    scenario = qnumdist.load("old/run/scenario.json")
    (run,) = qnumdist.load_results("old/run").runs.values()
    assert (len(scenario.events), run.summary["status"], len(run.rate_history)) == (1, "converged", 3)
    assert qnumdist.solve(scenario).utility == pytest.approx(run.trace["utility"][-1], abs=1e-5)
    assert qnumdist.load_results("old/sweep").table["status"] == ["converged", "diverged"]
    assert cli("plot", "old/run").code == cli("plot", "old/sweep").code == 0


@pytest.fixture
def ctrl_c():
    """A job that a shell starts in the background ignores the signal, and so would the tests."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("engine", ["event", "lockstep"])
def test_ctrl_c_keeps_the_rounds_so_far(cli, engine):
    Path("stop.py").write_text(
        "import signal, qnumdist\n"
        "def update(link, step):\n"
        "    if link.count == 6: signal.raise_signal(signal.SIGINT)\n"
        "    return link.price * link.ratio\n"
        "stop = qnumdist.Rule('stop', update)"
    )
    result = cli(
        "run", "surfnet", "--plugin", "stop.py", "--rule", "stop", "--engine", engine, "--out", "out"
    )
    (saved,) = qnumdist.load_results("out").runs.values()
    assert (result.code, saved.summary["status"], list(saved.trace["round"])) == (
        130,
        "interrupted",
        [*range(6)],
    )


@pytest.mark.parametrize("command", ["run", "solve", "compare", "sweep", "plot", "import", "generate"])
def test_a_missing_argument_is_refused(cli, command):
    result = cli(command)
    assert (result.code, "Missing" in result.err) == (2, True)


@pytest.mark.parametrize("columns", [80, 40])
def test_a_narrow_terminal_breaks_no_word(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    rows = [
        ["Amsterdam-Maastricht", "log-negativity", "0.1 to 1.5", *["1.23456e-07"] * 4],
        ["東京", *"abcdef"],
    ]
    show_table(["route", "measure", "steps that converge", *"wxyz"], rows, text_columns=2)
    out = re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)
    assert max(map(len, out.splitlines())) <= columns
    assert set(out.split()) >= {word for row in rows for cell in row for word in cell.split()}
    assert (out.count("1.23456e-07"), out.count("0.1 to 1.5")) == (4, 1)


@pytest.mark.parametrize("command", [[], ["run"], ["compare"]], ids=str)
def test_plain_flags_show_no_type(cli, command):
    assert "bool" not in cli(*command, "--help").out.lower()


def test_files_of_format_2_still_open():
    """Saved by version 0.2.0. Never regenerate them."""
    folder = SAVED.with_name("format-2")
    scenario = qnumdist.load(folder / "run" / "scenario.json")
    (run,) = qnumdist.load_results(folder / "run").runs.values()
    assert (scenario.nodes[0].capacity, [event.kind for event in scenario.events]) == (4, ["fail", "repair"])
    assert run.summary["utility"] <= qnumdist.solve(scenario).utility <= run.summary["dual_bound"]
    assert list(run.fidelity_price_history) == ["long", "short"]
    table = qnumdist.load_results(folder / "sweep").table
    assert sorted(zip(table["set.routes.long.min_rate"], table["status"], strict=True)) == [
        *[(0.3, "converged")] * 2,
        *[(9, "infeasible")] * 2,
    ]
