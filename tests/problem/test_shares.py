"""The shares of the gap: never negative, adding up, and each the slack that it claims to be."""

import re
from dataclasses import replace

import numpy as np
import pytest
from networks import FORMULAS, random_hardware, random_queues, random_scenario
from scipy.optimize import minimize_scalar

import qnumdist
from qnumdist import Event, Link, Node, Route, Scenario, certify, simulate, solve, with_settings
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.cut import cut_to_feasible
from qnumdist.problem.holders import limit_in_words
from qnumdist.problem.iterates import allocation_in_round


def assert_shares(result):
    shares = np.concatenate([result.route_gaps, result.link_gaps, result.node_gaps])
    weight = sum(route.weight for route in result.scenario.routes) if hasattr(result, "scenario") else 30
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(result.gap, rel=1e-10, abs=1e-13 * weight)


def with_events(seed):
    scenario = random_hardware(seed)
    first, second = scenario.routes[:2]
    events = [Event(3, "leave", route=first.id), Event(6, "fail", link=second.links[0])]
    return replace(scenario, events=events)


MAKERS = [random_scenario, random_hardware, random_queues, with_events]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", range(5))
def test_they_add_up_at_arbitrary_rates_and_prices(make, seed):
    scenario, random = make(seed), np.random.default_rng(seed)
    assert_shares(best := solve(scenario))
    node_prices = best.node_prices + 0.01 * best.prices.mean()
    for spread in (1e-4, 0.03, 1, 4):
        for _ in range(3):
            rates, *prices, of_nodes = (
                each * np.exp(spread * random.normal(size=len(each)))
                for each in (best.rates, best.prices, best.fidelity_prices, node_prices)
            )
            assert_shares(bounds := certify(scenario, rates, *prices, node_prices=of_nodes))
            assert not bounds.route_gaps[best.rates == 0].any()
            assert not bounds.link_gaps[best.loads == 0].any()
        assert_shares(certify(scenario, rates))


def test_each_share_is_the_slack_of_its_own_inequality():
    """One link and one node, so that a route's maximum is a search in one variable."""
    routes = [Route("free", ["a"]), Route("capped", ["a"], weight=2, max_rate=1.5)]
    scenario = Scenario([Link("a", 50, nodes=["x", "y"])], routes, nodes=[Node("x", capacity=4)])
    rates, price, fidelity_prices, node_price = np.array([2.0, 1.0]), 0.3, np.array([5.0, 9.0]), 0.1
    bounds = certify(scenario, rates, [price], fidelity_prices, node_prices=[node_price])
    wanted = np.array([1 / 0.4, 1.5])
    surplus = np.log(rates / wanted)
    assert bounds.link_gaps == pytest.approx([price * (4 * np.log(3 / 4) - wanted @ surplus)])
    assert bounds.node_gaps == pytest.approx([node_price * (4 * np.log(4 / 4) - wanted @ surplus)])
    for place, weight in enumerate((1, 2)):

        def loss(usage, weight=weight, quote=price * 4 * fidelity_prices[place] / 14):
            return -weight * np.log(FORMULAS["secret-key"](1 - usage)) - quote * np.log(usage)

        least = minimize_scalar(loss, bounds=(1e-6, 0.2), options={"xatol": 1e-12}).fun
        own_bound = (wanted[place] * 0.4 - weight) * surplus[place]
        assert bounds.route_gaps[place] == pytest.approx(loss(3 / 50) - least + own_bound)


def test_routes_that_play_their_best_rates_leave_the_links_no_share(surfnet):
    run = simulate(surfnet, max_rounds=3, tol=1e-12)
    assert run.link_gaps.max() < 1e-14 < 1e-6 < run.gap


@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize("options", [{}, {"algorithm": "admm"}, {"step": 5}, {"loss": 0.5, "max_rounds": 2}])
def test_a_run_has_them_however_it_ends(engine, options):
    assert_shares(simulate(random_hardware(2), engine=engine, **{"max_rounds": 25, **options}))


def test_a_network_with_no_route_left_has_none(surfnet):
    best = solve(replace(surfnet, events=[Event(1, "leave", route=route.id) for route in surfnet.routes]))
    assert_shares(best)
    assert best.route_gaps.tolist() == [0] * 4


def test_prices_that_overflow_give_infinite_shares(surfnet):
    bounds = certify(surfnet, [0.5] * 4, [1e308] * 18, [1e-300] * 4)
    assert bounds.route_gaps.sum() + bounds.link_gaps.sum() == bounds.gap == np.inf


def test_any_round_can_be_rebuilt_from_the_history(surfnet):
    scenario = replace(surfnet, events=[Event(3, "leave", route="1")])
    run = simulate(scenario, history=True)
    tables = run.rate_history, run.price_history, run.fidelity_price_history
    for number in range(7):
        rebuilt = allocation_in_round(
            scenario, number, *([*zip(*each.values(), strict=True)][number] for each in tables)
        )
        assert_shares(rebuilt)
        assert rebuilt.gap == pytest.approx(run.trace["gap"][number], rel=1e-6)


def test_they_are_printed_and_saved(cli):
    printed = cli("run", "switch", "--max-rounds", 4, "--json").json
    qnumdist.save_run(simulate(qnumdist.load("switch"), max_rounds=4), "out")
    (saved,) = qnumdist.load_results("out").runs.values()
    for summary in (printed, saved.summary):
        shares = [row["gap"] for key in ("routes", "links", "nodes") for row in summary[key]]
        assert sum(shares) == pytest.approx(summary["gap"], rel=1e-10)


def test_the_reason_names_those_who_hold_the_gap():
    scenario = qnumdist.load("grid:5,routes=60,min_fidelity=0.95")
    run = simulate(scenario, engine="lockstep", max_rounds=40, floor_momentum=False)
    percent, names = re.search(r"(\d+)% of the gap is on routes? (.*?), [^,]* floors?", run.reason).groups()
    places = [int(name) - 1 for name in re.findall(r"'(\d+)'", names)]
    assert places == np.argsort(-run.route_gaps)[: len(places)].tolist()
    assert int(percent) == round(100 * run.route_gaps[places].sum() / run.gap)
    assert run.fidelities[places].min() == pytest.approx(0.95, abs=1e-3)
    assert "of the gap" not in simulate(scenario, engine="lockstep").reason


def test_a_gap_that_nobody_holds_is_called_spread():
    run = simulate(Scenario.from_incidence(np.ones((2, 20)), [50, 80]), max_rounds=1)
    assert "spread widely, with at most 5% on route" in run.reason


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"routes.2.min_fidelity": 0.99}, "floor of route '2'"),
        ({"links.18.rate_constant": 2}, "threshold of route '2'"),
        ({"nodes.Zwolle.capacity": 0.2}, "capacity of node 'Zwolle'"),
        ({"routes.3.max_rate": 0.1}, "max_rate of route '3'"),
        ({"routes.3.max_rate": 0.45, "nodes.Zwolle.capacity": 0.2}, "capacity of node 'Zwolle'"),
        ({"routes.4.min_rate": 0.9}, "min_rate of route '4'"),
        ({"links.1.rate_constant": 0.1, "measure": "negativity"}, "rate constant of link '1'"),
    ],
)
def test_the_reason_names_the_limit_that_forced_the_cut(surfnet, settings, limit):
    scenario = with_settings(surfnet, settings)
    problem = problem_of(scenario)
    with np.errstate(all="ignore"):
        cut = cut_to_feasible(problem, np.full(4, 0.5))
    assert limit_in_words(problem, cut.limit) == f"the {limit}"


def test_a_run_that_is_cut_says_by_what(surfnet):
    scenario = with_settings(surfnet, {"routes.2.min_fidelity": 0.99})
    assert "the floor of route '2' forced" in simulate(scenario, max_rounds=1, start_factor=0.1).reason
