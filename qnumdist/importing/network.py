"""What every reader gives: named nodes, and edges in the file's order with whatever it said of them."""

import re
import shlex
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.units import squashed

MAX_EDGES = 5_000_000
Attributes = dict[str, Any]
"""The values of an edge, a node or a graph, under the file's own headings."""
Note = Callable[[str], None]


class TopologyWarning(UserWarning):
    """A topology holds values that are probably not what they claim to be."""


@dataclass(frozen=True, slots=True)
class Edge:
    ends: tuple[str, str]
    attributes: Attributes
    id: str | None = None
    directed: bool = False
    line: int | None = None

    def __str__(self) -> str:
        return " – ".join(self.ends)

    @property
    def place(self) -> str:
        return f"edge {self}" if self.line is None else f"line {self.line}, edge {self}"


@dataclass(frozen=True, slots=True)
class Demand:
    ends: tuple[str, str]
    volume: Any
    id: str | None = None


@dataclass(frozen=True)
class Network:
    edges: list[Edge]
    nodes: dict[str, Attributes] = field(default_factory=dict)
    """The nodes that the file declares, by name."""
    attributes: Attributes = field(default_factory=dict)
    """The attributes of the graph as a whole."""
    demands: list[Demand] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    """The delimiter of a table or matrix that someone may have typed. Graph formats have none."""
    node_lines: dict[str, str] = field(default_factory=dict)
    """Where a table declares each node, as in "line 3"."""

    def noting(self, *notes: str) -> "Network":
        return replace(self, notes=[*self.notes, *notes])

    def place_of(self, node: str) -> str:
        return f"{self.node_lines[node]}, node {node!r}" if node in self.node_lines else f"node {node!r}"


def warn(message: str) -> None:
    warnings.warn(message, TopologyWarning, stacklevel=2)


def tidy(name: object) -> str:
    """A name as a scenario will store it, so that names from two files match."""
    return unicodedata.normalize("NFC", str(name)).strip()


def some(items: Iterable[object], most: int = 5) -> str:
    listed = [str(item) for item in items]
    return "; ".join(listed[:most]) + ("; ..." if len(listed) > most else "")


def listed(headings: Iterable[str]) -> str:
    return some(map(repr, headings), 40).replace("'; '", "', '")


def quoted(heading: str) -> str:
    """A heading as it must be typed in a shell. Double quotes are preferred, since Windows has no others."""
    if re.search(r'["$`!\\]', heading):
        return shlex.quote(heading)
    return heading if re.fullmatch(r"\w[\w.]*", heading) else f'"{heading}"'


def heading_for(attributes: Iterable[str], *names: str) -> str:
    """The file's spelling of the first of these squashed names that it has, or "" if it has none."""
    spelt = {squashed(heading): heading for heading in attributes}
    return next((spelt[name] for name in names if name in spelt), "")


def require_edge_count(count: int, what: str = "edges") -> None:
    if count > MAX_EDGES:
        raise InputError(f"it has {count:,} {what}, over the limit of {MAX_EDGES:,}; use a part of it")


def _stated(data: Mapping[Any, Any]) -> Attributes:
    return {str(key): value for key, value in data.items() if value is not None}


def plain_edge(
    one: object, other: object, data: Mapping[Any, Any], directed: bool, id: object = None
) -> Edge:
    """An edge between node ids. An attribute called id serves where the format gave none."""
    attributes = _stated(data)
    if id is None and (heading := heading_for(attributes, "id")):
        id = attributes.pop(heading)
    return Edge((str(one), str(other)), attributes, None if id is None else tidy(id) or None, directed)


def labelled(nodes: Iterable[tuple[object, Mapping[Any, Any]]], network: Network) -> Network:
    """Add the declared nodes, and call each by its label or name in place of its id.

    Where a label is shared, the id is added to it.
    """
    require_edge_count(len(network.edges))
    declared: dict[str, Attributes] = {}
    for node, data in nodes:
        attributes = _stated(data)
        if declared.setdefault(str(node), attributes) is not attributes and declared[str(node)] != attributes:
            raise InputError(f"node {str(node)!r} is declared twice, with different data; keep one")
    strays = list(dict.fromkeys(end for edge in network.edges for end in edge.ends if end not in declared))
    if strays and declared:
        warn(f"edges name nodes that the file does not declare, which were added: {some(map(repr, strays))}")
    labels = {node: tidy(node) for node in (*declared, *strays)}
    for node, data in declared.items():
        if heading := heading_for(data, "label", "name"):
            labels[node] = tidy(data.pop(heading)) or labels[node]
    names = _distinct(labels)
    notes = list(network.notes)
    if renamed := [name for node, name in names.items() if name != labels[node]]:
        notes.append(f"{len(renamed)} nodes share labels and got their ids added, as in {renamed[0]!r}")

    def named(ends: tuple[str, str]) -> tuple[str, str]:
        return names.get(ends[0], ends[0]), names.get(ends[1], ends[1])

    return replace(
        network,
        edges=[Edge(named(edge.ends), edge.attributes, edge.id, edge.directed) for edge in network.edges],
        nodes={names[node]: data for node, data in declared.items()},
        demands=[replace(demand, ends=named(demand.ends)) for demand in network.demands],
        notes=notes,
    )


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(labels.values())
    taken = {label for label, count in counts.items() if count == 1}
    names = {}
    for node, name in labels.items():
        if counts[name] > 1:
            name = f"{name} #{tidy(node)}"
            while name in taken:
                name += "'"
            taken.add(name)
        names[node] = name
    return names


def first_graph(graphs: list[Network]) -> Network:
    """Of several graphs in one file, the first that has edges."""
    if not graphs:
        raise InputError("it holds no graph; add one")
    place = next((place for place, graph in enumerate(graphs) if graph.edges), 0)
    if others := graphs[:place] + graphs[place + 1 :]:
        graphs[place].notes.append(
            f"the file holds {len(graphs)} graphs, and only number {place + 1} is read; "
            f"the rest have {sum(len(graph.edges) for graph in others)} edges, which are not used"
        )
    return graphs[place]
