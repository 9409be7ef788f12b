"""Cuts any positive rates back to feasible ones, by shrinking what exceeds the minimum by one factor."""

from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import EPSILON, Array
from qnumdist.network.scenario import Scenario, hardware_keys
from qnumdist.problem.arrays import Loading, Problem


class Limit(NamedTuple):
    key: str
    """A link's "rate constant", a node's "capacity", or a route's "floor", "threshold" or rate bound."""
    place: int
    """Where that link, node or route stands in the problem."""


class Cut(NamedTuple):
    rates: Array
    depths: Array
    held_depths: Array
    """The depths before the cut. They are infinite for routes through an overloaded link."""
    infeasibility: float
    """The largest factor, less 1, by which a held rate was cut, or raised to its minimum."""
    limit: Limit | None = None
    """The limit that set that factor."""


def cut_to_feasible(problem: Problem, held: Array, loading: Loading | None = None) -> Cut:
    """Rates that are feasible already come back as the same array. Call it with NumPy's warnings off.

    Give the `loading` of the held rates if it is known.
    """
    demand = problem.demand
    loading = loading or problem.loading(held)
    held_depths = loading.depths
    if demand.bounded and ((held < demand.min_rate) | (held > demand.max_rate)).any():
        loading = problem.loading(np.clip(held, demand.min_rate, demand.max_rate))
    scale, depths, limit = _feasible_scale(problem, loading)
    if not demand.bounded:
        rates = held if scale == 1 else held * scale
        return Cut(rates, depths, held_depths, 1 / scale - 1 if scale else np.inf, limit)
    rates = loading.rates if scale == 1 else demand.min_rate + scale * (loading.rates - demand.min_rate)
    if rates is held:
        return Cut(rates, depths, held_depths, 0.0)
    factors = np.maximum(held / rates, rates / held)
    worst = int(factors.argmax())
    # A route's own bound is to blame if it moved that rate further than the common cut did.
    if abs(np.log(held[worst] / loading.rates[worst])) >= np.log(loading.rates[worst] / rates[worst]):
        limit = Limit("max_rate" if held[worst] > rates[worst] else "min_rate", worst)
    return Cut(rates, depths, held_depths, float(factors[worst]) - 1, limit)


def cut_in_words(infeasibility: float, scenario: Scenario) -> str:
    verb = "cut, or raised to a min_rate," if "min_rate" in hardware_keys(scenario) else "cut"
    amount = f"a factor of {1 + infeasibility:.3g}"
    if infeasibility < 0.1:
        amount = f"{100 * infeasibility / (1 + infeasibility):.2g}%"
    return f"the rates held are infeasible, and were {verb} by {amount} to give those reported"


def _feasible_scale(problem: Problem, loading: Loading) -> tuple[float, Array, Limit | None]:
    """The factor, at most 1, the routes' depths after it, and the last limit that lowered it."""
    demand, least, scale, depths = problem.demand, problem.least, 1.0, loading.depths

    def depths_at(scale: float) -> Array:
        return problem.depths(least.usage + scale * (loading.usage - least.usage))

    limit = None
    if not loading.usage.max() < 1:
        overloads = (loading.usage - least.usage) / (1 - least.usage)
        scale, limit = 0.5 / float(overloads.max()), Limit("rate constant", int(overloads.argmax()))
    if loading.filling.size and (full := loading.filling > 1).any():
        shares = (1 - 8 * EPSILON - least.filling) / (loading.filling - least.filling)
        if shares[fullest := int(np.where(full, shares, np.inf).argmin())] < scale:
            scale, limit = float(shares[fullest]), Limit("capacity", fullest)
    if scale != 1:
        depths = depths_at(scale)
    if not (over := (depths > demand.max_depth).nonzero()[0]).size:
        return scale, depths, limit
    limits, lowest = demand.max_depth[over], least.depths[over]
    # Utility is −∞ at a measure's threshold, so there the rates go back to well inside it.
    rooms = np.where(demand.floored[over], limits * (1 - 8 * EPSILON) - lowest, 0.75 * (limits - lowest))
    # Depth is convex in the scale, so cutting in proportion is enough.
    shares = rooms / (depths[over] - lowest)
    tightest = shares.argmin()
    scale, route = scale * float(shares[tightest]), int(over[tightest])
    return scale, depths_at(scale), Limit("floor" if demand.floored[route] else "threshold", route)
