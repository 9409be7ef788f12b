"""Cuts any positive rates back to feasible ones, by shrinking what exceeds the minimum by one factor."""

from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import EPSILON, Array
from qnumdist.network.scenario import Scenario, hardware_keys
from qnumdist.problem.arrays import Loading, Problem


class Cut(NamedTuple):
    rates: Array
    depths: Array
    held_depths: Array
    """Those of the rates before the cut; infinite through an overloaded link."""
    infeasibility: float
    """The largest factor, less 1, by which a held rate was cut, or raised to its minimum."""


def cut_to_feasible(problem: Problem, held: Array) -> Cut:
    """Rates that are feasible already come back as the same array. Call it with NumPy's warnings off."""
    demand = problem.demand
    loading = problem.loading(held)
    held_depths = loading.depths
    if demand.bounded and ((held < demand.min_rate) | (held > demand.max_rate)).any():
        loading = problem.loading(np.clip(held, demand.min_rate, demand.max_rate))
    scale, depths = _feasible_scale(problem, loading)
    if not demand.bounded:
        return Cut(
            held if scale == 1 else held * scale, depths, held_depths, 1 / scale - 1 if scale else np.inf
        )
    rates = loading.rates if scale == 1 else demand.min_rate + scale * (loading.rates - demand.min_rate)
    factor = 1.0 if rates is held else float(np.maximum(held / rates, rates / held).max())
    return Cut(rates, depths, held_depths, factor - 1)


def cut_in_words(infeasibility: float, scenario: Scenario) -> str:
    verb = "cut, or raised to a min_rate," if "min_rate" in hardware_keys(scenario) else "cut"
    amount = f"a factor of {1 + infeasibility:.3g}"
    if infeasibility < 0.1:
        amount = f"{100 * infeasibility / (1 + infeasibility):.2g}%"
    return f"the rates held are infeasible, and were {verb} by {amount} to give those reported"


def _feasible_scale(problem: Problem, loading: Loading) -> tuple[float, Array]:
    """The factor, at most 1, and the routes' depths after it."""
    demand, least, scale, depths = problem.demand, problem.least, 1.0, loading.depths

    def depths_at(scale: float) -> Array:
        return problem.depths(least.usage + scale * (loading.usage - least.usage))

    if not loading.usage.max() < 1:
        scale = 0.5 / float(((loading.usage - least.usage) / (1 - least.usage)).max())
    if loading.filling.size and (full := loading.filling > 1).any():
        shares = (1 - 8 * EPSILON - least.filling) / (loading.filling - least.filling)
        scale = min(scale, float(shares[full].min()))
    if scale != 1:
        depths = depths_at(scale)
    if not (over := (depths > demand.max_depth).nonzero()[0]).size:
        return scale, depths
    limits, lowest = demand.max_depth[over], least.depths[over]
    # Utility is −∞ at a measure's threshold, so there the rates go back to well inside it.
    rooms = np.where(demand.floored[over], limits * (1 - 8 * EPSILON) - lowest, 0.75 * (limits - lowest))
    # Depth is convex in the scale, so cutting in proportion is enough.
    scale *= float((rooms / (depths[over] - lowest)).min())
    return scale, depths_at(scale)
