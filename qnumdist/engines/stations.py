"""A station is where one agent runs in the event engine: its mailbox, its wires and its ports."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import repeat
from random import Random

from qnumdist.algorithms.builtin import Method
from qnumdist.elementwise import FLOATS
from qnumdist.engines.channel import NEVER, Channel, Outlet
from qnumdist.engines.mailbox import Mailbox
from qnumdist.engines.options import Options
from qnumdist.problem.subproblem import Demand, fidelity_price

# A route that leaves says so this many times. If all are lost, its links forget it in the end.
FAREWELLS = 5


class Station(ABC):
    maths = FLOATS

    def __init__(self, channel: Channel, method: Method) -> None:
        self.mailbox, self.outlet = Mailbox(), Outlet()
        self.silent = False
        self._channel, self._method = channel, method

    def wake(self, now: float) -> None:
        traffic = self._channel.traffic
        if self.silent:
            traffic.lost += len(self.mailbox.take_arrived(now))
        else:
            traffic.stale += self.mailbox.collect(now)
            self._act(now)

    def restart(self, now: float) -> None:
        """Start again with nothing but the agent's own parameters."""
        self.silent = False
        self.mailbox.forget_all()
        self.outlet.last_sent.clear()

    def total(self, bundle: Sequence[float]) -> float:
        return sum(bundle)

    def to_all(self, value: float) -> Iterable[float]:
        return repeat(value)

    def scaled(self, bundle: Sequence[float], factor: float) -> Iterable[float]:
        return [value * factor for value in bundle]

    @abstractmethod
    def _act(self, now: float) -> None: ...


class LinkStation(Station):
    def __init__(self, channel: Channel, options: Options, rate_constant: float, noise: Random) -> None:
        super().__init__(channel, options.method)
        self.agent = self._method.link(rate_constant)
        self._options, self._noise = options, noise

    def restart(self, now: float) -> None:
        super().restart(now)
        self.agent = self._method.link(self.agent.rate_constant)

    def reading(self, bundle: Sequence[float]) -> float:
        spread = self._options.load_noise
        return sum(bundle) * math.exp(self._noise.gauss(-(spread**2) / 2, spread)) if spread else sum(bundle)

    def _act(self, now: float) -> None:
        newest = self.mailbox.newest
        if not newest:
            return
        arrivals, slots, sequences, _, first, second = zip(*newest.values(), strict=False)
        too_old = now - self._options.forget_after
        if min(arrivals) < too_old or 0.0 in second:
            for arrival, slot, worth in zip(arrivals, slots, second, strict=True):
                if arrival < too_old or worth == 0.0:
                    del newest[slot]
            self._act(now)
            return
        reply = self.agent.update(self, (first, second))
        price = self.agent.price
        if price is None or not 0 < price < math.inf:
            raise FloatingPointError("a price is not positive and finite")
        self._channel.send(self.outlet, now, list(zip(slots, sequences, *reply, strict=False)))


class RouteStation(Station):
    def __init__(self, channel: Channel, method: Method, demand: Demand, present: bool) -> None:
        super().__init__(channel, method)
        self.agent = method.route(demand)
        self.present = present
        self._farewells = 0
        self._now = self._awaited = NEVER
        self._receipts: Sequence[float] = ()

    def restart(self, now: float) -> None:
        super().restart(now)
        self.agent = self._method.route(self.agent.demand)
        self.present = True
        self._act(now)

    def leave(self, now: float) -> None:
        """A fidelity price of 0, which no route that is present has, tells the links."""
        self.present, self._farewells = False, FAREWELLS
        if not self.silent:
            self._act(now)

    def best_response(self, demand: Demand, quotes: Sequence[float], guess: float) -> float:
        depth_at = partial(_depth_at, quotes)
        start = (guess, *depth_at(1 / guess))
        return float(fidelity_price(demand, depth_at, sum(quotes), start, FLOATS))

    def ask_for_receipts(self) -> None:
        self._awaited = self._now

    def has_receipts(self) -> bool:
        return min(self._receipts) >= self._awaited

    def _act(self, now: float) -> None:
        newest, hops = self.mailbox.newest, len(self.outlet.wires)
        if not self.present:
            if self._farewells:
                self._farewells -= 1
                self._tell_all(now, (0.0, 0.0))
        elif len(newest) < hops:
            self._tell_all(now, self.agent.opening(hops))
        else:
            self._now = now
            _, slots, sequences, self._receipts, first, second = zip(*newest.values(), strict=False)
            reply = self.agent.update(self, (first, second))
            self._channel.send(self.outlet, now, list(zip(slots, sequences, *reply, strict=False)))

    def _tell_all(self, now: float, values: tuple[float, float]) -> None:
        self._channel.send(
            self.outlet, now, [(slot, NEVER, *values) for slot in range(len(self.outlet.wires))]
        )


def _depth_at(quotes: Sequence[float], trial: float) -> tuple[float, float]:
    depth = slope = 0.0
    log1p = math.log1p
    for quote in quotes:
        odds = quote * trial
        depth += log1p(odds)
        slope += quote / (1.0 + odds)
    return depth, slope
