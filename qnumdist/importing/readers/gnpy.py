"""GNPy's networks. The fibres, amplifiers and splices between two sites make one link."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from msgspec import Struct

from qnumdist.errors import InputError, number, unknown
from qnumdist.formats.text import naming
from qnumdist.importing.network import Attributes, Edge, Network, some, tidy, warn
from qnumdist.importing.numerals import as_float
from qnumdist.importing.readers.entries import entries
from qnumdist.importing.readers.spans import Span, joined
from qnumdist.importing.units import LENGTH_UNITS, find_unit

_SITES, _FIBRES = ("Roadm", "Transceiver"), ("Fiber", "RamanFiber")
_LIGHT_M_PER_S = 299_792_458
_NEAR_HERTZ = 1e12  # About 8 nm, over which a fibre's loss barely changes.


class _Element(Struct):
    uid: str
    type: str
    params: dict[str, Any] | None = None
    metadata: dict[str, Any] | None = None


class _Connection(Struct):
    from_node: str
    to_node: str


def read_gnpy(document: dict[str, Any]) -> Network:
    elements: dict[str, _Element] = {}
    for element in entries(document, "elements", _Element):
        element.type = element.type.rpartition(":")[2].strip()
        if elements.setdefault(element.uid, element) != element:
            raise InputError(f"uid {element.uid!r} is repeated; give each element its own")
    onward: dict[str, dict[str, None]] = defaultdict(dict)
    for connection in entries(document, "connections", _Connection):
        for uid in (uid for uid in (connection.from_node, connection.to_node) if uid not in elements):
            raise InputError(unknown("element", uid, elements))
        onward[connection.from_node][connection.to_node] = None
    edges, crossed, left = [], set(), set[tuple[str, str]]()
    span = cache(lambda uid: _span(elements[uid]))  # A fibre may be crossed both ways, but is taken once.
    for site in (each for each in elements.values() if each.type in _SITES):
        for first in onward[site.uid]:
            line = _follow([site, elements[first]], elements, onward, left)
            if line and (edge := _edge(line, span)):
                edges.append(edge)
                crossed |= {each.uid for each in line}
    places = {uid: place for place, uid in enumerate(map(tidy, elements))}
    edges.sort(key=lambda edge: places.get(edge.id or "", len(places)))
    sites = {
        tidy(uid): _location(each)
        for uid, each in elements.items()
        if each.type == "Roadm" or (each.type in _SITES and uid in crossed)
    }
    return Network(edges, sites, notes=_passed_over(list(elements.values()), crossed))


def _follow(
    line: list[_Element],
    elements: dict[str, _Element],
    onward: dict[str, dict[str, None]],
    left: set[tuple[str, str]],
) -> list[_Element] | None:
    """Extend a line to the next site, or give None at a loose end. `left` has the steps of earlier lines."""
    while line[-1].type not in _SITES:
        ahead = [uid for uid in onward[line[-1].uid] if uid != line[-2].uid]
        if not ahead:
            return None
        if len(ahead) > 1 or (line[-1].uid, ahead[0]) in left:
            raise InputError(
                f"lines split or merge at {line[-1].uid!r}; make it a Roadm, so that it is a node"
            )
        left.add((line[-1].uid, ahead[0]))
        line.append(elements[ahead[0]])
    return line


def _edge(line: list[_Element], span: Callable[[str], Span]) -> Edge | None:
    """The edge for a line. There is none from a ROADM to its own transceiver, with no fibre between them."""
    fibres = [each for each in line if each.type in _FIBRES]
    if not fibres and "Transceiver" in (line[0].type, line[-1].type):
        return None
    attributes = joined([span(each.uid) for each in fibres], "length (km)", "loss_coef (dB/km)")
    return Edge(
        (tidy(line[0].uid), tidy(line[-1].uid)), attributes, tidy(fibres[0].uid) if fibres else None, True
    )


def _span(fibre: _Element) -> Span:
    params = fibre.params or {}
    with naming(f"fibre {fibre.uid!r}"):
        if not (unit := find_unit(stated := params.pop("length_units", "km"), LENGTH_UNITS)):
            raise InputError(f"length_units is {stated!r}; give km or m")
        return unit.convert(_figure("length", params.pop("length", None))), _loss(params)


def _loss(params: dict[str, Any]) -> float | None:
    """The loss in dB/km. As in GNPy, a list is interpolated linearly at the fibre's reference frequency."""
    match params.pop("loss_coef_per_frequency", None) or params.pop("loss_coef", None):
        case None:
            return None
        case {"frequency": [_, *_] as frequencies, "value": list(values)} if len(values) == len(frequencies):
            points = list(zip(frequencies, values, strict=True))
        case [_, *_] as listed if all(isinstance(each, dict) for each in listed):
            points = [(each.get("frequency"), each.get("loss_coef_value")) for each in listed]
        case loss:
            return _figure("loss_coef", loss)
    hertz, losses = np.array(
        sorted((_figure("frequency", at), _figure("loss_coef", db)) for at, db in points)
    ).T
    if "ref_frequency" in params and "ref_wavelength" not in params:
        reference = _figure("ref_frequency", params.pop("ref_frequency"))
    else:
        reference = _LIGHT_M_PER_S / _figure("ref_wavelength", params.pop("ref_wavelength", 1550e-9), 1e-9)
    if len(points) > 1 and (beyond := max(hertz[0] - reference, reference - hertz[-1])) > 0:
        cause = f"the losses by frequency do not reach the reference, {reference:.5g} Hz"
        if beyond > _NEAR_HERTZ:
            raise InputError(f"{cause}; give loss_coef as one number")
        warn(f"{cause}, so the nearest is used")
    return float(np.interp(reference, hertz, losses))


def _figure(key: str, value: object, least: float = 0) -> float:
    """Check a number, which GNPy's YANG models write as text."""
    return number(key, value if (figure := as_float(value)) is None else figure, least, 1e18)


def _location(site: _Element) -> Attributes:
    """A site's coordinates. GNPy writes 0, 0 where they are unknown."""
    location = (site.metadata or {}).get("location", site.metadata)
    if not isinstance(location, dict):
        return {}
    place = {key: location.pop(key, None) for key in ("latitude", "longitude")}
    return place if any(place.values()) else {}


def _passed_over(elements: list[_Element], crossed: set[str]) -> list[str]:
    notes = []
    if loose := [each.uid for each in elements if each.type in _FIBRES and each.uid not in crossed]:
        notes.append(
            f"{len(loose)} fibres do not lead from one site to another, and were dropped: {some(loose)}"
        )
    if kinds := sorted({each.type for each in elements} - {*_SITES, *_FIBRES}):
        notes.append(f"links run through these elements, without their gain or loss: {', '.join(kinds)}")
    return notes
