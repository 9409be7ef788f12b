"""Networks for tests, and the problem's mathematics written again from the paper, sharing no code."""

from dataclasses import replace

import numpy as np
from scipy.special import entr

import qnumdist
from qnumdist import Link, Route, Scenario

FAULTS = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 20, "clock_jitter": 0.2}


def entropy(p):
    return (entr(p) + entr(1 - p)) / np.log(2)


def hashing(u):
    fidelity = (1 + 3 * u) / 4
    return 1 - entropy(fidelity) - (1 - fidelity) * np.log2(3)


FORMULAS = {
    "secret-key": lambda u: 1 - 2 * entropy((1 - u) / 2),
    "distillable": hashing,
    "negativity": lambda u: (3 * u - 1) / 4,
    "teleportation": lambda u: (1 + u) / 2,
    "log-negativity": lambda u: np.log2((1 + 3 * u) / 2),
    "formation": lambda u: entropy((1 + np.sqrt(1 - ((3 * u - 1) / 2) ** 2)) / 2),
}


def random_scenario(seed, links=8, routes=12, decades=2.0, weight_decades=1.0, floors=True):
    random = np.random.default_rng(seed)
    return Scenario(
        [Link(f"l{j}", 10 ** random.uniform(0, decades)) for j in range(links)],
        [
            Route(
                f"r{i}",
                [f"l{j}" for j in random.choice(links, random.integers(1, min(links, 5) + 1), replace=False)],
                measure=str(random.choice(list(FORMULAS))),
                weight=10 ** random.uniform(-weight_decades / 2, weight_decades / 2),
                min_fidelity=random.uniform(0.7, 0.98) if floors and random.random() < 0.3 else None,
            )
            for i in range(routes)
        ],
    )


def with_routes(scenario, **columns):
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return replace(
        scenario, routes=[replace(route, **row) for route, row in zip(scenario.routes, rows, strict=True)]
    )


def known_optima():
    """Scenarios with the utility that Ipopt found for each."""
    surfnet = qnumdist.load("surfnet")
    lot = np.ones((12, 4))
    lot[1:, 3] = 0
    return {
        "surfnet": (surfnet, -4.540860890763651),
        "mixed": (with_routes(surfnet, measure=list(FORMULAS)[:4]), -1.6329715385295867),
        "floors": (with_routes(surfnet, min_fidelity=[0.96, None, None, 0.94]), -4.992516180962905),
        "teleportation": (with_routes(surfnet, measure=["teleportation"] * 4), 5.004448869158183),
        "parking-lot": (Scenario.from_incidence(lot, 100.0), -6.3402121360564285),
    }


def werners(scenario, rates):
    incidence = np.array(
        [[str(link.id) in route.links for route in scenario.routes] for link in scenario.links]
    )
    link_werner = 1 - incidence @ rates / [link.effective_rate_constant for link in scenario.links]
    return np.array([link_werner[column].prod() for column in incidence.T])


def floors(scenario):
    usual = {"teleportation": 0.625}
    return np.array(
        [(4 * (r.min_fidelity or usual.get(r.measure.name, 0.25)) - 1) / 3 for r in scenario.routes]
    )


def utility(scenario, rates):
    terms = zip(scenario.routes, rates, werners(scenario, rates), strict=True)
    return sum(route.weight * np.log(rate * FORMULAS[route.measure.name](u)) for route, rate, u in terms)


def assert_true_bounds(run):
    """The reference is itself certified to about 1e-11 per unit weight, and lies below the optimum."""
    slack = 1e-10 * sum(route.weight for route in run.scenario.routes)
    trace = run.trace
    assert np.all(trace["utility"] <= trace["reference_utility"] + slack)
    assert np.all(trace["reference_utility"] <= trace["dual_bound"])
    assert np.all(trace["gap"] >= 0)
