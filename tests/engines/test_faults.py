from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from networks import FAULTS, assert_true_bounds, known_optima

import qnumdist
from qnumdist import Event, InputError, Link, Route, Scenario, simulate, solve
from qnumdist.engines.event.channel import Channel, Outlet, quantise
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic

HARMLESS = [
    {"delay_ms": 35},
    {"jitter_ms": 50},
    {"fibre_delay": True, "period_ms": 0.5},
    {"loss": 0.5},
    {"burst_loss": 0.3, "burst_length": 8},
    {"duplicate": 0.5, "jitter_ms": 20},
    {"clock_jitter": 0.5},
    {"send_threshold": 1e-3},
    FAULTS,
]
EVERYTHING = {**FAULTS, "burst_loss": 0.1, "duplicate": 0.1, "send_threshold": 1e-4, "load_noise": 0.05}


def carried(count=20_000, **options):
    arrived, outlet, traffic = [], Outlet(), Traffic()
    outlet.wires.append((arrived, 0, 2.0))
    channel = Channel(Options(**options), traffic)
    for now in range(count):
        channel.send(outlet, float(now), [(0, 0.0, 1.0, -1.0)])
    return np.array([message[:4] for message in arrived]), traffic


def test_delay_is_the_fixed_part_plus_a_uniform_draw():
    arrived, _ = carried(jitter_ms=30)
    assert np.percentile(arrived[:, 0] - arrived[:, 2], [0, 25, 50, 100]) == pytest.approx(
        [2, 2.75, 3.5, 5], abs=0.04
    )


def test_loss_bursts_and_duplicates_come_at_their_rates():
    arrived, traffic = carried(loss=0.3)
    assert traffic.messages - traffic.lost == len(arrived) == pytest.approx(14_000, rel=0.02)
    arrived, traffic = carried(burst_loss=0.25, burst_length=6)
    got = np.isin(np.arange(20_000), arrived[:, 2])
    assert traffic.lost == pytest.approx(5000, rel=0.1)
    assert np.mean([len([*run]) for ok, run in groupby(got) if not ok]) == pytest.approx(6, rel=0.1)
    arrived, traffic = carried(duplicate=0.2)
    assert (traffic.messages, len(arrived)) == (20_000, pytest.approx(24_000, rel=0.02))


def test_an_unchanged_value_is_sent_only_to_keep_alive():
    assert list(carried(30, send_threshold=0.01, keep_alive=7)[0][:, 2]) == [0, 7, 14, 21, 28]


def test_quantising_keeps_significant_bits():
    assert quantise(0b10111 * 2.0**-300, 3) == 0b11000 * 2.0**-300


@pytest.mark.parametrize("faults", HARMLESS, ids=str)
@pytest.mark.parametrize("name", ["surfnet", "floors"])
def test_faults_cost_only_time(name, faults):
    scenario, expected = known_optima()[name]
    run = simulate(scenario, **faults)
    assert run.status == "converged"
    assert run.utility == pytest.approx(expected, abs=4e-9)
    assert_true_bounds(run)


@pytest.mark.parametrize(
    "method", [{"rule": "adam"}, {"algorithm": "primal"}, {"algorithm": "primal-dual"}], ids=str
)
def test_bounds_stay_true_under_everything_at_once(method):
    events = [
        Event(20, "leave", route=2),
        Event(30, "restart", link=4, silent_rounds=9),
        Event(45, "join", route=2),
    ]
    scenario = replace(known_optima()["mixed"][0], events=events)
    run = simulate(scenario, max_rounds=120, quantise_bits=6, **EVERYTHING, **method)
    assert run.rounds == 120
    assert_true_bounds(run)


def test_only_reordering_and_duplicates_make_messages_out_of_date(surfnet):
    assert simulate(surfnet, delay_ms=30, loss=0.2).trace["stale"][-1] == 0
    assert simulate(surfnet, jitter_ms=40).trace["stale"][-1] > 0
    doubled = simulate(surfnet, duplicate=1)
    assert doubled.trace["stale"][-1] == doubled.messages - 24  # The routes' last are still unread.


def test_fibre_delay_runs_from_the_source_to_the_links_middle():
    # 2,000 km is one round. The far link's middle is 3.2 rounds from the source and the near one's 1.1.
    links = [Link("near", 50.0, length_km=4400), Link("far", 50.0, length_km=4000)]
    prices = simulate(Scenario(links, [Route(1, ["near", "far"])]), fibre_delay=True).price_history
    # The route first acts at 3.75, on quotes sent at 0.25; links wake at 0.25 past each round.
    moved = {
        name: int(np.flatnonzero(~np.isclose(held[1:], held[1]))[0]) + 1 for name, held in prices.items()
    }
    assert moved == {"near": 6, "far": 8}
    with pytest.raises(InputError, match="no length"):
        simulate(known_optima()["parking-lot"][0], fibre_delay=True)


def test_a_threshold_saves_messages(surfnet):
    every, thrifty = (simulate(surfnet, delay_ms=50, tol=1e-6, send_threshold=each) for each in (0, 1e-4))
    assert thrifty.status == "converged"
    assert thrifty.messages < every.messages / 3


@pytest.mark.parametrize(("key", "coarse", "fine"), [("quantise_bits", 5, 10), ("load_noise", 0.1, 0.003)])
def test_imperfect_values_leave_an_error_floor(surfnet, key, coarse, fine):
    worse, better = (simulate(surfnet, max_rounds=150, tol=1e-12, **{key: value}) for value in (coarse, fine))
    assert worse.status == better.status == "max-rounds"
    assert f"error floor from {key}" in worse.reason
    assert np.median(worse.trace["mean_gap"][50:]) > 30 * np.median(better.trace["mean_gap"][50:])
    assert_true_bounds(worse)


@pytest.mark.parametrize("key", ["loss", "burst_loss"])
def test_total_loss_says_why(surfnet, key):
    run = simulate(surfnet, max_rounds=150, tol=1.0, **{key: 1})
    assert run.status == "max-rounds"
    assert "every message was lost" in run.reason
    assert_true_bounds(run)


def test_one_seed_gives_one_result(surfnet):
    one, same, other = (simulate(surfnet, seed=seed, max_rounds=60, **EVERYTHING) for seed in (4, 4, 5))
    assert all(np.array_equal(one.trace[name], same.trace[name]) for name in one.trace)
    assert not np.array_equal(one.rates, other.rates)


def test_the_observer_follows_each_periods_optimum(surfnet):
    events = [
        Event(30, "join", route=1),
        Event(60, "leave", route=3),
        Event(90, "change", route=2, weight=3, min_fidelity=0.95),
        Event(300, "change", link=4, rate_constant=10),
    ]
    run = simulate(replace(surfnet, events=events))
    first, second, _, fourth = surfnet.routes
    heavy = replace(surfnet, routes=[first, replace(second, weight=3, min_fidelity=0.95), fourth])
    periods = {
        30: replace(surfnet, routes=surfnet.routes[1:]),
        60: surfnet,
        90: replace(surfnet, routes=[first, second, fourth]),
        300: heavy,
        run.rounds: replace(
            heavy, links=[replace(k, rate_constant=10) if k.id == "4" else k for k in heavy.links]
        ),
    }
    for end, scenario in periods.items():
        assert run.trace["utility"][end] == pytest.approx(solve(scenario).utility, abs=1e-8)
    assert run.status == "converged"
    assert (run.rates[2], run.prices[6]) == (0, 0)
    assert solve(run.scenario).utility == run.reference_utility
    for event in run.events:
        settled = event.round + event.rounds_to_settle
        assert run.trace["mean_gap"][settled] <= 1e-9 < run.trace["mean_gap"][settled - 1]
    assert_true_bounds(run)


@pytest.mark.parametrize("kind", ["join", "leave"])
def test_a_tenth_of_the_routes_come_or_go_within_25_rounds(kind):
    scenario = qnumdist.generate("waxman", 30, routes=150)
    events = [Event(20, kind, route=route.id) for route in scenario.routes[:15]]
    (event,) = simulate(replace(scenario, events=events), tol=1e-6).events
    assert event.description == f"15 routes {kind}"
    assert event.rounds_to_settle <= 25


@pytest.mark.parametrize("subject", [{"route": 1}, {"link": 4}])
@pytest.mark.parametrize("faults", [{}, FAULTS])
def test_a_restarted_agent_recovers(surfnet, subject, faults):
    run = simulate(replace(surfnet, events=[Event(100, "restart", silent_rounds=130, **subject)]), **faults)
    assert run.status == "converged"
    assert run.rounds > 230
    assert [event.round for event in run.events] == [100, 230]
    assert run.trace["lost"][-1] > 0


def test_links_forget_a_silent_route_and_learn_it_again(surfnet):
    scenario = replace(surfnet, events=[Event(20, "restart", route=1, silent_rounds=40)])
    second = simulate(scenario, forget_after=10).rate_history["2"]
    without_first = solve(replace(surfnet, routes=surfnet.routes[1:])).rates[0]
    assert second[[29, 60, -1]] == pytest.approx([0.752, without_first, 0.752], abs=1e-4)


def test_a_run_does_not_converge_while_events_remain(surfnet):
    scenario = replace(surfnet, events=[Event(100, "leave", route=1)])
    run = simulate(scenario, max_rounds=50)
    assert run.mean_gap < 1e-9
    assert (run.status, "events remain" in run.reason) == ("max-rounds", True)
    with pytest.raises(InputError, match="events"):
        simulate(scenario, engine="lockstep")
