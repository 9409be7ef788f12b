"""`admm`: its two steps against a general optimiser, and its runs against known optima."""

import ast
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from networks import FORMULAS, assert_true_bounds, known_optima
from scipy.optimize import minimize

import qnumdist
from qnumdist import Event, Route
from qnumdist.algorithms import admm
from qnumdist.elementwise import ARRAYS
from qnumdist.measures.measure import log_terms
from qnumdist.problem.subproblem import Demand

OPTIMA = known_optima()
PORTS = SimpleNamespace(
    total=np.sum,
    reading=np.sum,
    to_all=lambda value: np.full(3, float(value)),
    log_terms=lambda demand, depth: log_terms(demand.measure, depth, ARRAYS),
)


def least(cost, start, slack, **keys):
    found = minimize(
        cost, start, method="SLSQP", constraints={"type": "ineq", "fun": slack}, tol=1e-13, **keys
    )
    return found.x


@pytest.mark.parametrize("seed", range(3))
def test_a_link_finds_the_nearest_point_that_it_can_supply(seed):
    random = np.random.default_rng(seed)
    rates, usages = random.uniform(0, 2, 3), random.uniform(-4, -2, 3)
    rho, sigma = random.uniform(0.2, 3, (2, 3))
    link = admm.AdmmLink(50.0, 1.0)
    link.price = 0.1
    log_rates, bids, usage, quotes = link.update(PORTS, (rates, usages, rho, sigma))
    best = least(
        lambda point: rho @ (point[:3] - rates) ** 2 + sigma @ (point[3] - usages) ** 2,
        np.zeros(4),
        lambda point: np.log(50) + point[3] - np.log(np.exp(point[:3]).sum()),
    )
    assert [*log_rates, usage[0]] == pytest.approx(best, abs=1e-5)
    assert bids == pytest.approx(link.price * np.exp(log_rates))
    assert quotes.sum() == pytest.approx(bids.sum())


@pytest.mark.parametrize(
    ("measure", "floor"), [("secret-key", 0.85), ("secret-key", 0.97), ("negativity", 0.6)]
)
def test_a_route_maximises_its_augmented_lagrangian(measure, floor):
    log_rates, bids, usages, quotes = np.array([[0, 1, -1], [0.2, 0.5, 0.1], [-3, -4, -3.5], [0.3, 0.1, 0.6]])
    route = admm.ConstantAdmmRoute(Demand.of(Route("r", ["a"], measure=measure, min_fidelity=floor)), 2.0)
    asked_rates, asked_usages, *_ = route.update(PORTS, (log_rates, bids, usages, quotes))

    def cost(point):
        y, z = point[0], point[1:]
        worth = y + np.log(max(FORMULAS[measure](np.prod(-np.expm1(z))), 1e-9)) - y * bids.sum() + quotes @ z
        return ((y - log_rates) ** 2).sum() + ((z - usages) ** 2).sum() - worth

    best = least(
        cost,
        [0, -5, -5, -5],
        lambda point: np.prod(-np.expm1(point[1:])) - (4 * floor - 1) / 3,
        bounds=[(None, None), *[(-9, -1)] * 3],
    )
    assert [asked_rates[0] - bids[0] / 2, *(asked_usages + quotes / 2)] == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "name"), [*(("admm", name) for name in OPTIMA), ("admm-constant", "parking-lot")]
)
def test_it_reaches_ipopts_optimum(algorithm, name):
    scenario, best = OPTIMA[name]
    run = qnumdist.simulate(scenario, algorithm=algorithm, engine="lockstep", tol=1e-6, max_rounds=200)
    assert run.status == "converged"
    assert run.utility == pytest.approx(best, abs=5e-6)
    assert_true_bounds(run)


def test_lost_and_repeated_messages_leave_no_bias():
    scenario, best = OPTIMA["surfnet"]
    run = qnumdist.simulate(scenario, algorithm="admm", engine="lockstep", loss=0.3, duplicate=0.3)
    assert run.status == "converged"
    assert run.utility == pytest.approx(best, abs=1e-8)


def test_it_recovers_as_routes_come_and_go_and_a_link_restarts():
    surfnet, _ = OPTIMA["surfnet"]
    link = surfnet.routes[2].links[0]
    events = [Event(10, "join", route="1"), Event(20, "leave", route="2"), Event(30, "restart", link=link)]
    run = qnumdist.simulate(replace(surfnet, events=events), algorithm="admm", tol=1e-6, loss=0.2)
    assert run.status == "converged"
    assert_true_bounds(run)


def test_it_imports_only_what_a_users_algorithm_could():
    imports = [
        node
        for node in ast.walk(ast.parse(Path(admm.__file__).read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom) and "qnumdist" in ast.unparse(node)
    ]
    assert [name.name for node in imports for name in node.names] == ["Algorithm"]
