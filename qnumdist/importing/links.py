"""From a file's edges to links: their quantities, their two directions, their lengths and their ids."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.columns import Reading, headings_of, read_columns, recognised, unused
from qnumdist.importing.directions import opposites
from qnumdist.importing.headings import ATTENUATION, HEADROOM, LENGTH, LINK_QUANTITIES, LOSS, Heading
from qnumdist.importing.lengths import (
    LengthOptions,
    length_headings,
    stated_lengths,
    stated_scale,
    unit_heading,
)
from qnumdist.importing.network import Edge, Network, Note, heading_for, some, warn
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.places import Positions, coordinates, great_circle_km
from qnumdist.importing.units import rounded, squashed
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat

_QUANTUM_RANGE_KM = 300.0
_FIBRE_DB_PER_KM = (0.1, 5.0)


@dataclass(frozen=True, slots=True)
class _Fibre:
    edge: Edge
    readings: dict[str, Reading]

    @property
    def length(self) -> float | None:
        return self.readings[LENGTH.key].value if LENGTH.key in self.readings else None

    @property
    def row(self) -> str:
        """All that the edge states, but for its ends."""
        return repr((self.edge.id, self.readings, self.edge.attributes))


def make_links(network: Network, options: LengthOptions, note: Note) -> tuple[list[Link], Positions]:
    """The links, and the coordinates that can be believed."""
    records = [edge.attributes for edge in network.edges]
    found = recognised(records, LINK_QUANTITIES)
    headings = [*length_headings(network, found, options), *_hardware_headings(found)]

    def place(at: int) -> str:
        edge = network.edges[at]
        return f"edge {edge}" if edge.line is None else f"line {edge.line}"

    readings = read_columns(records, headings, place, network.delimiter)
    stated, located = stated_lengths(
        network, [each.get(LENGTH.key) for each in readings], coordinates(network), options, note
    )
    for each, reading in zip(readings, stated, strict=True):
        each.update({LENGTH.key: reading} if reading else {})
    fibres = _without_ways_back(network, list(map(_Fibre, network.edges, readings)), note)
    if parallel := len(fibres) - len({frozenset(fibre.edge.ends) for fibre in fibres}):
        note(f"{parallel} parallel edges stay as links of their own; routes take the shortest")
    lengths = _lengths(fibres, located, options, note)
    span = heading_for(headings_of(records), "lossspan")
    links = []
    for fibre, name, (length, unscaled) in zip(fibres, _ids(network, fibres, note), lengths, strict=True):
        try:
            hardware = _hardware(fibre, unscaled)
            hardware |= {"loss_span": fibre.edge.attributes[span]} if span in fibre.edge.attributes else {}
            links.append(Link(name, length_km=length, nodes=fibre.edge.ends, **hardware))
        except InputError as error:
            mend = ", or give --length-scale" if "underflows" in str(error) else ""
            raise InputError(f"edge {fibre.edge}: {error.cause}{mend}") from None
    _say_what_was_read(network, fibres, span, note)
    return links, located


def _hardware_headings(found: Sequence[Heading]) -> list[Heading]:
    found = [heading for heading in found if heading.quantity is not LENGTH]
    chosen = [heading for heading in found if not heading.rest]
    for heading in found:
        if all(heading.quantity.key != other.quantity.key for other in chosen):
            # In the tables of classical networks, a headroom in dB or Gb/s is something else.
            if heading.has_unknown_unit and heading.quantity is not HEADROOM:
                raise InputError(
                    f"{heading.text!r} is in no known unit; convert it, and name it {heading.quantity.key}"
                )
            warn(f"{heading.text!r} is not used; to use it, name it {heading.quantity.key}")
    return sorted(chosen, key=lambda heading: squashed(heading.text) != squashed(heading.quantity.key))


def _without_ways_back(network: Network, fibres: list[_Fibre], note: Note) -> list[_Fibre]:
    """Of a fibre's two directions, the first in the file is kept. The other fills in what it lacks."""
    reverses = opposites(network, [fibre.length for fibre in fibres], lambda at: fibres[at].row)
    clashes = []
    for at, reverse in sorted(reverses.items()):
        kept, other = fibres[at], fibres[reverse]
        clashes += [
            f"{kept.edge} has {key} {_shown(reading)} (kept) and {_shown(other.readings[key])}"
            for key, reading in kept.readings.items()
            if key in other.readings and other.readings[key].value != reading.value
        ]
        edge = replace(kept.edge, attributes=other.edge.attributes | kept.edge.attributes)
        fibres[at] = _Fibre(edge, other.readings | kept.readings)
    directed = any(edge.directed for edge in network.edges)
    if directed or reverses:
        cause = "edges are directed and links are not" if directed else "fibres are listed in both directions"
        note(f"{cause}; {len(reverses)} opposite pairs became a link each")
    if clashes:
        tell = note if directed else warn
        tell(f"{len(clashes)} values differ by direction; the file's first is kept: {some(clashes)}")
    absorbed = set(reverses.values())
    return [fibre for at, fibre in enumerate(fibres) if at not in absorbed]


def _shown(reading: Reading) -> str:
    return reading.word or f"{reading.value:g}"


def _lengths(
    fibres: Sequence[_Fibre], located: Positions, options: LengthOptions, note: Note
) -> list[tuple[float | None, float | None]]:
    """In km, scaled and not: as stated, else by great circle, else the default. None if d is stated."""
    stated = [fibre.readings[LENGTH.key] for fibre in fibres if LENGTH.key in fibre.readings]
    scale = options.scale if options.unit else stated_scale(stated, options.scale)
    lengths: list[tuple[float | None, float | None]] = []
    sources, missing = Counter[str](), []
    for fibre in fibres:
        if (reading := fibre.readings.get(LENGTH.key)) and reading.unit:
            sources[f"the stated {reading.heading.text!r}, in {reading.unit.name}"] += 1
            lengths.append((rounded(reading.value * scale), reading.value))
        elif all(end in located.places for end in fibre.edge.ends):
            sources["great-circle distances"] += 1
            direct = round(great_circle_km(*(located.places[end] for end in fibre.edge.ends)), 3)
            lengths.append((rounded(direct * scale), direct))
        elif "rate_constant" in fibre.readings:
            lengths.append((None, None))
        else:
            missing.append(fibre.edge)
            lengths.append((options.default_km, options.default_km))
    if missing and options.default_km is None:
        numeric = [
            repr(text) for text, value in missing[0].attributes.items() if is_numeric(value) and text != "key"
        ]
        raise InputError(
            f"{len(missing)} edges have neither a length nor coordinates at both ends ({some(missing, 10)}); "
            "give --default-length-km, or name their length with --length-attribute"
            + (f" (they have {some(numeric)})" if numeric else "")
        )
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


def _hardware(fibre: _Fibre, length_km: float | None) -> dict[str, Any]:
    """A whole link's loss in dB gives its attenuation, unless it is too small to be that."""
    readings, (least, most) = fibre.readings, _FIBRE_DB_PER_KM
    attenuation, loss = readings.get(ATTENUATION.key), readings.get(LOSS.key)
    if (
        attenuation
        and attenuation.unit is None
        and attenuation.amount
        and not least / 10 <= attenuation.amount <= most
    ):
        raise InputError(
            f"{attenuation.heading.text} is {attenuation.amount:g}, which is unlikely in dB/km; "
            "add its unit to its name, as in attenuation_db_per_km, attenuation_db_per_m or attenuation_db"
        )
    hardware = {
        key: reading.word or reading.value
        for key, reading in readings.items()
        if key not in (LENGTH.key, LOSS.key)
    }
    if loss and not attenuation and length_km and abs(loss.value) / length_km >= least:
        hardware[ATTENUATION.key] = rounded(abs(loss.value) / length_km)
    elif loss:
        del readings[LOSS.key]
        if not attenuation:
            warn(f"{loss.heading.text!r} is too small for a whole link's loss, so some links do not use it")
    return hardware


def _ids(network: Network, fibres: Sequence[_Fibre], note: Note) -> list[str]:
    """The file's own, and for a link without one, its place."""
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


def _say_what_was_read(network: Network, fibres: Sequence[_Fibre], span: str | None, note: Note) -> None:
    read = Counter(
        (key, reading.heading.text, reading.unit and reading.unit.name)
        for fibre in fibres
        for key, reading in fibre.readings.items()
    )
    for (key, text, unit), count in read.items():
        if key == LOSS.key:
            note(f"{count} links have their attenuation from {text!r}, the whole link's loss in dB")
        elif key != LENGTH.key:
            note(f"{count} links have their {key} from {text!r}" + (f", in {unit}" if unit else ""))
    records = [edge.attributes for edge in network.edges]
    used = {text for _, text, _ in read} | {span or "", unit_heading(records[0]) or ""}
    kind = "edge attributes" if network.delimiter is None else "columns"
    for text in unused(kind, records, used, LINK_QUANTITIES):
        note(text)
