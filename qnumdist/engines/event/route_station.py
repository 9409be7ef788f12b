"""The station of a route, which may be absent, opening, at work or cut off."""

from collections.abc import Collection, Iterable
from itertools import islice

import numpy as np

from qnumdist.engines.event.message import FAREWELL, Numbers
from qnumdist.engines.event.stations import Station, Surroundings
from qnumdist.engines.faults import forgotten_before
from qnumdist.engines.traffic import NEVER
from qnumdist.network.names import Name
from qnumdist.problem.subproblem import Demand

# A route that leaves says so this many times. If all are lost, its links forget it in the end.
FAREWELLS = 5


class RouteStation(Station):
    """Its first `hops` slots lead to its links, and the rest to nodes that have a capacity at some time."""

    def __init__(
        self, surroundings: Surroundings, id: Name, place: int, demand: Demand, hops: int, present: bool
    ) -> None:
        super().__init__(surroundings, "route", id, place, demand, present)
        self.present, self._hops = present, hops
        self.slots: list[int] = []
        """The slots in use: those of its links, and of the nodes that have a capacity now."""
        self._idle_slots: Collection[int] = ()
        self._resumption: list[Numbers] = []
        self._farewells = 0
        self._down: set[int] = set()
        self._opened_at = 0.0

    def use_slots(self, idle: Collection[int]) -> None:
        self.slots = [slot for slot in range(len(self.outlet.wires)) if slot not in idle]
        self._idle_slots, self._resumption = idle, []

    def restart(self, now: float) -> None:
        super().restart(now)
        self.present, self._resumption, self._down, self._opened_at = True, [], set(), now
        self._act(now)

    def leave(self, now: float) -> None:
        self.present, self._farewells = False, FAREWELLS
        if not self.silent:
            self._act(now)

    def resume(self, prices: list[float]) -> None:
        """Open at these prices, one for each of `slots`."""
        self.ports.slots = self.slots
        self.opening()  # An agent may rely on having been told its hops.
        if self._ports_only:
            self._resumption = list(
                islice(zip(*self.agent.resume(self.ports, prices), strict=False), len(prices))
            )
        else:
            table = self._contract.mail(
                self.who, self.agent.resume, self.ports, np.array(prices), len(prices)
            )
            self._resumption = table.T.tolist()

    def opening(self) -> list[Numbers]:
        """For each of `slots`, what it says until it has heard from them all."""
        count = len(self.slots)
        if self._resumption:
            return self._resumption
        if self._ports_only:
            return [self.agent.opening(count)] * count
        return [self._contract.opening(self.who, self.agent, count)[:, 0].tolist()] * count

    def _act(self, now: float) -> None:
        for slot in self._idle_slots:
            self.mailbox.newest.pop(slot, None)
        if not self.present:
            self._say_farewell(now, self.slots)
        elif self._surroundings.links_can_fail and self._is_cut_off(now):
            self._say_opening(now, self._down)  # A link that is repaired then answers it.
            self._say_farewell(now, (slot for slot in self.slots if slot not in self._down))
        elif len(self.mailbox.newest) < len(self.slots):
            self._say_opening(now, self.slots)
        else:
            self._answer(now, list(zip(*self._in_order(), strict=False)))

    def _say_opening(self, now: float, to: Collection[int]) -> None:
        openings = zip(self.slots, self.opening(), strict=True)
        everyone = len(to) == len(self.slots)
        self._channel.send(
            self.outlet, now, [(slot, NEVER, *each) for slot, each in openings if everyone or slot in to]
        )

    def _say_farewell(self, now: float, to: Iterable[int]) -> None:
        if self._farewells:
            self._farewells -= 1
            self._channel.send(self.outlet, now, [(slot, FAREWELL) for slot in to])

    def _is_cut_off(self, now: float) -> bool:
        """A link is down if it says so, or has long been silent. The route keeps no state through that."""
        newest = self.mailbox.newest
        too_old = forgotten_before(now, self._surroundings.options, self._channel.traffic)
        down = {slot for slot, message in newest.items() if message[3] == FAREWELL}
        # Once it is cut off, its other links are silent because it said farewell, so they do not count.
        for slot in self._down or range(self._hops):
            if (newest[slot][0] if slot in newest else self._opened_at) < too_old:
                down.add(slot)
        if down and not self._down:
            self._make_agent()
            self._resumption = []
        elif self._down and not down:
            newest.clear()
            self._opened_at = now
        if down != self._down:
            self._down, self._farewells = down, FAREWELLS
        return bool(down)

    def _check_agent(self) -> None:
        if not self._ports_only:
            self._contract.require_rate(self.who, self.agent)
