"""SNDlib's networks, native and XML. They state no lengths, but coordinates and demands."""

import re
from xml.etree.ElementTree import Element

from qnumdist.errors import InputError
from qnumdist.importing.network import Attributes, Demand, Network, labelled, plain_edge
from qnumdist.importing.readers.markup import required

_NAME = r"([^\s()]++)\s*+"
_LINES = {
    "NODES": (rf"{_NAME}(?:\(\s*+{_NAME}{_NAME}\))?", "NAME ( LONGITUDE LATITUDE )"),
    "LINKS": (
        rf"{_NAME}\(\s*+{_NAME}{_NAME}\)([^()]*+)(?:\(([^()]*+)\))?",
        "ID ( SOURCE TARGET ) COSTS ( MODULES )",
    ),
    "DEMANDS": (
        rf"{_NAME}\(\s*+{_NAME}{_NAME}\)\s*+{_NAME}{_NAME}(\S*+)",
        "ID ( SOURCE TARGET ) UNIT VALUE HOPS",
    ),
}
_LINK_COLUMNS = ("pre_installed_capacity", "pre_installed_capacity_cost", "routing_cost", "setup_cost")


def read_sndlib_native(text: str) -> Network:
    sections = _sections(text)
    nodes = [(name, {"longitude": x, "latitude": y}) for name, x, y in _records(sections, "NODES")]
    edges = []
    for name, one, other, costs, modules in _records(sections, "LINKS"):
        data: Attributes = dict(zip(_LINK_COLUMNS, costs.split(), strict=False))
        edges.append(plain_edge(one, other, data | {"modules": modules and modules.strip()}, False, name))
    records = _records(sections, "DEMANDS")
    demands = [Demand((one, other), volume, name) for name, one, other, _, volume, _ in records]
    limited = any(record[-1] not in ("", "UNLIMITED") for record in records)
    others = [name for name, lines in sections.items() if lines and name not in (*_LINES, "META")]
    return labelled(nodes, Network(edges, demands=demands, notes=_unused(others, limited)))


def _sections(text: str) -> dict[str, list[tuple[int, str]]]:
    sections: dict[str, list[tuple[int, str]]] = {}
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
            sections[name].append((number, line))
        depth = max(depth + change, 0)
    if depth:
        raise InputError(f"its section {name} is not closed; is the file cut short?")
    return sections


def _records(sections: dict[str, list[tuple[int, str]]], name: str) -> list[tuple[str, ...]]:
    pattern, form = _LINES[name]
    records = []
    for number, line in sections.get(name, ()):
        if not (found := re.fullmatch(pattern, line)):
            raise InputError(f"line {number} is not valid in SNDlib's {name}; write {form}")
        records.append(found.groups())
    return records


def read_sndlib_xml(root: Element) -> Network:
    nodes = []
    for group in root.findall("networkStructure/nodes"):
        axes = (
            ("pixel x", "pixel y") if group.get("coordinatesType") == "pixel" else ("longitude", "latitude")
        )
        for node in group.findall("node"):
            position = node.findtext("coordinates/x"), node.findtext("coordinates/y")
            nodes.append((required(node, "id"), dict(zip(axes, position, strict=True))))
    edges = []
    for link in root.findall("networkStructure/links/link"):
        data = {
            part.tag: [each.tag for each in part] if len(part) else part.text
            for part in link
            if part.tag not in ("source", "target")
        }
        edges.append(
            plain_edge(required(link, "source"), required(link, "target"), data, False, link.get("id"))
        )
    demands = [
        Demand(
            (required(each, "source"), required(each, "target")),
            required(each, "demandValue"),
            each.get("id"),
        )
        for each in root.findall("demands/demand")
    ]
    others = ["admissiblePaths"] if root.find(".//admissiblePath") is not None else []
    limited = root.find(".//maxPathLength") is not None
    return labelled(nodes, Network(edges, demands=demands, notes=_unused(others, limited)))


def _unused(sections: list[str], hop_limits: bool) -> list[str]:
    parts = sections + ["the demands' greatest path lengths"] * hop_limits
    return [f"these parts are not used: {', '.join(parts)}"] if parts else []
