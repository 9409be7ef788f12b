"""Bounds on the optimal utility from any positive rates and prices. docs/method.md says why they hold."""

from dataclasses import dataclass

import numpy as np

from qnumdist.elementwise import ARRAYS, Array, dot
from qnumdist.measures.measure import terms_at_depth
from qnumdist.problem.arrays import Problem
from qnumdist.problem.responses import responses

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Certificate:
    """Feasible rates, and how far at most their utility is from the best."""

    rates: Array
    prices: Array
    utility: float
    dual_bound: float
    mean_gap: float
    overshoot: float
    """The rates that were held exceeded `rates` by this fraction."""


def certify(problem: Problem, rates: Array, prices: Array, fidelity_prices: Array) -> Certificate:
    with np.errstate(all="ignore"):  # Runaway iterates give NaN or infinity, which callers look for.
        scale, depths = _feasible_scale(problem, rates)
        feasible = rates * scale
        lower = utility(problem, feasible, depths)
        upper = dual_bound(problem, prices, fidelity_prices)
        overshoot = float(np.divide(1, scale)) - 1
    return Certificate(feasible, prices, lower, upper, (upper - lower) / problem.total_weight, overshoot)


def route_depths(problem: Problem, usage: Array) -> Array:
    """−ln u of each route, when each link carries the fraction `usage` of its rate constant."""
    return problem.over_links(-np.log1p(-usage))


def utility(problem: Problem, rates: Array, depths: Array) -> float:
    values = terms_at_depth(problem.demand.measure, depths, ARRAYS)[0]
    return dot(problem.demand.weight, np.log(rates) + np.log(values))


def dual_bound(problem: Problem, prices: Array, fidelity_prices: Array) -> float:
    """D ≥ U*, for any positive prices, rounded up by more than the error of its own sums."""
    weights = problem.demand.weight
    rates = weights / problem.over_links(prices)
    revenues = prices * problem.over_routes(rates)
    barrier_weights = problem.over_routes(fidelity_prices)
    odds = revenues / barrier_weights
    parts = [weights * np.log(rates), revenues * np.log(prices / barrier_weights * problem.rate_constants)]
    for each in responses(problem, odds, fidelity_prices):
        # A route chooses z = ln(odds × stretch) − ln(1 + odds × stretch); the parts of ν·z are summed apart.
        demand, stretch = each.block.demand, each.quoted / each.fidelity_prices()
        depths, charges = each.depths_and_charges(stretch)
        values = terms_at_depth(demand.measure, np.minimum(depths, demand.max_depth), ARRAYS)[0]
        parts += [demand.weight * np.log(values), each.quoted * (each.total_odds * np.log(stretch) - charges)]
    terms = np.concatenate(parts)
    return float(terms.sum() + 16 * _EPSILON * (problem.total_weight + abs(terms).sum()))


def _feasible_scale(problem: Problem, rates: Array) -> tuple[float, Array]:
    """A common factor of at most 1 that makes the rates feasible, and the routes' depths after it."""
    demand = problem.demand
    usage = problem.over_routes(rates) / problem.rate_constants
    scale = 1.0 if usage.max() < 1 else 0.5 / float(usage.max())
    depths = route_depths(problem, scale * usage)
    over = depths > demand.max_depth
    if not over.any():
        return scale, depths
    # Utility is −∞ at a measure's threshold, so there the rates go back to well inside it.
    goals = demand.max_depth[over] * np.where(demand.floored[over], 1 - 8 * _EPSILON, 0.75)
    # Depth is convex in the scale and 0 at 0, so cutting in proportion is enough.
    scale *= float((goals / depths[over]).min())
    return scale, route_depths(problem, scale * usage)
