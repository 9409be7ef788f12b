"""Turns what a route says of its way into a checked list of links."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from qnumdist.errors import InputError, about, unknown
from qnumdist.network.link import Link
from qnumdist.network.names import Name
from qnumdist.network.route import Route
from qnumdist.network.shortest import require_room, shortest_paths


class Graph:
    """The links, seen as edges between named nodes."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links: dict[Name, Link] = {str(link.id): link for link in links}
        self._ends = {name: link.nodes for name, link in self._links.items() if link.nodes}

    def resolve(self, routes: Sequence[Route]) -> tuple[Route, ...]:
        """Give every route its links, in order from its source."""
        require_room(sum(len(route.path) - 1 if route.path else len(route.links) for route in routes))
        open_routes = [route for route in routes if not route.links and route.path is None]
        node_pairs = [(str(route.source), str(route.target)) for route in open_routes]
        shortest = iter(shortest_paths(self._links.values(), node_pairs))
        resolved = []
        for route in routes:
            try:
                if route.path is not None:
                    resolved.append(self._along_nodes(route, route.path))
                elif route.links:
                    resolved.append(self._in_order(route))
                elif links := next(shortest):
                    resolved.append(replace(route, links=links))
                else:
                    self._require_nodes([str(route.source), str(route.target)])
                    raise InputError(f"no links lead from {route.source!r} to {route.target!r}; add some")
            except InputError as error:
                raise about(f"route {route.id!r}", error) from None
        require_room(sum(len(route.links) for route in resolved))
        return tuple(resolved)

    @cached_property
    def _nodes(self) -> dict[str, None]:
        return node_names(self._links.values())

    @cached_property
    def _between(self) -> dict[tuple[Name, Name], list[Name]]:
        between = defaultdict(list)
        for name, (one, other) in self._ends.items():
            between[one, other].append(name)
            between[other, one].append(name)
        return dict(between)

    def _require_nodes(self, nodes: Sequence[Name]) -> None:
        if not self._ends:
            raise InputError("no link names its nodes; give the links their nodes, or the route its links")
        for node in nodes:
            if node not in self._nodes:
                raise InputError(unknown("node", node, map(str, self._nodes)))

    def _along_nodes(self, route: Route, path: Sequence[Name]) -> Route:
        self._require_nodes(path)
        if route.source is not None and (route.source, route.target) != (path[0], path[-1]):
            raise InputError("its path does not lead from its source to its target; correct or drop them")
        links: dict[Name, None] = {}
        for one, other in pairwise(path):
            names = self._between.get((one, other), [])
            if not names:
                raise InputError(f"its path is broken: no link joins {one!r} and {other!r}; add one")
            if len(names) > 1:
                raise InputError(
                    f"links {names!r} all join {one!r} and {other!r}; choose one by giving links"
                )
            if names[0] in links:
                raise InputError(f"its path crosses link {names[0]!r} twice; cut out the loop")
            links[names[0]] = None
        if path[0] == path[-1]:
            raise InputError(f"its path starts and ends at {path[0]!r}; give two different ends")
        return replace(route, links=tuple(links), path=None, source=path[0], target=path[-1])

    def _in_order(self, route: Route) -> Route:
        try:
            ends = [self._ends[name] for name in route.links]
        except KeyError:
            for name in route.links:
                if name not in self._links:
                    raise InputError(unknown("link", name, map(str, self._links))) from None
            return route  # Without nodes there is no path to check.
        for start in ends[0] if route.source is None else (route.source,):
            end = _walk(start, ends)
            if end is not None and route.target in (None, end):
                return route
        return replace(route, links=self._sorted(route))

    def _sorted(self, route: Route) -> list[Name]:
        """Put links that form a path, listed in another order, into the order of that path."""
        touching = defaultdict(list)
        for name in route.links:
            for node in self._ends[name]:
                touching[node].append(name)
        tips = [node for node, names in touching.items() if len(names) == 1]
        node = route.source if route.source is not None else tips[0] if tips else ""
        order: list[Name] = []
        while len(touching[node]) == 1:
            order.append(name := touching[node].pop())
            one, other = self._ends[name]
            node = other if node == one else one
            touching[node].remove(name)
        if len(order) == len(route.links) and route.target in (None, node):
            return order
        goal = "" if route.source is None else f" from {route.source!r} to {route.target!r}"
        place = f" after link {order[-1]!r}, at node {node!r}" if order else ""
        raise InputError(f"its path is broken{place}; list links that join end to end{goal}")


def node_names(links: Iterable[Link]) -> dict[str, None]:
    """Every node that the links name, in the order of first mention."""
    return dict.fromkeys(str(node) for link in links for node in link.nodes or ())


def nodes_along(route: Route, ends: Sequence[Sequence[Name] | None]) -> list[Name]:
    """The nodes of a scenario's route, in order, from the `ends` of its links; none unless all have ends."""
    edges = [edge for edge in ends if edge]
    if len(edges) < len(ends):
        return []
    node = route.source
    if node is None:
        node = next(start for start in edges[0] if _walk(start, edges) is not None)
    path = [node]
    for one, other in edges:
        path.append(other if path[-1] == one else one)
    return path


def _walk(node: Name, ends: Sequence[Sequence[Name]]) -> Name | None:
    """Where these edges lead from `node`, or None if they do not join up."""
    for one, other in ends:
        if node == one:
            node = other
        elif node == other:
            node = one
        else:
            return None
    return node
