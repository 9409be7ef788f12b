"""Prices that go with given rates, for methods that hold none. Near the optimum, their bound is tight.

Rates alone fix μ = G′ and λ = M/(d − load), but not what a binding floor or capacity adds. Those multipliers
are fitted: they make the least gap, as far as its quadratic model can tell.
"""

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import ARRAYS, Array, dot
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem
from qnumdist.problem.cut import Cut, cut_to_feasible
from qnumdist.problem.resources import Resources

_NEAR = 0.03  # A limit with a larger share to spare is taken not to bind.
_MOST_LIMITS = 1000  # The fit takes cubic time, so it leaves out all but this many of the tightest limits.
_PASSES = 6


def derived_prices(problem: Problem, rates: Array) -> tuple[Array, Array, Array]:
    """The link, fidelity and node prices that these rates imply."""
    if not len(rates):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    with np.errstate(all="ignore"):
        cut = cut_to_feasible(problem, rates)
        free_prices = problem.demand.weight * log_terms(problem.demand.measure, cut.depths, ARRAYS)[1]
        spare = problem.rate_constants - problem.over_routes(cut.rates)
        floors, node_prices = np.split(_multipliers(problem, cut, free_prices, spare), [len(rates)])
        return problem.over_routes(free_prices + floors) / spare, free_prices + floors, node_prices


def _multipliers(problem: Problem, cut: Cut, free_prices: Array, spare: Array) -> Array:
    """The multiplier of every route's floor, and then that of every node's capacity."""
    demand, rates = problem.demand, cut.rates
    sizes = np.append(demand.max_depth, problem.capacities)
    slacks = sizes - np.append(cut.depths, problem.node_loads(rates))
    multipliers, shares = np.zeros(len(sizes)), slacks / sizes
    shares[: len(rates)][~demand.floored] = np.inf
    near = np.flatnonzero(shares < _NEAR)
    if not near.size:
        return multipliers
    near = near[np.argsort(shares[near], kind="stable")[:_MOST_LIMITS]]
    resources = Resources(problem)
    terms = resources.terms[near]
    terms.data /= np.append(spare, np.ones(resources.nodes))[terms.indices]
    terms.data /= np.repeat(sizes[near], np.diff(terms.indptr))  # Multipliers are then in units of utility.
    wishes = 1 - rates * problem.over_links(problem.over_routes(free_prices) / spare) / demand.weight
    if np.isfinite(wishes).all():
        multipliers[near] = _fitted(resources, terms, shares[near], rates, wishes) / sizes[near]
    return multipliers


def _fitted(resources: Resources, terms: csr_array, slacks: Array, rates: Array, wishes: Array) -> Array:
    """`wishes` holds the share by which each route would grow if no limit had a price.

    A route that is free to move adds W × wish²/2 to the gap, and a limit adds its multiplier times its slack.
    """
    demand, columns = resources.problem.demand, csr_array(terms.T)
    lows, highs = demand.min_rate / rates - 1, demand.max_rate / rates - 1
    lows = np.where(lows > -1, lows, -np.inf)
    free, moves = (lows < -1e-4) & (highs > 1e-4), np.where(lows < -1e-4, highs, lows)
    best, least = np.zeros(len(slacks)), np.inf
    for _ in range(_PASSES):  # Each pass guesses afresh which routes are held at a rate bound.
        gram = resources.gram(columns, free * rates / np.sqrt(demand.weight))
        gains = terms @ resources.over_routes(rates * np.where(free, wishes, moves)) - slacks
        multipliers = _least_quadratic(
            gram if isinstance(gram, np.ndarray) else gram.toarray(), gains, demand.weight.sum()
        )
        left = wishes - rates * resources.along_routes(columns @ multipliers) / demand.weight
        moves = np.clip(left, lows, highs)
        if (gap := dot(demand.weight, moves * (left - moves / 2)) + dot(multipliers, slacks)) < least:
            best, least = multipliers, gap
        if np.array_equal(free, free := (lows < left) & (left < highs)):
            break
    return best


def _least_quadratic(gram: Array, gains: Array, total_weight: float) -> Array:
    """The v ≥ 0 that minimises vᵀGv/2 − gains·v. A little is added to G, which tied limits make singular."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    scales = 1 / np.sqrt(gram.diagonal() + 1e-6 / total_weight)
    try:
        factor = np.linalg.cholesky(gram * scales * scales[:, None] + 1e-11 * np.eye(len(gains)))
        fitted: Array = scales * nnls(factor.T, solve_triangular(factor, gains * scales, lower=True))[0]
    except (ValueError, RuntimeError):  # Runaway rates end here. Multipliers of 0 still give a bound.
        return np.zeros(len(gains))
    return fitted
