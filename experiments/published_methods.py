"""An event-triggered and a randomised form of the plain protocol, written against the public interface.

This file is a plugin: qnumdist compare grid:4 --plugin experiments/published_methods.py --by messages
"""

from typing import Any

import numpy as np

from qnumdist import Algorithm


class Link:
    """The plain protocol's link, with the rule `scaled`."""

    def __init__(self, rate_constant: Any, step: float) -> None:
        self.rate_constant, self.step = rate_constant, step
        self.price: Any = None

    def update(self, ports: Any, mail: Any) -> Any:
        bids, fidelity_prices = mail
        revenue, weight = ports.reading(bids), ports.total(fidelity_prices)
        target = (revenue + weight) / self.rate_constant
        self.price = target if self.price is None else self.price * (target / self.price) ** self.step
        return ports.to_all(self.price), fidelity_prices * ports.to_all(revenue / weight)


class Route:
    """The plain protocol's route."""

    def __init__(self, demand: Any, step: float) -> None:
        self.demand, self.rate, self.fidelity_price = demand, None, 10 * demand.weight

    def opening(self, hops: Any) -> Any:
        return self.demand.weight / hops, self.fidelity_price

    def update(self, ports: Any, mail: Any) -> Any:
        prices, quotes = mail
        self.rate = self.demand.rate_at(ports.total(prices))
        self.fidelity_price = ports.best_response(self.demand, quotes, self.fidelity_price)
        return prices * ports.to_all(self.rate), ports.to_all(self.fidelity_price)


class Trigger:
    """Speaks once a number has moved by more than the share `threshold`, which shrinks by `decay` a round."""

    def __init__(self, threshold: float, decay: float) -> None:
        self.threshold, self.decay = threshold, decay

    def filtered(self, ports: Any, reply: Any) -> Any:
        self.threshold *= self.decay
        told = [ports.recall(f"told {place}") for place in range(len(reply))]
        moves = np.max([abs(old / new - 1) for old, new in zip(told, reply, strict=True)], axis=0)
        speaks = ports.total(moves > ports.to_all(self.threshold)) > 0
        ports.send_if(speaks)
        for place, (old, new) in enumerate(zip(told, reply, strict=True)):
            ports.remember(f"told {place}", np.where(ports.to_all(speaks), new, old))
        return reply


class TriggeredLink(Link):
    def __init__(self, rate_constant: Any, step: float, threshold: float, decay: float) -> None:
        super().__init__(rate_constant, step)
        self.trigger = Trigger(threshold, decay)

    def update(self, ports: Any, mail: Any) -> Any:
        return self.trigger.filtered(ports, super().update(ports, mail))


class TriggeredRoute(Route):
    def __init__(self, demand: Any, step: float, threshold: float, decay: float) -> None:
        super().__init__(demand, step)
        self.trigger = Trigger(threshold, decay)

    def update(self, ports: Any, mail: Any) -> Any:
        return self.trigger.filtered(ports, super().update(ports, mail))


class RandomisedLink(Link):
    """Moves its price, and speaks, with this `chance` in each round: a random block of prices is updated."""

    def __init__(self, rate_constant: Any, step: float, chance: float) -> None:
        super().__init__(rate_constant, step)
        self.chance = chance

    def update(self, ports: Any, mail: Any) -> Any:
        held, (_, quotes) = self.price, super().update(ports, mail)
        if held is not None:
            ports.send_if(wakes := ports.random() < self.chance)
            self.price = np.where(wakes, self.price, held)
        return ports.to_all(self.price), quotes


METHODS = [
    Algorithm("triggered", TriggeredLink, TriggeredRoute, parameters={"threshold": 0.1, "decay": 0.85}),
    Algorithm("randomised", RandomisedLink, Route, parameters={"chance": 0.7}),
]
