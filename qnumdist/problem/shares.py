"""Splits a certificate's gap among the routes, links and nodes.

The proof of the dual bound adds up inequalities, each about one route, link or node. The gap is therefore the
sum of their slacks, and none of those is negative. docs/method.md derives them.
"""

from functools import cached_property

import numpy as np

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.measures.measure import value_at_depth
from qnumdist.problem.arrays import Problem, spread
from qnumdist.problem.certificate import Certificate, bound_parts, response_terms, rounded_up
from qnumdist.problem.responses import responses

_Slacks = tuple[Array, Array, Array]
"""By route, by link and by node, in the order of a problem."""


class Shares:
    """Working them out costs about two certificates, so that waits until somebody asks for them."""

    def __init__(self, problem: Problem, certificate: Certificate) -> None:
        self.problem, self.certificate = problem, certificate

    @cached_property
    def by_kind(self) -> dict[str, Array]:
        """For "route", "link" and "node", the shares in the scenario's order."""
        problem, period = self.problem, self.problem.period
        routes, links, nodes = _rounded_slacks(problem, self.certificate)
        return {
            "route": spread(routes, problem.route_places, len(period.routes)),
            "link": spread(links, problem.link_places, len(period.links)),
            "node": spread(nodes, problem.node_places, len(period.nodes)),
        }


def _rounded_slacks(problem: Problem, certificate: Certificate) -> _Slacks:
    gap, weights = certificate.dual_bound - certificate.utility, problem.demand.weight
    if not len(weights) or not np.isfinite(gap):  # Prices that overflow say nothing of who holds the gap.
        return (weights * np.inf, np.zeros_like(certificate.prices), np.zeros_like(problem.capacities))
    prices = certificate.prices, certificate.fidelity_prices, certificate.node_prices
    with np.errstate(all="ignore"):
        routes, links, nodes = (np.maximum(slacks, 0.0) for slacks in _slacks(problem, certificate))
        parts, payments = bound_parts(problem, *prices, responses)
    # The bound is raised by the error of its own sums. That margin is nobody's, so it is shared by weight.
    terms = np.concatenate(parts)
    margin = rounded_up(problem, terms, payments) - (terms.sum() - problem.swap_cost)
    return (routes + margin * weights / problem.total_weight, links, nodes)


def _slacks(problem: Problem, certificate: Certificate) -> _Slacks:
    """`wanted` is x̂, the best rate at the prices, and `asked` is its load L̂."""
    demand, prices, node_prices = problem.demand, certificate.prices, certificate.node_prices
    totals = problem.route_prices(prices, node_prices)
    wanted = demand.rate_at(totals)
    asked, nodes_asked = problem.over_routes(wanted), problem.node_loads(wanted)
    loads, surplus = problem.over_routes(certificate.rates), np.log(certificate.rates) - np.log(wanted)

    links = prices * (asked * (np.log(loads) - np.log(asked)) - problem.over_routes(wanted * surplus))
    nodes = node_prices * (
        nodes_asked * (np.log(problem.capacities) - np.log(nodes_asked))
        - problem.node_loads(wanted * surplus)
    )
    rate_bounds = (wanted * totals - demand.weight) * surplus if demand.bounded else 0.0
    odds = prices * asked / problem.over_routes(certificate.fidelity_prices)
    return (_fidelity_slacks(problem, certificate.fidelity_prices, odds, loads) + rate_bounds, links, nodes)


def _fidelity_slacks(problem: Problem, fidelity_prices: Array, odds: Array, loads: Array) -> Array:
    """By route, max [φ(z′) + ν·z′] − [φ(z) + ν·z], where ν = odds × μ and z = ln(load/d)."""
    demand, usage = problem.demand, loads / problem.rate_constants
    # `response_terms` leaves Σ ν ln(odds) out of the maximum, so it is left out here too.
    best = np.concatenate(
        [np.add(*response_terms(each)) for each in responses(problem, odds, fidelity_prices)]
    )
    values = value_at_depth(demand.measure, problem.depths(usage), ARRAYS)
    charges = fidelity_prices * problem.over_links(odds * (np.log(usage) - np.log(odds)))
    slacks: Array = best - demand.weight * np.log(values) - charges
    return slacks
