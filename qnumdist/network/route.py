"""A route: its path, and what it values."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import cast

from qnumdist.errors import InputError, about
from qnumdist.measures.builtin import find_measure
from qnumdist.measures.convexity import check_measure
from qnumdist.measures.measure import FIDELITY_RANGE, Measure, fidelity_of, werner_of
from qnumdist.network.keys import check_keys
from qnumdist.network.names import Name, checked_name, checked_names, first_repeat


@dataclass(frozen=True, slots=True)
class Route:
    """Two users who want entangled pairs, and the way between them. Its utility is weight × ln(rate × f).

    Give its `links`, or its `path`, or just `source` and `target` for the shortest path. In a `Scenario`
    every route has its `links`, in order from the source.

    Args:
        id: Text or an integer.
        links: The ids of the links that it crosses.
        path: The names of the nodes along it, in order.
        source, target: The nodes at its ends. With queues, requests start at the source.
        measure: f, what one pair is worth: a built-in name, or a `Measure`.
        weight: How much its utility counts beside that of the other routes.
        min_fidelity: Its floor: the least fidelity that it accepts, from 0.25 to just under 1.
        min_rate, max_rate: Bounds on the pairs/s that it delivers.
    """

    id: Name
    links: Sequence[Name] = ()
    _: KW_ONLY
    path: Sequence[Name] | None = None
    source: Name | None = None
    target: Name | None = None
    measure: str | Measure = "secret-key"
    weight: float = 1.0
    min_fidelity: float | None = None
    min_rate: float = 0.0
    max_rate: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", checked_name("route id", self.id))
        try:
            self._check_path()
            self._check_utility()
        except InputError as error:
            raise about(f"route {self.id!r}", error) from None

    def _check_path(self) -> None:
        links = checked_names("links", self.links)
        object.__setattr__(self, "links", links)
        if len(set(links)) < len(links):
            raise InputError(f"it crosses link {first_repeat(links)!r} twice; list each link once")
        if (self.source is None) != (self.target is None):
            raise InputError("it has only one of source and target; give both")
        if self.source is not None:
            object.__setattr__(self, "source", str(checked_name("source", self.source)))
            object.__setattr__(self, "target", str(checked_name("target", self.target)))
            if self.source == self.target:
                raise InputError(f"source and target are both {self.source!r}; give two different nodes")
        if self.path is not None:
            object.__setattr__(self, "path", checked_names("path", self.path))
            if links:
                raise InputError("it has both links and path; keep one")
            if len(self.path) < 2:
                raise InputError("its path is empty or a single node; list at least two nodes")
        elif not links and self.source is None:
            raise InputError("its path is empty; give links, path, or source and target")

    def _check_utility(self) -> None:
        measure = find_measure(self.measure)
        object.__setattr__(self, "measure", measure)
        check_keys(self, ("weight", "min_rate"), ("min_fidelity", "max_rate"))
        if self.max_rate is not None and self.min_rate > self.max_rate:
            raise InputError(
                f"min_rate is {self.min_rate!r}, above its max_rate of {self.max_rate!r}; lower it"
            )
        report = check_measure(measure)
        if report.convex_from > max(report.threshold, werner_floor(self)):
            mend = math.ceil(fidelity_of(report.convex_from) * 1e6) / 1e6
            if mend > FIDELITY_RANGE[1]:
                raise InputError(f"measure {measure.name!r} is not convex near u = 1; no floor can mend that")
            raise InputError(
                f"measure {measure.name!r} is convex only from Werner parameter {report.convex_from:.6f}; "
                f"set min_fidelity to {mend} or more"
            )


def measure_of(route: Route) -> Measure:
    """The route's measure, which was looked up when the route was made."""
    return cast(Measure, route.measure)


def werner_floor(route: Route) -> float:
    """The least Werner parameter that the route accepts; 0 if it has no floor."""
    fidelity = measure_of(route).min_fidelity if route.min_fidelity is None else route.min_fidelity
    return 0.0 if fidelity is None else float(werner_of(fidelity))
