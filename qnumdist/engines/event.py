"""The event engine: one SimPy process per link and per route, sharing nothing but messages.

Time is counted in rounds. With true clocks links wake a quarter of the way through each round and routes
three quarters; the observer looks at the end, and then the scenario's events happen.
"""

from collections.abc import Generator
from random import Random

import numpy as np
import simpy

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.channel import NEVER, Channel, Wire
from qnumdist.engines.delays import fixed_delays
from qnumdist.engines.observer import Observer, Snapshot, Traffic
from qnumdist.engines.options import Options
from qnumdist.engines.stations import LinkStation, RouteStation, Station
from qnumdist.network.events import Event, Period
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import Problem
from qnumdist.problem.subproblem import Demand

Process = Generator[simpy.Event, None, None]


def run_events(scenario: Scenario, options: Options, observer: Observer) -> None:
    network = _Network(observer.stage.period, options)
    environment = simpy.Environment()
    clocks = Random(f"{options.seed}/clocks")
    for stations, phase in ((network.links, 0.25), (network.routes, 0.75)):
        for station in stations:
            if station.outlet.wires:
                environment.process(_live(environment, station, phase, options.clock_jitter, clocks))
    try:
        environment.run(until=environment.process(_watch(environment, scenario, network, observer)))
    except ArithmeticError:  # Where arrays would give infinity or NaN, floats raise.
        observer.broke_down()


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

    def __init__(self, period: Period, options: Options) -> None:
        self.traffic = Traffic()
        channel, method = Channel(options, self.traffic), options.method
        noise = Random(f"{options.seed}/noise")
        self.links = [
            LinkStation(channel, options, link.effective_rate_constant, noise) for link in period.links
        ]
        self.routes = [
            RouteStation(channel, method, Demand.of(route), present=place not in period.absent)
            for place, route in enumerate(period.routes)
        ]
        self._link_places = {str(link.id): place for place, link in enumerate(period.links)}
        self._route_places = {str(route.id): place for place, route in enumerate(period.routes)}
        self._restarts: dict[Station, int] = {}
        for route, station, delays in zip(
            period.routes, self.routes, fixed_delays(period, options), strict=True
        ):
            places = [self._link_places[str(name)] for name in route.links]
            for place, delay in zip(places, delays, strict=True):
                _connect(station, self.links[place], delay, len(places))

    def snapshot(self, problem: Problem) -> Snapshot:
        routes = [self.routes[place].agent for place in problem.route_places.tolist()]
        rates, unset_rates = _gather([route.rate for route in routes])
        prices, unset_prices = _gather(
            [self.links[place].agent.price for place in problem.link_places.tolist()]
        )
        fidelity_prices = np.array([route.fidelity_price for route in routes])
        return Snapshot(rates, prices, fidelity_prices, unset_rates, unset_prices)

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
            place = self._link_places[str(event.link)]
            self.links[place].agent.rate_constant = period.links[place].effective_rate_constant
            return self.links[place]
        place = self._route_places[str(event.route)]
        self.routes[place].agent.demand = Demand.of(period.routes[place])
        return self.routes[place]


def _connect(route: RouteStation, link: LinkStation, delay: float, hops: int) -> None:
    """A run starts with the links holding the opening bids of the routes that are present."""
    route_slot, link_slot = route.mailbox.add_slot(), link.mailbox.add_slot()
    route.outlet.wires.append(Wire(link.mailbox.in_flight.append, link_slot, delay))
    link.outlet.wires.append(Wire(route.mailbox.in_flight.append, route_slot, delay))
    if route.present:
        link.mailbox.newest[link_slot] = (0.0, link_slot, NEVER, NEVER, *route.agent.opening(hops))


def _gather(values: list[float | None]) -> tuple[Array, Indices]:
    gathered = np.array(values, dtype=float)
    unset = [place for place in np.flatnonzero(np.isnan(gathered)) if values[place] is None]
    return gathered, np.array(unset, dtype=np.intp)
