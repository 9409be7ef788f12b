"""The hardware model against physics and closed forms, and its optimum and certificate."""

from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from networks import (
    FORMULAS,
    assert_feasible,
    floors,
    node_loads,
    random_hardware,
    successes,
    utility,
    werners,
)
from scipy.optimize import minimize

import qnumdist
from qnumdist import Link, Node, Route, Scenario, with_settings
from qnumdist.elementwise import ARRAYS, FLOATS
from qnumdist.measures.measure import log_terms
from qnumdist.network.keys import HARDWARE
from qnumdist.network.scenario import hardware_keys
from qnumdist.problem.arrays import demand_of, problem_of
from qnumdist.problem.certificate import certify

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)


def depolarised(state, qubit, kept):
    count = round(np.log2(len(state)))
    gates = [reduce(np.kron, [np.eye(2**qubit), pauli, np.eye(2 ** (count - qubit - 1))]) for pauli in PAULIS]
    return kept * state + (1 - kept) * sum(gate @ state @ gate.conj().T for gate in gates) / 4


def swapped(left, right, fidelity):
    """A noisy Bell measurement of the two inner qubits, with the correction that each outcome calls for."""
    state = depolarised(np.kron(left, right), 1, (4 * fidelity - 1) / 3)
    outcomes = [reduce(np.kron, [np.eye(2), BELL @ np.kron(np.eye(2), pauli), pauli]) for pauli in PAULIS]
    return sum(outcome @ state @ outcome.conj().T for outcome in outcomes)


def test_noise_agrees_with_density_matrices():
    links = [Link(j, 50 * (j + 1), nodes=(j, j + 1), base_fidelity=0.99 - j / 100) for j in range(3)]
    nodes = [
        Node(n, swap_fidelity=0.98 - n / 100, swap_success=0.5, coherence_time_s=1 + n, storage_time_s=0.02)
        for n in range(4)
    ]
    best = qnumdist.solve(Scenario(links, [Route("r", [0, 1, 2], measure="negativity")], nodes=nodes))
    taken, pairs = best.rates[0] / 0.5**2, []  # The ends make no swap.
    for link, *ends in zip(links, nodes, nodes[1:], strict=False):
        pair = depolarised(np.outer(BELL, BELL), 0, 1 - taken / link.rate_constant)
        pair = depolarised(pair, 1, (4 * link.base_fidelity - 1) / 3)
        assert (4 * BELL @ pair @ BELL - 1) / 3 == pytest.approx(best.link_werner[link.id], abs=1e-14)
        for qubit, node in enumerate(ends):
            pair = depolarised(pair, qubit, np.exp(-node.storage_time_s / node.coherence_time_s))
        pairs.append(pair)
    state = swapped(swapped(pairs[0], pairs[1], nodes[1].swap_fidelity), pairs[2], nodes[2].swap_fidelity)
    werner = best.werner[0]
    assert state == pytest.approx(werner * np.outer(BELL, BELL) + (1 - werner) * np.eye(4) / 4, abs=1e-14)
    assert best.fidelities[0] == pytest.approx(BELL @ state @ BELL, abs=1e-14)
    assert best.loads == pytest.approx([taken] * 3)
    assert best.node_loads == pytest.approx([taken] * 4)


@pytest.mark.parametrize("find", [qnumdist.solve, qnumdist.simulate])
def test_a_switch_with_five_users_has_its_closed_form(find):
    pairs = list(combinations(range(5), 2))
    result = find(
        Scenario(
            [Link(user, 1e9, nodes=(user, "switch")) for user in range(5)],
            [Route(f"{b}-{a}", [b, a], measure="negativity", weight=b + 1) for a, b in pairs],
            nodes=[Node("switch", capacity=150), Node(4, capacity=37.5), Node(0, capacity=1000)],
        )
    )
    # The busiest user's 37.5 pairs/s go equally to its four routes, the other 112.5 to the rest by weight.
    assert result.rates == pytest.approx(
        [37.5 / 4 if b == 4 else 112.5 * (b + 1) / 20 for _, b in pairs], 1e-4
    )
    assert result.node_prices == pytest.approx([20 / 112.5, 20 / 37.5 - 20 / 112.5, 0], abs=1e-4)
    assert result.node_loads[:2] == pytest.approx([150, 37.5], rel=1e-4)
    assert result.utility == pytest.approx(76.19295652123134, abs=4e-7)  # Ipopt's.


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({"modes": 3}, 60),
        ({"base_fidelity": 0.85}, 17.5),
        ({"min_rate": 25}, 25),
        ({"max_rate": 7}, 7),
        ({"min_rate": 9, "max_rate": 9}, 9),
        ({"capacity": 11, "max_rate": 12}, 11),
    ],
)
def test_one_link_in_closed_form(keys, rate):
    """x (3c(1 − x/d) − 1) peaks at d (1 − 1/(3c))/2."""
    alone = Scenario([Link(1, 60, nodes=("a", "b"))], [Route(1, [1], measure="negativity")])
    assert qnumdist.solve(with_settings(alone, keys)).rates == pytest.approx([rate], rel=1e-5)


def test_a_route_that_passes_a_node_twice_takes_its_noise_twice_and_its_capacity_once():
    path = ["s", "x", "a", "b", "x", "t"]
    links = [Link(hop, 1e12, nodes=path[hop : hop + 2]) for hop in range(5)]
    node = Node("x", capacity=8, swap_success=0.5, swap_fidelity=0.97)
    best = qnumdist.solve(Scenario(links, [Route(1, path=path)], nodes=[node]))
    assert (best.rates[0], best.werner[0], best.node_loads[0]) == pytest.approx((2, 0.96**2, 8))


def test_the_built_in_switch_is_limited_by_both_capacities():
    best = qnumdist.solve(qnumdist.load("switch"))
    assert best.node_loads == pytest.approx([150, 30])
    assert best.rates.sum() == pytest.approx(75)


def test_random_scenarios_have_every_key_in_play():
    assert hardware_keys(random_hardware(0, routes=30)) == {
        key for keys in HARDWARE.values() for key in keys
    } - {"headroom"}  # test_headroom.py has that.


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # From older SLSQP.
@pytest.mark.parametrize("seed", range(5))
def test_scipy_finds_the_same_optimum(seed):
    scenario = random_hardware(seed, nodes=5, routes=6)
    routes, ours = scenario.routes, qnumdist.solve(scenario)
    least = np.maximum(floors(scenario), [route.measure.threshold + 1e-4 for route in routes])
    capacities = np.array([node.capacity or 1e9 for node in scenario.nodes])
    bounds = np.log([(route.min_rate or 1e-6, route.max_rate or 1e4) for route in routes])

    def room(logs):
        rates = np.exp(logs)
        return np.append(werners(scenario, rates) - least, 1 - node_loads(scenario, rates) / capacities)

    with np.errstate(all="ignore"):
        theirs = minimize(
            lambda logs: np.nan_to_num(-utility(scenario, np.exp(logs)), nan=1e6),
            np.maximum(bounds[:, 0], -7),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-13, "maxiter": 500},
        )
    assert ours.utility == pytest.approx(-theirs.fun, abs=1e-7)
    assert ours.rates == pytest.approx(np.exp(theirs.x), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "kind",
    [{"decades": 20, "weight_decades": 10}, {"nodes": 4}, {"room": 1e-4}, {"room": 1e-10}],
    ids=["badly scaled", "tied", "little room", "next to no room"],
)
def test_hard_scenarios_are_solved(seed, kind):
    scenario = random_hardware(seed, **{"nodes": 10, "routes": 30, **kind})
    best = qnumdist.solve(scenario)
    assert best.status == "converged"
    assert_feasible(scenario, best.rates)
    assert all(r.min_rate <= x <= (r.max_rate or x) for r, x in zip(scenario.routes, best.rates, strict=True))
    assert best.werner == pytest.approx(werners(scenario, best.rates), rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_bounds_hold_at_wild_rates_and_prices(seed):
    scenario, random = random_hardware(seed, decades=5, weight_decades=3), np.random.default_rng(seed)
    problem, best = problem_of(scenario), qnumdist.solve(scenario)
    optimal = (
        (best.rates / successes(scenario))[problem.route_places],
        best.prices[problem.link_places],
        best.fidelity_prices[problem.route_places],
        best.node_prices[problem.node_places] + 1e-9,
    )
    for spread in np.repeat([1e-6, 1e-3, 0.1, 1, 5, 20], 5):
        found = certify(problem, *(each * np.exp(spread * random.normal(size=len(each))) for each in optimal))
        assert -np.inf < found.held_utility <= found.utility <= best.dual_bound
        assert best.utility <= found.dual_bound < np.inf
        rates = found.rates[np.argsort(problem.route_places)] * successes(scenario)
        assert_feasible(scenario, rates)
        if spread <= 1:
            assert found.utility == pytest.approx(utility(scenario, rates), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_an_agent_has_the_same_demand_as_its_row(seed):
    problem = problem_of(random_hardware(seed))
    whole, depths = problem.demand, problem.demand.max_depth / 2
    terms, rates = np.array(log_terms(whole.measure, depths, ARRAYS)), whole.rate_at(np.full(12, 2.0))
    for row, place in enumerate(problem.route_places):
        own = demand_of(problem.period, place)
        assert (own.max_depth, own.rate_at(2.0)) == pytest.approx((whole.max_depth[row], rates[row]), 1e-12)
        assert log_terms(own.measure, depths[row], FLOATS) == pytest.approx(terms[:, row], rel=1e-10)
        limited = problem.node_places[problem.node_paths[[row]].indices]
        touched = {node for node, _ in problem.period.wiring.visits(place)}
        assert sorted(limited) == sorted(node for node in touched if problem.period.nodes[node].capacity)


def held(scenario, rates):
    problem = problem_of(scenario)
    routes, links = problem.paths.shape
    return certify(problem, np.asarray(rates, float)[problem.route_places], np.ones(links), np.ones(routes))


def test_holding_more_than_a_capacity_is_charged_but_is_no_violation():
    scenario = Scenario(
        [Link(1, 1e12, nodes=("a", "b"))], [Route(1, [1], weight=2)], nodes=[Node("a", capacity=5)]
    )
    found = held(scenario, [15])
    assert (found.utility, found.violations) == (pytest.approx(2 * np.log(5)), 0)
    assert found.held_utility == pytest.approx(2 * np.log(5 / 3))


@pytest.mark.parametrize(
    ("rate", "violations", "worth"),
    [
        (10, 0, 0.425),
        (10 + 1e-11, 0, 0.425),
        (30, 1, FORMULAS["negativity"](0.7)),
        (80, 1, 425e-6),
        (300, 1, 425e-6),
    ],
    ids=["on the floor", "rounding", "below the floor", "worthless", "overloaded"],
)
def test_held_utility_by_its_definition(rate, violations, worth):
    found = held(Scenario.from_incidence([[1]], 100.0, measure="negativity", min_fidelity=0.925), [rate])
    cut = found.rates[0]
    worth *= 1 if worth > 1e-3 else FORMULAS["negativity"](1 - cut / 100) / 0.425
    assert found.violations == violations
    assert found.held_utility == pytest.approx(np.log(cut * worth) - np.log(rate / cut))


def test_violations_count_only_the_routes_that_suffer(surfnet):
    best = qnumdist.solve(surfnet)
    assert held(surfnet, best.rates).held_utility == pytest.approx(best.utility, abs=1e-12)
    assert held(surfnet, 3 * best.rates).violations == 4
    assert held(surfnet, 3 * best.rates).held_utility < best.utility - 4 * np.log(1000)
    assert (
        held(surfnet, best.rates * [100, 1, 1, 1]).violations == 2
    )  # The second shares links with the first.


def test_idle_keys_change_nothing(surfnet):
    idle = replace(surfnet, nodes=[Node("Delft", latitude=52, longitude=4.4, capacity=np.inf)])
    assert not hardware_keys(idle)
    assert qnumdist.solve(idle).rates.tolist() == qnumdist.solve(surfnet).rates.tolist()
