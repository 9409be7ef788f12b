"""One period of a scenario as arrays: only the routes that are present and the links that they use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from qnumdist.elementwise import Array, Indices, Maths, Value
from qnumdist.measures.measure import Curve, Terms
from qnumdist.network.events import Period, periods
from qnumdist.network.names import Name
from qnumdist.network.route import Route
from qnumdist.network.scenario import Scenario
from qnumdist.problem.subproblem import Demand

# Work on route-link pairs is done in blocks of about this many, which stay in the processor's cache.
# Each block also does some work per link, so with very many links they are larger.
_BLOCK_PAIRS = 100_000


class _Mixture:
    """Each route's own measure, over an array of routes."""

    def __init__(self, measures: Sequence[Curve], choices: Indices) -> None:
        self.measures, self.choices = measures, choices
        groups = [(measure, np.flatnonzero(choices == index)) for index, measure in enumerate(measures)]
        self._groups = [(measure, members) for measure, members in groups if members.size]

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        if len(self._groups) == 1:
            return self._groups[0][0].terms(werner, deficit, maths)
        value, slope, curvature = np.empty((3, len(werner)))
        for measure, members in self._groups:
            terms = measure.terms(werner[members], deficit[members], maths)
            value[members], slope[members], curvature[members] = terms
        return value, slope, curvature


@dataclass(frozen=True)
class Block:
    """A run of consecutive routes."""

    routes: slice
    demand: Demand
    paths: csr_array
    hops: Indices


@dataclass(frozen=True)
class Problem:
    paths: csr_array
    """Aᵀ: a row per route, a column per link."""
    rate_constants: Array
    demand: Demand
    route_places: Indices
    """Where each row stands among the scenario's routes."""
    link_places: Indices
    """Where each column stands among the scenario's links."""

    @classmethod
    def of(cls, period: Period) -> Self:
        hops = np.array([len(route.links) for route in period.routes])
        present = np.delete(np.arange(len(hops)), sorted(period.absent))
        # In order of length, the loops over a route's links are predictable, and so faster.
        route_places = present[np.argsort(hops[present], kind="stable")]
        every = _crossings(period, hops)[route_places]
        crossed, starts = every.indices, every.indptr
        used = np.bincount(crossed, minlength=len(period.links)) > 0
        link_places = np.flatnonzero(used)
        columns = (np.cumsum(used, dtype=np.int32) - 1)[crossed]
        paths = csr_array((np.ones(len(columns)), columns, starts), shape=(len(present), len(link_places)))
        constants = np.array([period.links[place].effective_rate_constant for place in link_places.tolist()])
        return cls(paths, constants, _demand(period.routes, route_places), route_places, link_places)

    def over_links(self, link_values: Array) -> Array:
        """For each route, the sum over its links."""
        sums: Array = self.paths @ link_values
        return sums

    def over_routes(self, route_values: Array) -> Array:
        """For each link, the sum over its routes."""
        sums: Array = self._incidence @ route_values
        return sums

    @cached_property
    def total_weight(self) -> float:
        return float(self.demand.weight.sum())

    @cached_property
    def blocks(self) -> list[Block]:
        starts, demand = self.paths.indptr, self.demand
        assert isinstance(demand.measure, _Mixture)
        cuts = np.searchsorted(
            starts, np.arange(0, starts[-1], max(_BLOCK_PAIRS, 20 * self.paths.shape[1]))
        ).tolist()
        blocks = []
        for first, end in pairwise(sorted({*cuts, len(starts) - 1})):
            rows = slice(first, end)
            measure = _Mixture(demand.measure.measures, demand.measure.choices[rows])
            part = Demand(measure, demand.weight[rows], demand.max_depth[rows], demand.floored[rows])
            pairs, offsets = slice(starts[first], starts[end]), starts[first : end + 1] - starts[first]
            arrays = self.paths.data[pairs], self.paths.indices[pairs], offsets
            paths = csr_array(arrays, shape=(end - first, self.paths.shape[1]))
            blocks.append(Block(rows, part, paths, np.diff(offsets).astype(np.intp)))
        return blocks

    @cached_property
    def _incidence(self) -> csc_array:
        return self.paths.T


def problem_of(scenario: Scenario, period: Period | None = None) -> Problem:
    """A period as arrays. The first, which is the default, is made once and shared."""
    if period is not None and period.start > 0:
        return Problem.of(period)
    if "opening" not in scenario._derived:
        first = period or next(periods(scenario.links, scenario.routes, scenario.events))
        scenario._derived["opening"] = Problem.of(first)
    opening: Problem = scenario._derived["opening"]
    return opening


def _crossings(period: Period, hops: Indices) -> "csr_array[np.bool_]":
    """A row for every route of the scenario, and a column for every link."""
    places: dict[Name, int] = {str(link.id): place for place, link in enumerate(period.links)}
    starts = np.concatenate([[0], np.cumsum(hops)]).astype(np.int32)
    names = chain.from_iterable(route.links for route in period.routes)
    crossed = np.fromiter(map(places.__getitem__, names), np.int32, starts[-1])
    return csr_array((np.ones(len(crossed), dtype=bool), crossed, starts), shape=(len(hops), len(places)))


def _demand(routes: Sequence[Route], places: Indices) -> Demand:
    # Routes mostly share their measure and floor, so each kind is worked out once.
    kinds: dict[object, int] = {}
    rows = np.array([kinds.setdefault((route.measure, route.min_fidelity), len(kinds)) for route in routes])
    examples = [Demand.of(routes[first]) for first in np.unique(rows, return_index=True)[1]]
    measures = list(dict.fromkeys(example.measure for example in examples))
    rows = rows[places]
    choices = np.array([measures.index(example.measure) for example in examples])
    return Demand(
        _Mixture(measures, choices[rows]),
        np.array([route.weight for route in routes])[places],
        np.array([example.max_depth for example in examples])[rows],
        np.array([example.floored for example in examples])[rows],
    )
