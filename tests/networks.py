"""Networks for tests, and the problem's mathematics written again from the paper, sharing no code."""

from dataclasses import replace

import numpy as np
from scipy.special import entr

import qnumdist
from qnumdist import Link, Node, Route, Scenario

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


def random_hardware(seed, nodes=7, routes=12, decades=1.5, weight_decades=1.0, room=None):
    """A feasible scenario with every hardware key in play, many of whose limits bind.

    Limits are laid around rates known to be feasible. With `room`, those rates become the minima, and
    the tightest floors and capacities have only that share to spare.
    """
    random = np.random.default_rng(seed)

    def some(chance, **keys):
        return keys if random.random() < chance else {}

    shape = qnumdist.generate("waxman", nodes, routes=routes, seed=seed)
    noise = 0.02 / max(len(route.links) for route in shape.routes)
    links = [
        Link(
            link.id,
            10 ** random.uniform(1, 1 + decades),
            nodes=link.nodes,
            **some(0.7, base_fidelity=1 - noise * random.random()),
            **some(0.3, modes=random.integers(2, 9)),
        )
        for link in shape.links
    ]
    hardware = [
        Node(
            f"n{index + 1}",
            **some(0.6, swap_fidelity=1 - noise * random.random()),
            **some(0.6, swap_success=random.uniform(0.4, 1)),
            **some(0.5, coherence_time_s=2.0, storage_time_s=noise * random.random()),
        )
        for index in range(nodes)
    ]
    weights = 10 ** random.uniform(-weight_decades / 2, weight_decades / 2, routes)
    measures = random.choice(list(FORMULAS), routes)
    free = with_routes(Scenario(links, shape.routes, nodes=hardware), weight=weights, measure=measures)
    crossings = incidence(free)
    constants = np.array([link.effective_rate_constant for link in links])
    rates = random.uniform(0.2, 1, routes) / (crossings.T @ (crossings.sum(axis=1) / constants))
    rates *= 0.13 / (crossings.T @ (crossings @ rates / constants)).max() * successes(free)

    def spare():
        return 1 + (random.uniform(0.05, 0.6) if room is None else room * random.uniform(1, 3))

    limited = []
    for route, rate, werner in zip(free.routes, rates, werners(free, rates), strict=True):
        keys = some(0.3, min_fidelity=(1 + 3 * werner ** spare()) / 4)
        keys |= some(0.3 if room is None else 0.9, min_rate=rate)
        keys |= some(0.3, max_rate=rate * random.choice([1, 1.1, 2]))
        limited.append(replace(route, **keys))
    loads = node_loads(free, rates)
    hardware = [
        replace(node, **some(0.5 * (load > 0), capacity=load * spare()))
        for node, load in zip(hardware, loads, strict=True)
    ]
    return Scenario(links, limited, nodes=hardware, name=f"hardware-{seed}")


def random_queues(seed, bare=0.0):
    """A mesh with noise, lossy swaps and unequal memories. The share `bare` of its links has no headroom."""
    random = np.random.default_rng(seed)
    shape = qnumdist.generate("waxman", 7, routes=10, seed=seed, measure=list(FORMULAS))

    def headroom():
        return (
            None if random.random() < bare else "auto" if random.random() < 0.5 else random.uniform(300, 900)
        )

    links = [
        Link(link.id, random.uniform(2e4, 6e4), nodes=link.nodes, base_fidelity=0.998, headroom=headroom())
        for link in shape.links
    ]
    nodes = [
        Node(
            f"n{index + 1}",
            coherence_time_s=10 ** random.uniform(-1, 0),
            storage_time_s=1e-4,
            swap_fidelity=0.999,
            swap_success=random.uniform(0.6, 1),
        )
        for index in range(7)
    ]
    return Scenario(links, shape.routes, nodes=nodes, name=f"queues-{seed}")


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


def incidence(scenario):
    return np.array([[str(link.id) in route.links for route in scenario.routes] for link in scenario.links])


def qubits(scenario):
    """Nodes × routes: 1 at a route's end and 2 where it passes through, for paths without loops."""
    ends = [[str(node.id) in (link.nodes or ()) for link in scenario.links] for node in scenario.nodes]
    return np.array(ends, dtype=int).reshape(-1, len(scenario.links)) @ incidence(scenario)


def successes(scenario):
    return np.prod(
        np.array([[node.swap_success for node in scenario.nodes]]).T ** (qubits(scenario) == 2), axis=0
    )


def node_loads(scenario, rates):
    return (qubits(scenario) > 0) @ (rates / successes(scenario))


def werners(scenario, rates):
    """Of delivered rates, with all noise."""
    crossings, links = incidence(scenario), scenario.links
    usage = crossings @ (rates / successes(scenario)) / [link.effective_rate_constant for link in links]
    link_werner = (1 - usage) * [(4 * link.base_fidelity - 1) / 3 for link in links]
    werner = np.array([link_werner[column].prod() for column in crossings.T])
    for node, stored in zip(scenario.nodes, qubits(scenario), strict=True):
        werner *= np.where(stored == 2, (4 * node.swap_fidelity - 1) / 3, 1)
        werner *= np.exp(-stored * node.storage_time_s / (node.coherence_time_s or np.inf))
    return werner


def assert_feasible(scenario, rates):
    capacities = np.array([node.capacity or np.inf for node in scenario.nodes])
    assert np.all(werners(scenario, rates) >= floors(scenario) - 1e-14)
    assert np.all(node_loads(scenario, rates) <= capacities * (1 + 1e-14))
    for route, rate in zip(scenario.routes, rates, strict=True):
        assert route.min_rate * (1 - 1e-14) <= rate <= (route.max_rate or np.inf) * (1 + 1e-14)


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
