"""Where the nodes are on Earth, if the file says so and can be believed."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from statistics import median

from qnumdist.errors import InputError, about
from qnumdist.importing.account import take
from qnumdist.importing.columns import headings_of, recognised
from qnumdist.importing.headings import COORDINATES, Heading
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Attributes, Edge, Network, heading_for, warn
from qnumdist.importing.numerals import as_float, is_missing
from qnumdist.importing.units import squashed

EARTH_RADIUS_KM = 6371.0088
Place = tuple[float, float]
"""Latitude and longitude, or y and x."""


@dataclass(frozen=True)
class Positions:
    places: dict[str, Place]
    headings: tuple[str, ...] = ()
    """The node attributes that hold the places, if those have yet to be taken."""


def great_circle_km(one: Place, other: Place) -> float:
    """The distance over the Earth's surface, by the haversine formula."""
    north, east = (
        math.sin(math.radians(there - here) / 2) ** 2 for here, there in zip(one, other, strict=True)
    )
    haversine = north + math.cos(math.radians(one[0])) * math.cos(math.radians(other[0])) * east
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


def on_earth(place: Place) -> bool:
    return abs(place[0]) <= 90 and abs(place[1]) <= 180


def coordinates(network: Network, columns: NamedColumns, needed: Collection[str]) -> Positions:
    """What the file calls latitude and longitude; or y and x, if it says that those are degrees.

    A bad coordinate is refused if its node is `needed` for a length, and else only draws a warning.
    """
    records = list(network.nodes.values())
    headings = [
        heading
        for heading in recognised(records, COORDINATES, columns)
        if not heading.rest and any(_finite(data.get(heading.text)) is not None for data in records)
    ]
    places = {}
    for name, data in network.nodes.items():
        stated = {
            each.quantity.key: each for each in reversed(headings) if not is_missing(data.get(each.text))
        }
        if len(stated) == 2:
            try:
                places[name] = _degrees(data, stated["latitude"]), _degrees(data, stated["longitude"])
            except InputError as error:
                if name in needed:
                    raise about(network.place_of(name), error) from None
                warn(f"{network.place_of(name)} gets no coordinates: {error}")
        elif stated:
            warn(f"{network.place_of(name)} has only one of its two coordinates, which is not used")
    system = heading_for(network.attributes, "crs")
    if not places and re.search("epsg4326|projlonglat|crs84", squashed(network.attributes.get(system))):
        take(network.attributes, system)
        return drawing(network)
    return _believed(places)


def _degrees(data: Attributes, heading: Heading) -> float:
    if (value := _finite(given := take(data, heading.text))) is None:
        raise InputError(f"{heading.text} is {given!r}; give a number, or leave it empty")
    return heading.unit.convert(value) if heading.unit else value


def _believed(places: dict[str, Place]) -> Positions:
    strays = [name for name, place in places.items() if not on_earth(place)]
    # In a drawing, the few positions that happen to be in range are no more real than the rest.
    drawn = len(strays) > len(places) / 10
    if strays:
        example = f"{strays[0]!r} at {places[strays[0]]}"
        fate = (
            "they look like drawing positions, so no coordinates are used" if drawn else "they are not used"
        )
        warn(f"{len(strays)} nodes have implausible coordinates, such as {example}; {fate}")
    return Positions({name: place for name, place in places.items() if on_earth(place) and not drawn})


def drawing(network: Network) -> Positions:
    """Positions that may be degrees, metres or pixels: x and y, or a pair called pos or position."""
    headings = headings_of(network.nodes.values())
    x, y = heading_for(headings, "x"), heading_for(headings, "y")
    pair = heading_for(headings, "pos", "position")

    def position(data: Attributes) -> list[float | None]:
        given = [data.get(x), data.get(y)] if x and y else data.get(pair)
        if isinstance(given, str):
            given = given.strip("[]() ").split(",")
        return list(map(_finite, given)) if isinstance(given, Iterable) else []

    places = {}
    for name, data in network.nodes.items():
        match position(data):
            case [float(across), float(up)]:
                places[name] = up, across
    return Positions(places, (x, y) if x and y else (pair,))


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
    """Whether these stretches suit fibre: from 1 to 3, or a little less where coordinates are rounded."""
    fitting = sum(0.7 <= ratio <= 3 for ratio in ratios)
    return fitting > 0.7 * len(ratios) and median(ratios) >= 0.9


def _finite(value: object) -> float | None:
    found = as_float(value.replace(",", ".").removesuffix("°") if isinstance(value, str) else value)
    return found if found is not None and abs(found) < 1e300 else None
