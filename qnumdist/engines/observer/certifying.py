"""What the agents hold at the end of a round, and its certificate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE
from qnumdist.elementwise import Array, Indices
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.problem.derived_prices import derived_prices


class Snapshot(NamedTuple):
    """In the order of the current problem, with NaN for what an agent does not hold."""

    rates: Array
    prices: Array
    fidelity_prices: Array
    node_prices: Array
    waiting_routes: Indices
    """Those that have yet to act."""
    waiting_links: int
    """How many links and nodes have yet to."""
    certificate: Certificate | None = None
    """If it has been worked out already."""


def certified(problem: Problem, snapshot: Snapshot, own_prices: bool) -> tuple[Array, Certificate]:
    """The rates held, and their certificate. It changes the snapshot's arrays.

    An agent that has yet to act is credited with its opening value: M/d for a link, W/q for a route.
    Unless the algorithm must stand on its `own_prices`, any that are missing or useless come from the rates.
    """
    if snapshot.certificate is not None:
        return snapshot.rates, snapshot.certificate
    rates, held = snapshot.rates, (snapshot.prices, snapshot.fidelity_prices, snapshot.node_prices)
    if snapshot.waiting_routes.size or snapshot.waiting_links:
        _credit(problem, snapshot, own_prices)
    if own_prices:
        return rates, certify(problem, rates, *held)
    usable = _usable(held[0]), _usable(held[1]), _usable(held[2]) | (held[2] == 0)
    if not all(each.all() for each in usable):
        for own, use, derived in zip(held, usable, derived_prices(problem, rates), strict=True):
            own[~use] = derived[~use]
    certificate = certify(problem, rates, *held)
    if not math.isfinite(certificate.dual_bound):
        certificate = certify(problem, rates, *derived_prices(problem, rates))
    return rates, certificate


def _credit(problem: Problem, snapshot: Snapshot, own_prices: bool) -> None:
    fidelity_prices, waiting = snapshot.fidelity_prices, snapshot.waiting_routes
    fidelity_prices = np.where(
        _usable(fidelity_prices), fidelity_prices, OPENING_FIDELITY_PRICE * problem.demand.weight
    )
    lacking = np.isnan(snapshot.prices) if own_prices else ~_usable(snapshot.prices)
    prices = np.where(lacking, problem.over_routes(fidelity_prices) / problem.rate_constants, snapshot.prices)
    node_prices = np.nan_to_num(snapshot.node_prices).clip(min=0)
    if own_prices or snapshot.waiting_links:
        snapshot.prices[:], snapshot.node_prices[:] = prices, node_prices
    waiting = waiting[~_usable(snapshot.rates[waiting])]
    snapshot.rates[waiting] = problem.demand.rate_at(problem.route_prices(prices, node_prices))[waiting]


def _usable(values: Array) -> NDArray[np.bool_]:
    return (values > 0) & (values < math.inf)
