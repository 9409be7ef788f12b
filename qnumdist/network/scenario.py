"""A scenario: links, routes over them, and what changes during a run."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from itertools import pairwise, takewhile
from operator import attrgetter
from typing import Any, Self, TypeVar

import numpy as np
from scipy.sparse import csc_array

from qnumdist.errors import InputError, about, unknown
from qnumdist.measures.builtin import MEASURES
from qnumdist.measures.measure import Measure
from qnumdist.network.events import Event, changes_of
from qnumdist.network.headroom import headrooms_of
from qnumdist.network.keys import HARDWARE
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat
from qnumdist.network.node import Node
from qnumdist.network.paths import Graph, node_names
from qnumdist.network.periods import Period, periods
from qnumdist.network.route import Route, measure_of
from qnumdist.network.shortest import require_room
from qnumdist.notebook import html_paragraph, html_table

MAX_ROUTES = 5_000_000
Entry = TypeVar("Entry", Link, Route, Node, Event)


@dataclass(frozen=True, repr=False)
class Scenario:
    """A network and its users. It is checked when it is made, and cannot be changed afterwards.

    Make a variant with `with_settings` or `dataclasses.replace`. Results follow the order of these lists.

    Args:
        links: The `Link`s.
        routes: The `Route`s. One that gives only its ends takes the shortest path.
        nodes: A `Node` for each node that has hardware or coordinates. The others need not be listed.
        name: What tables and figures call it.
        events: The `Event`s that happen during a run.
    """

    links: Sequence[Link]
    routes: Sequence[Route]
    _: KW_ONLY
    nodes: Sequence[Node] = ()
    name: str = "scenario"
    events: Sequence[Event] = ()
    _derived: dict[str, Any] = field(init=False, compare=False, default_factory=dict)
    """A cache in which higher layers keep what they work out from the scenario, such as its arrays."""

    def __post_init__(self) -> None:
        links, routes = _entries(self.links, Link), _entries(self.routes, Route)
        if not isinstance(self.name, str):
            raise InputError(f"name is {self.name!r}; give a string")
        object.__setattr__(self, "name", str(self.name))
        if not links:
            raise InputError("the scenario has no links; add at least one under links")
        if not routes:
            raise InputError("the scenario has no routes; add at least one under routes")
        require_route_count(len(routes))
        _refuse_repeats("link id", (str(link.id) for link in links))
        _refuse_repeats("route id", (str(route.id) for route in routes))
        _refuse_repeats("measure name", (measure.name for measure in set(map(measure_of, routes))))
        object.__setattr__(self, "links", links)
        object.__setattr__(self, "routes", Graph(links).resolve(routes))
        object.__setattr__(self, "events", _entries(self.events, Event))
        object.__setattr__(self, "nodes", _placed(_entries(self.nodes, Node), self))
        _check_periods(self)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.links)} links, {len(self.routes)} routes>"

    def _repr_html_(self) -> str:
        def listing(kind: str, entries: Sequence[Any], **derived: Iterable[Any]) -> str:
            keys = (each.name for each in fields(entries[0]) if each.name[0] != "_") if entries else ()
            columns = {key: map(attrgetter(key), entries) for key in keys} | derived
            return html_table(f"{kind}: {len(entries):,}", columns, len(entries)) * bool(entries)

        rate_constants = (link.effective_rate_constant for link in self.links)
        return "".join(
            [
                html_paragraph(f"Scenario {self.name}"),
                listing("Links", self.links, rate_constant=rate_constants),
                listing("Routes", self.routes, measure=(measure_of(route).name for route in self.routes)),
                listing("Nodes", self.nodes),
                listing("Events", self.events),
            ]
        )

    @classmethod
    def from_incidence(
        cls,
        incidence: Any,
        rate_constants: float | Iterable[float],
        *,
        measure: str | Measure | Iterable[str | Measure] = "secret-key",
        weight: float | Iterable[float] = 1.0,
        min_fidelity: float | Iterable[float | None] | None = None,
        name: str = "scenario",
    ) -> Self:
        """Build from the paper's matrix A, dense or sparse: a row per link and a column per route.

        `rate_constants` (pairs/s) is one value for all links, or one for each. `measure`, `weight` and
        `min_fidelity` are as in `Route`, and likewise one value or one for each route. Ids count from "1".
        """
        try:
            matrix = csc_array(incidence, dtype=float, copy=True)
        except (TypeError, ValueError):
            raise InputError(
                "incidence is not a matrix; give a row per link and a column per route"
            ) from None
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if np.any(matrix.data != 1):
            raise InputError(f"incidence holds {matrix.data[matrix.data != 1][0]:g}; use only 0 and 1")
        link_count, route_count = matrix.shape
        require_route_count(route_count)
        require_room(matrix.nnz)
        ids = np.array([str(row + 1) for row in range(link_count)], dtype=object)
        links = list(map(Link, ids, _one_each("rate_constants", rate_constants, link_count, "row")))
        crossed = ids[matrix.indices].tolist()
        columns = zip(
            pairwise(matrix.indptr.tolist()),
            _one_each("measure", measure, route_count, "column"),
            _one_each("weight", weight, route_count, "column"),
            _one_each("min_fidelity", min_fidelity, route_count, "column"),
            strict=True,
        )
        routes = [
            Route(str(column), crossed[start:end], measure=own_measure, weight=share, min_fidelity=floor)
            for column, ((start, end), own_measure, share, floor) in enumerate(columns, start=1)
        ]
        return cls(links, routes, name=name)


def periods_of(scenario: Scenario) -> Iterator[Period]:
    return periods(scenario.links, scenario.routes, scenario.events, scenario.nodes)


def period_at(scenario: Scenario, round_number: float) -> Period:
    """The network as it stands during that round. With infinity, it is that after the last event."""
    begun = takewhile(lambda period: period.start < max(round_number, 1), periods_of(scenario))
    return deque(begun, maxlen=1)[0]


def hardware_keys(scenario: Scenario) -> frozenset[str]:
    """The keys beyond the paper's model that are in play: on a link, node or route, or set by an event."""
    if "hardware" not in scenario._derived:
        idle = {key: value for keys in HARDWARE.values() for key, value in keys.items()}
        keys = {key for event in scenario.events for key in changes_of(event) if key in idle}
        for subject, own in HARDWARE.items():
            entries = getattr(scenario, f"{subject}s")
            keys |= {key for key in own if set(map(attrgetter(key), entries)) - {idle[key]}}
        scenario._derived["hardware"] = frozenset(keys)
    found: frozenset[str] = scenario._derived["hardware"]
    return found


def own_measures(scenario: Scenario) -> list[Measure]:
    """The measures of its routes that are not built in, in order of name."""
    used = {measure.name: measure for measure in map(measure_of, scenario.routes)}
    return [used[name] for name in sorted(used) if name not in MEASURES]


def require_route_count(count: int) -> None:
    if count > MAX_ROUTES:
        raise InputError(f"{count:,} routes are over the limit of {MAX_ROUTES:,}; use fewer")


def require_scenario(given: object) -> Scenario:
    if not isinstance(given, Scenario):
        raise InputError(f"{given!r} is not a Scenario; read it with qnumdist.load first")
    return given


def _entries(given: Iterable[Entry], kind: type[Entry]) -> tuple[Entry, ...]:
    entries = tuple(given) if isinstance(given, Iterable) else (given,)
    for entry in entries:
        if not isinstance(entry, kind):
            raise InputError(f"{entry!r} is not a {kind.__name__}; give a list of qnumdist.{kind.__name__}")
    return entries


def _check_periods(scenario: Scenario) -> None:
    """Playing the events checks them. A change may also leave an "auto" headroom with no coherence time."""
    for period in periods_of(scenario):
        if period.start == 0:
            headrooms_of(period.links, period.nodes)
        elif any(event.headroom or event.coherence_time_s for event in period.events):
            try:
                headrooms_of(period.links, period.nodes)
            except InputError as error:
                raise about(f"event at round {period.start}", error) from None


def _placed(nodes: tuple[Node, ...], scenario: Scenario) -> tuple[Node, ...]:
    """Check that links name the nodes, and list those that only an event speaks of."""
    changed = dict.fromkeys(str(event.node) for event in scenario.events if event.node is not None)
    if not nodes and not changed:
        return ()
    _refuse_repeats("node id", (str(node.id) for node in nodes))
    names, listed = node_names(scenario.links), {str(node.id): node for node in nodes}
    for name in listed:
        if name not in names:
            mend = unknown("node", name, names) if names else "give the links their nodes"
            raise InputError(f"node {name!r}: no link names it: {mend}")
    for event in scenario.events:
        if event.node is not None and event.node not in names:
            raise InputError(f"event at round {event.round}: {unknown('node', event.node, names)}")
    idle = HARDWARE["node"].items()
    active = {
        name for name, node in listed.items() if any(getattr(node, key) != value for key, value in idle)
    }
    _refuse_unknown_ways(scenario, active | changed.keys())
    return nodes + tuple(Node(name) for name in changed if name not in listed)


def _refuse_unknown_ways(scenario: Scenario, nodes: set[str]) -> None:
    """Refuse a route that meets these nodes but has a link without ends: its hardware would go unnoticed."""
    ends: dict[object, Sequence[object]] = {str(link.id): link.nodes or () for link in scenario.links}
    if not nodes or all(ends.values()):
        return
    for route in scenario.routes:
        if blank := [name for name in route.links if not ends[name]]:
            touched = (route.source, route.target, *(node for name in route.links for node in ends[name]))
            if met := [node for node in touched if node in nodes]:
                raise InputError(
                    f"route {route.id!r}: it meets the hardware of node {met[0]!r}, "
                    f"but its link {blank[0]!r} names no nodes; give that link its nodes"
                )


def _refuse_repeats(kind: str, names: Iterable[str]) -> None:
    if (name := first_repeat(names)) is not None:
        raise InputError(f"{kind} {name!r} is repeated; give each its own")


def _one_each(key: str, given: Any, count: int, unit: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given] * count
    if len(values) != count:
        raise InputError(
            f"{key} has {len(values)} values; give {count}, one per {unit} of the incidence matrix"
        )
    return values
