"""Builds and wires the stations of the event engine, and lets events happen to them."""

from collections.abc import Sequence
from random import Random

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.engines.channel import NEVER, Channel, Wire
from qnumdist.engines.contract import Contract
from qnumdist.engines.delays import fixed_delays
from qnumdist.engines.options import Options
from qnumdist.engines.route_station import RouteStation
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.stations import LinkStation, Station, Surroundings
from qnumdist.engines.traffic import Traffic
from qnumdist.network.events import Event
from qnumdist.network.periods import Period
from qnumdist.problem.arrays import Problem, demand_of


class EventNetwork:
    def __init__(self, period: Period, options: Options, contract: Contract) -> None:
        self.traffic, self._openings = Traffic(), contract.openings
        shared = Surroundings(
            options, Channel(options, self.traffic), contract, Random(f"{options.seed}/noise")
        )
        self.links = [
            LinkStation(shared, f"link {link.id!r}", place, link.effective_rate_constant)
            for place, link in enumerate(period.links)
        ]
        self.routes = [
            RouteStation(
                shared, f"route {route.id!r}", place, demand_of(period, place), place not in period.absent
            )
            for place, route in enumerate(period.routes)
        ]
        self._restarts: dict[Station, int] = {}
        for route, station, delays in zip(
            period.routes, self.routes, fixed_delays(period, options), strict=True
        ):
            for name, delay in zip(route.links, delays, strict=True):
                _connect(station, self.links[period.wiring.link_places[name]], delay)
            if station.present:
                self._open(station, [self.links[period.wiring.link_places[name]] for name in route.links])

    def snapshot(self, problem: Problem) -> Snapshot:
        routes = [self.routes[place] for place in problem.route_places.tolist()]
        links = [self.links[place] for place in problem.link_places.tolist()]
        held = _held(routes, "rate"), _held(links, "price"), _held(routes, "fidelity_price"), np.zeros(0)
        waiting = np.flatnonzero([not route.has_acted for route in routes])
        return Snapshot(*held, waiting, sum(not link.has_acted for link in links))

    def _open(self, route: RouteStation, links: Sequence[LinkStation]) -> None:
        """A run starts with the links holding the opening bids of the routes that are present."""
        if self._openings.resumes(route.agent):
            route.resume(self._openings.prices[[link.place for link in links]].tolist())
        for link, wire, numbers in zip(links, route.outlet.wires, route.opening(), strict=True):
            link.mailbox.newest[wire.far_slot] = (0.0, wire.far_slot, NEVER, NEVER, numbers)

    def change(self, period: Period) -> None:
        """Only the agent that an event names learns of it. The rest find out from its messages."""
        moved = {}
        for event in period.events:
            station = self._reconfigure(event, period)
            if event.kind == "restart":
                station.silent = True
                due = period.start + (event.silent_rounds or 0)
                self._restarts[station] = max(due, self._restarts.get(station, due))
            elif event.kind != "change" and isinstance(station, RouteStation):
                self._restarts.pop(station, None)
                moved[station] = event.kind
        for station, kind in moved.items():
            if kind == "leave":
                station.leave(period.start)
            else:
                self._restarts.setdefault(station, period.start)

    def restart_due(self, now: int) -> None:
        for station in [station for station, due in self._restarts.items() if due == now]:
            del self._restarts[station]
            station.restart(now)

    def _reconfigure(self, event: Event, period: Period) -> Station:
        if event.link is not None:
            place = period.wiring.link_places[event.link]
            self.links[place].reconfigure("rate_constant", period.links[place].effective_rate_constant)
            return self.links[place]
        place = period.wiring.route_places[str(event.route)]
        self.routes[place].reconfigure("demand", demand_of(period, place))
        return self.routes[place]


def _connect(route: RouteStation, link: LinkStation, delay: float) -> None:
    route_slot, link_slot = route.mailbox.add_slot(), link.mailbox.add_slot()
    route.outlet.wires.append(Wire(link.mailbox.in_flight.append, link_slot, delay))
    link.outlet.wires.append(Wire(route.mailbox.in_flight.append, route_slot, delay))


def _held(stations: Sequence[Station], name: str) -> Array:
    return np.array([station.held(name) for station in stations], dtype=float)
