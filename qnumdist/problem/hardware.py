"""What the links and nodes along a route do to its pairs: the noise added and the share delivered."""

import math

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array
from qnumdist.measures.measure import depth_of, werner_of
from qnumdist.network.node import Node, decay_of
from qnumdist.network.periods import Period
from qnumdist.problem.subproblem import Demand

_MOST_NOISE = 100.0  # Far past every threshold. With more, a floor would be lost in rounding beside it.


def demand_of(period: Period, place: int) -> Demand:
    """One route's own parameters, in floats."""
    route, places = period.routes[place], period.wiring.link_places
    noise = sum(depth_of(period.links[places[name]].base_fidelity) for name in route.links)
    loss = 0.0
    for node, passes in period.wiring.visits(place):
        noise += decay_of(period.nodes[node])
        if passes:
            noise += _swap_noise(period.nodes[node])
            loss -= math.log(period.nodes[node].swap_success)
    return Demand.of(route, noise, math.exp(-loss))


def noises_and_successes(period: Period) -> tuple[Array, Array]:
    """For every route of the scenario, its depth at rate 0 and the share of its pairs that it delivers."""
    noises, successes = np.zeros(len(period.routes)), np.ones(len(period.routes))
    if any(link.base_fidelity < 1 for link in period.links):
        noises += period.wiring.crossings @ np.array([depth_of(link.base_fidelity) for link in period.links])
    if nodes := period.nodes:
        touches, passes = period.wiring.touches_and_passes
        noises += touches @ np.array([decay_of(node) for node in nodes])
        noises += passes @ np.array([_swap_noise(node) for node in nodes])
        successes = np.exp(passes @ np.log([node.swap_success for node in nodes]))
    return np.minimum(noises, _MOST_NOISE), successes


def limited_paths(period: Period) -> csr_array:
    """A row for every route and a column for every node, with a 1 where it counts against a capacity."""
    limited = np.array([node.capacity is not None for node in period.nodes], dtype=float)
    touches = period.wiring.touches_and_passes[0]
    paths = csr_array(
        (limited[touches.indices], touches.indices.copy(), touches.indptr.copy()), touches.shape
    )
    paths.eliminate_zeros()
    return paths


def base_werner(period: Period) -> Array:
    """For every link, the Werner parameter of its pairs at rate 0."""
    werner: Array = werner_of(np.array([link.base_fidelity for link in period.links]))
    return werner


def node_loads(period: Period, rates: Array) -> Array:
    """For every node, with a capacity or not, what its routes take. `rates` has an entry for every route."""
    return (period.wiring.touches_and_passes[0] > 0).T @ rates if period.nodes else np.zeros(0)


def _swap_noise(node: Node) -> float:
    """Passing through takes a swap, and a second stored qubit."""
    return depth_of(node.swap_fidelity) + decay_of(node)
