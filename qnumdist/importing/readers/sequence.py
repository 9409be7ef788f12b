"""Router topologies of the SeQUeNCe simulator, which are in metres and dB/m."""

from collections import defaultdict
from typing import Any

from msgspec import Struct

from qnumdist.errors import InputError, number, unknown
from qnumdist.formats.text import naming
from qnumdist.importing.network import Edge, Network, tidy
from qnumdist.importing.readers.entries import entries
from qnumdist.importing.readers.spans import joined

_HALF_LINK = (
    "in SeQUeNCe a photon crosses half a link, to a station in the middle; here it crosses the whole link, "
    "unless you give --set loss_span=half-link"
)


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
    kinds = {node.name: node.type for node in entries(document, "nodes", _Node)}
    edges = [_edge(each.node1, each.node2, [each]) for each in entries(document, "qconnections", _Connection)]
    halves: dict[str, dict[str, _Fibre]] = defaultdict(dict)
    direct = []
    for channel in entries(document, "qchannels", _Channel):
        one, other = channel.source, channel.destination
        if kinds.get(one) == "BSMNode":
            one, other = other, one
        if kinds.get(other) == "BSMNode":
            half = _Fibre(distance=channel.distance, attenuation=channel.attenuation)
            if halves[other].setdefault(one, half) != half:
                raise InputError(f"BSM node {other!r} has two different channels from {one!r}; keep one")
        else:
            direct.append(_edge(one, other, [channel], directed=True))
    for middle, sides in halves.items():
        if len(sides) != 2:
            raise InputError(f"BSM node {middle!r} has channels from {len(sides)} nodes; give it exactly two")
        one, other = sides
        edges.append(_edge(one, other, list(sides.values())))
    notes = [_HALF_LINK] * bool(edges)
    if templates := document.pop("templates", None):
        names = ", ".join(templates) if isinstance(templates, dict) else "all"
        notes.append(
            f"its hardware templates are not used ({names}); --set gives efficiency, noise and swaps"
        )
    routers = dict.fromkeys(tidy(name) for name, kind in kinds.items() if kind != "BSMNode")
    for end in (end for edge in edges + direct for end in edge.ends if end not in routers):
        raise InputError(unknown("router", end, routers))
    return Network(edges + direct, {name: {} for name in routers}, notes=notes)


def _edge(one: str, other: str, parts: list[_Fibre], directed: bool = False) -> Edge:
    with naming(f"edge {one} – {other}"):
        spans = [
            (
                None if part.distance is None else number("distance", part.distance, 0, 1e15),
                None if part.attenuation is None else number("attenuation", part.attenuation, 0, 1e3),
            )
            for part in parts
        ]
    return Edge(
        (tidy(one), tidy(other)), joined(spans, "distance (m)", "attenuation (dB/m)"), directed=directed
    )
