"""The certificate for a user's own iterates."""

from dataclasses import replace

import numpy as np
import pytest
from networks import assert_feasible, known_optima, random_hardware, utility

import qnumdist
from qnumdist import Event, InputError, certify

CASES = {
    **{name: scenario for name, (scenario, _) in known_optima().items()},
    **{f"hardware {seed}": random_hardware(seed, routes=20) for seed in range(4)},
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_tight_near_the_optimum_and_true_everywhere(name):
    scenario, random = CASES[name], np.random.default_rng(0)
    best, weight = qnumdist.solve(scenario), sum(route.weight for route in scenario.routes)
    for prices in ((), (best.prices,), (None, best.fidelity_prices), (best.prices, best.fidelity_prices)):
        assert 0 <= certify(scenario, best.rates, *prices).mean_gap < 1e-9
    for spread in (1e-5, 0.1, 3):
        found = certify(scenario, best.rates * np.exp(spread * random.normal(size=len(best.rates))))
        assert found.utility <= best.dual_bound
        assert best.utility <= found.dual_bound < best.utility + (1e-8 * weight if spread < 0.1 else np.inf)
        assert found.gap == pytest.approx(found.mean_gap * weight)
        assert found.utility == pytest.approx(utility(scenario, found.rates))
        assert_feasible(scenario, found.rates)


def test_given_prices_are_the_ones_that_count():
    switch = qnumdist.load("switch")
    best = qnumdist.solve(switch)
    assert certify(switch, best.rates, 2 * best.prices).mean_gap > 1e-3
    assert certify(switch, best.rates, node_prices=[0, 0]).mean_gap > 1e-3
    assert certify(switch, best.rates, 0 * best.prices, node_prices=best.node_prices).mean_gap < 1e-9


def test_it_takes_a_runs_results_with_absent_routes_and_unused_links(surfnet):
    scenario = replace(surfnet, events=[Event(3, "leave", route=1)])
    run = qnumdist.simulate(scenario)
    found = certify(scenario, run.rates, run.prices)
    assert (run.rates[0], run.prices[0]) == (0, 0)
    assert found.utility == pytest.approx(run.utility, abs=1e-12)
    assert found.mean_gap < 1e-8
    with pytest.raises(InputError, match="route '1' is absent"):
        certify(scenario, [1, 1, 1, 1])
    dark = replace(surfnet, events=[Event(1, "fail", link=4), Event(1, "fail", link=14)])
    assert certify(dark, [0, 0, 0, 0]).gap == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 1],), "rates has 2 values; give 4 numbers"),
        ((1.0,), r"the shape \(\)"),
        ((["1"] * 4,), "not a list of numbers"),
        (([1, 1, np.nan, 1],), "route '3' has nan"),
        (([1, 0, 1, 1],), "route '2' has 0"),
        (([1] * 4, [1] * 17 + [-1]), "prices: link '18' has -1"),
        (([1] * 4, None, [1] * 18), "fidelity_prices has 18 values"),
    ],
)
def test_bad_iterates_are_named(surfnet, arguments, words):
    with pytest.raises(InputError, match=words):
        certify(surfnet, *arguments)
