"""`accelerated`, and the node agent that it shares with `dual`."""

from dataclasses import replace

import numpy as np
import pytest
from networks import FAULTS, assert_true_bounds, known_optima, random_hardware, random_scenario, with_routes

import qnumdist
from qnumdist import Event, Link, Node, Route, Scenario

OPTIMA = known_optima()


def converged(scenario, algorithm="accelerated", **options):
    run = qnumdist.simulate(scenario, algorithm=algorithm, **{"tol": 1e-6, "max_rounds": 1000, **options})
    assert run.status == "converged", run.reason
    return run


def one_fibre(capacities, events=()):
    """Two routes of weights 1 and 2, which alone would take about 10 pairs/s in all."""
    return Scenario(
        [Link("fibre", 100.0, nodes=["x", "y"])],
        [Route("light", ["fibre"]), Route("heavy", ["fibre"], weight=2)],
        nodes=[Node(name, capacity=capacity) for name, capacity in zip("xy", capacities, strict=True)],
        events=events,
    )


@pytest.mark.parametrize("name", OPTIMA)
def test_it_reaches_ipopts_optimum(name):
    scenario, best = OPTIMA[name]
    run = converged(scenario, tol=1e-9)
    assert run.utility == pytest.approx(best, abs=1e-8)
    assert_true_bounds(run)


@pytest.mark.parametrize("options", [{}, {"delay_ms": 20}])
def test_the_engines_agree(options):
    event, lockstep = (
        qnumdist.simulate(
            random_hardware(1), algorithm="accelerated", engine=engine, max_rounds=20, **options
        )
        for engine in ("event", "lockstep")
    )
    assert event.trace["dual_bound"] == pytest.approx(lockstep.trace["dual_bound"], rel=1e-7)


def test_it_needs_few_rounds_without_floors():
    """With unequal weights, routes near their thresholds can tie, so the bound is on the median."""
    rounds = []
    for seed in range(3):
        plain, random = (
            qnumdist.generate("waxman", 30, routes=100, seed=700 + seed),
            np.random.default_rng(seed),
        )
        measures = random.choice(["secret-key", "distillable", "negativity"], 100).tolist()
        unequal = with_routes(plain, measure=measures, weight=30 ** random.uniform(-1, 1, 100))
        assert converged(plain, engine="lockstep").rounds <= 10
        rounds.append(converged(unequal, engine="lockstep").rounds)
        assert rounds[-1] < converged(unequal, "dual", engine="lockstep").rounds / 2
    assert np.median(rounds) <= 20


def test_a_route_above_its_floor_gets_no_floor_momentum():
    """Teleportation's free μ is above its release price, so that price cannot tell that a floor binds."""
    scenario, _ = OPTIMA["mixed"]
    assert converged(scenario).rounds <= converged(scenario, "dual").rounds


@pytest.mark.parametrize("margin", [1e-3, 1e-5])
def test_a_near_tie_between_floors_is_settled(margin):
    routes = [Route("short", ["shared"]), Route("long", ["shared", "idle"])]
    scenario = Scenario([Link("shared", 100.0), Link("idle", 50 / margin)], routes)
    run = converged(qnumdist.with_settings(scenario, {"min_fidelity": 0.97}), max_rounds=400)
    assert run.rates == pytest.approx([2, 2], rel=5e-3)  # They share the load that leaves w = 0.96.


@pytest.mark.parametrize("seed", range(3))
def test_it_converges_on_wild_scenarios_under_faults(seed):
    scenario = random_scenario(seed, links=5, routes=6, decades=6, weight_decades=3)
    assert_true_bounds(converged(scenario, seed=seed, **FAULTS))


def test_links_do_not_hold_back_a_floor_whose_rates_are_pinned():
    scenario = random_hardware(2, room=0.02)
    assert converged(scenario, engine="lockstep", max_rounds=200).utility == pytest.approx(
        qnumdist.solve(scenario).utility, abs=1e-4
    )


@pytest.mark.parametrize("algorithm", ["dual", "accelerated"])
def test_the_tighter_of_two_nearly_equal_nodes_takes_the_price(algorithm):
    run = converged(one_fibre([1.0, 1.0001]), algorithm, tol=1e-8, max_rounds=300)
    assert run.rates == pytest.approx([1 / 3, 2 / 3], rel=1e-6)
    assert run.node_prices[1] < 1e-3 * run.node_prices[0]


@pytest.mark.parametrize("options", [{}, {"floor_momentum": False}, {"rule": "constant", "step": 0.003}])
def test_a_slack_nodes_price_comes_back(options):
    slack = one_fibre([1000.0, None])
    assert qnumdist.simulate(slack, tol=0, max_rounds=60, **options).node_prices[0] < 1e-12
    squeezed = replace(slack, events=[Event(60, "change", node="x", capacity=3.0)])
    run = converged(squeezed, "dual", max_rounds=120, **options)
    assert run.rates == pytest.approx([1, 2], rel=1e-3)
