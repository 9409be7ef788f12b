"""The HTML report: its text, and its charts in a real browser."""

import json
import re
import shlex
import shutil
from base64 import b64decode
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver

import qnumdist
from qnumdist import Event, Link, Route, Rule, Scenario
from qnumdist.reports import curve_data
from qnumdist.reports.page import save_report

SAVED = Path(__file__).parents[1] / "saved" / "format-1"


def data_of(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.slow
def test_a_comparison_can_be_explored(opened, surfnet):
    found = qnumdist.compare(surfnet, "out", rules=["momentum", "scaled"], steps=[0.3, 1], jobs=1)
    page = opened("out")
    assert page.texts("#ranking > .table td:first-child") == [rank.method for rank in found.ranking]
    assert page.texts("#allocation .tables td:first-child")[:4] == ["1", "2", "3", "4"]
    assert page.chart("gap", "chart.data.length") == 2

    page.find("input[name='best settings only']").click()
    page.choose("gap", "method", "dual (scaled)")
    page.choose("gap", "against", "messages sent")
    assert page.chart("gap", "chart.data.map((trace) => trace.name)") == ["step 0.3", "step 1"]
    trace = next(
        run.trace
        for run in found.runs.values()
        if (run.settings["rule"], run.settings["step"]) == ("scaled", 1)
    )
    across, up = page.chart("gap", "[chart.data[1].x, chart.data[1].y]")
    assert across == trace["messages"].tolist()
    assert up == pytest.approx(trace["mean_gap"], rel=1e-6)

    assert f"step 1messages sent {across[2]}" in page.hover("gap", across[2], up[2])

    area = page.find("#gap .nsewdrag")
    whole = np.ptp(page.chart("gap", "chart.layout.xaxis.range"))
    drag = webdriver.ActionChains(page.browser).move_to_element(area).click_and_hold()
    drag.move_by_offset(50, 40).move_by_offset(50, 40).release().perform()
    page.until(lambda: np.ptp(page.chart("gap", "chart.layout.xaxis.range")) < whole / 4)

    webdriver.ActionChains(page.browser).pause(0.4).click(page.find("#gap .legendtoggle")).perform()
    page.until(lambda: page.chart("gap", "chart.data[0].visible") == "legendonly")
    page.assert_quiet()


@pytest.mark.slow
def test_many_curves_are_bundled_but_each_keeps_its_name(opened):
    grid = {
        "rule": ["scaled", "momentum"],
        "step": np.linspace(0.1, 1, 11).tolist(),
        "tol": 1e-6,
        "max_rounds": 2,
    }
    qnumdist.sweep({"scenario": "line:2", "engine": "lockstep", "confirm": [0, 1], **grid}, "out", jobs=1)
    page = opened("out")
    assert page.texts("#gap .legendtext") == ["dual (scaled)", "dual (momentum)", "tolerance"]
    assert page.chart("gap", "new Set(chart.data.flatMap((trace) => trace.text).filter(Boolean)).size") == 44
    page.assert_quiet()


@pytest.mark.slow
def test_a_study_of_optima_has_its_routes(opened):
    floors = [0.95, 0.97]
    found = qnumdist.sweep(
        {"scenario": "surfnet", "algorithm": "optimum", "set.min_fidelity": floors}, "out", jobs=1
    )
    page = opened("out")
    across, rates = page.chart("scans", "[chart.data[0].x, chart.data[0].y]")
    assert across == floors
    assert rates == pytest.approx([run.summary["routes"][0]["rate"] for run in found.runs.values()], rel=1e-5)
    assert not page.find("#gap").is_displayed()
    page.assert_quiet()


@pytest.mark.slow
def test_a_suite_has_its_profile_and_names_stay_text(opened):
    name = "</script><b>東京</b> &amp; $title <!--"
    scenario = Scenario([Link(name, 5)], [Route(name, [name]), Route("b", [name])], name=name)
    other = replace(scenario, name="other", events=[Event(2, "leave", route=name)])
    rule = Rule(name, lambda link, step: link.price * link.ratio**step)
    qnumdist.compare(
        [scenario, other], "out", rules=[rule], steps=[1], seeds=[0, 1], loss=0.2, tol=1e-3, jobs=1
    )
    page = opened("out")
    page.choose("profile", "cost", "messages")
    assert page.texts("#profile .legendtext") == [f"dual ({name})"]
    assert page.texts("#gap .legendtext")[0] == page.texts("#allocation td")[0] == name
    assert name in page.texts("#ranking td")
    assert page.texts("b") == []
    page.assert_quiet()


@pytest.mark.slow
def test_the_cost_the_conditions_and_the_display_names_are_everywhere(opened):
    choices = {"rules": ["scaled", "momentum"], "steps": [0.5], "seeds": 2, "by": "numbers", "loss": 0.4}
    found = qnumdist.compare(["surfnet", "line:2"], "out", **choices, jobs=1)
    page = opened("out", names={"surfnet": "NL", "dual (momentum)": "heavy ball"})
    assert "1e-06 within 500 rounds, with loss 0.4; ranked by numbers" in page.find("header").text
    assert page.chart("gap", "chart.layout.xaxis.title.text") == "numbers sent"
    assert page.chart("profile", "chart.layout.xaxis.title.text").endswith("numbers")
    assert "heavy ball" in page.texts("#profile .legendtext")
    shown = " ".join(page.texts("header, section:not(#reproduction)"))
    assert ("surfnet" in shown, "momentum" in shown) == (False, False)
    rows = {row[0]: row for row in np.reshape(page.texts("#ranking details td"), (4, -1)).tolist()}
    for rank in found.best_steps:
        name = f"{rank.scenario}, {rank.method}".replace("surfnet", "NL").replace(
            "dual (momentum)", "heavy ball"
        )
        assert [float(cell.replace(",", "")) for cell in rows[name][2:5]] == [
            rank.rounds,
            rank.messages,
            rank.numbers,
        ]
    assert any(rank.rounds % 1 for rank in found.best_steps)
    page.assert_quiet()


def test_a_heat_map_has_the_rounds_and_the_failures(opened):
    grid = {"rule": "momentum", "step": [0.5, 5], "param.inertia": [0.1, 0.3, 0.6], "tol": 1e-5}
    found = qnumdist.sweep({"scenario": "surfnet", "engine": "lockstep", **grid}, "out", jobs=1)
    rounds = {
        run.settings["param.inertia"]: run.summary["rounds"]
        for run in found.runs.values()
        if run.settings["step"] < 1
    }
    page = opened("out")
    assert page.chart("heat-map", "chart.data.map((trace) => trace.text)") == [
        [[str(rounds[inertia]) for inertia in grid["param.inertia"]], [""] * 3],
        [[""] * 3, ["×"] * 3],
    ]
    assert page.hover("heat-map", 1, 0) == f"inertia 0.3, step 0.5{rounds[0.3]} rounds"
    page.assert_quiet()


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_the_first_releases_folders_are_reported(kind):
    shutil.copytree(SAVED / kind, "out")
    gap = data_of(path := save_report("out"))["gap"]
    assert list(gap["axes"]) == ["rounds", "messages", "time"]
    assert sum(curve["seeds"] for curve in gap["curves"]) == len(qnumdist.load_results("out").runs)
    assert "Runs by qnumdist 0.1.0" in path.read_text("utf-8")


def test_a_runs_command_reproduces_it(cli, monkeypatch):
    run = qnumdist.simulate(
        qnumdist.load("line:3"), rule="momentum", loss=0.3, seed=4, floor_momentum=False, tol=1e-5
    )
    qnumdist.save_run(run, "out")
    assert cli("report", "out").code == 0
    monkeypatch.chdir("out")
    command = unescape(re.search("<pre>qnumdist (.*?)</pre>", Path("report.html").read_text("utf-8"))[1])
    again = cli(*shlex.split(command), "--json").json
    assert (again["rounds"], again["utility"]) == (run.rounds, run.utility)


def test_long_curves_are_thinned_but_keep_their_extremes(surfnet, monkeypatch):
    monkeypatch.setattr(curve_data, "_POINTS", 100)
    run = qnumdist.simulate(surfnet, engine="lockstep", rule="constant", step=0.003, max_rounds=300)
    qnumdist.save_run(run, "out")
    gap = data_of(save_report("out"))["gap"]
    line, full = gap["curves"][0]["lines"]["rounds"], run.trace["mean_gap"].astype("f4")
    rounds, gaps = (
        np.frombuffer(b64decode(gap["arrays"][place][1]), "<f4") for place in (line["x"], *line["gap"])
    )
    assert len(rounds) <= 100 < rounds[-1] == run.rounds
    assert np.array_equal(gaps, full[rounds.astype(int)])
    assert (gaps.min(), gaps.max()) == (full.min(), full.max())


def test_a_users_own_file_is_not_replaced(cli, surfnet):
    qnumdist.save_run(qnumdist.simulate(surfnet), "out")
    Path("out/report.html").write_text("mine")
    assert cli("report", "out").code == 2
    assert Path("out/report.html").read_text() == "mine"
