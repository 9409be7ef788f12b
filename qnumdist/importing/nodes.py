"""What a file says of its nodes: coordinates for maps, hardware, and names that may be slips."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from qnumdist.errors import InputError
from qnumdist.importing.columns import read_columns, recognised, unused
from qnumdist.importing.headings import NODE_QUANTITIES, Heading
from qnumdist.importing.network import Attributes, Network, Note, some, warn
from qnumdist.importing.places import Positions
from qnumdist.network.node import Node


def make_nodes(network: Network, located: Positions, note: Note) -> list[Node]:
    """Only the nodes that have a link, and something to say."""
    linked = dict.fromkeys(end for edge in network.edges for end in edge.ends)
    _doubt_twins([*linked], network)
    if alone := [name for name in network.nodes if name not in linked]:
        note(f"{len(alone)} nodes have no links, and are left out: {some(alone)}")
    names = [name for name in network.nodes if name in linked]
    records = [network.nodes[name] for name in names]
    headings = [heading for heading in recognised(records, NODE_QUANTITIES) if _is_quantum(heading, records)]
    readings = read_columns(records, headings, lambda at: f"node {names[at]!r}", network.delimiter)
    nodes = []
    for name, found in zip(names, readings, strict=True):
        keys = {key: reading.value for key, reading in found.items()}
        if name in located.places:
            keys["latitude"], keys["longitude"] = located.places[name]
        if keys:
            nodes.append(Node(name, **keys))
    used = {reading.heading.text: key for found in readings for key, reading in found.items()}
    for text, key in used.items():
        note(f"nodes have their {key} from {text!r}")
    for text in unused("node attributes", records, [*used, *located.headings], NODE_QUANTITIES):
        note(text)
    return nodes


def _is_quantum(heading: Heading, records: Sequence[Attributes]) -> bool:
    """Classical networks have capacities too, such as "10 Gbps", or 0 for none."""
    if heading.quantity.key != "capacity":
        if heading.has_unknown_unit:
            raise InputError(f"{heading.text!r} is in no known unit; name it {heading.quantity.key}")
        return not heading.rest
    try:
        readings = read_columns(records, [heading], str, None)
    except InputError:
        return False
    return not heading.rest and all(found["capacity"].amount > 0 for found in readings if found)


def _doubt_twins(names: Sequence[str], network: Network) -> None:
    """Where nodes are not declared, a slip in a name makes a new node."""
    if network.delimiter is None and all(name in network.nodes for name in names):
        return
    alike = defaultdict(list)
    for name in names:
        bare = re.sub(
            r"^0+(?=\d)|\.0+$|[\u0300-\u036f\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKD", name)
        )
        alike[re.sub(r"(?<=\D)[\s_.'’-]+|[\s_.'’-]+(?=\D)", "", bare.casefold())].append(name)
    if twins := [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]:
        warn(f"these are read as different nodes, though their names barely differ: {some(twins)}")
