"""What the links and nodes along a route do to its pairs: the noise added and the share delivered."""

import math

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array
from qnumdist.measures.measure import depth_of, werner_of
from qnumdist.network.node import Node, decay_of, decay_rate_of
from qnumdist.network.periods import Period
from qnumdist.problem.subproblem import Demand

# Noise is capped at this depth, far past every threshold. Beside more, a floor would be lost in rounding.
_MOST_NOISE = 100.0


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
    if any(period.links[places[name]].headroom for name in route.links):
        noise += _queue_noise(period, place)
    return Demand.of(route, noise, math.exp(-loss))


def noises_and_successes(period: Period, waiting: bool = True) -> tuple[Array, Array]:
    """For every route of the scenario, its depth at rate 0 and the share of its pairs that it delivers.

    Without `waiting`, the depth is that of a pair which spends no time in queues.
    """
    noises, successes = np.zeros(len(period.routes)), np.ones(len(period.routes))
    if any(link.base_fidelity < 1 for link in period.links):
        noises += period.wiring.crossings @ np.array([depth_of(link.base_fidelity) for link in period.links])
    if nodes := period.nodes:
        touches, passes = period.wiring.touches_and_passes
        noises += touches @ np.array([decay_of(node) for node in nodes])
        noises += passes @ np.array([_swap_noise(node) for node in nodes])
        successes = np.exp(passes @ np.log([node.swap_success for node in nodes]))
    if period.headrooms.any():
        noises += period.wiring.crossings @ _headroom_noises(period)
        noises += waiting_noises(period) if waiting else 0.0
    return np.minimum(noises, _MOST_NOISE), successes


def waiting_decay_rates(period: Period) -> Array:
    """γ by crossing: the depth that a route's pair gains for each second that it waits at that link.

    The pair is held at the source and where the link is entered. At a route's first link there is none yet.
    """
    starts = period.wiring.crossings.indptr
    # The place −1 of a node that is not listed picks the last entry, which is 0.
    own = np.array([*map(decay_rate_of, period.nodes), 0.0])[period.wiring.entrances]
    decay_rates: Array = own + own[starts[:-1]].repeat(np.diff(starts))
    decay_rates[starts[:-1]] = 0.0
    return decay_rates


def waiting_noises(period: Period) -> Array:
    """By route, the depth that waiting adds: Σ ln(1 + γ/h) over its links that have a headroom."""
    crossings = period.wiring.crossings
    headrooms = np.where(period.headrooms > 0, period.headrooms, np.inf)[crossings.indices]
    return np.add.reduceat(np.log1p(waiting_decay_rates(period) / headrooms), crossings.indptr[:-1])


def mean_latencies(period: Period) -> Array:
    """By route, Σ 1/h in seconds. It is infinite across a link without headroom."""
    if not period.headrooms.any():
        return np.full(len(period.routes), np.inf)
    with np.errstate(divide="ignore"):
        return np.asarray(period.wiring.crossings @ (1 / period.headrooms))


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
    return werner * np.exp(-_headroom_noises(period)) if period.headrooms.any() else werner


def node_loads(period: Period, rates: Array) -> Array:
    """For every node, with a capacity or not, what its routes take. `rates` has an entry for every route."""
    return (period.wiring.touches_and_passes[0] > 0).T @ rates if period.nodes else np.zeros(0)


def _headroom_noises(period: Period) -> Array:
    """By link, the depth −ln(1 − h/d) that making spare pairs adds to every pair."""
    return -np.log1p(-period.headrooms / [link.effective_rate_constant for link in period.links])


def _queue_noise(period: Period, place: int) -> float:
    """What `_headroom_noises` and `waiting_noises` add to one route, without the work for all the others."""
    wiring, noise = period.wiring, 0.0
    own = slice(*wiring.crossings.indptr[place : place + 2])
    decay_rates = [decay_rate_of(period.nodes[node]) if node >= 0 else 0.0 for node in wiring.entrances[own]]
    for hop, link in enumerate(wiring.crossings.indices[own].tolist()):
        if headroom := period.headrooms.item(link):
            noise -= math.log1p(-headroom / period.links[link].effective_rate_constant)
            noise += math.log1p((decay_rates[0] + decay_rates[hop]) / headroom) if hop else 0.0
    return noise


def _swap_noise(node: Node) -> float:
    """Passing through takes a swap, and a second stored qubit."""
    return depth_of(node.swap_fidelity) + decay_of(node)
