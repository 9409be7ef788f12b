import csv
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import qnumdist
from qnumdist import InputError, Link, Rule, sweep

pytestmark = pytest.mark.filterwarnings("ignore:.*earlier run")
STEPS = Path(__file__).parents[2] / "experiments" / "steps.toml"
LOSSY = {
    "scenario": "surfnet",
    "loss": 0.3,
    "jitter_ms": 20,
    "tol": 1e-6,
    "max_rounds": 1e3,
    "seed": [0, 1, 2, 3],
}


def rows(folder):
    with open(Path(folder) / "summary.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def counted(experiment, out="out"):
    """The numbers of runs made and reused."""
    seen = []
    sweep(
        experiment, out, jobs=1, progress=lambda done, reused, planned: seen.append((done - reused, reused))
    )
    return seen[-1]


@pytest.mark.slow
def test_the_documented_sweep(cli):
    assert cli("sweep", STEPS, "--out", "out", "--jobs", 1).code == 0
    table = rows("out")
    assert len(table) == 9
    assert [(row["step"], row["status"]) for row in table[:3]] == [
        ("0.1", "converged"),
        ("1.0", "converged"),
        ("2.5", "diverged"),
    ]
    assert (
        len(Path("out/runs", table[2]["run"], "trace.csv").read_text().splitlines())
        == int(table[2]["rounds"]) + 2
    )
    assert {path.name for path in Path("out").glob("*.png")} == {
        "gap.png",
        "rounds.png",
        "comparison.png",
        "network.png",
    }


@pytest.mark.slow
def test_a_sweep_gives_what_simulate_gives_on_any_workers_in_any_order(surfnet):
    alone, together = sweep(LOSSY, jobs=1), sweep({**LOSSY, "seed": [3, 2, 1, 0]}, jobs=2)
    assert {name: column[::-1] for name, column in together.table.items()} == alone.table
    assert (
        alone.table["utility"][2]
        == qnumdist.simulate(surfnet, loss=0.3, jitter_ms=20, tol=1e-6, seed=2).utility
    )


def test_only_what_is_new_changed_or_damaged_is_run(surfnet):
    qnumdist.save(surfnet, "net.toml")
    experiment = {"scenario": "net.toml", "step": [0.5, 1]}
    assert counted(experiment) == (2, 0)
    assert counted({**experiment, "step": [0.5, 1.0, 1.5], "grid": [{}, {"rule": "scaled"}]}) == (1, 2)
    trace = Path("out/runs", rows("out")[0]["run"], "trace.csv")
    trace.write_text("\n".join(trace.read_text().splitlines()[:-1]))
    assert counted(experiment) == (1, 1)
    qnumdist.save(replace(surfnet, links=[Link("1", 5.0), *surfnet.links[1:]]), "net.toml")
    assert counted(experiment) == (2, 0)


@pytest.mark.filterwarnings("ignore:.*ranking")
def test_fresh_reuses_nothing(cli, monkeypatch):
    monkeypatch.setattr("qnumdist.cli.study_output.plot", lambda *given, **more: None)
    for command in (["sweep", "line:2"], ["compare", "line:2", "--rule", "scaled", "--step", 0.5]):
        told = [cli(*command, "--out", "out", "--jobs", 1, *more).err for more in ([], ["--fresh"], [])]
        assert ["found saved" in each for each in told] == [False, False, True]
    reused = []
    settings = {"jobs": 1, "fresh": True, "progress": lambda *counts: reused.append(counts[1])}
    sweep({"scenario": "line:2"}, "out", **settings)
    qnumdist.compare("line:2", "out", rules="scaled", steps=0.5, **settings)
    assert set(reused) == {0}


def test_an_edited_rule_or_measure_is_not_reused():
    def with_power(power):
        measure = qnumdist.Measure("mine", lambda u: u**power)
        return {"scenario": qnumdist.generate("line", 2, measure=measure)}

    rules = [lambda link, step: link.price * link.ratio**0.5, lambda link, step: link.price * link.ratio**0.6]
    made = [counted({"scenario": "surfnet", "rule": Rule("mine", rules[each])})[0] for each in (0, 0, 1)]
    assert made == [counted(with_power(power))[0] for power in (2, 2, 3)] == [1, 0, 1]


def test_the_reference_is_solved_once_per_scenario(monkeypatch):
    from qnumdist.engines.observer import timeline

    calls, real = [], timeline.optimum
    monkeypatch.setattr(timeline, "optimum", lambda problem: calls.append(1) or real(problem))
    assert len(sweep({"scenario": ["surfnet", "line:3"], "step": [0.5, 1, 1.5]}, jobs=1).runs) == 6
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("jobs", "dies"), [(1, False), *(pytest.param(2, dies, marks=pytest.mark.slow) for dies in (False, True))]
)
def test_a_crash_stops_nothing_and_is_tried_again(tmp_path, jobs, dies):
    mended = str(tmp_path / "mended")

    def fragile(link, step):
        if step == 0.7 and not os.path.exists(mended):
            if dies:
                os._exit(1)
            raise KeyError("oops")
        return link.price * link.ratio**step

    experiment = {"scenario": "surfnet", "rule": Rule("fragile", fragile), "step": [0.5, 0.7, 0.9, 1.1]}
    first = sweep(experiment, "out", jobs=jobs)
    assert first.table["status"] == ["converged", "crashed", "converged", "converged"]
    (reason,) = first.crashes.values()
    assert ("its worker died" if dies else "rule 'fragile': link '1' in round 1: KeyError: 'oops'") in reason
    assert qnumdist.load_results("out").table == first.table
    Path(mended).touch()
    assert counted(experiment) == (1, 3)
    assert {row["status"] for row in rows("out")} == {"converged"}


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_table():
    Path("long.toml").write_text(
        f'scenario = "grid:3"\nloss = 0.4\ntol = 0\nmax_rounds = 60\nseed = {[*range(16)]}'
    )
    command = [sys.executable, "-m", "qnumdist", "sweep", "long.toml", "--out", "killed", "--jobs", "2"]
    process = subprocess.Popen(
        command, env={**os.environ, "PYTHONHASHSEED": "1"}, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    while process.poll() is None and len([*Path("killed").glob("runs/*/summary.json")]) < 2:
        time.sleep(0.01)
    process.kill()
    process.communicate(timeout=30)  # The pipe closes only when the workers are gone too.
    finished = {path: path.stat().st_mtime_ns for path in Path("killed").glob("runs/*/summary.json")}
    assert 2 <= len(finished) == len(qnumdist.load_results("killed").runs) < 16
    subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "2"}, check=True, capture_output=True)
    sweep("long.toml", "whole", jobs=1)
    assert Path("killed/summary.csv").read_bytes() == Path("whole/summary.csv").read_bytes()
    assert all(path.stat().st_mtime_ns == moment for path, moment in finished.items())


@pytest.mark.parametrize("name", ["summary.csv", "gap.png", "study.json"])
def test_unrelated_files_are_never_touched(cli, name):
    Path("one.toml").write_text('scenario = "line:2"')
    Path("out/runs/mine").mkdir(parents=True)
    mine = [Path("out", name), Path("out/notes.txt"), Path("out/runs/mine/trace.csv")]
    for path in mine:
        path.write_text("mine")
    refused = cli("sweep", "one.toml", "--out", "out", "--jobs", 1)
    assert (refused.code, name in refused.err) == (2, True)
    mine[0] = mine[0].rename("out/moved")
    assert cli("sweep", "one.toml", "--out", "out", "--jobs", 1).code == 0
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_names_stay_text_in_csv(surfnet):
    routes = [
        replace(route, id=name)
        for route, name in zip(surfnet.routes, ["=1+1", "round", "'a", "-2"], strict=True)
    ]
    results = sweep(
        {"scenario": replace(surfnet, name="=cmd()", routes=routes), "history": True}, "out", jobs=1
    )
    assert rows("out")[0]["scenario"] == "'=cmd()"
    assert float(rows("out")[0]["utility"]) < 0
    (key,) = results.runs
    assert Path("out/runs", key, "rates.csv").read_text().startswith("round,'=1+1,round,''a,'-2\n")
    assert list(qnumdist.load_results("out").runs[key].rate_history) == ["=1+1", "round", "'a", "-2"]


def test_an_experiment_finds_its_scenario_beside_it_in_any_encoding(surfnet):
    qnumdist.save(surfnet, "far/réseau.toml")
    Path("far/e.toml").write_bytes('scenario = "réseau.toml"\r\n'.encode("utf-16"))
    assert sweep("far/e.toml", jobs=1).table["rounds"] == [8]


@pytest.mark.parametrize(
    ("experiment", "complaint"),
    [
        ({"step": 1}, "scenario is missing"),
        ({"scenario": "surfnet", "grid": [{"steps": [1]}]}, "did you mean 'step'"),
        ({"scenario": "surfnet", "step": []}, "empty list"),
        ({"scenario": "surfnet", "grid": [{}, {"step": [1, -1]}]}, "grid 2: step is -1"),
        ({"scenario": "surfnet", "engine": "lockstep", "clock_jitter": [0, 0.1]}, "cannot honour"),
        ({"scenario": "surfnet", "seed": range(10**4), "max_rounds": range(10**4)}, "limit is 100,000"),
    ],
)
def test_a_bad_experiment_starts_nothing(experiment, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep(experiment, "out")
    assert not Path("out").exists()


def test_results_go_into_pandas():
    pandas = pytest.importorskip("pandas")
    results = sweep(LOSSY, jobs=1)
    last = pandas.DataFrame(results.traces).groupby("run", sort=False)["round"].max()
    assert list(last) == list(pandas.DataFrame(results.table)["rounds"])


@pytest.mark.parametrize("factor", [1, 1e-9])
def test_compare_finds_steps_from_the_problems_own_scale(surfnet, factor):
    scenario = replace(surfnet, links=[Link(link.id, link.rate_constant * factor) for link in surfnet.links])
    scaled, constant = qnumdist.compare(scenario, rules=["constant", "scaled"], max_rounds=60, jobs=1).ranking
    assert (scaled.rule, scaled.best_step, scaled.greatest_step, scaled.rounds) == ("scaled", 1, 1.5, 4)
    assert constant.best_step * factor**2 == pytest.approx(1.5e-3)
    assert constant.least_step < constant.best_step


def test_compare_can_be_narrowed(cli):
    flags = ["--rule", "scaled", "--step", "0.5,1,3", "--algorithm", "dual,primal", "--max-rounds", 50]
    result = cli("compare", "surfnet", *flags, "--out", "out", "--jobs", 1, "--json")
    assert [rank["algorithm"] for rank in result.json["ranking"]] == ["dual", "primal"]
    assert [row["step"] for row in rows("out")] == ["0.5", "1.0", "3.0"] * 2
    assert Path("out/ranking.csv").read_text().splitlines()[1].startswith("dual,scaled,True,1.0,4,192,")
    assert Path("out/comparison.png").exists()


def test_a_sweep_without_the_reference_solves_nothing_and_reads_back_the_same(monkeypatch):
    monkeypatch.setattr("qnumdist.engines.observer.timeline.optimum", None)
    table = sweep({"scenario": "surfnet", "reference": False}, "out", jobs=1).table
    assert (table["status"], table["regret"], table["numbers"]) == (["converged"], [None], [768])
    assert qnumdist.load_results("out").table == table


def test_a_warm_start_is_found_beside_the_experiment_and_keyed_by_content(surfnet):
    Path("far").mkdir()
    Path("far/e.toml").write_text('scenario = "surfnet"\nstart_from = "warm"\ntol = 1e-6')
    rounds = []
    for earlier in (1, 8, 8):
        qnumdist.save_run(qnumdist.simulate(surfnet, max_rounds=earlier), "far/warm")
        rounds.append((counted("far/e.toml"), rows("out")[0]["rounds"]))
    assert rounds[1:] == [((1, 0), "1"), ((0, 1), "1")]
    assert rounds[0][1] != "1"
    assert (
        qnumdist.compare(surfnet, rules="scaled", steps=1, start_from="far/warm", jobs=1).ranking[0].rounds
        == 1
    )
