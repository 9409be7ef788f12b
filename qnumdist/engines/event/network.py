"""Builds and wires the stations of the event engine, and lets events happen to them."""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.event.channel import Channel
from qnumdist.engines.event.route_station import RouteStation
from qnumdist.engines.event.stations import LinkStation, NodeStation, Station, Surroundings
from qnumdist.engines.faults import fixed_delays
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import NEVER, Traffic
from qnumdist.network.events import Event, subject_of
from qnumdist.network.keys import AUTO
from qnumdist.network.periods import Period
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import Problem, demand_of


class EventNetwork:
    def __init__(
        self, scenario: Scenario, period: Period, options: Options, contract: Contract, channel: Channel
    ) -> None:
        can_fail = any(event.kind == "fail" for event in scenario.events)
        shared = Surroundings(options, channel, contract, Random(f"{options.seed}/noise"), can_fail)
        self.links = [
            LinkStation(shared, "link", link.id, place, period.usable_rate(place))
            for place, link in enumerate(period.links)
        ]
        self.nodes = {
            place: NodeStation(shared, "node", period.nodes[place].id, place, capacity)
            for place, capacity in _first_capacities(scenario, period).items()
        }
        for place, node in self.nodes.items():
            node.idle = period.nodes[place].capacity is None
        self.routes = [
            RouteStation(
                shared,
                route.id,
                place,
                demand_of(period, place),
                len(route.links),
                place not in period.absent,
            )
            for place, route in enumerate(period.routes)
        ]
        self.neighbours: list[list[LinkStation]] = []
        """For each route, the stations of its links and nodes, in the order of its slots."""
        self._openings, self._restarts = contract.openings, dict[Station, int]()
        for station in self.routes:
            self._wire(station, period, options)
            if station.present:
                self._open(station)

    def snapshot(self, problem: Problem, traffic: Traffic) -> Snapshot:
        routes = [self.routes[place] for place in problem.route_places.tolist()]
        links = [self.links[place] for place in problem.link_places.tolist()]
        nodes = [self.nodes[place] for place in problem.node_places.tolist()]
        held = (
            _held(routes, "rate"),
            _held(links, "price"),
            _held(routes, "fidelity_price"),
            _held(nodes, "price"),
        )
        waiting = np.flatnonzero([not route.has_acted for route in routes])
        return Snapshot(
            problem, traffic, *held, waiting, sum(not each.has_acted for each in (*links, *nodes))
        )

    def change(self, period: Period) -> None:
        """Only the agent that an event names learns of it. The rest find out from its messages.

        The exception is a route's own path: it is told of the noise, the swaps and the nodes with a capacity.
        Likewise, a link whose headroom is "auto" is told of the coherence times at its ends.
        """
        moved = {}
        for event in period.events:
            station = self._reconfigure(event, period)
            if station is None:
                continue
            if event.kind == "restart":
                station.silent = True
                due = period.start + (event.silent_rounds or 0)
                self._restarts[station] = max(due, self._restarts.get(station, due))
            elif event.kind in ("fail", "repair") and isinstance(station, LinkStation):
                station.down = event.kind == "fail"
                if not station.down:
                    self._restarts.setdefault(station, period.start)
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

    def _wire(self, route: RouteStation, period: Period, options: Options) -> None:
        visited = dict.fromkeys(node for node, _ in period.wiring.visits(route.place)) if self.nodes else {}
        nodes = [node for node in visited if node in self.nodes]
        links = [self.links[period.wiring.link_places[name]] for name in period.routes[route.place].links]
        self.neighbours.append([*links, *(self.nodes[node] for node in nodes)])
        for link, delay in zip(
            self.neighbours[-1], fixed_delays(period, route.place, nodes, options), strict=True
        ):
            route_slot, link_slot = route.mailbox.add_slot(), link.mailbox.add_slot()
            route.outlet.wires.append((link.mailbox.in_flight, link_slot, delay))
            link.outlet.wires.append((route.mailbox.in_flight, route_slot, delay))
            route.outlet.far_names.append(link.outlet.name)
            link.outlet.far_names.append(route.outlet.name)
        self._choose_slots(route)

    def _choose_slots(self, route: RouteStation) -> None:
        route.use_slots([slot for slot, each in enumerate(self.neighbours[route.place]) if each.idle])

    def _open(self, route: RouteStation) -> None:
        """A run starts with links and nodes holding the opening bids of the routes that are present."""
        neighbours, openings = self.neighbours[route.place], self._openings
        if openings.resumes(route.agent):
            route.resume(
                [float(openings.price_of(each.kind, each.place)) for each in neighbours if not each.idle]
            )
        for slot, numbers in zip(route.slots, route.opening(), strict=True):
            _, far_slot, _ = route.outlet.wires[slot]
            neighbours[slot].mailbox.newest[far_slot] = (0.0, far_slot, NEVER, NEVER, *numbers)

    def _reconfigure(self, event: Event, period: Period) -> Station | None:
        subject, name = subject_of(event)
        place = getattr(period.wiring, f"{subject}_places")[name]
        station: Station | None
        routes: Sequence[int]
        if subject == "route":
            station, routes = self.routes[place], [place]
        elif subject == "link":
            station = self.links[place]
            station.reconfigure("rate_constant", period.usable_rate(place))
            noisier = event.base_fidelity is not None or period.links[place].headroom is not None
            routes = period.wiring.routes_on.get(name, ()) if noisier else ()
        else:
            routes = period.wiring.touches_and_passes[0][:, [place]].nonzero()[0].tolist()
            for each, link in enumerate(period.links if event.coherence_time_s else ()):
                if link.headroom == AUTO and name in (link.nodes or ()):
                    self.links[each].reconfigure("rate_constant", period.usable_rate(each))
            if (station := self.nodes.get(place)) is not None:
                station.set_capacity(period.nodes[place].capacity)
                for route in routes:
                    self._choose_slots(self.routes[route])
        for route in routes:
            self.routes[route].reconfigure("demand", demand_of(period, route))
        return station


def _first_capacities(scenario: Scenario, period: Period) -> dict[int, float]:
    """The first capacity of every node that has one at some time, by its place."""
    capacities = {
        place: node.capacity for place, node in enumerate(period.nodes) if node.capacity is not None
    }
    for event in scenario.events:
        if event.capacity is not None and event.capacity < math.inf:
            capacities.setdefault(period.wiring.node_places[str(event.node)], event.capacity)
    return capacities


def _held(stations: Sequence[Station], name: str) -> Array:
    values = [getattr(station.agent, name, None) for station in stations]
    if not set(map(type, values)) <= {float, np.float64, type(None)}:
        values = [station.held(name) for station in stations]
    return np.array(values, dtype=float)
