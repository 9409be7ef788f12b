"""Hardware, failures and churn as a user describes them: what is read, saved and refused."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import random_hardware

import qnumdist
from qnumdist import Event, Infeasible, InputError, Link, Node, Route, Scenario, with_churn, with_settings
from qnumdist.formats.scenarios.reader import read_links_and_nodes
from qnumdist.network.scenario import hardware_keys, periods_of

EXAMPLE = """\
[defaults]
base_fidelity = 0.99
swap_success = 0.5
[[links]]
id = "a"
nodes = ["A", "S"]
rate_constant = 100
modes = 2e0
[[links]]
id = "b"
nodes = ["S", "B"]
rate_constant = 100
[[nodes]]
id = "S"
capacity = 40
[[routes]]
id = "far"
links = ["a", "b"]
min_rate = 1
[[routes]]
id = "near"
links = ["b"]
max_rate = 9
"""
LAST = "max_rate = 9"
EVENT = f"{LAST}\n[[events]]\nround = 1e2\n"
CHURN = f"{LAST}\n[churn]\nmean_on = 30\nmean_off = 10\nduration = 2e2\n"


def written(old="", new=""):
    assert old in EXAMPLE
    Path("case.toml").write_text(EXAMPLE.replace(old, new, 1))
    return "case.toml"


def test_defaults_reach_every_link_and_every_node():
    scenario = qnumdist.load(written())
    assert [(link.effective_rate_constant, link.base_fidelity) for link in scenario.links] == [
        (200, 0.99),
        (100, 0.99),
    ]
    nodes = [
        Node("S", capacity=40, swap_success=0.5),
        Node("A", swap_success=0.5),
        Node("B", swap_success=0.5),
    ]
    assert list(scenario.nodes) == read_links_and_nodes(Path("case.toml"))[1] == nodes


@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
@pytest.mark.parametrize("seed", range(3))
def test_saving_keeps_everything(name, seed):
    events = [
        Event(3, "fail", link=1),
        Event(5, "repair", link=1),
        Event(5, "change", link=2, modes=3, base_fidelity=1),
        Event(6, "change", node="n1", capacity=1e6, storage_time_s=0),
        Event(7, "restart", node="n1", silent_rounds=2),
        Event(8, "change", route=1, max_rate=math.inf, min_rate=0),
    ]
    scenario = replace(random_hardware(seed), events=events)
    qnumdist.save(scenario, name)
    assert qnumdist.load(name) == scenario


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({"events": [Event(1, "leave", route=1)]}, 1),
        ({"events": [Event(1, "leave", route=route) for route in (1, 2, 3, 4)]}, 2),
        ({"events": [Event(1, "fail", link=1), Event(1, "repair", link=1)]}, 2),
        ({"events": [Event(1, "change", link=1, modes=1)]}, 2),
        ({"nodes": [Node("Delft", latitude=52, longitude=4.4)]}, 2),
    ],
)
def test_format_2_is_written_only_where_format_1_cannot_say_it(surfnet, change, version):
    qnumdist.save(replace(surfnet, **change), "saved.json")
    saved = json.loads(Path("saved.json").read_text())
    assert saved["format"] == version
    assert not {"modes", "base_fidelity", "min_rate"} & {
        *saved["defaults"],
        *saved["links"][0],
        *saved["routes"][0],
    }


def test_numpy_values_are_made_plain():
    text, number, whole = np.str_, np.float32, np.int64
    scenario = Scenario(
        [
            Link(
                text("a"),
                length_km=number(2),
                nodes=np.array(["x", "y"]),
                loss_span=text("half-link"),
                modes=number(2),
            )
        ],
        [
            Route(
                whole(1), np.array(["a"]), measure=text("negativity"), max_rate=whole(4), weight=np.float64(2)
            )
        ],
        nodes=[Node(text("x"), capacity=number(8), coherence_time_s=number("inf"))],
        name=text("plain"),
        events=[Event(number(3), text("restart"), node=text("x"), silent_rounds=whole(1))],
    )
    generated = qnumdist.generate(text("line"), whole(2), routes=text("all"), measure=text("negativity"))
    for each in (scenario, generated, with_settings(generated, {text("measure"): text("formation")})):
        qnumdist.save(each, "saved.toml")
        assert qnumdist.load(text("saved.toml")) == each
    assert type(qnumdist.Measure(text("square"), np.square).name) is str


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 0.99", "= 1.01", ["defaults: base_fidelity is 1.01"]),
        ("= 0.5", "= 0", ["defaults: swap_success is 0"]),
        ("2e0", "2.5", ["link 'a'", "modes is 2.5"]),
        ("2e0", "true", ["link 'a'", "modes is true or false"]),
        ("= 40", "= -1", ["node 'S'", "capacity is -1"]),
        ("= 40", "= nan", ["node 'S'", "capacity is nan"]),
        ("capacity", "capasity", ["node 'S'", "did you mean 'capacity'"]),
        ("capacity = 40", "swap_fidelity = 0.25", ["node 'S'", "swap_fidelity is 0.25"]),
        ("capacity = 40", "storage_time_s = -1", ["node 'S'", "storage_time_s is -1"]),
        ("capacity = 40", "latitude = 52", ["node 'S'", "give both"]),
        ('id = "S"', 'id = "b"', ["node 'b'", "did you mean 'B'"]),
        ('id = "S"', 'id = "T"', ["node 'T'", "no link names it"]),
        ("= 40", '= 40\n[[nodes]]\nid = "S"', ["node id 'S' is repeated"]),
        ('nodes = ["A", "S"]', "", ["route 'far'", "node 'S'", "link 'a' names no nodes"]),
        (LAST, f"{LAST}\nmin_rate = 10", ["route 'near'", "min_rate is 10.0, above its max_rate of 9.0"]),
        (LAST, EVENT + 'kind = "change"\nroute = "near"\nmin_rate = 10', ["round 100", "above its max_rate"]),
        (LAST, EVENT + 'kind = "change"\nnode = "Q"\ncapacity = 1', ["round 100", "unknown node 'Q'"]),
        (LAST, EVENT + 'kind = "change"\nlink = "a"\ncapacity = 1', ["capacity does not go with"]),
        (LAST, EVENT + 'kind = "fail"\nnode = "S"', ["exactly one link"]),
        (LAST, EVENT + 'kind = "repair"\nlink = "a"', ["link 'a' is not down"]),
        (LAST, EVENT + 'kind = "restart"\nnode = "A"', ["node 'A' has no capacity"]),
        (LAST, CHURN.replace("30", "0.5"), ["churn: mean_on is 0.5"]),
        (LAST, CHURN.replace("2e2", "1e9"), ["churn", "over the limit of 1,000,000"]),
        (LAST, CHURN + 'routes = ["fra"]', ["churn", "did you mean 'far'"]),
        (LAST, CHURN.replace("mean_off", "off"), ["churn", "'off'"]),
        (
            "= 0.99",
            "= 0.9",
            ["route 'far' cannot reach the secret-key threshold of 0.834958 even alone", "0.813333"],
        ),
        ("= 40", "= 40\ncoherence_time_s = 1e-30\nstorage_time_s = 1", ["0.834958", "fidelity is 0.25"]),
        (LAST, "min_fidelity = 0.99", ["route 'near' cannot reach its floor of 0.99", "nothing to spare"]),
        (LAST, "min_rate = 148", ["routes 'near' and 'far'", "150 pairs/s of link 'b', 50% over"]),
        (
            "= 40",
            "= 1.6",
            ["route 'far', with the pairs that swaps lose, takes 2 pairs/s of node 'S', 25% over"],
        ),
        ("= 40", "= 2", ["node 'S', all of its capacity"]),
        (LAST, "min_fidelity = 0.98", ["rate of route 'far'", "route 'near'", "0.9752, 0.0048 short"]),
        (
            LAST,
            EVENT
            + 'kind = "change"\nnode = "S"\ncapacity = 1\n[[events]]\nround = 200\nkind = "fail"\nlink = "a"',
            ["infeasible after round 100, when node 'S' changes its capacity to 1:", "100% over"],
        ),
    ],
)
def test_bad_hardware_gets_one_line_and_exit_2(cli, old, new, words):
    result = cli("solve", written(old, new))
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    for word in words:
        assert word in result.err


def test_a_route_that_is_absent_or_cut_off_cannot_make_a_scenario_infeasible():
    crowded = with_settings(qnumdist.load(written()), {"nodes.S.capacity": 1})
    late = [Event(1, "fail", link="a"), Event(2, "join", route="far")]
    assert qnumdist.solve(replace(crowded, events=late)).rates == pytest.approx([0, 1])
    with pytest.raises(Infeasible, match="after round 3, when link 'a' is repaired"):
        qnumdist.solve(replace(crowded, events=[*late, Event(3, "repair", link="a")]))


def test_an_entrys_error_keeps_its_cause():
    with pytest.raises(InputError, match="link 'a: b': modes is 0") as caught:
        Link("a: b", 1.0, modes=0)
    assert caught.value.cause.startswith("modes is 0")


def test_routes_are_cut_off_until_every_link_is_repaired(surfnet):
    events = [Event(1, "fail", link=4), Event(2, "fail", link=15), Event(3, "repair", link=4)]
    events += [Event(4, "leave", route=4), Event(5, "repair", link=15)]
    found = [(period.failed, period.cut) for period in periods_of(replace(surfnet, events=events))]
    assert found[1:] == [({3}, {0, 1}), ({3, 14}, {0, 1, 3}), ({14}, {1, 3}), ({14}, {1}), (set(), set())]
    broken = qnumdist.solve(replace(surfnet, events=events[:1]))
    rest = qnumdist.solve(replace(surfnet, routes=surfnet.routes[2:]))
    assert broken.rates == pytest.approx([0, 0, *rest.rates])


def test_a_network_that_carries_nothing_has_utility_0(cli):
    result = cli("solve", written(LAST, EVENT + 'kind = "fail"\nlink = "b"'), "--json").json
    assert (result["status"], result["utility"], result["gap"]) == ("converged", 0, 0)
    assert [route["rate"] for route in result["routes"]] == [0, 0]


def test_events_change_the_hardware(surfnet):
    keys = {
        "link": {"modes": 2, "base_fidelity": 0.98},
        "node": {"capacity": 1.0},
        "route": {"min_rate": 0.6},
    }
    names = {"link": 4, "node": "Zwolle", "route": 2}
    events = [Event(1, "change", **{kind: names[kind]}, **keys[kind]) for kind in keys]
    settings = {f"{kind}s.{names[kind]}.{key}": value for kind in keys for key, value in keys[kind].items()}
    changed = replace(surfnet, events=events)
    assert hardware_keys(changed) == {"modes", "base_fidelity", "capacity", "min_rate"}
    assert qnumdist.solve(changed).rates == pytest.approx(
        qnumdist.solve(with_settings(surfnet, settings)).rates
    )
    lifted = replace(surfnet, events=[events[1], Event(2, "change", node="Zwolle", capacity=math.inf)])
    assert qnumdist.solve(lifted).utility == qnumdist.solve(surfnet).utility


def test_churn_has_the_stated_means(surfnet):
    events = with_churn(surfnet, mean_on=6, mean_off=2, duration=4000, routes=[2]).events
    stays = np.diff([0, *(event.round for event in events)])
    assert {event.route for event in events} == {"2"}
    assert (stays[::2].mean(), stays[1::2].mean()) == pytest.approx((6, 2), rel=0.12)
    assert stays[::2].std() == pytest.approx(math.sqrt(6 * 5), rel=0.2)  # Geometric.
    assert stays.min() == 1
    assert events[-1].round <= 4000


def test_churn_is_seeded_by_route_and_spares_scripted_routes():
    plain, churned = qnumdist.load(written()), qnumdist.load(written(LAST, CHURN))
    numbers = {"mean_on": 30, "mean_off": 10, "duration": 200}
    assert churned == with_churn(plain, **numbers) != with_churn(plain, seed=1, **numbers)
    own = Event(5, "join", route="far")
    others = [event for event in churned.events if event.route == "near"]
    assert with_churn(replace(plain, events=[own]), **numbers).events == (own, *others)
