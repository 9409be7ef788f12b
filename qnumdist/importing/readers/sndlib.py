"""SNDlib's networks, native and XML. They state no lengths, but coordinates and demands."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from qnumdist.errors import InputError
from qnumdist.importing.network import Attributes, Demand, Network, labelled, plain_edge
from qnumdist.importing.readers.markup import required, take_rest

_NAME = r"([^\s()]++)\s*+"
_ENDS = rf"{_NAME}\(\s*+{_NAME}{_NAME}\)\s*+"
# For each section: the pattern of a line, the names of its fields, and its form for a message.
_LINES = {
    "NODES": (rf"{_NAME}(?:\(\s*+{_NAME}{_NAME}\))?", "id,longitude,latitude", "NAME ( LONGITUDE LATITUDE )"),
    "LINKS": (
        rf"{_ENDS}{f'(?:{_NAME})?' * 3}([^()]*+)(?:\(\s*+([^()]*+)\))?",
        "id,source,target,pre_installed_capacity,pre_installed_capacity_cost,routing_cost,setup_cost,modules",
        "ID ( SOURCE TARGET ) COSTS ( MODULES )",
    ),
    "DEMANDS": (
        rf"{_ENDS}{_NAME}{_NAME}(?:UNLIMITED|(\S*+))",
        "id,source,target,routing unit,value,greatest path length",
        "ID ( SOURCE TARGET ) UNIT VALUE HOPS",
    ),
}


def read_sndlib_native(sections: dict[str, list[Any]]) -> Network:
    nodes = [(node.pop("id"), node) for node in sections.pop("NODES", [])]
    edges = [
        plain_edge(link.pop("source"), link.pop("target"), link, False) for link in sections.pop("LINKS", [])
    ]
    demands = [
        Demand((each.pop("source"), each.pop("target")), each.pop("value"), each.pop("id"))
        for each in sections.get("DEMANDS", [])
    ]
    return labelled(nodes, Network(edges, demands=demands))


def parse_sndlib(text: str) -> dict[str, list[Any]]:
    """Each section's lines: as tables of fields where they are read, and else as text."""
    sections: dict[str, list[Any]] = {}
    name, depth = "", 0
    for number, line in enumerate(text.split("\n"), start=1):
        line = re.split(r"(?:^|\s)#", line, maxsplit=1)[0].strip()
        if not line or (not depth and line.startswith("?")):
            continue
        change = line.count("(") - line.count(")")
        if not depth:
            if not (opening := re.fullmatch(r"([A-Z_]++)\s*+\(\s*+\)?", line)):
                raise InputError(
                    f"line {number} is outside SNDlib's sections, such as LINKS ( ... ); move it"
                )
            sections.setdefault(name := opening[1], [])
        elif line != ")":
            sections[name].append(_fields(line, number, name) if name in _LINES else line)
        depth = max(depth + change, 0)
    if depth:
        raise InputError(f"its section {name} is not closed; is the file cut short?")
    return sections


def _fields(line: str, number: int, section: str) -> Attributes:
    pattern, fields, form = _LINES[section]
    if not (found := re.fullmatch(pattern, line)):
        raise InputError(f"line {number} is not valid in SNDlib's {section}; write {form}")
    return {name: value for name, value in zip(fields.split(","), found.groups(), strict=True) if value}


def read_sndlib_xml(root: Element) -> Network:
    nodes, edges, demands = [], [], []
    for group in root.findall("networkStructure/nodes"):
        drawn = group.attrib.pop("coordinatesType", "") == "pixel"
        axes = {} if drawn else {"coordinates.x": "longitude", "coordinates.y": "latitude"}
        for node in group.findall("node"):
            name = required(node, "id")
            nodes.append((name, {axes.get(key, key): value for key, value in take_rest(node).items()}))
    for link in root.findall("networkStructure/links/link"):
        edges.append(plain_edge(required(link, "source"), required(link, "target"), take_rest(link), False))
    for each in root.findall("demands/demand"):
        ends = required(each, "source"), required(each, "target")
        demands.append(Demand(ends, required(each, "demandValue"), each.attrib.pop("id", None)))
    return labelled(nodes, Network(edges, demands=demands))
