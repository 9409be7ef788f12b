"""From a file's edges to links: their quantities, their two directions, their lengths and their ids."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from qnumdist.errors import InputError
from qnumdist.importing.columns import (
    Reading,
    headings_of,
    in_known_units,
    read_columns,
    recognised,
    say_what_was_read,
)
from qnumdist.importing.directions import opposites
from qnumdist.importing.headings import ATTENUATION, LENGTH, LINK_QUANTITIES, LOSS, as_quantity
from qnumdist.importing.lengths import LengthOptions, length_headings, stated_lengths, stated_scale
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Edge, Network, Note, listed, quoted, some, warn
from qnumdist.importing.numerals import as_float, is_numeric, split_number
from qnumdist.importing.places import Positions, coordinates, follow_the_line, great_circle_km, stretches
from qnumdist.importing.units import find_unit, rounded, squashed, words
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat

_QUANTUM_RANGE_KM = 300.0
_FIBRE_DB_PER_KM = (0.1, 5.0)
_LENGTH_WORDS = {"length", "lengths", "len", "distance", "distances", "dist", "weight"}


class _Fibre(NamedTuple):
    edge: Edge
    readings: dict[str, Reading]


def make_links(
    network: Network, options: LengthOptions, columns: NamedColumns, note: Note
) -> tuple[list[Link], Positions]:
    """The links, and the coordinates that can be believed."""
    records = [edge.attributes for edge in network.edges]
    found = recognised(records, LINK_QUANTITIES, columns)
    others = in_known_units([heading for heading in found if heading.quantity is not LENGTH])
    others.sort(key=lambda heading: squashed(heading.text) != squashed(heading.quantity.key))
    headings = [*length_headings(network, found, options, LENGTH.key in columns), *others]

    def place(at: int) -> str:
        edge = network.edges[at]
        return f"edge {edge}" if edge.line is None else f"line {edge.line}"

    readings = read_columns(records, headings, place, network.delimiter)
    stated = [each.get(LENGTH.key) for each in readings]
    needed = {end for edge, each in zip(network.edges, stated, strict=True) if not each for end in edge.ends}
    stated, located = stated_lengths(network, stated, coordinates(network, columns, needed), options, note)
    for each, reading in zip(readings, stated, strict=True):
        each.update({LENGTH.key: reading} if reading else {})
    fibres = _without_ways_back(network, list(map(_Fibre, network.edges, readings)), note)
    if parallel := len(fibres) - len({frozenset(fibre.edge.ends) for fibre in fibres}):
        note(f"{parallel} parallel edges stay as links of their own; routes take the shortest")
    lengths = _lengths(fibres, located, options, note)
    links = []
    for fibre, name, (length, unscaled) in zip(fibres, _ids(network, fibres, note), lengths, strict=True):
        try:
            links.append(Link(name, length_km=length, nodes=fibre.edge.ends, **_hardware(fibre, unscaled)))
        except InputError as error:
            mend = ", or give --length-scale" if "underflows" in str(error) else ""
            raise InputError(f"{fibre.edge.place}: {error.cause}{mend}") from None
    say_what_was_read("links", (fibre.readings for fibre in fibres), note)
    return links, located


def _without_ways_back(network: Network, fibres: list[_Fibre], note: Note) -> list[_Fibre]:
    """Of a fibre's two directions, the first in the file is kept. The other fills in what it lacks."""
    stated = [{key: reading.stated for key, reading in fibre.readings.items()} for fibre in fibres]
    reverses, clashes = opposites(network, stated), []
    for at, reverse in sorted(reverses.items()):
        kept, other = fibres[at], fibres[reverse]
        clashes += [
            f"{kept.edge} has {key} {_shown(value)} (kept) and {_shown(stated[reverse][key])}"
            for key, value in stated[at].items()
            if stated[reverse].get(key, value) != value
        ]
        fibres[at] = _Fibre(kept.edge, other.readings | kept.readings)
    merged = f"{len(reverses)} opposite pairs became a link each"
    if directed := any(edge.directed for edge in network.edges):
        note(f"edges are directed and links are not; {merged}")
    elif reverses:
        note(f"fibres are listed in both directions; {merged}; to keep two apart, give both the same source")
    if clashes:
        tell = note if directed else warn
        tell(f"{len(clashes)} values differ by direction; the file's first is kept: {some(clashes)}")
    absorbed = set(reverses.values())
    return [fibre for at, fibre in enumerate(fibres) if at not in absorbed]


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _lengths(
    fibres: Sequence[_Fibre], located: Positions, options: LengthOptions, note: Note
) -> list[tuple[float | None, float | None]]:
    """Each length in km, scaled and unscaled. A fibre that states its rate constant may have none."""
    stated = [fibre.readings[LENGTH.key] for fibre in fibres if LENGTH.key in fibre.readings]
    scale = options.scale if options.unit else stated_scale(stated, options.scale)
    lengths: list[tuple[float | None, float | None]] = []
    sources, missing, placed = Counter[str](), [], []
    for fibre in fibres:
        if (reading := fibre.readings.get(LENGTH.key)) and reading.unit:
            sources[f"the stated {reading.heading.text!r}, in {reading.unit.name}"] += 1
            lengths.append((rounded(reading.value * scale), reading.value))
        elif all(end in located.places for end in fibre.edge.ends):
            sources["great-circle distances"] += 1
            placed.append(fibre.edge)
            direct = round(great_circle_km(*(located.places[end] for end in fibre.edge.ends)), 3)
            lengths.append((rounded(direct * scale), direct))
        elif "rate_constant" in fibre.readings:
            lengths.append((None, None))
        else:
            missing.append(fibre.edge)
            lengths.append((options.default_km, options.default_km))
    if missing and options.default_km is None:
        numeric = [
            text for text, value in missing[0].attributes.items() if is_numeric(value) and text != "key"
        ]
        likely = _unused_lengths(missing, located) or numeric
        where = some((edge.place for edge in missing), 10)
        raise InputError(
            f"{len(missing)} edges have neither a length nor coordinates at both ends ({where}); "
            "give --default-length-km" + (f", or {_how_to_use(likely, missing)}" if likely else "")
        )
    if likely := _unused_lengths(unstated := placed + missing, located):
        instead = "the coordinates" if placed else "the default"
        warn(f"lengths come from {instead}, though the file may state some; {_how_to_use(likely, unstated)}")
    for source, count in sources.items():
        note(f"{count} lengths are from {source}" + (f", times {scale:g}" if scale != 1 else ""))
    if missing:
        note(f"{len(missing)} lengths are the default of {options.default_km:g} km")
    if zeros := sum(length == 0 for length, _ in lengths):
        note(f"{zeros} links have length 0, and so no loss in fibre")
    if (longest := max(length or 0.0 for length, _ in lengths)) > _QUANTUM_RANGE_KM:
        shrunk = 100 * scale / longest
        note(f"links of up to {longest:,.0f} km make tiny rates; try --length-scale {shrunk:.1g}")
    return lengths


def _unused_lengths(edges: Sequence[Edge], located: Positions) -> list[str]:
    """The headings left on these edges that sound like lengths, or whose values follow the coordinates."""
    found = []
    for text in headings_of(edge.attributes for edge in edges):
        values = [(edge, edge.attributes[text]) for edge in edges if text in edge.attributes]
        figures = [(edge, figure) for edge, value in values if (figure := as_float(value)) is not None]
        ratios = stretches(figures, located.places)
        follows = ratios[1:] and any(follow_the_line([each / unit for each in ratios]) for unit in (1, 1000))
        units = {parts[1] for _, value in values if (parts := split_number(str(value)))}
        named = as_quantity(text).unit or _LENGTH_WORDS.intersection(words(text))
        # A column of ones counts hops.
        telling = any(figure != 1 for _, figure in figures) or isinstance(values[0][1], list)
        if follows or any(find_unit(unit, LENGTH.units) for unit in units) or (named and telling):
            found.append(text)
    return found


def _how_to_use(headings: Sequence[str], edges: Sequence[Edge]) -> str:
    if any(isinstance(edge.attributes.get(headings[0]), list) for edge in edges):
        return f"add up each edge's {headings[0]!r} into one length_km"
    others = f" (or one of {listed(headings[1:])})" if headings[1:] else ""
    return f"if {headings[0]!r} holds lengths, give --length-attribute {quoted(headings[0])}{others}"


def _hardware(fibre: _Fibre, length_km: float | None) -> dict[str, Any]:
    """A whole link's loss in dB gives its attenuation, unless it is too small to be that."""
    readings, (least, most) = fibre.readings, _FIBRE_DB_PER_KM
    attenuation, loss = readings.get(ATTENUATION.key), readings.get(LOSS.key)
    if attenuation and not attenuation.unit and not least / 10 <= (attenuation.amount or least) <= most:
        raise InputError(
            f"{attenuation.heading.text} is {attenuation.amount:g}, which is unlikely in dB/km; "
            "add its unit to its name, as in attenuation_db_per_km, attenuation_db_per_m or attenuation_db"
        )
    hardware = {key: reading.stated for key, reading in readings.items() if key not in (LENGTH.key, LOSS.key)}
    if loss and not attenuation and length_km and abs(loss.value) / length_km >= least:
        hardware[ATTENUATION.key] = rounded(abs(loss.value) / length_km)
    elif loss:
        fibre.edge.attributes[readings.pop(LOSS.key).heading.text] = loss.amount  # It goes back as unused.
        if not attenuation:
            warn(f"{loss.heading.text!r} is too small for a whole link's loss, so some links do not use it")
    return hardware


def _ids(network: Network, fibres: Sequence[_Fibre], note: Note) -> list[str]:
    """The links' ids: the file's own, and for a link without one, its place in the file."""
    stated = [fibre.edge.id for fibre in fibres]
    if (repeated := first_repeat(filter(None, stated))) is not None:
        if network.delimiter is not None:
            raise InputError(f"id {repeated!r} is repeated; give each fibre its own")
        note(f"edge ids such as {repeated!r} are repeated, so links are numbered in the file's order instead")
        stated = [None] * len(fibres)
    taken, names = set(stated), []
    for position, name in enumerate(stated, start=1):
        if name is None:
            name = str(position)
            while name in taken:
                name += "'"
        names.append(name)
    return names
