"""What a file says of its nodes: coordinates for maps, hardware, and names that may be slips."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from qnumdist.errors import InputError
from qnumdist.importing.account import take
from qnumdist.importing.columns import in_known_units, read_columns, recognised, say_what_was_read
from qnumdist.importing.headings import NODE_QUANTITIES, SUM, Heading
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Edge, Network, Note, listed, some, warn
from qnumdist.importing.numerals import is_missing, is_numeric, split_number
from qnumdist.importing.places import Positions
from qnumdist.importing.units import find_unit
from qnumdist.network.node import Node


def make_nodes(network: Network, located: Positions, columns: NamedColumns, note: Note) -> list[Node]:
    """Only the nodes of which the file says something that a scenario can hold."""
    names, records = list(network.nodes), list(network.nodes.values())
    headings = recognised(records, NODE_QUANTITIES, columns)
    if "capacity" not in columns:
        headings = [heading for heading in headings if not _is_classical(heading, network)]
    readings = read_columns(
        records, in_known_units(headings), lambda at: network.place_of(names[at]), network.delimiter
    )
    nodes = []
    for name, record, found in zip(names, records, readings, strict=True):
        keys = {key: reading.value for key, reading in found.items()}
        if name in located.places:
            keys["latitude"], keys["longitude"] = located.places[name]
            for text in located.headings:
                take(record, text)
        try:
            nodes += [Node(name, **keys)] if keys else []
        except InputError as error:
            raise InputError(f"{network.place_of(name)}: {error.cause}") from None
    say_what_was_read("nodes", readings, note)
    return nodes


def _is_classical(heading: Heading, network: Network) -> bool:
    """Whether a capacity is a classical network's, such as "10 Gbps" or 0 for none, and not in pairs/s."""
    if heading.quantity.key != "capacity" or heading.unit or heading.rest:
        return heading.quantity.key == "capacity" and not heading.unit
    stated = [
        parts for data in network.nodes.values() if (parts := split_number(str(data.get(heading.text))))
    ]
    if not any(
        digits.strip("0.,") and find_unit(unit or "Hz", heading.quantity.units) for digits, unit in stated
    ):
        return True
    if network.delimiter is None and any(re.search("bps|bit|b/s", unit.lower()) for _, unit in stated):
        warn(f"{heading.text!r} has values in bits, so it is taken for a classical capacity, and not used")
        return True
    return False


def doubt_names(network: Network) -> None:
    """Warn of names that may be slips: where nodes are not declared, any name makes a new node."""
    names = dict.fromkeys((*(end for edge in network.edges for end in edge.ends), *network.nodes))
    if network.delimiter is None and len(names) == len(network.nodes):
        return
    if network.delimiter is not None:
        if odd := [name for name in names if is_missing(name) or name == "?" or SUM.fullmatch(name)]:
            warn(f"these are read as nodes, though they look like empty cells or sums: {listed(odd)}")
        if strays := _strays(network.edges):
            warn(f"these edges stand apart from the rest: {some(strays)}; start a header or a remark with #")
    alike = defaultdict(list)
    for name in names:
        plain = re.sub(
            r"^0+(?=\d)|\.0+$|[\u0300-\u036f\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKD", name)
        )
        alike[re.sub(r"(?<=\D)[\s_.'’-]+|[\s_.'’-]+(?=\D)", "", plain.casefold())].append(name)
    if twins := [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]:
        warn(f"these are read as different nodes, though their names barely differ: {some(twins)}")


def _strays(edges: Sequence[Edge]) -> list[str]:
    """The edges that may be titles: they share no node with the rest, or they alone have words for ends."""
    degrees = Counter(end for edge in edges for end in edge.ends)
    worded = [edge for edge in edges if not all(map(is_numeric, edge.ends))]
    strays = [edge for edge in edges if all(degrees[end] == 1 for end in edge.ends) or [edge] == worded]
    return [edge.place for edge in strays if len(edges) > 1]
