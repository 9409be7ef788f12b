"""The report's map of the network: its figures against the run's, and its controls in a real browser."""

import json
import re
import shutil
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.common.keys import Keys

import qnumdist
from qnumdist import Event, Link, Measure, Node, Route, Scenario
from qnumdist.plots import positions

SAVED = Path(__file__).parents[1] / "saved"
LINKS = "chart.data.find((trace) => trace.name === 'links')"


def first_map(folder):
    """The data of the first map, with each figure of the links as a table with a row for each frame."""
    text = qnumdist.save_report(folder).read_text("utf-8")
    maps = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])["maps"]
    found = maps["runs"][0]
    for kind in ("links", "nodes"):
        found[kind] = {
            key: np.frombuffer(b64decode(maps["arrays"][place][1]), "<f4").reshape(len(found["frames"]), -1)
            for key, place in found[kind].items()
        }
    return found


def saved(scenario, **options):
    qnumdist.save_run(run := qnumdist.simulate(scenario, **options), "out")
    return run


def test_each_frame_is_what_a_run_that_stopped_there_reports(surfnet):
    floored = qnumdist.with_settings(surfnet, {"min_fidelity": 0.95})
    saved(replace(floored, events=[Event(6, "leave", route=2)]), algorithm="admm", tol=1e-4, history=True)
    found, early = first_map("out"), qnumdist.simulate(floored, algorithm="admm", max_rounds=4)
    links = {key: table[4] for key, table in found["links"].items()}
    shares = {link.id: gap for link, gap in zip(surfnet.links, early.link_gaps, strict=True)}
    for route, gap in zip(surfnet.routes, early.route_gaps, strict=True):
        for name in route.links:
            shares[name] += gap / len(route.links)
    assert links["price"] == pytest.approx(early.prices)
    assert links["load"] == pytest.approx(early.loads)
    assert links["share"] == pytest.approx(np.array(list(shares.values())) / early.gap, rel=1e-5)
    assert found["links"]["share"].sum(axis=1) == pytest.approx(1, rel=1e-5)
    assert found["links"]["load"][-1].min() == 0 < links["load"].min()  # Some links served only route 2.
    assert found["note"] == ""


def test_nodes_hold_their_shares_and_derived_prices_are_owned_up_to():
    run = saved(qnumdist.load("switch"), max_rounds=6)
    found = first_map("out")
    assert found["links"]["share"].sum(axis=1) + found["nodes"]["gap"].sum(axis=1) == pytest.approx(
        1, rel=1e-5
    )
    assert found["nodes"]["price"][-1] == pytest.approx(run.node_prices)
    assert "derived" in found["note"]


def test_a_sample_of_the_history_gives_no_slider():
    saved(qnumdist.load("grid:3,routes=25"), engine="lockstep", max_rounds=3, reference=False)
    assert [frame["round"] for frame in first_map("out")["frames"]] == [3]


def test_a_users_measure_leaves_the_prices_and_the_last_round():
    route = Route(1, ["a"], measure=Measure("square", lambda werner: werner**2))
    run = saved(Scenario([Link("a", 5)], [route, Route(2, ["a"])]), max_rounds=3)
    found = first_map("out")
    assert found["links"]["price"][:, 0] == pytest.approx(run.price_history["a"])
    assert np.isnan(found["links"]["share"][:, 0]).tolist() == [True, True, True, False]
    assert "measure of your own" in found["note"]


def test_a_diverged_run_does_not_stretch_the_colours(surfnet):
    run = saved(surfnet, step=2.3)
    least, most = first_map("out")["ranges"]["price"]
    assert (run.status, run.prices.max() > 1e9) == ("diverged", True)
    assert 1e-6 < least < most < 1e6


@pytest.mark.slow
def test_thousands_of_links_and_rounds_can_be_mailed():
    scenario = qnumdist.load("grid:33,routes=40")
    run = saved(scenario, engine="lockstep", step=0.001, max_rounds=1000, reference=False, history=True)
    rounds = [frame["round"] for frame in first_map("out")["frames"]]
    assert (len(scenario.links), run.rounds) == (2112, 1000)
    assert (rounds[:3], rounds[-1], len(rounds) > 40) == ([0, 1, 2], 1000, True)
    assert Path("out/report.html").stat().st_size < 9e6


@pytest.mark.parametrize("side", [4, 33])
def test_a_grid_without_coordinates_is_unfolded(side):
    corners = [(row, column) for row in range(side) for column in range(side)]
    edges = {
        (str(one), str(other)): 1.0
        for one in corners
        for other in ((one[0] + 1, one[1]), (one[0], one[1] + 1))
        if max(other) < side
    }
    spots = np.array(list(positions.by_distances(list(map(str, corners)), edges).values()))
    drawn, true = (np.linalg.norm(np.subtract(each, each[0]), axis=1) for each in (spots, corners))
    assert np.corrcoef(drawn, true)[0, 1] > 0.95


@pytest.mark.slow
def test_the_map_answers_the_mouse_the_slider_and_the_play_button(opened):
    name = "<b>東京</b>"
    nodes = [
        Node(name, latitude=35, longitude=139),
        Node("b", latitude=37, longitude=127),
        Node("c", latitude=31, longitude=121),
    ]
    links = [Link(1, 5, nodes=[name, "b"]), Link(2, 9, nodes=["b", "c"]), Link("idle", 9, nodes=["c", "b"])]
    run = saved(Scenario(links, [Route(1, [1, 2]), Route(2, [1])], nodes=nodes), step=0.5, tol=1e-7)
    page = opened("out")
    across, up, texts = page.chart("map", f"[{LINKS}.x, {LINKS}.y, {LINKS}.hovertext]")
    label = page.hover("map", across[0], up[0])
    assert label.startswith(f"link 1: {name} – bprice {run.prices[0]:.4g}load {run.loads[0]:.4g} pairs/s")
    middles = {text[:9]: spot for text, *spot in reversed(list(zip(texts, across, up, strict=True)))}
    assert len(set(map(tuple, middles.values()))) == 3  # The two parallel links are apart.

    def colours():
        lines = "chart.data.filter((trace) => trace.line?.width > 1 && trace.x.length)"
        return page.chart("map", f"{lines}.map((trace) => [trace.x[0], trace.line.color])")

    by_price = colours()
    page.choose("map", "colour by", "share of the gap")
    assert len(by_price) == 2
    assert colours() != by_price

    page.find("#map input").send_keys(Keys.HOME, Keys.RIGHT)
    assert page.find("#map .moment").text.startswith("Round 1:")
    assert f"price {run.price_history['1'][1]:.4g}" in page.chart("map", f"{LINKS}.hovertext[0]")
    page.find("#map input").send_keys(Keys.END, *[Keys.LEFT] * 3)
    page.find("#map button[name=play]").click()
    page.until(lambda: page.find("#map .moment").text.startswith(f"Round {run.rounds}:"))
    assert page.find("#map button[name=play]").text == "Play"
    assert page.texts("b") == []
    page.assert_quiet()


def test_links_without_nodes_are_drawn_as_a_diagram(opened):
    run = saved(Scenario.from_incidence([[1, 0, 0], [1, 1, 0], [0, 0, 1]], 5.0), tol=1e-3)
    page = opened("out")
    across, up = page.chart("map", f"[{LINKS}.x, {LINKS}.y]")
    assert page.find("#map .diagram").is_displayed()
    assert page.hover("map", across[2], up[2]).startswith(f"link 3price {run.prices[2]:.4g}")
    page.assert_quiet()


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_earlier_releases_have_a_map_and_say_that_they_have_no_shares(release):
    shutil.copytree(SAVED / release, "out")
    study = first_map("out/sweep")
    assert (list(study["links"]), "without shares" in study["note"]) == (["price", "load"], True)
    summary = qnumdist.load_results("out/run").runs["run"].summary
    assert first_map("out/run")["links"]["price"][-1] == pytest.approx(
        [link["price"] for link in summary["links"]]
    )
