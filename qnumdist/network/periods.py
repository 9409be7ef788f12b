"""The periods that events cut a run into."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array, Indices
from qnumdist.errors import InputError, about, unknown
from qnumdist.network.events import Event, changes_of, subject_of
from qnumdist.network.headroom import headrooms_of
from qnumdist.network.link import Link
from qnumdist.network.names import Name
from qnumdist.network.node import Node
from qnumdist.network.paths import nodes_along
from qnumdist.network.route import Route


class Wiring:
    """What no event changes: where each id stands in the scenario, and what each route touches."""

    def __init__(self, links: Sequence[Link], routes: Sequence[Route], nodes: Sequence[Node]) -> None:
        self._links, self._routes, self._nodes = links, routes, nodes

    @cached_property
    def link_places(self) -> dict[Name, int]:
        return {str(link.id): place for place, link in enumerate(self._links)}

    @cached_property
    def route_places(self) -> dict[Name, int]:
        return {str(route.id): place for place, route in enumerate(self._routes)}

    @cached_property
    def node_places(self) -> dict[Name, int]:
        return {str(node.id): place for place, node in enumerate(self._nodes)}

    @cached_property
    def routes_on(self) -> dict[Name, list[int]]:
        """By link id, the places of the routes that cross it."""
        crossing = defaultdict(list)
        for place, route in enumerate(self._routes):
            for name in route.links:
                crossing[name].append(place)
        return dict(crossing)

    @cached_property
    def crossings(self) -> csr_array:
        """A row for every route and a column for every link. A row is in the order of the path."""
        paths = [route.links for route in self._routes]
        starts = np.zeros(len(paths) + 1, dtype=np.int32)
        np.cumsum(np.fromiter(map(len, paths), np.int32, len(paths)), out=starts[1:])
        crossed = np.fromiter(
            map(self.link_places.__getitem__, chain.from_iterable(paths)), np.int32, starts[-1]
        )
        return csr_array((np.ones(len(crossed), dtype=bool), crossed, starts), (len(paths), len(self._links)))

    @cached_property
    def touches_and_passes(self) -> tuple[csr_array, csr_array]:
        """Routes × listed nodes: how often a route is there, and how often it passes through."""
        visits = ((place, *visit) for place in range(len(self._routes)) for visit in self.visits(place))
        rows, columns, passes = np.fromiter(chain.from_iterable(visits), np.int32).reshape(-1, 3).T
        shape = len(self._routes), len(self._nodes)
        return (
            csr_array((np.ones(len(rows)), (rows, columns)), shape),
            csr_array((passes.astype(float), (rows, columns)), shape),
        )

    def visits(self, place: int) -> list[tuple[int, bool]]:
        """In path order, the place of each listed node on a route, and whether it passes through there."""
        if not self._nodes:
            return []
        path, listed = self._path(place), self.node_places
        return [(listed[node], 0 < hop < len(path) - 1) for hop, node in enumerate(path) if node in listed]

    @cached_property
    def entrances(self) -> Indices:
        """By crossing, the place of the node at which the route enters the link; −1 if it is not listed."""
        places: list[int] = []
        for place, route in enumerate(self._routes):
            path = self._path(place) if self._nodes else []
            places += [self.node_places.get(node, -1) for node in path[:-1]] or [-1] * len(route.links)
        return np.array(places)

    def _path(self, place: int) -> list[Name]:
        route = self._routes[place]
        return nodes_along(route, [self._links[self.link_places[name]].nodes for name in route.links])


@dataclass(frozen=True)
class Period:
    """The network as it stands after round `start`, and the events that made it so."""

    start: int
    events: tuple[Event, ...]
    links: Sequence[Link]
    routes: Sequence[Route]
    nodes: Sequence[Node]
    wiring: Wiring = field(compare=False, repr=False)
    absent: frozenset[int] = frozenset()
    """Places of the routes that have left or are yet to join."""
    failed: frozenset[int] = frozenset()
    """Places of the links that are down."""
    cut: frozenset[int] = frozenset()
    """Places of the routes that are present, but cross a link that is down."""

    @cached_property
    def headrooms(self) -> Array:
        """By link, in pairs/s; 0 for a link without one."""
        return headrooms_of(self.links, self.nodes)

    def usable_rate(self, place: int) -> float:
        """d − h: what a link has left for its routes, and so the rate constant that its agent is given."""
        return self.links[place].effective_rate_constant - self.headrooms.item(place)


def periods(
    links: Sequence[Link], routes: Sequence[Route], events: Sequence[Event], nodes: Sequence[Node] = ()
) -> Iterator[Period]:
    """Play the events in order of round, refusing any that cannot happen."""
    wiring = Wiring(links, routes, nodes)
    if not events:
        yield Period(0, (), links, routes, nodes, wiring)
        return
    ordered = sorted(events, key=lambda event: event.round)
    first_moves = {event.route: event.kind for event in reversed(ordered) if event.kind in ("join", "leave")}
    absent = {place for name, place in wiring.route_places.items() if first_moves.get(name) == "join"}
    network = _Network({"link": tuple(links), "route": tuple(routes), "node": tuple(nodes)}, wiring, absent)
    yield network.period(0, ())
    for start, group in groupby(ordered, key=lambda event: event.round):
        together = tuple(group)
        for event in together:
            try:
                network.apply(event)
            except InputError as error:
                raise about(f"event at round {start}", error) from None
        yield network.period(start, together)


class _Network:
    def __init__(self, entries: dict[str, Any], wiring: Wiring, absent: set[int]) -> None:
        self.entries, self.wiring, self.absent = entries, wiring, absent
        self.failed: set[int] = set()
        self.breaks: Counter[int] = Counter()  # By route, how many of its links are down.

    def period(self, start: int, events: tuple[Event, ...]) -> Period:
        # Tuples that no event has changed are shared between periods.
        self.entries = {subject: tuple(entries) for subject, entries in self.entries.items()}
        links, routes, nodes = self.entries.values()
        places = self.absent, self.failed, (+self.breaks).keys() - self.absent
        return Period(start, events, links, routes, nodes, self.wiring, *map(frozenset, places))

    def apply(self, event: Event) -> None:
        subject, name = subject_of(event)
        places = getattr(self.wiring, f"{subject}_places")
        if name not in places:
            raise InputError(unknown(subject, name, places))
        place = places[name]
        if event.kind == "change":
            if isinstance(self.entries[subject], tuple):
                self.entries[subject] = list(self.entries[subject])
            self.entries[subject][place] = replace(self.entries[subject][place], **changes_of(event))
        elif subject == "route":
            self._move(event.kind, name, place)
        elif subject == "link":
            self._switch(event.kind, name, place)
        elif self.entries["node"][place].capacity is None:
            raise InputError(f"node {name!r} has no capacity, so it has no agent to restart; give it one")

    def _move(self, kind: str, name: str, place: int) -> None:
        if kind == "join":
            if place not in self.absent:
                raise InputError(f"route {name!r} has already joined; let it leave first")
            self.absent.remove(place)
        elif place in self.absent:
            raise InputError(f"route {name!r} is absent and cannot {kind}; let it join first")
        elif kind == "leave":
            self.absent.add(place)

    def _switch(self, kind: str, name: str, place: int) -> None:
        if kind == "repair":
            if place not in self.failed:
                raise InputError(f"link {name!r} is not down, so there is no repair; let it fail first")
            self.failed.remove(place)
            self.breaks.subtract(self.wiring.routes_on.get(name, ()))
        elif place in self.failed:
            raise InputError(f"link {name!r} is down and cannot {kind}; repair it first")
        elif kind == "fail":
            self.failed.add(place)
            self.breaks.update(self.wiring.routes_on.get(name, ()))
