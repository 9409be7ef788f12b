"""Headroom against the formulas of a Jackson network, written again here route by route."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import FORMULAS, assert_true_bounds, random_queues, successes

import qnumdist
from qnumdist import Event, Infeasible, InputError, Link, Node, Route, Scenario, solve, with_settings


def queued(scenario, coherence_time_s=1.0, **more):
    settings = {"headroom": "auto", "modes": 1000, "coherence_time_s": coherence_time_s}
    return with_settings(scenario, settings | more)


def by_formula(scenario, rates):
    """Each link's Werner parameter, and each route's Werner parameter and latency."""
    links, nodes = {link.id: link for link in scenario.links}, {node.id: node for node in scenario.nodes}
    decay = {name: 1 / (node.coherence_time_s or np.inf) for name, node in nodes.items()}
    headrooms, made = {}, {}
    for name, link in links.items():
        constant, both = link.effective_rate_constant, sum(decay[end] for end in link.nodes)
        headrooms[name] = (
            np.sqrt(both**2 + both * constant) - both if link.headroom == "auto" else link.headroom
        )
        load = rates / successes(scenario) @ [name in route.links for route in scenario.routes]
        made[name] = (4 * link.base_fidelity - 1) / 3 * (1 - (load + (headrooms[name] or 0)) / constant)
    werners, latencies = [], []
    for route in scenario.routes:
        here, werner = route.source, 1.0
        for hop, name in enumerate(route.links):
            if hop:
                werner *= (4 * nodes[here].swap_fidelity - 1) / 3
            if hop and headrooms[name]:
                werner *= headrooms[name] / (headrooms[name] + decay[route.source] + decay[here])
            (there,) = set(links[name].nodes) - {here}
            werner *= made[name] * np.exp(
                -sum(nodes[end].storage_time_s * decay[end] for end in (here, there))
            )
            here = there
        werners.append(werner)
        latencies.append(sum(1 / headrooms[name] if headrooms[name] else np.inf for name in route.links))
    return list(made.values()), werners, latencies


@pytest.mark.parametrize("seed", range(6))
def test_results_follow_the_formulas(seed):
    scenario = random_queues(seed, bare=0.2)
    best = solve(scenario)
    link_werner, werners, latencies = by_formula(scenario, best.rates)
    assert best.status == "converged"
    assert best.link_werner == pytest.approx(link_werner, rel=1e-12)
    assert best.werner == pytest.approx(werners, rel=1e-12)
    assert best.latencies == pytest.approx(latencies, rel=1e-12)
    terms = zip(scenario.routes, best.rates, werners, strict=True)
    utility = sum(route.weight * np.log(rate * FORMULAS[route.measure.name](u)) for route, rate, u in terms)
    assert best.utility == pytest.approx(utility, rel=1e-10)


def test_the_optimum_is_that_of_a_separate_program(surfnet):
    best = solve(queued(surfnet))
    assert best.utility == pytest.approx(20.583090064703235, abs=4e-8)
    assert best.fidelities == pytest.approx([0.89540564, 0.89652737, 0.90229704, 0.89690452], abs=1e-7)
    assert best.latencies == pytest.approx([0.018421848, 0.017279910, 0.014809909, 0.015876609], rel=1e-7)


@pytest.mark.parametrize("algorithm", ["dual", "accelerated", "admm", "primal", "primal-dual"])
def test_every_algorithm_plays_alike_in_both_engines(algorithm):
    scenario = random_queues(1, bare=0.2)
    event, lockstep = (
        qnumdist.simulate(scenario, algorithm=algorithm, engine=engine, max_rounds=60, tol=1e-7)
        for engine in ("event", "lockstep")
    )
    assert_true_bounds(event)
    assert event.rates == pytest.approx(lockstep.rates, rel=1e-6)
    assert event.status == "converged" or algorithm.startswith("primal")


def test_the_direction_of_a_route_matters():
    links = [Link("a", 1e4, nodes=["x", "y"], headroom=100), Link("b", 1e4, nodes=["y", "z"], headroom=100)]
    routes = [Route("out", path=["x", "y", "z"]), Route("back", path=["z", "y", "x"])]
    best = solve(Scenario(links, routes, nodes=[Node("x", coherence_time_s=0.2)]))
    assert best.werner / best.link_werner.prod() == pytest.approx([100 / 105, 1])


@pytest.mark.parametrize(
    ("change", "setting"),
    [
        ({"link": "4", "headroom": 900.0}, {"links.4.headroom": 900}),
        ({"link": "5", "headroom": "auto"}, {"links.5.headroom": "auto"}),
        ({"link": "5", "rate_constant": 9.0}, {"links.5.rate_constant": 9}),
        ({"link": "4", "modes": 200}, {"links.4.modes": 200}),
        ({"node": "Almere", "coherence_time_s": 0.1}, {"nodes.Almere.coherence_time_s": 0.1}),
        ({"node": "Delft", "coherence_time_s": np.inf}, {"nodes.Delft.coherence_time_s": None}),
    ],
)
def test_agents_follow_a_change(surfnet, change, setting):
    before = queued(surfnet, **{"links.5.headroom": 100})
    run = qnumdist.simulate(replace(before, events=[Event(20, "change", **change)]))
    after = solve(with_settings(before, setting))
    assert run.status == "converged"
    assert run.utility == pytest.approx(after.utility, abs=1e-8)
    assert run.latencies == pytest.approx(after.latencies)
    assert abs(after.utility - solve(before).utility) > 1e-2


def test_a_route_that_has_left_has_no_latency(surfnet):
    best = solve(replace(queued(surfnet), events=[Event(5, "leave", route="2")]))
    assert (best.latencies > 0).tolist() == [True, False, True, True]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"headroom": 0}, "link '1': headroom is 0; give a positive number"),
        ({"headroom": -1}, "headroom is -1"),
        ({"headroom": np.inf}, "headroom is inf"),
        ({"headroom": True}, "headroom is True"),
        ({"headroom": "best"}, "headroom is 'best'; give .* or 'auto'"),
        ({"links.6.headroom": 40.76}, "link '6': headroom is 40.76, which is not below .* 40.76"),
        ({"headroom": "auto"}, "link '1': headroom is 'auto', but neither end has a coherence time"),
        ({"headroom": "auto", "nodes.Delft.coherence_time_s": 9}, "link '2': .*'Leiden' or 'Amsterdam'"),
    ],
)
def test_a_wrong_headroom_is_refused_by_name(surfnet, settings, words):
    with pytest.raises(InputError, match=words):
        with_settings(surfnet, settings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"link": "a", "rate_constant": 4.0}, "link 'a': headroom is 5, which is not below"),
        ({"node": "z", "coherence_time_s": np.inf}, "link 'b': headroom is 'auto'"),
        ({"link": "a", "headroom": "auto"}, "link 'a': headroom is 'auto'"),
    ],
)
def test_so_is_an_event_that_makes_it_wrong(change, words):
    links = [Link("a", 900, nodes=["x", "y"], headroom=5), Link("b", 900, nodes=["y", "z"], headroom="auto")]
    nodes, events = [Node("z", coherence_time_s=9)], [Event(7, "change", **change)]
    with pytest.raises(InputError, match=f"event at round 7: {words}"):
        Scenario(links, [Route("r", ["a", "b"])], nodes=nodes, events=events)


@pytest.mark.parametrize("more", [{}, {"min_fidelity": 0.95}, {"headroom": 500}, {"min_rate": 900}])
def test_memories_that_are_too_short_are_told_how_long_to_be(surfnet, more):
    one_route = replace(surfnet, routes=surfnet.routes[:1])
    with pytest.raises(Infeasible) as refusal:
        solve(queued(one_route, 0.1 if "min_rate" in more else 0.001, **more))
    needed = float(re.search(r"coherence_time_s of about (\S+) s", str(refusal.value))[1])
    assert solve(queued(one_route, needed, **more)).rates[0] > 0
    with pytest.raises(Infeasible):
        solve(queued(one_route, 0.89 * needed, **more))


def test_memories_are_not_blamed_where_no_memory_would_do(surfnet):
    with pytest.raises(Infeasible, match=r"other headrooms or better hardware$"):
        solve(queued(surfnet, headroom=20_000))


@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
def test_only_files_that_use_it_have_the_new_format(surfnet, name):
    by_event = replace(surfnet, events=[Event(3, "change", link="1", headroom=2)])
    without = with_settings(queued(surfnet), {"headroom": "none"})
    uniform = queued(surfnet, headroom=300)
    for scenario, version in (
        (queued(surfnet), 3),
        (uniform, 3),
        (random_queues(0), 3),
        (by_event, 3),
        (without, 2),
    ):
        qnumdist.save(scenario, name)
        assert qnumdist.load(name) == scenario
        assert re.search(r"format\W+(\d)", Path(name).read_text())[1] == str(version)


def test_latencies_are_in_the_output_only_with_headroom(cli):
    assert "latency_s" not in cli("solve", "surfnet", "--json").json["routes"][0]
    settings = [f"--set=links.{link}.headroom=0.5" for link in (14, 13, 12, 8, 7)]
    summary = cli("solve", "surfnet", "--json", *settings).json
    assert [route["latency_s"] for route in summary["routes"]] == [None, None, 10.0, None]
    assert [link["headroom"] for link in summary["links"][5:8]] == [0, 0.5, 0.5]


def test_a_sweep_can_vary_it(cli):
    settings = "--set", "headroom=none,0.4,auto", "--set", "coherence_time_s=1000"
    assert cli("sweep", "surfnet", *settings, "--optimum", "--jobs", 1, "--out", "out").code == 0
    table = qnumdist.load_results("out").table
    utilities = dict(zip(map(str, table["set.headroom"]), table["utility"], strict=True))
    assert utilities.pop("auto") == pytest.approx(-7.048, abs=1e-3)
    assert max(utilities.values()) == pytest.approx(-4.541, abs=1e-3)
    assert len(utilities) == 2
    assert qnumdist.load_results("out").routes["latency_s"].count(7 / 0.4) == 1


def test_files_of_format_3_still_open(cli):
    """These files were saved when the format was new. Never regenerate them."""
    folder = Path(__file__).parents[1] / "saved" / "format-3" / "run"
    scenario = qnumdist.load(folder / "scenario.json")
    (run,) = qnumdist.load_results(folder).runs.values()
    assert [entry.headroom for entry in (*scenario.links, *scenario.events)] == ["auto", 40, 60]
    best = solve(scenario)
    assert run.summary["utility"] <= best.utility <= run.summary["dual_bound"]
    assert [route["latency_s"] for route in run.summary["routes"]] == pytest.approx(best.latencies)
    assert cli("pairs", folder, "--seconds", 1).code == 0
