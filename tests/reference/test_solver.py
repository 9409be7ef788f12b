from dataclasses import replace

import numpy as np
import pytest
from networks import floors, known_optima, random_hardware, random_scenario, utility, werners
from scipy.optimize import minimize

import qnumdist
from qnumdist import Link, Scenario
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.resources import Resources
from qnumdist.reference.hessian import Hessian
from qnumdist.reference.point import Point

SOLVERS = [qnumdist.solve, qnumdist.simulate]


@pytest.mark.parametrize("find", SOLVERS)
def test_the_papers_table(surfnet, find):
    result = find(surfnet)
    assert result.rates == pytest.approx([0.8581, 0.7520, 0.7770, 0.7213], abs=1.5e-4)
    assert result.werner == pytest.approx([0.8991, 0.8950, 0.8994, 0.8945], abs=1.5e-4)
    assert result.fidelities == pytest.approx([0.9243, 0.9212, 0.9245, 0.9209], abs=1.5e-4)
    assert result.utility == pytest.approx(-4.540861, abs=5e-7)


def test_the_papers_formula_gives_another_optimum_than_its_table(surfnet):
    by_formula = replace(surfnet, links=[replace(link, rate_constant=None) for link in surfnet.links])
    assert qnumdist.solve(by_formula).utility == pytest.approx(-10.813205, abs=1e-6)


@pytest.mark.parametrize("find", SOLVERS)
@pytest.mark.parametrize("name", known_optima())
def test_ipopts_optima(name, find):
    scenario, expected = known_optima()[name]
    result = find(scenario)
    assert result.status == "converged"
    assert result.utility == pytest.approx(expected, abs=4e-8)


@pytest.mark.parametrize("seed", range(6))
def test_scipy_finds_the_same_optimum(seed):
    scenario = random_scenario(seed, links=4, routes=5, decades=1)
    least = np.maximum(floors(scenario), [route.measure.threshold + 1e-4 for route in scenario.routes])
    with np.errstate(all="ignore"):
        theirs = minimize(
            lambda logs: np.nan_to_num(-utility(scenario, np.exp(logs)), nan=1e6),
            np.full(5, -6.0),
            method="SLSQP",
            bounds=[(-12, 5)] * 5,
            constraints={"type": "ineq", "fun": lambda logs: werners(scenario, np.exp(logs)) - least},
            options={"ftol": 1e-13, "maxiter": 500},
        )
    ours = qnumdist.solve(scenario)
    assert ours.utility == pytest.approx(-theirs.fun, abs=1e-7)
    assert ours.rates == pytest.approx(np.exp(theirs.x), rel=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_badly_scaled_networks(seed):
    scenario = random_scenario(seed, links=20, routes=80, decades=20, weight_decades=8)
    best = qnumdist.solve(scenario)
    assert best.status == "converged"
    assert np.all(werners(scenario, best.rates) >= floors(scenario) - 1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_gradient_and_hessian_match_finite_differences(seed):
    scenario = random_scenario(seed, floors=False)
    problem, random = problem_of(scenario), np.random.default_rng(seed)
    rates = qnumdist.solve(scenario).rates[problem.route_places] * random.uniform(0.3, 0.6, 12)
    point, weights, step = Point.at(problem, rates), problem.demand.weight, random.normal(size=12)
    barrier_weights = problem.over_routes(weights * point.slopes)
    spend = rates * problem.over_links(barrier_weights / point.room)
    hessian = Hessian(Resources(problem), point, spend, barrier_weights, -weights * point.bends, [])
    order = np.argsort(problem.route_places)
    below, at, above = (utility(scenario, (rates * np.exp(t * step))[order]) for t in (-1e-4, 0, 1e-4))
    image = hessian.times(hessian.direction(step))
    assert (weights - spend) @ step == pytest.approx((above - below) / 2e-4, rel=1e-6)
    assert step @ image == pytest.approx((2 * at - above - below) / 1e-8, rel=1e-4)
    assert hessian.solve_directly(image, 0.0).step == pytest.approx(step)
    assert hessian.solve_iteratively(image, hessian.plain, 1e-10, np.inf, 50).step == pytest.approx(step)


@pytest.mark.parametrize("dense_links", [0, 5000])
def test_direct_solves_alone_reach_the_optimum(monkeypatch, dense_links):
    monkeypatch.setattr(Hessian, "solve_iteratively", lambda *_: None)
    monkeypatch.setattr("qnumdist.reference.hessian.DENSE_ROWS", dense_links)
    scenario, expected = known_optima()["floors"]
    assert qnumdist.solve(scenario).utility == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("find", SOLVERS)
@pytest.mark.parametrize("factor", [1e-200, 1e-7, 1e150])
def test_rescaling_changes_only_the_scale(find, factor):
    scenario = random_scenario(3, floors=False)
    scaled = replace(scenario, links=[Link(link.id, link.rate_constant * factor) for link in scenario.links])
    one, other = find(scenario), find(scaled)
    assert other.status == "converged"
    assert other.rates / factor == pytest.approx(one.rates, rel=1e-5)
    assert other.prices * factor == pytest.approx(one.prices, rel=1e-5)
    shift = np.log(factor) * sum(route.weight for route in scenario.routes)
    assert other.utility - shift == pytest.approx(one.utility, abs=1e-8)


@pytest.mark.parametrize("find", SOLVERS)
def test_relabelling_changes_only_the_labels(find):
    scenario = random_scenario(5)
    renamed = Scenario(
        [replace(link, id=f"x{link.id}") for link in scenario.links[::-1]],
        [
            replace(r, id=n, links=[f"x{name}" for name in r.links[::-1]])
            for n, r in enumerate(scenario.routes[::-1])
        ],
    )
    one, other = find(scenario), find(renamed)
    assert other.rates[::-1] == pytest.approx(one.rates, rel=1e-8)
    assert other.prices[::-1] == pytest.approx(one.prices, rel=1e-8)


@pytest.mark.parametrize("find", SOLVERS)
def test_an_unused_link_is_free_and_perfect(find):
    result = find(Scenario.from_incidence([[0], [1]], [5.0, 60.0], measure="negativity"))
    assert (result.prices[0], result.loads[0], result.link_werner[0]) == (0, 0, 1)
    assert result.rates == pytest.approx([20], rel=1e-4)  # x (2 − 3x/d) peaks at d/3.


def test_an_unreachable_tolerance_is_a_status_with_true_bounds():
    scenario, expected = known_optima()["teleportation"]
    result = qnumdist.solve(scenario, tol=0)
    assert result.status == "stalled"
    assert result.utility - 1e-11 <= expected <= result.dual_bound + 1e-11
    assert "raise tol" not in result.reason
    assert "floating point" in result.reason


@pytest.mark.parametrize("recipe", ["grid:10,routes=500", "star:700"])
def test_binding_floors_need_few_products_and_no_direct_solve(monkeypatch, recipe):
    products, times = [], Hessian.times
    monkeypatch.setattr(Hessian, "times", lambda *given: products.append(1) or times(*given))
    monkeypatch.setattr(Hessian, "solve_directly", lambda *_: pytest.fail("it factorised in link space"))
    monkeypatch.setattr("qnumdist.problem.resources._PIECE_ENTRIES", 5000)
    best = qnumdist.solve(qnumdist.load(f"{recipe},min_fidelity=0.95"))
    assert best.status == "converged"
    assert np.count_nonzero(best.fidelities < 0.95 + 1e-9) > 10
    assert len(products) < 15 * best.steps


@pytest.mark.parametrize("products", [1, 120])
def test_many_binding_floors_are_iterated_or_else_factorised(monkeypatch, products):
    scenario = qnumdist.load("star:100,min_fidelity=0.95")
    expected = qnumdist.solve(scenario).utility
    for name, value in (
        ("_SPARSE_ROWS", 0),
        ("_ITERATED_ROWS", 0),
        ("DENSE_ROWS", 0),
        ("_MOST_PRODUCTS", products),
    ):
        monkeypatch.setattr(f"qnumdist.reference.stiff_system.{name}", value)
    monkeypatch.setattr("qnumdist.problem.resources._DENSE_SPEEDUP", 0)
    monkeypatch.setattr(Hessian, "solve_directly", lambda *_: pytest.fail("it factorised in link space"))
    assert qnumdist.solve(scenario).utility == pytest.approx(expected, abs=1e-8)


def test_direct_solves_take_capacities_and_bounds(monkeypatch):
    scenario = random_hardware(1)
    expected = qnumdist.solve(scenario).utility
    monkeypatch.setattr(Hessian, "solve_iteratively", lambda *_: None)
    assert qnumdist.solve(scenario).utility == pytest.approx(expected, abs=1e-9)
