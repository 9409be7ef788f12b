"""The lengths that edges state: under which heading, in what unit, and whether the coordinates agree."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from qnumdist.errors import InputError, number
from qnumdist.formats.text import naming
from qnumdist.importing.account import take
from qnumdist.importing.columns import Reading, headings_of
from qnumdist.importing.headings import LENGTH, OTHER_LENGTH_UNITS, Heading, as_quantity
from qnumdist.importing.network import Attributes, Edge, Network, Note, heading_for, some, warn
from qnumdist.importing.places import (
    EARTH_RADIUS_KM,
    Positions,
    drawing,
    follow_the_line,
    great_circle_km,
    on_earth,
    stretches,
)
from qnumdist.importing.units import KM, METRES, Unit, find_unit, squashed

_PLAINEST = ("lengthkm", "length", "dist", "distance", "distancekm", "distkm", "km", "lengthm", "distancem")
_UNIT_HEADINGS = ("lengthunit", "lengthunits", "distanceunit", "distanceunits", "distunit", "unit", "units")
_GIVE_UNIT = "give --length-unit km, m, mi or ft"


@dataclass(frozen=True)
class LengthOptions:
    unit: Unit | None
    scale: float
    default_km: float | None


def length_headings(
    network: Network, found: Sequence[Heading], options: LengthOptions, named: bool
) -> list[Heading]:
    """The headings to take lengths from, the best first. `named` says that the user chose them."""
    found = [heading for heading in found if heading.quantity is LENGTH]
    chosen = sorted((heading for heading in found if not heading.rest), key=_rank)
    for heading in [] if chosen else found:
        if options.unit is None and heading.has_unknown_unit:
            raise InputError(
                f"{heading.text!r} is in no known unit; {_GIVE_UNIT}, with --length-scale for any other"
            )
        if named or (options.unit and heading.has_unknown_unit):
            chosen.append(heading)
    if options.unit and chosen and all(heading.unit not in (None, options.unit) for heading in chosen):
        raise InputError(
            f"{chosen[0].text!r} names a unit other than {options.unit.name}; drop --length-unit"
        )
    usual = options.unit
    if usual is None and any(heading.unit is None for heading in chosen):
        (usual,) = _take_units([network.attributes], "", None, lambda at: "the whole graph")
    return [replace(heading, unit=heading.unit or usual) for heading in chosen]


def _rank(heading: Heading) -> int:
    """A sort key that puts plain names first, and straight-line distances last."""
    name = squashed(heading.text)
    straight = "geo" in name or "greatcircle" in name
    return _PLAINEST.index(name) if name in _PLAINEST else len(_PLAINEST) + straight


def _is_from_osmnx(network: Network) -> bool:
    signed = "osmnx" in str(network.attributes.get("created_with", "")).lower()
    return signed or all("osmid" in edge.attributes for edge in network.edges)


def _take_units(
    records: Sequence[Attributes], length: str, fallback: Unit | None, place: Callable[[int], str]
) -> list[Unit | None]:
    """The unit that each record states for its heading `length`, in an attribute such as length_unit."""
    parent = squashed(length.rpartition(".")[0])
    text = heading_for(headings_of(records), *(parent + name for name in _UNIT_HEADINGS), *_UNIT_HEADINGS)
    # An attribute that is called just `unit` may give that of something else.
    if not text or not (
        re.search("length|dist", squashed(text))
        or any(
            find_unit(value, LENGTH.units) or OTHER_LENGTH_UNITS.fullmatch(value)
            for value in {squashed(record.get(text)) for record in records}
        )
    ):
        return [None] * len(records)
    units = []
    for at, record in enumerate(records):
        with naming(place(at)):
            units.append(find_unit(value := take(record, text), LENGTH.units) or fallback)
            if units[-1] is None and value is not None:
                raise InputError(f"{text} is {value!r}, which is no known unit; correct it, or {_GIVE_UNIT}")
    return units


def stated_lengths(
    network: Network,
    readings: Sequence[Reading | None],
    located: Positions,
    options: LengthOptions,
    note: Note,
) -> tuple[list[Reading | None], Positions]:
    """The readings, each with its unit settled, and the positions that the lengths bear out."""
    stated = {}
    for at, (edge, reading) in enumerate(zip(network.edges, readings, strict=True)):
        if reading is not None:
            number(f"{edge.place}: {reading.heading.text}", reading.amount, 0, 1e15)
            stated[at] = reading
    for heading in {each.heading.text: each.heading for each in stated.values()}.values():
        if as_quantity(heading.text).unit is None:
            stated |= _in_own_units(network, stated, heading, options.unit)
    drawn = Positions({}) if located.places else drawing(network)
    bare = [(network.edges[at], reading.amount) for at, reading in stated.items() if reading.unit is None]
    usual = _unit_shown(bare, located, drawn, options.scale, _is_from_osmnx(network))
    stated = {at: reading._replace(unit=reading.unit or usual) for at, reading in stated.items()}
    lengths = [(network.edges[at], reading.value) for at, reading in stated.items()]
    if located.places:
        _hold_against(lengths, located, options.scale, note)
    elif follow_the_line(stretches(lengths, drawn.places)):
        if all(map(on_earth, drawn.places.values())):
            located = drawn
        elif median(stretches(lengths, drawn.places)) < 1.01:
            warn("the stated lengths are implausible: they come from drawing positions taken for degrees")
            lengths = []
    if (longest := max((length for _, length in lengths), default=0)) > math.pi * EARTH_RADIUS_KM:
        warn(f"a length of {longest:g} km is implausible; if lengths are in metres, give --length-unit m")
    return [stated.get(at) for at in range(len(readings))], located


def _in_own_units(
    network: Network, stated: Mapping[int, Reading], heading: Heading, fallback: Unit | None
) -> dict[int, Reading]:
    """The readings under a heading that names no unit, with the unit that each one's edge states."""
    places = [at for at, each in stated.items() if each.heading is heading and each.unit is heading.unit]
    edges = [network.edges[at] for at in places]
    units = _take_units(
        [edge.attributes for edge in edges], heading.text, fallback, lambda at: edges[at].place
    )
    if any(units) and None in units:
        warn(f"{edges[units.index(None)].place} states no unit for its length, though others do")
    if heading.rest and not (heading.unit or any(units)):
        warn(f"{heading.text!r} names no known unit, and is taken as km; --length-unit can state one")
    return {at: stated[at]._replace(unit=unit) for at, unit in zip(places, units, strict=True) if unit}


def _unit_shown(
    bare: Sequence[tuple[Edge, float]], located: Positions, drawn: Positions, scale: float, osmnx: bool
) -> Unit:
    """Bare lengths are in km, or for OSMnx in metres, unless the nodes' positions show otherwise."""
    places = located.places or drawn.places
    if all(map(on_earth, places.values())):
        ratios = stretches(bare, places)
        in_metres = follow_the_line([ratio / 1000 for ratio in ratios])
    else:  # A map projection has its origin hundreds of km away, as no drawing has.
        ratios = []
        projected = min(max(map(abs, place)) for place in places.values()) > 1e5
        in_metres = projected and follow_the_line(stretches(bare, places, math.dist))
    if osmnx:
        return KM if follow_the_line(ratios) else METRES
    if in_metres:
        warn(
            "the lengths name no unit, and the coordinates show metres; if they are km, give --length-unit km"
        )
        return METRES
    if located.places and ratios and median(ratios) * min(scale, 1) > 100:
        raise InputError(
            f"the lengths name no unit, and as km they are {median(ratios):,.0f} times what the coordinates "
            f"give; {_GIVE_UNIT}"
        )
    return KM


def _hold_against(
    lengths: Sequence[tuple[Edge, float]], located: Positions, scale: float, note: Note
) -> None:
    if not (ratios := stretches(lengths, located.places)):
        return
    if not any(0.9 <= median(ratios) * factor <= 3 for factor in (1, scale)):
        warn(
            f"the stated lengths are typically {median(ratios):.3g} times the great-circle distances; "
            "check their unit (--length-unit) and the coordinates"
        )
        return
    odd = [
        f"{edge}, {length:g} km for {direct:.4g}"
        for edge, length in lengths
        if all(end in located.places for end in edge.ends)
        if (direct := great_circle_km(*(located.places[end] for end in edge.ends))) > 0
        if not 0.9 * direct - 2 <= length / max(median(ratios), 3) * 3 <= 10 * direct + 100
    ]
    if odd:
        note(f"{len(odd)} stated lengths do not fit the great-circle distance, but are kept: {some(odd)}")


def stated_scale(readings: Sequence[Reading], scale: float) -> float:
    """The scale to apply. One that only converts the file's unit to km is skipped, as that is done."""
    units = {reading.unit for reading in readings}
    if len(units) == 1 and (unit := next(iter(units))) and unit is not KM:
        says_so = readings[0].heading.text.lower().endswith(("_m", "(m)", "[m]", " m"))
        if math.isclose(scale, unit.factor, rel_tol=0.01) and not says_so:
            warn(f"the lengths are read as {unit.name}, so --length-scale {scale:g} is not applied as well")
            return 1.0
    return scale
