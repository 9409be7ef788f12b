import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random

import networkx
import pytest
from networks import random_scenario
from scipy.sparse import csr_array

import qnumdist
from qnumdist import Event, InputError, Link, Route, Scenario

EXAMPLE = """\
name = "Zürich"
[defaults]
efficiency = 0.1
[[links]]
id = "a"
nodes = ["Delft", "Leiden"]
length_km = 30.6
[[links]]
id = 7
nodes = ["Leiden", "Zürich"]
rate_constant = 53.79
length_km = 60
[[links]]
id = "c"
nodes = ["Zürich", "Bern"]
length_km = 20
[[routes]]
id = "qkd"
links = ["a", 7]
weight = 1.5
"""
WAY = 'links = ["a", 7]'
EVENT = "weight = 1.5\n[[events]]\nround = 5\n"


def written(text, name="case.toml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_link_physics():
    assert Link("a", length_km=30.6).effective_rate_constant == pytest.approx(36.65, abs=0.005)
    assert Link("a", length_km=30.6, loss_span="half-link").effective_rate_constant == pytest.approx(
        74.15, abs=0.005
    )
    hardware = {"efficiency": 0.5, "attempt_period_s": 1e-6, "attenuation_db_per_km": 0.1}
    assert Link("a", length_km=100, **hardware).effective_rate_constant == pytest.approx(75_000)
    assert Link("a", 5, length_km=1e5).effective_rate_constant == 5


@pytest.mark.parametrize(
    "way", [WAY, 'path = ["Delft", "Leiden", "Zürich"]', 'source = "Delft"\ntarget = "Zu\u0308rich"']
)
def test_three_ways_to_give_a_path(way):
    assert qnumdist.load(written(EXAMPLE.replace(WAY, way))).routes[0].links == ("a", "7")


def test_links_out_of_order_are_put_in_order():
    text = EXAMPLE.replace(WAY, 'links = ["a", "c", 7]')
    assert qnumdist.load(written(text)).routes[0].links == ("a", "7", "c")


def test_shortest_paths_go_by_length_and_ties_ignore_the_order_of_links():
    square = [Link(one + other, length_km=10, nodes=(one, other)) for one, other in ("ab", "bd", "ac", "cd")]
    route = Route(1, source="a", target="d")
    assert Scenario(square, [route]).routes == Scenario(square[::-1], [route]).routes
    for length, hops in ((20, 1), (20.1, 2)):
        across = Link("ad", length_km=length, nodes=("a", "d"))
        assert len(Scenario([*square, across], [route]).routes[0].links) == hops


@pytest.mark.parametrize("extra_edges", [0, 15])
def test_networkx_finds_the_same_paths(extra_edges):
    graph, random = networkx.random_labeled_tree(25, seed=1), Random(1)
    graph.add_edges_from([(30, 31), *(random.sample(range(25), 2) for _ in range(extra_edges))])
    networkx.set_edge_attributes(graph, {edge: random.uniform(1, 9) for edge in graph.edges}, "length")
    scenario = qnumdist.import_topology(graph, routes="all")
    ends = {link.id: set(map(int, link.nodes)) for link in scenario.links}
    for route in scenario.routes:
        theirs = networkx.shortest_path(graph, int(route.source), int(route.target), weight="length")
        assert [ends[name] for name in route.links] == list(map(set, pairwise(theirs)))
    with pytest.raises(InputError, match="no links lead from '0' to '30'"):
        replace(scenario, routes=[Route(1, source=0, target=30)])


def test_from_incidence():
    dense = Scenario.from_incidence([[1, 0], [1, 1]], [10, 20], weight=[1, 2], min_fidelity=[None, 0.9])
    routes = [Route("1", ["1", "2"]), Route("2", ["2"], weight=2, min_fidelity=0.9)]
    assert dense == Scenario([Link("1", 10), Link("2", 20)], routes)
    sparse = Scenario.from_incidence(
        csr_array([[1, 0], [1, 1]]), [10, 20], weight=[1, 2], min_fidelity=[None, 0.9]
    )
    assert sparse == dense
    for matrix, constants, complaint in (
        ([[2]], 1, "0 and 1"),
        ([[1]], [1, 2], "one per row"),
        ([[0]], 1, "empty"),
    ):
        with pytest.raises(InputError, match=complaint):
            Scenario.from_incidence(matrix, constants)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_saving_and_loading_gives_the_same_scenario(surfnet, suffix):
    odd = 'a "b" \\ \x7f \n 量子 😀'
    events = [Event(3, "restart", link=2, silent_rounds=0), Event(9, "change", route=1, weight=1e-7)]
    for scenario in (
        replace(surfnet, events=events, name=odd),
        random_scenario(2, decades=100),
        qnumdist.load(written(EXAMPLE)),
        Scenario([Link(odd, length_km=0, efficiency=1), Link(0, 1e22)], [Route(0, [odd], min_fidelity=0.9)]),
    ):
        qnumdist.save(scenario, f"copy{suffix}")
        assert qnumdist.load(f"copy{suffix}") == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_any_ordinary_encoding(encoding, suffix):
    clean = qnumdist.load(written(EXAMPLE))
    qnumdist.save(clean, path := Path(f"saved{suffix}"))
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert qnumdist.load(path) == clean


def test_a_stray_byte_does_not_garble_the_other_names():
    Path("case.toml").write_bytes(EXAMPLE.encode().replace(b"Bern", b"B\xe9rn"))
    with pytest.raises(InputError, match="stray byte on line 15"):
        qnumdist.load("case.toml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("weight", "wieght", ["route 'qkd'", "did you mean 'weight'"]),
        ("[defaults]", "[default]", ["did you mean 'defaults'"]),
        ("efficiency = 0.1", "efficiency = 1.5", ["defaults: efficiency is 1.5"]),
        ("efficiency = 0.1", 'loss_span = "half"', ["defaults", "half-link"]),
        ("weight = 1.5", 'measure = "secretkey"', ["route 'qkd'", "did you mean 'secret-key'"]),
        ("weight = 1.5", "weight = -1", ["route 'qkd'", "weight is -1", "positive"]),
        ("weight = 1.5", "weight = nan", ["route 'qkd'", "weight is nan"]),
        ("weight = 1.5", "weight = true", ["route 'qkd'", "give a number"]),
        ("weight = 1.5", "min_fidelity = 1.0", ["route 'qkd'", "min_fidelity is 1.0"]),
        ("weight = 1.5", 'measure = "teleportation"\nmin_fidelity = 0.3', ["route 'qkd'", "0.458849"]),
        ('id = "c"', 'id = "7"', ["link id '7' is repeated"]),
        ('id = "c"\n', "", ["link number 3", "'id' is missing"]),
        (WAY, 'links = ["a", "z"]', ["route 'qkd'", "unknown link 'z'"]),
        (WAY, "links = []", ["route 'qkd'", "empty"]),
        (WAY, 'links = ["a", "a"]', ["twice"]),
        (WAY, 'links = ["a", "c"]', ["route 'qkd'", "broken after link 'a'"]),
        (WAY, 'path = ["Delft", "Bern"]', ["no link joins 'Delft' and 'Bern'"]),
        (WAY, 'source = "Delf"\ntarget = "Bern"', ["did you mean 'Delft'"]),
        (WAY, 'source = "Delft"', ["give both"]),
        (WAY, f'{WAY}\nsource = "Delft"\ntarget = "Bern"', ["broken"]),
        ("length_km = 30.6", "length_km = 30600", ["link 'a'", "underflows"]),
        ("length_km = 30.6", "length_km = -3", ["link 'a'", "length_km is -3"]),
        ("length_km = 30.6", "", ["link 'a'", "give rate_constant or length_km"]),
        ("53.79", "inf", ["link 7", "rate_constant is inf"]),
        ("53.79", "53,79", ["not valid TOML", "line 11"]),
        (EXAMPLE[EXAMPLE.index("[[routes]]") :], "", ["no routes"]),
        ('name = "Zürich"', "format = 4\nnew = 1", ["upgrade"]),
        ("weight = 1.5", EVENT + 'kind = "join"\nlink = "a"', ["event at round 5", "exactly one route"]),
        ("weight = 1.5", EVENT + 'kind = "change"\nlink = "a"\nweight = 2', ["weight does not go with"]),
        ("weight = 1.5", EVENT + 'kind = "restart"\nroute = "qdk"', ["event at round 5", "unknown route"]),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, old, new, words):
    result = cli("run", written(EXAMPLE.replace(old, new)))
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    for word in ["case.toml", *words]:
        assert word in result.err


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.json", "[]", "object"),
        ("a.json", '{"links": [{"id": 1, "id": 2}]}', "repeated"),
        ("a.json", '{"links": [5]}', "link number 1"),
        ("a.json", json.dumps({"links": [{"id": "\ud800", "length_km": 1}]}), "half of a character"),
        ("a.json", '{"links": [{"id": 1, "length_km": 1' + "0" * 400 + "}]}", "link 1"),
        ("a.json", "[" * 200_000, "nested too deeply"),
        ("a.toml", "a" + ".a" * 50_000 + " = 1", "nested too deeply"),
        ("a.toml", "", "empty"),
    ],
    ids=range(8),
)
def test_malformed_files(name, text, complaint):
    with pytest.raises(InputError, match=complaint):
        qnumdist.load(written(text, name))


def test_limits_on_size(monkeypatch):
    monkeypatch.setattr("qnumdist.formats.text.MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        qnumdist.load(written(EXAMPLE))
    with pytest.raises(InputError, match="over the limit of 5,000,000"):
        qnumdist.generate("star", 4000, routes="all")
    with pytest.raises(InputError, match="size is 100000"):
        qnumdist.generate("grid", 100_000)
    monkeypatch.setattr("qnumdist.network.shortest.MAX_CROSSINGS", 100)
    with pytest.raises(InputError, match="use fewer routes"):
        qnumdist.generate("line", 50)


@pytest.mark.parametrize(
    ("shape", "links", "routes"),
    [("line", 4, 10), ("parking-lot", 4, 5), ("star", 4, 6), ("dumbbell", 9, 4), ("grid", 24, 32)],
)
def test_generators(shape, links, routes):
    scenario = qnumdist.generate(shape, 4)
    assert (len(scenario.links), len(scenario.routes)) == (links, routes)
    assert qnumdist.load(f"{shape}:4") == scenario


@pytest.mark.parametrize("size", [2, 3, 60])
def test_waxman_is_connected_seeded_and_to_scale(size):
    scenario = qnumdist.load(f"waxman:{size},routes=all,seed=3,length_km=12")
    assert len(scenario.routes) == size * (size - 1) // 2
    assert sum(link.length_km for link in scenario.links) == pytest.approx(12 * len(scenario.links))
    assert scenario.links == qnumdist.generate("waxman", size, seed=3, length_km=12).links
    assert size == 2 or scenario.links != qnumdist.generate("waxman", size, seed=4, length_km=12).links


@pytest.mark.parametrize(
    ("recipe", "complaint"), [("grid:x", "size"), ("grid:3,rutes=2", "did you mean 'routes'")]
)
def test_bad_recipes(recipe, complaint):
    with pytest.raises(InputError, match=complaint):
        qnumdist.load(recipe)
