"""Bounds on the optimal utility from any positive rates and prices. docs/method.md says why they hold."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import ARRAYS, EPSILON, Array, Value, dot
from qnumdist.measures.measure import value_at_depth
from qnumdist.problem.arrays import Problem
from qnumdist.problem.cut import Cut, Limit, cut_to_feasible
from qnumdist.problem.responses import Responses, responses

Respond = Callable[[Problem, Array, Array], Iterable[Responses]]
_ROUNDING = 1e-9  # A depth is past its limit only if by more than this share.
_WORTHLESS = 1e-3  # In `held_utility`, a pair counts for at least this share of its value after the cut.


class Certificate(NamedTuple):
    """Feasible rates, as taken from the links, and how far at most their utility is from the best."""

    rates: Array
    prices: Array
    fidelity_prices: Array
    node_prices: Array
    utility: float
    dual_bound: float
    mean_gap: float
    infeasibility: float = 0.0
    """The largest factor, less 1, between a rate that was held and its entry in `rates`."""
    violations: int = 0
    """How many routes the held rates put below their floor or threshold."""
    held_utility: float = 0.0
    """What regret is measured by: `utility`, less a charge for holding rates that are infeasible."""
    limit: Limit | None = None
    """The limit that forced the cut, if there was one."""


def certify(
    problem: Problem,
    rates: Array,
    prices: Array,
    fidelity_prices: Array,
    node_prices: Array | None = None,
    respond: Respond = responses,
) -> Certificate:
    """Cut the rates back to feasibility, and bound the optimum. Node prices that are not given are 0."""
    node_prices = np.zeros(len(problem.capacities)) if node_prices is None else node_prices
    held = rates, prices, fidelity_prices, node_prices
    if not len(rates):
        return Certificate(*held, 0.0, 0.0, 0.0)
    with np.errstate(all="ignore"):  # Runaway iterates give NaN or infinity, which callers look for.
        cut = cut_to_feasible(problem, rates)
        values = value_at_depth(problem.demand.measure, cut.depths, ARRAYS)
        total = float(utilities(problem, cut.rates, values).sum())
        upper = dual_bound(problem, prices, fidelity_prices, node_prices, respond)
        return assembled(problem, held, cut, values, total, upper)


def utilities(problem: Problem, rates: Array, values: Array) -> Array:
    """Each route's W ln(x f), where `values` holds f. The cost of failed swaps is left out."""
    terms: Array = problem.demand.weight * (np.log(rates) + np.log(values))
    return terms


def assembled(
    problem: Problem,
    held: tuple[Array, Array, Array, Array],
    cut: Cut,
    values: Array,
    total: float,
    upper: float,
) -> Certificate:
    """Put a certificate together from its parts.

    `held` has the rates and the three kinds of prices. `values` holds each route's f and `total` the sum of
    `utilities`, both after the cut. `upper` is the dual bound.
    """
    rates, lower = held[0], total - problem.swap_cost
    violations, charge = (0, 0.0) if cut.rates is rates else _excess(problem, rates, cut, values)
    gap = (upper - lower) / problem.total_weight
    return Certificate(
        cut.rates.copy(),
        *held[1:],
        lower,
        upper,
        gap,
        cut.infeasibility,
        violations,
        lower - charge,
        cut.limit,
    )


def dual_bound(
    problem: Problem,
    prices: Array,
    fidelity_prices: Array,
    node_prices: Array | None = None,
    respond: Respond = responses,
) -> float:
    """D ≥ U*, for any positive prices."""
    if node_prices is not None and node_prices.size and node_prices.min() < 0:
        return math.nan
    parts, payments = bound_parts(problem, prices, fidelity_prices, node_prices, respond)
    return float(rounded_up(problem, np.concatenate(parts), payments))


def rounded_up(problem: Problem, terms: Array, payments: float = 0.0) -> Value:
    """The bound from its terms, or one from each row of them, raised by more than the error of the sums."""
    sizes = problem.total_weight + payments + abs(terms).sum(axis=-1) + problem.swap_cost
    return terms.sum(axis=-1) + 16 * EPSILON * sizes - problem.swap_cost


def bound_parts(
    problem: Problem, prices: Array, fidelity_prices: Array, node_prices: Array | None, respond: Respond
) -> tuple[list[Array], float]:
    """The terms of the bound, and the routes' total payments if rate bounds can raise those above W."""
    totals = problem.route_prices(prices, node_prices)
    rates = problem.demand.rate_at(totals)
    revenues = prices * problem.over_routes(rates)
    barrier_weights = problem.over_routes(fidelity_prices)
    odds = revenues / barrier_weights
    parts = [
        problem.demand.weight * np.log(rates),
        revenues * np.log(prices / barrier_weights * problem.rate_constants),
    ]
    if node_prices is not None and node_prices.size:
        loads = problem.node_loads(rates)
        parts.append(node_prices * loads * np.log(problem.capacities / loads))
    for each in respond(problem, odds, fidelity_prices):
        parts += response_terms(each)
    return parts, dot(rates, totals) if problem.demand.bounded else 0.0


def response_terms(answers: Responses) -> tuple[Array, Array]:
    """By route, φ(z) and ν·z at its best z = ln(odds × stretch) − ln(1 + odds × stretch).

    The part Σ ν ln(odds) of ν·z is left out, since it is cheaper to add up by link.
    """
    demand, stretch = answers.block.demand, answers.quoted / answers.fidelity_prices()
    depths, charges = answers.depths_and_charges(stretch)
    values = value_at_depth(demand.measure, np.minimum(depths, demand.max_depth), ARRAYS)
    return demand.weight * np.log(values), answers.quoted * (answers.total_odds * np.log(stretch) - charges)


def _excess(problem: Problem, held: Array, cut: Cut, values: Array) -> tuple[int, float]:
    """The violations, and the utility that holding infeasible rates costs beyond that of the cut itself."""
    demand = problem.demand
    beyond = cut.held_depths > demand.max_depth * (1 + _ROUNDING)
    # Past its threshold a measure's formula means nothing. Past a mere floor, pairs keep some value.
    depths = np.minimum(cut.held_depths, problem.worthless_depths)
    shares = np.fmin(value_at_depth(demand.measure, depths, ARRAYS) / values, 1.0)
    losses = abs(np.log(held / cut.rates)) - np.log(np.maximum(shares, _WORTHLESS))
    return int(np.count_nonzero(beyond)), dot(demand.weight, losses)
