"""Router topologies of the SeQUeNCe simulator, which are in metres and dB/m."""

from collections import defaultdict
from typing import Any

from msgspec import Struct

from qnumdist.errors import InputError, number, unknown
from qnumdist.formats.documents import Schema, checked
from qnumdist.formats.text import naming
from qnumdist.formats.topology.network import Edge, Network, tidy


class _Node(Struct):
    name: str
    type: str = ""


class _Fibre(Struct, kw_only=True):
    distance: float | None = None
    attenuation: float | None = None


class _Connection(_Fibre):
    node1: str
    node2: str


class _Channel(_Fibre):
    source: str
    destination: str


def read_sequence(document: dict[str, Any]) -> Network:
    """A `qconnections` entry is a whole link. Two `qchannels` that meet at a `BSMNode` are its halves."""
    kinds = {node.name: node.type for node in _entries(document, "nodes", _Node)}
    edges = [
        _edge(each.node1, each.node2, [each]) for each in _entries(document, "qconnections", _Connection)
    ]
    halves: dict[str, dict[str, _Fibre]] = defaultdict(dict)
    direct: dict[frozenset[str], Edge] = {}
    for channel in _entries(document, "qchannels", _Channel):
        one, other = channel.source, channel.destination
        if kinds.get(one) == "BSMNode":
            one, other = other, one
        if kinds.get(other) == "BSMNode":
            halves[other][one] = channel
        else:
            direct.setdefault(frozenset((one, other)), _edge(one, other, [channel]))
    for middle, sides in halves.items():
        if len(sides) != 2:
            raise InputError(f"BSM node {middle!r} has channels from {len(sides)} nodes; give it exactly two")
        one, other = sides
        edges.append(_edge(one, other, list(sides.values())))
    edges += direct.values()
    routers = dict.fromkeys(tidy(name) for name, kind in kinds.items() if kind != "BSMNode")
    for end in (end for edge in edges for end in edge.ends if end not in routers):
        raise InputError(unknown("router", end, routers))
    return Network(edges, notes=["SeQUeNCe's attenuations in dB/m became dB/km"])


def _entries(document: dict[str, Any], key: str, schema: type[Schema]) -> list[Schema]:
    if not isinstance(tables := document.get(key, []), list):
        raise InputError(f"{key} is not a list; give a list")
    entries = []
    for position, table in enumerate(tables, start=1):
        with naming(f"{key} number {position}"):
            entries.append(checked(table, schema, strict=False))
    return entries


def _edge(one: str, other: str, parts: list[_Fibre]) -> Edge:
    edge = Edge((tidy(one), tidy(other)), {})
    with naming(f"edge {edge}"):
        metres = [number("distance", part.distance, 0, 1e15) for part in parts if part.distance is not None]
        rates = [
            number("attenuation", part.attenuation, 0, 1e3) for part in parts if part.attenuation is not None
        ]
    if len(metres) == len(parts):
        edge.attributes["distance_m"] = sum(metres)
    if len(rates) == len(parts):
        shares = metres if len(metres) == len(parts) and any(metres) else [1.0] * len(parts)
        mean = sum(rate * share for rate, share in zip(rates, shares, strict=True)) / sum(shares)
        edge.attributes["attenuation_db_per_km"] = float(f"{1000 * mean:.14g}")
    return edge
