"""How long each edge is: as stated, else by great circle, else the user's default. Never a silent guess."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence

from qnumdist.errors import InputError, number, unknown
from qnumdist.formats.topology.network import Attributes, Edge, Network
from qnumdist.formats.topology.readers.spreadsheet import plain_name

EARTH_RADIUS_KM = 6371.0088
LENGTH_KEYS = (
    "length_km",
    "length",
    "dist",
    "distance",
    "distance_km",
    "dist_km",
    "km",
    "length_m",
    "distance_m",
)
_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
Place = tuple[float, float]


class TopologyWarning(UserWarning):
    """A topology holds values that are probably not what they claim to be."""


def length_keys(attribute: str | None) -> Sequence[str]:
    return LENGTH_KEYS if attribute is None else (plain_name(attribute),)


def edge_lengths(
    network: Network,
    attribute: str | None,
    scale: float,
    default_km: float | None,
    note: Callable[[str], None],
) -> list[float | None]:
    """In km. `scale` does not apply to the default. None only where a rate constant is stated instead."""
    keys, edges = length_keys(attribute), network.edges
    if attribute is not None and not any(keys[0] in edge.attributes for edge in edges):
        raise InputError(unknown("length attribute", attribute, sorted({*edges[0].attributes}) or ["(none)"]))
    stated = [_stated(edge, keys) for edge in edges]
    _doubt_stated(network, [None if found is None else found[1] for found in stated])
    places = _places(network) if None in stated else {}
    lengths: list[float | None] = []
    sources, missing = Counter[str](), []
    for edge, found in zip(edges, stated, strict=True):
        if found is None and all(end in places for end in edge.ends):
            found = "great-circle distances", round(great_circle_km(*(places[end] for end in edge.ends)), 3)
        if found is not None:
            sources[found[0]] += 1
            lengths.append(float(f"{found[1] * scale:.14g}"))
        elif "rate_constant" in edge.attributes:
            lengths.append(None)
        else:
            missing.append(edge)
            lengths.append(default_km)
    if missing and default_km is None:
        names = "; ".join(map(str, missing[:10])) + ("; ..." if len(missing) > 10 else "")
        raise InputError(
            f"{len(missing)} edges have neither a length nor coordinates at both ends ({names}); "
            "give --default-length-km, or name their length with --length-attribute"
        )
    for source, count in sources.items():
        note(f"{count} lengths are from {source}" + (f", times {scale:g}" if scale != 1 else ""))
    if missing:
        note(f"{len(missing)} lengths are the default of {default_km:g} km")
    return lengths


def great_circle_km(one: Place, other: Place) -> float:
    """By the haversine formula, from (latitude, longitude) in degrees."""
    north, east = (
        math.sin(math.radians(there - here) / 2) ** 2 for here, there in zip(one, other, strict=True)
    )
    haversine = north + math.cos(math.radians(one[0])) * math.cos(math.radians(other[0])) * east
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


def as_number(value: object) -> object:
    """Graph files often hold numbers as text. What is not a number is left for a later check to word."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _stated(edge: Edge, keys: Sequence[str]) -> tuple[str, float] | None:
    for key in keys:
        if key in edge.attributes and edge.attributes[key] != "":
            length = number(f"edge {edge}: {key}", as_number(edge.attributes[key]), 0, 1e15)
            if key.endswith("_m"):
                return f"the stated {key!r}, in metres", length / 1000
            return f"the stated {key!r}, in km", length
    return None


def _finite_pair(one: object, other: object) -> Place | None:
    try:
        return number("", as_number(one), -1e300, 1e300), number("", as_number(other), -1e300, 1e300)
    except InputError:
        return None


def _on_earth(place: Place) -> bool:
    return abs(place[0]) <= 90 and abs(place[1]) <= 180


def _first(data: Attributes, keys: Sequence[str]) -> object:
    return next((data[key] for key in keys if key in data), None)


def _places(network: Network) -> dict[str, Place]:
    places = {
        name: place
        for name, data in network.nodes.items()
        if (place := _finite_pair(_first(data, _LATITUDES), _first(data, _LONGITUDES)))
    }
    strays = [name for name, place in places.items() if not _on_earth(place)]
    if not strays:
        return places
    # In a drawing, the few positions that happen to be in range are no more real than the rest.
    drawing = len(strays) > len(places) / 10
    _warn(
        f"{len(strays)} nodes have implausible coordinates, such as {strays[0]!r} at {places[strays[0]]}; "
        + ("they look like drawing positions, so no coordinates are used" if drawing else "they are not used")
    )
    return {} if drawing else {name: place for name, place in places.items() if _on_earth(place)}


def _doubt_stated(network: Network, lengths: Sequence[float | None]) -> None:
    """Spot lengths that were made by taking drawing positions for degrees, or that are in metres."""
    drawn = {
        name: place
        for name, data in network.nodes.items()
        if isinstance(position := data.get("pos"), list | tuple) and len(position) == 2
        if (place := _finite_pair(position[1], position[0]))
    }
    derived = sum(
        math.isclose(length, great_circle_km(*(drawn[end] for end in edge.ends)), rel_tol=0.01)
        for edge, length in zip(network.edges, lengths, strict=True)
        if length and all(end in drawn for end in edge.ends)
    )
    longest = max(length or 0.0 for length in lengths)
    if derived > len(lengths) / 2 and not all(map(_on_earth, drawn.values())):
        _warn(
            "the stated lengths are implausible: they come from drawing positions that were taken for degrees"
        )
    elif longest > math.pi * EARTH_RADIUS_KM:
        _warn(
            f"a length of {longest:g} km is implausible; if lengths are in metres, give --length-scale 0.001"
        )


def _warn(message: str) -> None:
    warnings.warn(message, TopologyWarning, stacklevel=5)
