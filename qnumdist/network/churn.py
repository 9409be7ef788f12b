"""Seeded random arrivals and departures, as ordinary events."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle
from random import Random

from qnumdist.errors import InputError, about, number, unknown, whole_number
from qnumdist.network.events import LAST_ROUND, Event
from qnumdist.network.names import Name, checked_names
from qnumdist.network.scenario import Scenario, require_scenario

MAX_EVENTS = 1_000_000


def with_churn(
    scenario: Scenario,
    *,
    mean_on: float,
    mean_off: float,
    duration: int,
    seed: int = 0,
    routes: Iterable[Name] | None = None,
) -> Scenario:
    """A copy of the scenario in which routes leave and join at random, as `leave` and `join` events.

    Args:
        scenario: Its own events are kept.
        mean_on, mean_off: The mean rounds, at least 1, for which a route stays present and absent. The times
            are geometric, and every route starts present.
        duration: The rounds for which this goes on. After that, routes stay as they are.
        seed: A route's moves depend only on this and on its id.
        routes: The ids of those that take part. If not given, all that have no `join`, `leave` or `restart`.
    """
    scenario = require_scenario(scenario)
    try:
        means = number("mean_on", mean_on, 1, LAST_ROUND), number("mean_off", mean_off, 1, LAST_ROUND)
        duration = whole_number("duration", duration, 1, LAST_ROUND)
        seed, names = whole_number("seed", seed, 0, 2**63 - 1), _taking_part(scenario, routes)
        expected = 2 * len(names) * duration / sum(means)
        if expected > MAX_EVENTS:
            raise InputError(
                f"that makes about {expected:,.0f} events, over the limit of {MAX_EVENTS:,}; "
                "shorten the duration, or name fewer routes"
            )
    except InputError as error:
        raise about("churn", error) from None
    events = [event for name in names for event in _moves(name, means, duration, seed)]
    return replace(scenario, events=(*scenario.events, *sorted(events, key=lambda event: event.round)))


def _taking_part(scenario: Scenario, routes: Iterable[Name] | None) -> list[str]:
    known = dict.fromkeys(str(route.id) for route in scenario.routes)
    scripted = {event.route for event in scenario.events if event.kind != "change"}
    names = (
        [name for name in known if name not in scripted]
        if routes is None
        else checked_names("routes", routes)
    )
    for name in names:
        if name not in known:
            raise InputError(unknown("route", name, known))
        if name in scripted:
            raise InputError(f"route {name!r} has a join, leave or restart of its own; leave it out")
    if not names:
        raise InputError("no route takes part; name some that have no join, leave or restart of their own")
    return list(dict.fromkeys(names))


def _moves(name: str, means: tuple[float, float], duration: int, seed: int) -> Iterator[Event]:
    """One route's events. They depend on the seed and its id alone, so other routes do not change them."""
    random, moment = Random(f"{seed}/churn/{name}").random, 0
    for kind, mean in cycle(zip(("leave", "join"), means, strict=True)):
        moment += 1 if mean == 1 else 1 + int(math.log(1 - random()) / math.log1p(-1 / mean))
        if moment > duration:
            return
        yield Event(moment, kind, route=name)
