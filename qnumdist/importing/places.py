"""Where the nodes are on Earth, if the file says so and can be believed."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import median

from qnumdist.importing.columns import headings_of
from qnumdist.importing.headings import COORDINATES, understand
from qnumdist.importing.network import Attributes, Edge, Network, heading_for, warn
from qnumdist.importing.numerals import as_float
from qnumdist.importing.units import squashed

EARTH_RADIUS_KM = 6371.0088
Place = tuple[float, float]
"""Latitude and longitude, or y and x."""


@dataclass(frozen=True)
class Positions:
    places: dict[str, Place]
    headings: tuple[str, ...] = ()
    """Where they came from."""


def great_circle_km(one: Place, other: Place) -> float:
    """By the haversine formula."""
    north, east = (
        math.sin(math.radians(there - here) / 2) ** 2 for here, there in zip(one, other, strict=True)
    )
    haversine = north + math.cos(math.radians(one[0])) * math.cos(math.radians(other[0])) * east
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


def on_earth(place: Place) -> bool:
    return abs(place[0]) <= 90 and abs(place[1]) <= 180


def coordinates(network: Network) -> Positions:
    """What the file calls latitude and longitude; or y and x, if it says that those are degrees."""
    found = [understand(text, COORDINATES) for text in headings_of(network.nodes.values())]
    headings = [heading for heading in found if heading and not heading.rest]
    places = {}
    for name, data in network.nodes.items():
        values = {
            heading.quantity.key: heading.unit.convert(value) if heading.unit else value
            for heading in reversed(headings)
            if (value := _finite(data.get(heading.text))) is not None
        }
        if len(values) == 2:
            places[name] = values["latitude"], values["longitude"]
    system = squashed(network.attributes.get(heading_for(network.attributes, "crs") or "", ""))
    if not places and any(sign in system for sign in ("epsg4326", "projlonglat", "crs84")):
        return drawing(network)
    return _believed(Positions(places, tuple(heading.text for heading in headings)))


def _believed(stated: Positions) -> Positions:
    strays = [name for name, place in stated.places.items() if not on_earth(place)]
    if not strays:
        return stated
    # In a drawing, the few positions that happen to be in range are no more real than the rest.
    drawn = len(strays) > len(stated.places) / 10
    warn(
        f"{len(strays)} nodes have implausible coordinates, such as {strays[0]!r} at "
        f"{stated.places[strays[0]]}; "
        + ("they look like drawing positions, so no coordinates are used" if drawn else "they are not used")
    )
    kept = {name: place for name, place in stated.places.items() if on_earth(place)}
    return Positions({}) if drawn else Positions(kept, stated.headings)


def drawing(network: Network) -> Positions:
    """Positions that may be degrees, metres or pixels: x and y, or a pair called pos or position."""
    headings = headings_of(network.nodes.values())
    x, y = heading_for(headings, "x"), heading_for(headings, "y")
    pair = heading_for(headings, "pos", "position")

    def position(data: Attributes) -> list[float | None]:
        given = [data.get(x), data.get(y)] if x and y else data.get(pair or "")
        if isinstance(given, str):
            given = given.strip("[]() ").split(",")
        return list(map(_finite, given)) if isinstance(given, Iterable) else []

    places = {}
    for name, data in network.nodes.items():
        match position(data):
            case [float(across), float(up)]:
                places[name] = up, across
    return Positions(places, (x, y) if x and y else (pair or "",))


def stretches(
    lengths: Iterable[tuple[Edge, float]],
    places: Mapping[str, Place],
    distance: Callable[[Place, Place], float] = great_circle_km,
) -> list[float]:
    """Each length as a multiple of the straight line between its ends."""
    return [
        length / direct
        for edge, length in lengths
        if length and edge.ends[0] in places and edge.ends[1] in places
        if (direct := distance(places[edge.ends[0]], places[edge.ends[1]])) > 0
    ]


def follow_the_line(ratios: list[float]) -> bool:
    """Fibre is no shorter than the straight line, and seldom thrice as long. Coordinates may be rounded."""
    fitting = sum(0.7 <= ratio <= 3 for ratio in ratios)
    return fitting > 0.7 * len(ratios) and median(ratios) >= 0.9


def _finite(value: object) -> float | None:
    found = as_float(value.replace(",", ".").removesuffix("°") if isinstance(value, str) else value)
    return found if found is not None and abs(found) < 1e300 else None
