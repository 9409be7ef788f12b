"""The event engine: one SimPy process per link and per route, sharing nothing but messages.

Time is counted in rounds. With true clocks links wake a quarter of the way through each round and routes
three quarters; the observer looks at the end, and then the scenario's events happen.
"""

from collections.abc import Generator, Sequence
from random import Random

import numpy as np
import simpy

from qnumdist.elementwise import Array
from qnumdist.engines.channel import NEVER, Channel, Wire
from qnumdist.engines.contract import Contract
from qnumdist.engines.delays import fixed_delays
from qnumdist.engines.observer import Observer
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.stations import LinkStation, RouteStation, Station, Surroundings
from qnumdist.engines.traffic import Traffic
from qnumdist.network.events import Event
from qnumdist.network.periods import Period
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import Problem, demand_of

Process = Generator[simpy.Event, None, None]


def run_events(scenario: Scenario, options: Options, contract: Contract, observer: Observer) -> None:
    network = _Network(observer.stage.period, options, contract)
    environment = simpy.Environment()
    clocks = Random(f"{options.seed}/clocks")
    for stations, phase in ((network.links, 0.25), (network.routes, 0.75)):
        for station in stations:
            if station.outlet.wires:
                environment.process(_live(environment, station, phase, options.clock_jitter, clocks))
    environment.run(until=environment.process(_watch(environment, scenario, network, observer)))


def _live(
    environment: simpy.Environment, station: Station, phase: float, jitter: float, clocks: Random
) -> Process:
    """Each sleep is off by its own draw, so clocks with any jitter drift apart without limit."""
    yield environment.timeout(1 - clocks.random() if jitter else phase)
    while True:
        station.wake(environment.now)
        yield environment.timeout(1 + jitter * (2 * clocks.random() - 1))


def _watch(
    environment: simpy.Environment, scenario: Scenario, network: "_Network", observer: Observer
) -> Process:
    event_rounds = {event.round for event in scenario.events}
    while True:
        observer.observe(network.snapshot(observer.stage.problem), network.traffic)
        if observer.status is not None:
            return
        now = int(environment.now)
        if now in event_rounds:
            network.change(observer.next_stage().period)
        network.restart_due(now)
        yield environment.timeout(1)


class _Network:
    """Builds and wires the stations, and lets events happen to them."""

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
