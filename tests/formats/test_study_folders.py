import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import qnumdist
from qnumdist import Measure, load_results, sweep
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.studies.single_runs import record_of

SAVED = Path(__file__).parents[1] / "saved" / "format-1"


def keys(results):
    return {run.scenario_key for run in results.runs.values()}


def test_scenario_keys_follow_content_however_a_run_is_kept(surfnet):
    def variant(**changes):
        return replace(surfnet, routes=[replace(route, **changes) for route in surfnet.routes])

    scenarios = [surfnet, variant(min_fidelity=0.95)]
    scenarios += [variant(measure=Measure("mine", value)) for value in (lambda u: u**2, lambda u: u**3)]
    runs = [qnumdist.simulate(scenario, max_rounds=1) for scenario in scenarios]
    found = [record_of(run).scenario_key for run in runs]
    assert len(set(found)) == 4
    qnumdist.save_run(runs[3], "one")
    assert keys(load_results("one")) == {found[3]}
    assert keys(sweep({"scenario": variant(), "max_rounds": 1}, "many", jobs=1)) == {found[0]}
    assert keys(load_results("many")) == {found[0]}
    assert all(len(key) == 16 for name in ("run", "sweep") for key in keys(load_results(SAVED / name)))


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def steps(*values, scenario="surfnet", **more):
    return sweep({"scenario": scenario, "step": list(values), "engine": "lockstep"}, "out", jobs=1, **more)


def test_a_second_or_narrower_sweep_keeps_the_earlier_runs():
    first = steps(0.5, 1, 1.5)
    with pytest.warns(UserWarning, match="keeps 2 earlier runs"):
        assert steps(1).table["step"] == [1]
    table = load_results("out").table
    assert (table["run"], table["latest"]) == (first.table["run"], [False, True, False])
    with pytest.warns(UserWarning, match="keeps 3 earlier runs"):
        steps(1, scenario="line:2")
    results = load_results("out")
    assert results.table["scenario"] == ["surfnet"] * 3 + ["line:2"]
    assert len(Path("out/summary.csv").read_text().splitlines()) == 5
    assert len(results.commands) == 3
    assert "'scenario': 'line:2'" in results.commands[-1]["command"]


def test_runs_of_an_edited_scenario_stay_loadable_but_out_of_the_tables(surfnet):
    old = steps(0.5, 1, scenario=surfnet)
    with pytest.warns(UserWarning, match="scenario surfnet changed.* 2 earlier runs"):
        new = steps(1, scenario=replace(surfnet, routes=surfnet.routes[1:]))
    results = load_results("out")
    assert (list(results.runs), list(results.outdated)) == (list(new.runs), list(old.runs))


def test_a_sweep_into_a_folder_of_the_first_release_keeps_its_runs():
    shutil.copytree(SAVED / "sweep", "out")
    with pytest.warns(UserWarning, match="qnumdist changed"):
        steps(1)
    assert list(load_results("out").outdated) == list(load_results(SAVED / "sweep").runs)


def test_no_ranking_or_figure_is_lost_or_left_as_if_current(surfnet):
    def rank(scenario, step):
        return qnumdist.compare(scenario, "out", rules="scaled", steps=[step], jobs=1).ranking

    first, text = rank(surfnet, 1), Path("out/ranking.csv").read_text()
    OutputFolder("out").write("gap.pdf", "old")
    unchanged = contents()
    assert (rank(surfnet, 1), contents()) == (first, unchanged)
    with pytest.warns(UserWarning) as told:  # noqa: PT030
        steps(0.7)
    assert ["gap.pdf" in str(told[0].message), "earlier comparison" in str(told[-1].message)] == [True, True]
    assert (Path("out/gap.pdf").exists(), Path("out/earlier/1/gap.pdf").read_text()) == (False, "old")
    assert load_results("out").ranking == first
    with pytest.warns(UserWarning) as told:  # noqa: PT030
        steps(1, scenario=replace(surfnet, routes=surfnet.routes[1:]))
    assert "ranking.csv" in str(told[0].message)
    assert (load_results("out").ranking, Path("out/ranking.tex").exists()) == ([], False)
    assert Path("out/earlier/2/ranking.csv").read_text() == text


@pytest.mark.parametrize(
    "words",
    [
        ["sweep", "surfnet", "--set", "weight=1,-1"],
        ["sweep", "surfnet", "--jobs", 0],
        ["sweep", "locked.toml"],
        ["compare", "surfnet", "--step", "1,0"],
        ["compare", "surfnet", "--seeds", 10**5],
    ],
)
def test_a_refused_study_changes_nothing(cli, words):
    steps(1)
    Path("locked.toml").write_text('scenario = "surfnet"\nstep = "large"')
    before = contents()
    assert cli(*words, "--out", "out").code == cli(*words, "--out", "new").code == 2
    assert (contents(), Path("new").exists()) == (before, False)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("trace.csv", lambda path: path.write_text(path.read_text()[:300])),
        ("trace.csv", lambda path: path.write_bytes(b"\0\xff" * 99)),
        ("trace.csv", Path.unlink),
        ("summary.json", lambda path: path.write_text("{}")),
    ],
)
def test_damage_spoils_only_its_own_run(name, spoil):
    first, second = steps(0.5, 1).runs
    spoil(Path("out/runs", first, name))
    results = load_results("out")
    assert (list(results.runs), list(results.damaged)) == ([second], [first])
    assert results.table["status"] == ["damaged", "converged"]
    steps(0.5, 1)
    assert list(load_results("out").runs) == [first, second]


def test_a_damaged_scenario_or_index_loses_no_run():
    made = list(steps(0.5, 1).runs)
    next(Path("out/scenarios").iterdir()).write_text("{")
    results = load_results("out")
    assert (list(results.runs), len(results.damaged)) == (made, 1)
    Path("out/study.json").write_text("{")
    seen = []
    with pytest.warns(UserWarning, match="study.json"):
        steps(0.5, 1, progress=lambda *counts: seen.append(counts))
    assert (seen[-1], load_results("out").damaged) == ((2, 2, 2), {})


def test_ctrl_c_keeps_what_is_finished_and_says_how_to_resume(cli):
    Path("stop.py").write_text(
        "import qnumdist\n"
        "def update(link, step):\n"
        "    if step == 0.7 and link.count == 3:\n"
        "        raise KeyboardInterrupt\n"
        "    return link.price * link.ratio**step\n"
        "rule = qnumdist.Rule('mine', update)\n"
    )
    Path("e.toml").write_text('scenario = "surfnet"\nrule = "mine"\nstep = [1, 0.7, 0.5]')
    stopped = cli("sweep", "e.toml", "--out", "out", "--jobs", 1, "--plugin", "stop.py")
    assert stopped.code == 130
    assert "1 of 3 runs are saved. To resume, repeat: qnumdist sweep e.toml --out out" in stopped.err
    results = load_results("out")
    assert (len(results.runs), len(results.unfinished)) == (1, 2)
    assert Path("out/summary.csv").read_text().count("unfinished") == 2
    assert results.commands[0]["files"] == {name: Path(name).read_text() for name in ("e.toml", "stop.py")}


def test_the_ranking_of_the_first_release_is_read_back():
    shutil.copytree(SAVED / "sweep", "out")
    OutputFolder("out").write(
        "ranking.csv",
        "algorithm,rule,converged,best_step,rounds,messages,mean_gap,least_step,greatest_step,steps_tried\n"
        "dual,scaled,True,1.0,6,48,1.2956860510430582e-07,1.0,1.0,2\ndual,'=x,False,9.0,4,32,0.002,,,1\n",
    )
    best, worst = load_results("out").ranking
    assert (best.rule, best.converged, best.best_step, best.rounds, best.solved) == ("scaled", True, 1, 6, 1)
    assert (worst.rule, worst.converged, worst.least_step) == ("=x", False, None)


def test_a_median_that_ends_in_a_half_takes_format_3_and_opens():
    def saved_format(folder):
        return json.loads(Path(folder, "study.json").read_text())["format"]

    options = {"rules": ["scaled"], "steps": [0.5], "loss": 0.4, "jobs": 1}
    qnumdist.compare("surfnet", "whole", seeds=1, **options)
    (rank,) = qnumdist.compare("surfnet", "half", seeds=2, **options).ranking
    assert (rank.rounds, saved_format("whole"), saved_format("half")) == (16.5, 1, 3)
    saved = load_results(SAVED.with_name("format-3") / "comparison")  # Never regenerate it.
    assert (saved.ranking[0].rounds, saved.by, len(saved.runs), saved.damaged) == (16.5, "rounds", 2, {})
