"""NetworkX's graphs, and JSON that lists nodes and edges: that of NetworkX, D3, Cytoscape and topohub."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import networkx

from qnumdist.errors import InputError
from qnumdist.importing.account import read_whole
from qnumdist.importing.named_columns import NamedColumns, flag
from qnumdist.importing.network import (
    Attributes,
    Demand,
    Network,
    heading_for,
    labelled,
    listed,
    plain_edge,
    require_edge_count,
)

_WRAPPERS = ("data", "attributes", "metadata", "properties")


def from_graph(graph: "networkx.Graph[Any]") -> Network:
    require_edge_count(graph.number_of_edges())
    whole = {str(key): value for key, value in graph.graph.items()}
    node_default, edge_default = _defaults(whole)
    # The nodes 1 and "1" differ, though they read the same.
    ids, taken = {}, set()
    for node in graph:
        ids[node] = repr(node) if str(node) in taken else str(node)
        taken.add(ids[node])
    edges = [
        plain_edge(ids[one], ids[other], edge_default | data, graph.is_directed())
        for one, other, data in graph.edges(data=True)
    ]
    nodes = [(ids[node], node_default | data) for node, data in graph.nodes(data=True)]
    return labelled(nodes, Network(edges, demands=_demands(whole), attributes=whole))


def read_node_link(document: dict[str, Any], columns: NamedColumns) -> Network:
    given = _as_list(document.pop("links" if "links" in document else "edges"), "edges")
    require_edge_count(len(given))
    nodes, directed = _nodes(document.pop("nodes", [])), document.pop("directed", False)
    whole = document.pop("graph") if isinstance(document.get("graph"), dict) else {}
    whole |= {key: document.pop(key) for key in list(document) if key not in whole}
    node_default, edge_default = _defaults(whole)
    entries = [
        _entry(edge, f"edge number {position}", columns) for position, edge in enumerate(given, start=1)
    ]
    ids, notes = _ids(nodes, [end for *ends, _ in entries for end in ends])
    edges = [
        plain_edge(one, other, edge_default | data, directed in (True, "true"))
        for one, other, data in entries
    ]
    network = Network(edges, demands=_demands(whole), attributes=whole, notes=notes)
    return labelled([(name, node_default | node) for name, node in zip(ids, nodes, strict=True)], network)


def read_topohub(key: str, columns: NamedColumns) -> Network:
    try:
        import topohub
    except ImportError:
        raise InputError("the topohub package is missing; install it with: pip install topohub") from None
    try:
        if not re.fullmatch(r"[\w-]+(/\w[\w. -]*)+", key):
            raise KeyError(key)
        document = topohub.get(key)
    except KeyError:
        raise InputError("topohub has no such network; give GROUP/NAME, as in topozoo/Surfnet") from None
    return read_whole(partial(read_node_link, columns=columns), document)


def _defaults(whole: Attributes) -> list[Attributes]:
    return [
        whole.pop(key) if isinstance(whole.get(key), dict) else {} for key in ("node_default", "edge_default")
    ]


def _as_list(entries: object, kind: str) -> list[Any]:
    """A table of entries by id becomes a list."""
    if isinstance(entries, dict) and all(isinstance(entry, dict) for entry in entries.values()):
        return [{"id": name, **entry} for name, entry in entries.items()]
    if not isinstance(entries, list):
        raise InputError(f"its {kind} are not a list; give a list")
    return entries


def _flat(entry: dict[str, Any]) -> Attributes:
    flat = dict(entry)
    for key in _WRAPPERS:
        if isinstance(flat.get(key), dict):
            inner = flat.pop(key)
            flat = inner | flat | {f"{key}.{name}": inner[name] for name in inner if name in flat}
    return flat


def _nodes(given: object) -> list[Attributes]:
    return [_flat(node) if isinstance(node, dict) else {"id": node} for node in _as_list(given, "nodes")]


def _name(node: Any) -> object:
    """A node's id. JSON writes a tuple as a list, and D3 puts the whole node in place of its id."""
    if isinstance(node, dict):
        return node.get("id", node.get("name", node.get("index")))
    if isinstance(node, list):
        return tuple(node)
    return int(node) if isinstance(node, float) and node.is_integer() else node


def _entry(entry: object, place: str, columns: NamedColumns) -> tuple[object, object, Attributes]:
    """The two ends of an edge or a demand, and the rest."""
    match entry:
        case [one, other]:
            return _name(one), _name(other), {}
        case [one, other, value]:
            return _name(one), _name(other), dict(value) if isinstance(value, dict) else {"value": value}
        case dict():
            data = _flat(entry)
            plain = "source" in data and "target" in data and "source" not in columns
            keys = ["source", "target"] if plain else list(data)
            if ends := (0, 1) if plain else columns.ends(keys):
                one, other = (_name(data.pop(keys[at])) for at in ends)
                if one is not None and other is not None:
                    return one, other, data
            elif len(keys) > 1 and not {"source", "target"} & {*keys}:
                raise InputError(
                    f"{place} has the keys {listed(keys)}, and it is not clear which hold the "
                    f"two ends; name them, as in {flag('source')} {flag('target')}"
                )
    lacking = "target" if isinstance(entry, dict) and entry.get("source") is not None else "source"
    raise InputError(f"{place}: {lacking!r} is missing; add it")


def _ids(nodes: list[Attributes], ends: list[object]) -> tuple[list[object], list[str]]:
    """What the edges call each node: its id, else its name or label, else its place in the list."""
    wanted = set(map(str, ends))
    stated = [_name(node.pop("id", None)) for node in nodes]
    places: list[object] = list(range(len(nodes)))
    by_text = any(isinstance(end, str) for end in ends)
    usual = [
        name if name is not None else node.get("name", place) if by_text else place
        for name, node, place in zip(stated, nodes, places, strict=True)
    ]
    if not nodes or wanted <= set(map(str, usual)):
        return usual, []
    choices = {key: [node.get(key) for node in nodes] for key in ("name", "label", "key")}
    for words, ids in (choices | ({} if by_text else {"place in the list, from 0": places})).items():
        if None not in ids and len(distinct := set(map(str, ids))) == len(ids) and wanted <= distinct:
            for node, name in zip(nodes, stated, strict=True):
                if name is not None and not heading_for(node, "label", "name"):
                    node["name"] = name
            return ids, [f"edges call their nodes not by id but by {words}"]
    known = set(map(str, usual))
    stray = next(end for end in ends if str(end) not in known)
    raise InputError(f"an edge names node {stray!r}, which is not listed; add it")


def _demands(whole: Attributes) -> list[Demand]:
    """Take demands that are keyed by source and then target, keyed by pair, or listed. Other forms stay."""
    given, demands, rest = whole.get("demands"), [], []
    if isinstance(given, Mapping):
        for source, targets in given.items():
            if isinstance(targets, Mapping) and not any(
                isinstance(each, Mapping | list) for each in targets.values()
            ):
                demands += [Demand((str(source), str(target)), volume) for target, volume in targets.items()]
            elif isinstance(source, tuple) and len(source) == 2:
                demands.append(Demand((str(source[0]), str(source[1])), targets))
            else:
                return []
    for entry in given if isinstance(given, list) else ():
        try:
            one, other, data = _entry(entry, "a demand", NamedColumns({}))
        except InputError:
            return []
        volume = heading_for(data, "volume", "demand", "demandvalue", "value", "traffic", "weight")
        if not volume and data.keys() - {"id"}:
            return []
        name = None if data.get("id") is None else str(data.pop("id"))
        demands.append(Demand((str(one), str(other)), data.pop(volume) if volume else 1, name))
        rest.append(data)
    if demands:
        whole["demands"] = rest
    return demands
