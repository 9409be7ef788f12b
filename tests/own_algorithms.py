"""Algorithms as a user would write them, and the check that two runs agree."""

import numpy as np
import pytest

from qnumdist import Algorithm


class PlainLink:
    def __init__(self, rate_constant, step):
        self.rate_constant, self.price = rate_constant, None

    def update(self, ports, mail):
        bids, worths = mail
        revenue, weight = ports.total(bids), ports.total(worths)
        self.price = (revenue + weight) / self.rate_constant
        return ports.to_all(self.price), worths * ports.to_all(revenue / weight)


class PlainRoute:
    def __init__(self, demand, step):
        self.demand, self.rate, self.fidelity_price = demand, None, 10 * demand.weight

    def opening(self, hops):
        return self.demand.weight / hops, self.fidelity_price

    def update(self, ports, mail):
        prices, quotes = mail
        self.rate = self.demand.weight / ports.total(prices)
        self.fidelity_price = ports.best_response(self.demand, quotes, self.fidelity_price)
        return prices * ports.to_all(self.rate), ports.to_all(self.fidelity_price)


class WideLink:
    """Holds no price, smooths each route's bid, and sends three numbers: one negative and one zero."""

    def __init__(self, rate_constant, step):
        self.capacity, self.step = rate_constant, step

    def update(self, ports, mail):
        _, bids, minus_worths, _ = mail
        bids = (1 - self.step) * ports.recall("bids", bids) + self.step * bids
        ports.remember("bids", bids)
        revenue, weight = ports.reading(bids), -ports.total(minus_worths)
        price = (revenue + weight) / self.capacity
        return np.log(ports.to_all(price)), minus_worths * ports.to_all(revenue / weight), 0 * bids


class WideRoute:
    """Shows nothing but its rate, and sends four numbers."""

    def __init__(self, demand, step):
        self.demand, self.rate, self.worth = demand, 0.0, 10 * demand.weight

    def opening(self, hops):
        return 0, self.demand.weight / hops, -self.worth, 0

    def update(self, ports, mail):
        logs, minus_quotes, zeros = mail
        self.rate = self.demand.rate_at(ports.total(np.exp(logs)))
        self.worth = ports.best_response(self.demand, -minus_quotes, self.worth)
        return zeros, np.exp(logs) * ports.to_all(self.rate), ports.to_all(-self.worth), zeros


PLAIN = Algorithm("plain", PlainLink, PlainRoute)
WIDE = Algorithm("wide", WideLink, WideRoute, 0.8, honours=["min_rate", "max_rate"])


def assert_same_iterates(one, other):
    assert one.rounds == other.rounds
    for name in ("utility", "dual_bound", "messages", "numbers", "lost", "stale"):
        assert one.trace[name] == pytest.approx(other.trace[name], rel=1e-9)
    for history in ("rate_history", "price_history", "fidelity_price_history"):
        ours, theirs = (np.array([*getattr(run, history).values()]) for run in (one, other))
        assert ours == pytest.approx(theirs, rel=1e-9, abs=0)
