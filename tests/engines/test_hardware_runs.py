"""Hardware, failures and their repair in the engines."""

import csv

import numpy as np
import pytest
from networks import FAULTS, assert_feasible, assert_true_bounds, random_hardware
from own_algorithms import PLAIN, assert_same_iterates

import qnumdist
from qnumdist import Event, Infeasible, InputError, Link, Node, Route, Scenario, simulate, solve


def star(**keys):
    links = [
        Link(name, 100.0, nodes=[name, "hub"], length_km=km)
        for name, km in (("a", 20), ("b", 300), ("c", 700))
    ]
    routes = [Route(pair, list(pair), weight=weight) for pair, weight in (("ab", 1), ("bc", 2), ("ca", 1))]
    return Scenario(links, routes, **{"nodes": [Node("hub", capacity=4.0)], **keys})


def assert_reaches_each_optimum(run, ends):
    assert run.status == "converged"
    assert run.trace["mean_gap"][[*ends, -1]].max() <= run.options.tol
    assert run.utility == pytest.approx(solve(run.scenario).utility, abs=10 * run.options.tol)
    assert_true_bounds(run)


@pytest.mark.parametrize("seed", range(6))
def test_bounds_are_true_in_every_round_with_all_keys_under_faults(seed):
    scenario = random_hardware(seed)
    options = {"algorithm": ["dual", "accelerated", "admm"][seed % 3], "max_rounds": 40, "seed": seed}
    for faults in (
        {"engine": "lockstep", "start_spread": 2},
        {**FAULTS, "quantise_bits": 8, "load_noise": 0.1},
    ):
        run = simulate(scenario, **options, **faults)
        assert run.rounds == 40
        assert_true_bounds(run)
        assert_feasible(scenario, run.rates)


@pytest.mark.parametrize("algorithm", ["dual", "accelerated", "admm"])
@pytest.mark.parametrize("faults", [{}, {"fibre_delay": True, "period_ms": 2}], ids=str)
def test_the_engines_agree_on_nodes(algorithm, faults):
    options = {"algorithm": algorithm, "max_rounds": 25, "history": True, **faults}
    event, lockstep = (simulate(star(), engine=engine, **options) for engine in ("event", "lockstep"))
    assert_same_iterates(event, lockstep)
    assert event.node_prices == pytest.approx(lockstep.node_prices, rel=1e-8)


def test_a_node_is_an_agent_whose_messages_count(cli):
    qnumdist.save(star(), "star.toml")
    found = cli("run", "star.toml", "--json").json
    assert found["messages"] == 2 * (6 + 3) * found["rounds"]
    assert found["nodes"] == [
        {
            "id": "hub",
            "gap": pytest.approx(0, abs=4e-9),
            "price": pytest.approx(solve(star()).node_prices[0], rel=1e-3),
            "load": pytest.approx(4),
        }
    ]


@pytest.mark.parametrize("algorithm", ["dual", "accelerated"])
def test_changes_reach_every_new_key(algorithm):
    changes = [
        {"node": "hub", "capacity": 2.0},
        {"node": "hub", "capacity": np.inf, "swap_fidelity": 0.99, "swap_success": 0.5},
        {"node": "a", "capacity": 1.0, "coherence_time_s": 1.0, "storage_time_s": 0.01},
        {"link": "b", "base_fidelity": 0.99, "modes": 2},
        {"route": "bc", "max_rate": 0.5},
        {"route": "ab", "min_rate": 0.4},
        {"node": "hub", "capacity": 1.5},
    ]
    events = [Event(100 * turn, "change", **change) for turn, change in enumerate(changes, start=1)]
    run = simulate(star(events=[*events, Event(800, "restart", node="hub")]), algorithm=algorithm, tol=1e-6)
    assert_reaches_each_optimum(run, range(100, 900, 100))
    assert len(set(run.trace["reference_utility"].round(6))) == 8


@pytest.mark.parametrize(
    ("algorithm", "key"), [("primal", "capacity"), ("primal-dual", "max_rate"), (PLAIN, "min_rate")]
)
def test_a_key_that_cannot_be_honoured_is_refused_by_name(algorithm, key):
    subject = {"node": "hub"} if key == "capacity" else {"route": "ab"}
    scenario = star(nodes=[], events=[Event(5, "change", **subject, **{key: 0.5})])
    with pytest.raises(InputError, match=f"cannot honour {key}"):
        simulate(scenario, algorithm=algorithm)


@pytest.mark.parametrize("algorithm", ["primal", PLAIN])
def test_every_algorithm_honours_noise_and_swaps(algorithm):
    scenario = star(nodes=[Node("hub", swap_fidelity=0.98, swap_success=0.6)])
    run = simulate(scenario, algorithm=algorithm)
    assert run.rates == pytest.approx(solve(scenario).rates, rel=1e-3)
    assert [held[-1] for held in run.rate_history.values()] == pytest.approx(run.rates)


def test_what_an_event_makes_infeasible_is_said_before_the_run():
    told = []
    with pytest.raises(Infeasible, match="round 500"):
        simulate(
            star(events=[Event(500, "change", route="ab", min_rate=5)]),
            progress=lambda *now: told.append(now),
        )
    assert not told


@pytest.mark.parametrize("faults", [{}, FAULTS], ids=["perfect", "faulty"])
@pytest.mark.parametrize("algorithm", ["dual", "accelerated", PLAIN])
def test_routes_leave_the_optimum_with_a_link_and_return_with_it(algorithm, faults):
    gap = 150 if faults else 30
    turns = [("fail", "a"), ("fail", "b"), ("repair", "a"), ("repair", "b")]
    events = [Event(gap * turn, kind, link=link) for turn, (kind, link) in enumerate(turns, start=1)]
    run = simulate(star(nodes=[], events=events), algorithm=algorithm, tol=1e-6, **faults)
    ends = [gap * turn for turn in (2, 3, 4)]
    assert_reaches_each_optimum(run, ends)
    carrying = [[name for name, held in run.rate_history.items() if held[end] > 0] for end in ends]
    assert carrying == [["bc"], [], ["ca"]]


def test_routes_learn_of_a_failure_by_message_or_else_by_silence():
    def first_farewell(*events):
        simulate(
            star(events=[*events, Event(10, "fail", link="a")]), log="log.csv", forget_after=20, max_rounds=60
        )
        with open("log.csv", encoding="utf-8") as file:
            rows = [
                row
                for row in csv.DictReader(file)
                if (row["sender"], row["kind"]) == ("route ab", "farewell")
            ]
        assert {row["receiver"] for row in rows} == {"link b", "node hub"}
        return float(rows[0]["sent_ms"])

    assert first_farewell() == 107.5
    assert first_farewell(Event(10, "restart", link="a", silent_rounds=100)) == 297.5


def test_a_transient_of_too_much_shows_in_violations_and_regret(surfnet):
    calm, greedy = (simulate(surfnet, start_factor=factor) for factor in (1, 0.05))
    assert calm.trace["violations"].sum() == 0 == greedy.trace["violations"][-1]
    assert greedy.trace["violations"][1] == 4
    for run in (calm, greedy):
        assert np.all(np.diff(run.trace["regret"]) >= 4 * run.trace["error"][1:] - 1e-12)
    assert calm.trace["regret"][-1] == pytest.approx(4 * calm.trace["error"][1:].sum())
    assert greedy.trace["regret"][-1] > 2 * 4 * greedy.trace["error"][1:].sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_run_reports_the_same_optimal_rates_as_solve(seed):
    scenario = random_hardware(seed)
    assert (
        simulate(scenario, max_rounds=1).reference_rates.tolist() == qnumdist.solve(scenario).rates.tolist()
    )
