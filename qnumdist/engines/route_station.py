"""The station of a route, which may be absent, opening, at work or cut off."""

from itertools import islice

import numpy as np

from qnumdist.engines.channel import FAREWELL, NEVER, Numbers
from qnumdist.engines.stations import Station, Surroundings
from qnumdist.problem.subproblem import Demand

# A route that leaves says so this many times. If all are lost, its links forget it in the end.
FAREWELLS = 5


class RouteStation(Station):
    def __init__(
        self, surroundings: Surroundings, who: str, place: int, demand: Demand, present: bool
    ) -> None:
        super().__init__(surroundings, who, place, demand, present)
        self._resumption: list[Numbers] = []
        self.present = present
        self._farewells = 0

    def restart(self, now: float) -> None:
        super().restart(now)
        self.present, self._resumption = True, []
        self._act(now)

    def leave(self, now: float) -> None:
        self.present, self._farewells = False, FAREWELLS
        if not self.silent:
            self._act(now)

    def resume(self, prices: list[float]) -> None:
        """Open at these prices, by slot."""
        self.ports.slots = range(len(prices))
        self.opening()  # An agent may note its hops there.
        if self._ports_only:
            bundles = self.agent.resume(self.ports, prices)
            self._resumption = list(islice(zip(*bundles, strict=False), len(prices)))
        else:
            table = self._contract.mail(
                self.who, self.agent.resume, self.ports, np.array(prices), len(prices)
            )
            self._resumption = table.T.tolist()

    def opening(self) -> list[Numbers]:
        """By slot, what it says until it has heard from all its links."""
        hops = len(self.outlet.wires)
        if len(self._resumption) == hops:
            return self._resumption
        if self._ports_only:
            return [self.agent.opening(hops)] * hops
        return [tuple(self._contract.opening(self.who, self.agent, hops)[:, 0].tolist())] * hops

    def _act(self, now: float) -> None:
        hops = len(self.outlet.wires)
        if not self.present:
            if self._farewells:
                self._farewells -= 1
                self._channel.send(self.outlet, now, [(slot, FAREWELL, ()) for slot in range(hops)])
        elif len(self.mailbox.newest) < hops:
            self._channel.send(
                self.outlet, now, [(slot, NEVER, each) for slot, each in enumerate(self.opening())]
            )
        else:
            self._answer(now, list(zip(*self._in_order(), strict=False)))

    def _check_agent(self) -> None:
        if not self._ports_only:
            self._contract.require_rate(self.who, self.agent)
