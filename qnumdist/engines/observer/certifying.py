"""The certificate of what the agents hold at the end of a round."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE
from qnumdist.elementwise import Array
from qnumdist.engines.snapshot import Snapshot
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.problem.copies import Copies
from qnumdist.problem.derived_prices import derived_prices


class Certifier:
    """Certifies the rounds of one run, several at once where the engine lets it."""

    def __init__(self, holds_prices: bool) -> None:
        self._holds_prices = holds_prices
        self._copies: Copies | None = None

    def certify(self, snapshots: Sequence[Snapshot]) -> list[Certificate]:
        first = snapshots[0]
        if first.responses is None:
            return [_certificate(each, self._holds_prices) for each in snapshots]
        self._copies = self._copies or Copies(first.problem, first.responses)
        return self._copies.certify([(each.rates, each.prices, each.fidelity_prices) for each in snapshots])


def _certificate(snapshot: Snapshot, holds_prices: bool) -> Certificate:
    """It fills in the snapshot's arrays.

    An agent that has yet to act is credited with its opening value: M/d for a link, W/q for a route.
    Unless the algorithm `holds_prices`, any that are missing or useless come from the rates.
    """
    problem = snapshot.problem
    rates, held = snapshot.rates, (snapshot.prices, snapshot.fidelity_prices, snapshot.node_prices)
    if snapshot.waiting_routes.size or snapshot.waiting_links:
        _credit(problem, snapshot, holds_prices)
    if holds_prices:
        return certify(problem, rates, *held)
    usable = _usable(held[0]), _usable(held[1]), _usable(held[2]) | (held[2] == 0)
    if not all(each.all() for each in usable):
        for own, use, derived in zip(held, usable, derived_prices(problem, rates), strict=True):
            own[~use] = derived[~use]
    certificate = certify(problem, rates, *held)
    if not math.isfinite(certificate.dual_bound):
        certificate = certify(problem, rates, *derived_prices(problem, rates))
    return certificate


def _credit(problem: Problem, snapshot: Snapshot, holds_prices: bool) -> None:
    fidelity_prices, waiting = snapshot.fidelity_prices, snapshot.waiting_routes
    fidelity_prices = np.where(
        _usable(fidelity_prices), fidelity_prices, OPENING_FIDELITY_PRICE * problem.demand.weight
    )
    lacking = np.isnan(snapshot.prices) if holds_prices else ~_usable(snapshot.prices)
    prices = np.where(lacking, problem.over_routes(fidelity_prices) / problem.rate_constants, snapshot.prices)
    node_prices = np.nan_to_num(snapshot.node_prices).clip(min=0)
    if holds_prices or snapshot.waiting_links:
        snapshot.prices[:], snapshot.node_prices[:] = prices, node_prices
    waiting = waiting[~_usable(snapshot.rates[waiting])]
    snapshot.rates[waiting] = problem.demand.rate_at(problem.route_prices(prices, node_prices))[waiting]


def _usable(values: Array) -> NDArray[np.bool_]:
    return (values > 0) & (values < math.inf)
