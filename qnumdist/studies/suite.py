"""Fixed sets of generated scenarios to rank methods on. People publish figures from them: never edit one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from random import Random

from qnumdist.errors import InputError, unknown
from qnumdist.network.generators import generate
from qnumdist.network.node import Node
from qnumdist.network.scenario import Scenario
from qnumdist.network.settings import with_settings

_FOUR = ("secret-key", "distillable", "negativity", "teleportation")


def _plain(scenario: Scenario) -> Scenario:
    return scenario


def _mixed(scenario: Scenario) -> Scenario:
    random = Random("measures")
    return replace(
        scenario, routes=[replace(each, measure=_FOUR[int(4 * random.random())]) for each in scenario.routes]
    )


def _weights(scenario: Scenario) -> Scenario:
    """Mixed measures, with weights from 0.1 to 10."""
    random, routes = Random("weights"), _mixed(scenario).routes
    return replace(
        scenario, routes=[replace(each, weight=round(10 ** (2 * random.random() - 1), 2)) for each in routes]
    )


def _floors(scenario: Scenario) -> Scenario:
    return with_settings(scenario, {"min_fidelity": 0.925})


def _teleportation(scenario: Scenario) -> Scenario:
    return with_settings(scenario, {"measure": "teleportation"})


def _noise(scenario: Scenario) -> Scenario:
    return with_settings(scenario, {"base_fidelity": 0.998, "swap_fidelity": 0.999, "swap_success": 0.8})


def _shares(scenario: Scenario) -> list[float]:
    """Estimate each route's rate, in pairs/s, so that bounds and capacities can be set where they bind."""
    users = Counter(name for route in scenario.routes for name in route.links)
    each = {
        str(link.id): link.effective_rate_constant / users[str(link.id)]
        for link in scenario.links
        if str(link.id) in users
    }
    return [
        0.1 / len(route.links) * min(each[str(name)] for name in route.links) for route in scenario.routes
    ]


def _bounds(scenario: Scenario) -> Scenario:
    """Every fifth route has a minimum rate, and the one after it a maximum."""
    routes = list(scenario.routes)
    for place, share in enumerate(_shares(scenario)):
        if place % 5 < 2:
            key, factor = (("min_rate", 2.0), ("max_rate", 0.7))[place % 5]
            routes[place] = replace(routes[place], **{key: float(f"{factor * share:.2g}")})  # type: ignore[arg-type]
    return replace(scenario, routes=routes)


def _capacities(scenario: Scenario) -> Scenario:
    """The busiest fifth of the nodes can take only part of what their routes would like."""
    ends = {str(link.id): link.nodes or () for link in scenario.links}
    loads: dict[str, float] = {}
    for route, share in zip(scenario.routes, _shares(scenario), strict=True):
        for name in sorted({str(node) for link in route.links for node in ends[str(link)]}):
            loads[name] = loads.get(name, 0.0) + share
    busiest = sorted(loads, key=lambda name: (-round(loads[name], 6), name))[: max(1, len(loads) // 5)]
    return replace(
        scenario, nodes=[Node(name, capacity=float(f"{0.7 * loads[name]:.2g}")) for name in busiest]
    )


_KINDS: dict[str, Callable[[Scenario], Scenario]] = {
    "plain": _plain,
    "mixed": _mixed,
    "weights": _weights,
    "floors": _floors,
    "teleportation": _teleportation,
    "noise": _noise,
    "bounds": _bounds,
    "capacities": _capacities,
}
# Each row is a shape, its size, a number of random routes (or None for the shape's own), and a kind.
_SMALL = (
    ("parking-lot", 6, None, "plain"),
    ("waxman", 30, 100, "plain"),
    ("line", 6, 12, "mixed"),
    ("dumbbell", 6, 20, "weights"),
    ("grid", 3, 16, "floors"),
    ("grid", 4, 30, "noise"),
    ("waxman", 12, 25, "bounds"),
    ("star", 8, 16, "capacities"),
)
_NETWORKS = (
    ("line", 10, 30),
    ("star", 20, 60),
    ("dumbbell", 15, 60),
    ("grid", 6, 120),
    ("waxman", 20, 50),
    ("waxman", 50, 300),
    ("waxman", 150, 1000),
)
_FULL = (
    *(("parking-lot", 12, None, kind) for kind in ("plain", "mixed", "weights", "floors")),
    *((*network, kind) for network in _NETWORKS for kind in _KINDS),
)
SUITES = {"small": _SMALL, "full": _FULL}


def suite(name: str) -> list[Scenario]:
    if name not in SUITES:
        raise InputError(unknown("suite", name, SUITES))
    return [
        _KINDS[kind](generate(shape, size, routes=routes, seed=seed, name=f"{shape}:{size} {kind}"))
        for seed, (shape, size, routes, kind) in enumerate(SUITES[name])
    ]
