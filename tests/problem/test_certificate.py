import numpy as np
import pytest
from networks import FORMULAS, floors, random_scenario, utility, werners
from scipy.optimize import minimize_scalar

import qnumdist
from qnumdist.problem import responses
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.certificate import certify, dual_bound
from qnumdist.problem.copies import MOST_COPIES, Copies


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_at_wild_rates_and_prices(seed):
    scenario, random = random_scenario(seed, decades=6, weight_decades=3), np.random.default_rng(seed)
    problem, best = problem_of(scenario), qnumdist.solve(scenario)
    routes, links = problem.paths.shape
    for spread in (1e-6, 1e-3, 0.1, 1, 5, 20):
        for _ in range(6):
            rates = best.rates[problem.route_places] * np.exp(spread * random.normal(size=routes))
            prices = best.prices[problem.link_places] * np.exp(spread * random.normal(size=links))
            found = certify(problem, rates, prices, np.exp(2 + spread * random.normal(size=routes)))
            assert found.utility <= best.dual_bound
            assert best.utility <= found.dual_bound < np.inf
            feasible = found.rates[np.argsort(problem.route_places)]
            assert np.all(werners(scenario, feasible) >= floors(scenario) - 1e-14)
            assert found.rates * (1 + found.infeasibility) == pytest.approx(rates, rel=1e-12)
            if spread <= 1:
                assert found.utility == pytest.approx(utility(scenario, feasible), rel=1e-7)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("price", [1e-3, 0.05, 3.0])
def test_the_bound_is_the_maximum_that_it_claims_to_be(name, price):
    scenario = qnumdist.Scenario.from_incidence([[1]], 50.0, measure=name)
    least = max(floors(scenario)[0], qnumdist.check_measure(name).threshold + 1e-6)

    def loss(u):  # With one link and one route, ν = 1 and the rate is 1/price.
        return -np.log(FORMULAS[name](u)) - np.log((1 - u) * 50 * price)

    inner = min(loss(least), minimize_scalar(loss, bounds=(least, 1 - 1e-9), options={"xatol": 1e-11}).fun)
    bound = dual_bound(problem_of(scenario), np.array([price]), np.array([7.0]))
    assert bound == pytest.approx(-np.log(price) - inner, abs=1e-10)


def test_the_series_and_the_blocks_change_nothing(monkeypatch):
    def run():
        scenario = qnumdist.generate("grid", 8, routes=1500, measure=["secret-key", "teleportation"])
        return qnumdist.simulate(scenario, engine="lockstep", max_rounds=40)

    fast = run()
    monkeypatch.setattr(responses, "_MAX_TERMS", 0)
    monkeypatch.setattr("qnumdist.problem.arrays._BLOCK_CROSSINGS", 500)
    plain = run()
    assert fast.trace["dual_bound"] == pytest.approx(plain.trace["dual_bound"], rel=1e-13)
    assert fast.rates == pytest.approx(plain.rates, rel=1e-11)


@pytest.mark.parametrize(
    "method",
    [{}, {"step": 3.3}, {"rule": "adam", "step": 10}, {"algorithm": "accelerated"}, {"algorithm": "primal"}],
    ids=str,
)
def test_certifying_rounds_together_changes_no_bit(monkeypatch, method):
    scenario = qnumdist.generate("grid", 5, routes=60, measure=list(FORMULAS))
    scenario = qnumdist.with_settings(scenario, {"swap_success": 0.9, "base_fidelity": 0.999})
    counts, certify_rounds = [], Copies.certify
    monkeypatch.setattr(
        Copies, "certify", lambda *given: counts.append(len(given[1])) or certify_rounds(*given)
    )
    options = {"engine": "lockstep", "max_rounds": 70, "tol": 1e-5, "start_factor": 0.1, **method}
    together = qnumdist.simulate(scenario, **options)
    assert max(counts) == MOST_COPIES
    assert together.trace["infeasibility"].any()
    monkeypatch.setattr("qnumdist.engines.lockstep.factored.MOST_COPIES", 1)
    singly = qnumdist.simulate(scenario, **options)
    assert (together.reason, together.rates.tolist()) == (singly.reason, singly.rates.tolist())
    np.testing.assert_equal(together.trace, singly.trace)


def test_a_users_measure_never_sees_rounds_past_a_divergence():
    def cube(werner):
        assert not np.isnan(werner).any()
        return werner**3

    scenario = qnumdist.generate("grid", 3, measure=qnumdist.Measure("cube", cube))
    assert qnumdist.simulate(scenario, engine="lockstep", step=5).status == "diverged"


def test_products_do_without_scipys_kernels(monkeypatch, surfnet):
    def bounds():
        return qnumdist.simulate(surfnet, engine="lockstep").trace["dual_bound"].tolist()

    expected = bounds()
    with pytest.raises(ValueError, match="dimension"):
        problem_of(surfnet).over_links(np.ones(3))
    monkeypatch.setattr("qnumdist.problem.products.csr_matvec", None)
    monkeypatch.setattr("qnumdist.problem.products.csc_matvec", None)
    assert bounds() == expected
