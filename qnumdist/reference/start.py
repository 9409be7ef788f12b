"""Where Newton's method starts."""

import math

import numpy as np

from qnumdist.elementwise import ARRAYS, EPSILON, Array, dot
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem
from qnumdist.reference.limits import Limits
from qnumdist.reference.point import Point


def starting_point(problem: Problem, weights: Array, limits: Limits) -> Point:
    """Rates that share links and nodes by weight, scaled to about the best point well inside every limit."""
    demand, least = problem.demand, problem.least
    supplies = problem.rate_constants * (1 - least.usage)
    rates = weights / problem.over_links(problem.over_routes(weights) / supplies)
    depths = problem.over_links(problem.over_routes(rates) / supplies)
    # These depths are sums of usages, not of logarithms. Keeping them under 1 − e^(−room) is enough.
    rooms = np.minimum(demand.max_depth - least.depths, 2) * np.where(demand.floored, 0.5, 0.9)
    scales = -np.expm1(-rooms) / depths
    if demand.bounded or problem.noises.any():
        # A route may have next to no room. That must hold back only the routes that share its links.
        paths, by_link = problem.paths, np.full(len(supplies), np.inf)
        np.minimum.at(by_link, paths.indices, np.repeat(scales, np.diff(paths.indptr)))
        rates *= np.minimum.reduceat(by_link[paths.indices], paths.indptr[:-1])
        depths, scales = problem.over_links(problem.over_routes(rates) / supplies), np.ones(1)
    scale = float(scales.min())
    # When all rates are scaled together, U peaks where the weighted mean of depth × G′ is 1.
    slopes = log_terms(demand.measure, least.depths + scale * depths, ARRAYS)[1]
    if (pressure := dot(weights, scale * depths * slopes)) > weights.sum():
        scale *= math.sqrt(weights.sum() / pressure)
    rates *= scale
    if problem.capacities.size:
        crowding = problem.node_loads(weights) / (problem.capacities * (1 - least.filling))
        rates = np.minimum(rates, 0.5 * weights / (problem.node_paths @ crowding))
    if demand.bounded:
        rates = np.minimum(rates, 0.5 * (demand.max_rate - demand.min_rate))
        rates = demand.min_rate + np.maximum(rates, 4 * EPSILON * demand.min_rate)
        rates[limits.pinned] = demand.min_rate[limits.pinned]
    point = Point.at(problem, rates)
    assert point is not None
    return point
