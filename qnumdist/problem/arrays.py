"""One period of a scenario as arrays: only the routes that carry pairs, and the links and nodes they use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import ARRAYS, Array, Indices, dot
from qnumdist.measures.measure import Curve, Noisy
from qnumdist.measures.mixture import Mixture
from qnumdist.network.periods import Period
from qnumdist.network.route import Route
from qnumdist.network.scenario import Scenario, periods_of
from qnumdist.problem.hardware import demand_of, limited_paths, noises_and_successes
from qnumdist.problem.products import times, transposed_times
from qnumdist.problem.subproblem import Demand, worthless_depth

__all__ = ["Block", "Loading", "Problem", "delivered", "demand_of", "part_of", "problem_of", "spread"]

# Work on crossings is done in blocks of about this many, which stay in the processor's cache.
# Each block also does some work per link, so with very many links they are larger.
_BLOCK_CROSSINGS = 100_000


@dataclass(frozen=True)
class Block:
    """A run of consecutive routes."""

    routes: slice
    demand: Demand
    paths: csr_array
    hops: Indices
    ones: Array
    """A 1 for each link. A product with it adds up values that are given by crossing."""


class Loading(NamedTuple):
    """What a set of rates does to the network."""

    rates: Array
    usage: Array
    """load/d, by link."""
    filling: Array
    """load/capacity, by node."""
    depths: Array


@dataclass(frozen=True)
class Problem:
    """What the solver and the engines work on. It has no routes if every one has left or is cut off."""

    period: Period
    paths: csr_array
    """Aᵀ: a row per route, a column per link."""
    rate_constants: Array
    """By link, d less its headroom."""
    demand: Demand
    route_places: Indices
    """Where each row stands among the scenario's routes."""
    link_places: Indices
    """Where each column stands among the scenario's links."""
    node_paths: csr_array
    """A row per route, and a column per node that has a capacity and some route."""
    capacities: Array
    node_places: Indices
    noises: Array
    """By route, the depth at rate 0. The demand has it folded in."""
    successes: Array
    """By route, the share of what it takes that it delivers."""
    worthless_depths: Array
    """What `demand.max_depth` would be without floors."""

    @classmethod
    def of(cls, period: Period) -> Self:
        hops = np.diff(period.wiring.crossings.indptr)
        present = np.delete(np.arange(len(hops)), sorted(period.absent | period.cut))
        # In order of length, the loops over a route's links are predictable, and so faster.
        places = present[np.argsort(hops[present], kind="stable")]
        paths, link_places = _used_columns(period.wiring.crossings[places])
        constants = np.array([period.links[place].effective_rate_constant for place in link_places.tolist()])
        constants -= period.headrooms[link_places]
        node_paths, node_places = csr_array((len(places), 0)), np.arange(0)
        if any(node.capacity is not None for node in period.nodes):
            node_paths, node_places = _used_columns(limited_paths(period)[places])
        capacities = np.array([period.nodes[place].capacity for place in node_places.tolist()], dtype=float)
        noises, successes = (values[places] for values in noises_and_successes(period))
        demand, worthless = _demand(period.routes, places, noises, successes)
        nodes = node_paths, capacities, node_places
        return cls(
            period, paths, constants, demand, places, link_places, *nodes, noises, successes, worthless
        )

    def over_links(self, link_values: Array) -> Array:
        """For each route, the sum over its links."""
        return times(self.paths, link_values)

    def over_routes(self, route_values: Array) -> Array:
        """For each link, the sum over its routes."""
        return transposed_times(self.paths, route_values)

    def node_loads(self, rates: Array) -> Array:
        """For each node, the sum over its routes."""
        return transposed_times(self.node_paths, rates) if self.capacities.size else self.capacities

    def route_prices(self, prices: Array, node_prices: Array | None) -> Array:
        """q: for each route, the sum over its links and its nodes."""
        totals = self.over_links(prices)
        if node_prices is not None and node_prices.size:
            totals += times(self.node_paths, node_prices)
        return totals

    def depths(self, usage: Array) -> Array:
        """−ln u of each route, noise apart, when each link carries the share `usage` of its rate constant."""
        return self.over_links(-np.log1p(-usage))

    def loading(self, rates: Array) -> Loading:
        """What these rates do to the network. An overloaded link gives an infinite depth, and NumPy warns."""
        usage = self.over_routes(rates) / self.rate_constants
        filling = self.node_loads(rates) / self.capacities if self.capacities.size else self.capacities
        return Loading(rates, usage, filling, self.depths(np.minimum(usage, 1.0)))

    @cached_property
    def least(self) -> Loading:
        """The loading when every route takes only its minimum rate."""
        if not self.demand.bounded:
            routes, links = self.paths.shape
            return Loading(
                np.zeros(routes), np.zeros(links), np.zeros_like(self.capacities), np.zeros(routes)
            )
        with np.errstate(all="ignore"):
            return self.loading(self.demand.min_rate)

    @cached_property
    def swap_cost(self) -> float:
        """−Σ W ln p: the utility that failed swaps take, whatever the rates."""
        return -dot(self.demand.weight, np.log(self.successes))

    @cached_property
    def total_weight(self) -> float:
        return float(self.demand.weight.sum())

    @cached_property
    def blocks(self) -> list[Block]:
        starts = self.paths.indptr
        cuts = np.searchsorted(
            starts, np.arange(0, starts[-1], max(_BLOCK_CROSSINGS, 20 * self.paths.shape[1]))
        ).tolist()
        blocks, ones = [], np.ones(self.paths.shape[1])
        for first, end in pairwise(sorted({*cuts, len(starts) - 1})):
            rows = slice(first, end)
            crossings, offsets = slice(starts[first], starts[end]), starts[first : end + 1] - starts[first]
            arrays = self.paths.data[crossings], self.paths.indices[crossings], offsets
            paths = csr_array(arrays, shape=(end - first, self.paths.shape[1]))
            hops = np.diff(offsets).astype(np.intp)
            blocks.append(Block(rows, part_of(self.demand, rows), paths, hops, ones))
        return blocks


def problem_of(scenario: Scenario, period: Period | None = None) -> Problem:
    """A period as arrays. The first, which is the default, is made once and shared."""
    if period is not None and period.start > 0:
        return Problem.of(period)
    if "opening" not in scenario._derived:
        first = period or next(periods_of(scenario))
        scenario._derived["opening"] = Problem.of(first)
    opening: Problem = scenario._derived["opening"]
    return opening


def delivered(problem: Problem, rates: Array) -> Array:
    """The pairs/s that reach the users, of the rates that routes take from their links."""
    return rates * problem.successes


def spread(values: Array, places: Indices, size: int, rest: float = 0.0) -> Array:
    """Put a problem's values back among all the scenario's routes or links."""
    full = np.full(size, rest)
    full[places] = values
    return full


def _used_columns(every: csr_array) -> tuple[csr_array, Indices]:
    """The matrix without its empty columns, and where the others stood."""
    used = np.bincount(every.indices, minlength=every.shape[1]) > 0
    places = np.flatnonzero(used)
    columns = every.indices if used.all() else (np.cumsum(used, dtype=np.int32) - 1)[every.indices]
    return csr_array((np.ones(len(columns)), columns, every.indptr), (every.shape[0], len(places))), places


def _demand(
    routes: Sequence[Route], places: Indices, noises: Array, successes: Array
) -> tuple[Demand, Array]:
    """The demand of the routes at these places, and the depths at which their pairs are worthless."""
    # Routes mostly share their measure and floor, so each kind is worked out once.
    kinds: dict[object, int] = {}
    rows = np.array([kinds.setdefault((route.measure, route.min_fidelity), len(kinds)) for route in routes])
    firsts = [routes[first] for first in np.unique(rows, return_index=True)[1]]
    examples = list(map(Demand.of, firsts))
    measures = list(dict.fromkeys(example.measure for example in examples))
    rows = rows[places]
    mixture = Mixture(measures, np.array([measures.index(example.measure) for example in examples])[rows])
    demand = Demand(
        Noisy(mixture, noises, ARRAYS) if noises.any() else mixture,
        np.array([route.weight for route in routes])[places],
        np.array([example.max_depth for example in examples])[rows] - noises,
        np.array([example.floored for example in examples])[rows],
    )
    if any(route.min_rate or route.max_rate for route in routes):
        bounds = np.array([(route.min_rate, route.max_rate or math.inf) for route in routes])[places]
        with np.errstate(all="ignore"):  # A share that underflows is refused as infeasible.
            least, most = np.ascontiguousarray(bounds.T) / successes
        demand = replace(demand, min_rate=least, max_rate=most, bounded=True)
    return demand, np.array(list(map(worthless_depth, firsts)))[rows] - noises


def part_of(demand: Demand, rows: slice | Indices) -> Demand:
    """The demand of only these rows of a problem."""
    bounds = (demand.min_rate[rows], demand.max_rate[rows], True) if demand.bounded else ()
    own = demand.weight[rows], demand.max_depth[rows], demand.floored[rows]
    return Demand(_part_of_curve(demand.measure, rows), *own, *bounds)


def _part_of_curve(curve: Curve, rows: slice | Indices) -> Curve:
    if isinstance(curve, Noisy):
        return Noisy(_part_of_curve(curve.curve, rows), curve.noise[rows], ARRAYS)
    assert isinstance(curve, Mixture)
    return Mixture(curve.measures, curve.choices[rows])
