"""The floors, capacities and rate bounds of a problem as one list, so that one barrier serves them all."""

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.problem.arrays import Problem
from qnumdist.reference.point import Point

_PINNED = 1e-13  # Bounds closer together than this share leave no rate to choose.


class Limits:
    """A vector over the limits holds the `floors`, then the `nodes`, then the `bounds`."""

    def __init__(self, problem: Problem) -> None:
        demand, self._links = problem.demand, len(problem.rate_constants)
        # A route this light can be pressed against the margin kept from its threshold, as against a floor.
        self.floored = np.flatnonzero(demand.floored | (demand.weight < 1e-9 * problem.total_weight))
        self.pinned = lows = highs = np.arange(0)
        self._values: Array = np.zeros(0)
        if demand.bounded:
            free = demand.max_rate > demand.min_rate * (1 + _PINNED)
            lows, highs = (
                np.flatnonzero(free & (demand.min_rate > 0)),
                np.flatnonzero(free & (demand.max_rate < np.inf)),
            )
            self.pinned = np.flatnonzero(~free)
            self._values = np.append(demand.min_rate[lows], demand.max_rate[highs])
        self.bounded: Indices = np.append(lows, highs)
        self._signs: Array = np.repeat([-1.0, 1.0], [len(lows), len(highs)])
        self.sizes = np.concatenate([demand.max_depth[self.floored], problem.capacities, self._values])
        """The value of each limit, which sets the rounding error of its slack."""
        self.floors = slice(len(self.floored))
        self.nodes = slice(self.floors.stop, self.floors.stop + len(problem.capacities))
        self.bounds = slice(self.nodes.stop, None)
        self._routes = len(demand.weight)

    def __len__(self) -> int:
        return len(self.sizes)

    def slacks(self, point: Point) -> Array:
        return np.concatenate([point.spare[self.floored], point.room[self._links :], self._gaps(point)])

    def levers(self, point: Point) -> Array:
        """For each bound, the share of its slack that a unit step in y takes."""
        return self._signs * point.rates[self.bounded] / self._gaps(point)

    def closing(self, point: Point, step: Array, change: Array, deepening: Array) -> Array:
        """The share of each slack that a step takes, from what it does to room and to depths."""
        floors = deepening[self.floored] / point.spare[self.floored]
        return np.concatenate([floors, change[self._links :], self.levers(point) * step[self.bounded]])

    def of_bounds(self, values: Array) -> Array:
        """A value for each bound, summed by route."""
        return np.bincount(self.bounded, values, self._routes).astype(float, copy=False)

    def _gaps(self, point: Point) -> Array:
        return self._signs * (self._values - point.rates[self.bounded])
