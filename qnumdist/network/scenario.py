"""A scenario: links, routes over them, and what changes during a run."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from scipy.sparse import csc_array

from qnumdist.errors import InputError
from qnumdist.measures.measure import Measure
from qnumdist.network.events import Event, periods
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat
from qnumdist.network.paths import Graph
from qnumdist.network.route import Route, measure_of

MAX_ROUTES = 5_000_000
Entry = TypeVar("Entry", Link, Route, Event)


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked, unchanging problem. Use `dataclasses.replace` to make a variant."""

    links: Sequence[Link]
    routes: Sequence[Route]
    _: KW_ONLY
    name: str = "scenario"
    events: Sequence[Event] = ()
    _derived: dict[str, Any] = field(init=False, compare=False, default_factory=dict)
    """Where higher layers keep what they work out from it."""

    def __post_init__(self) -> None:
        links, routes = _entries(self.links, Link), _entries(self.routes, Route)
        if not isinstance(self.name, str):
            raise InputError(f"name is {self.name!r}; give a string")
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
        for _ in periods(self.links, self.routes, self.events):  # Playing the events checks them.
            pass

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.links)} links, {len(self.routes)} routes>"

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

        The other arguments are one value for all, or one each. Ids count from "1".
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
            Route(str(column), crossed[start:end], measure=worth, weight=share, min_fidelity=floor)
            for column, ((start, end), worth, share, floor) in enumerate(columns, start=1)
        ]
        return cls(links, routes, name=name)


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
