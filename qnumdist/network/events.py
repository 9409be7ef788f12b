"""Changes to the network during a run, and the periods that they cut it into."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import groupby

from qnumdist.errors import InputError, number, unknown, whole_number
from qnumdist.measures.measure import FIDELITY_RANGE
from qnumdist.network.link import RATE_CONSTANT_RANGE, Link
from qnumdist.network.names import Name, checked_name
from qnumdist.network.route import WEIGHT_RANGE, Route

_RANGES = {"weight": WEIGHT_RANGE, "min_fidelity": FIDELITY_RANGE, "rate_constant": RATE_CONSTANT_RANGE}
_ALLOWED: dict[str, dict[str, tuple[str, ...]]] = {
    "join": {"route": ()},
    "leave": {"route": ()},
    "change": {"route": ("weight", "min_fidelity"), "link": ("rate_constant",)},
    "restart": {"route": ("silent_rounds",), "link": ("silent_rounds",)},
}


@dataclass(frozen=True, slots=True)
class Event:
    """What happens to one `route` or `link` once `round` has ended.

    `join` and `leave` take a route; a route whose first such event is `join` is absent until then.
    `change` sets a route's `weight` or `min_fidelity`, or a link's `rate_constant`.
    `restart` silences an agent for `silent_rounds`, and then starts it again without its state.
    """

    round: int
    kind: str
    _: KW_ONLY
    route: Name | None = None
    link: Name | None = None
    weight: float | None = None
    min_fidelity: float | None = None
    rate_constant: float | None = None
    silent_rounds: int | None = None

    def __post_init__(self) -> None:
        try:
            self._check()
        except InputError as error:
            raise InputError(f"event at round {self.round!r}: {error}") from None

    def _check(self) -> None:
        object.__setattr__(self, "round", whole_number("round", self.round, 1, 10**9))
        if not isinstance(self.kind, str) or self.kind not in _ALLOWED:
            raise InputError(unknown("kind", self.kind, _ALLOWED))
        subject = "route" if self.link is None else "link"
        if (self.route is None) == (self.link is None) or subject not in _ALLOWED[self.kind]:
            raise InputError(f"give {self.kind!r} exactly one {' or one '.join(_ALLOWED[self.kind])}")
        object.__setattr__(self, subject, str(checked_name(subject, getattr(self, subject))))
        allowed = _ALLOWED[self.kind][subject]
        given = [key for key in (*_RANGES, "silent_rounds") if getattr(self, key) is not None]
        for key in given:
            if key not in allowed:
                raise InputError(f"{key} does not go with {self.kind!r} on a {subject}; remove it")
            if key == "silent_rounds":
                object.__setattr__(self, key, whole_number(key, self.silent_rounds, 0, 10**9))
            else:
                object.__setattr__(self, key, number(key, getattr(self, key), *_RANGES[key]))
        if self.kind == "change" and not given:
            raise InputError(f"it changes nothing; give {' or '.join(allowed)}")


@dataclass(frozen=True)
class Period:
    """The network as it stands after round `start`, and the events that made it so."""

    start: int
    events: tuple[Event, ...]
    links: Sequence[Link]
    routes: Sequence[Route]
    absent: frozenset[int]
    """Positions of the routes that have left or are yet to join."""


def periods(links: Sequence[Link], routes: Sequence[Route], events: Sequence[Event]) -> Iterator[Period]:
    """Play the events in order of round, refusing any that cannot happen."""
    if not events:
        yield Period(0, (), links, routes, frozenset())
        return
    network = _Network(list(links), list(routes))
    ordered = sorted(events, key=lambda event: event.round)
    first_moves = {event.route: event.kind for event in reversed(ordered) if event.kind in ("join", "leave")}
    network.absent = {
        place for name, place in network.route_places.items() if first_moves.get(name) == "join"
    }
    yield network.period(0, ())
    for start, group in groupby(ordered, key=lambda event: event.round):
        together = tuple(group)
        for event in together:
            try:
                network.apply(event)
            except InputError as error:
                raise InputError(f"event at round {start}: {error}") from None
        yield network.period(start, together)


class _Network:
    def __init__(self, links: list[Link], routes: list[Route]) -> None:
        self.links, self.routes = links, routes
        self.link_places = {str(link.id): place for place, link in enumerate(links)}
        self.route_places = {str(route.id): place for place, route in enumerate(routes)}
        self.absent: set[int] = set()

    def period(self, start: int, events: tuple[Event, ...]) -> Period:
        if len(self.absent) == len(self.routes):
            raise InputError(f"events leave no route present after round {start}; keep at least one")
        return Period(start, events, tuple(self.links), tuple(self.routes), frozenset(self.absent))

    def apply(self, event: Event) -> None:
        if event.link is not None:
            place = _place("link", str(event.link), self.link_places)
            if event.kind == "change":
                self.links[place] = replace(self.links[place], rate_constant=event.rate_constant)
            return
        place = _place("route", str(event.route), self.route_places)
        if event.weight is not None:
            self.routes[place] = replace(self.routes[place], weight=event.weight)
        if event.min_fidelity is not None:
            self.routes[place] = replace(self.routes[place], min_fidelity=event.min_fidelity)
        if event.kind == "join":
            if place not in self.absent:
                raise InputError(f"route {event.route!r} has already joined; let it leave first")
            self.absent.remove(place)
        elif event.kind != "change" and place in self.absent:
            raise InputError(f"route {event.route!r} is absent and cannot {event.kind}; let it join first")
        elif event.kind == "leave":
            self.absent.add(place)


def _place(kind: str, name: str, places: dict[str, int]) -> int:
    if name not in places:
        raise InputError(unknown(kind, name, places))
    return places[name]
