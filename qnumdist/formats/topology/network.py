"""What every reader gives: named nodes, and edges with whatever the file said of them."""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qnumdist.formats.topology.readers.spreadsheet import plain_name

if TYPE_CHECKING:
    import networkx

Attributes = dict[str, Any]


@dataclass(frozen=True)
class Edge:
    ends: tuple[str, str]
    attributes: Attributes
    """Under plain names: lower case, with underscores."""
    id: str | None = None

    def __str__(self) -> str:
        return " – ".join(self.ends)


@dataclass(frozen=True)
class Network:
    edges: list[Edge]
    nodes: dict[str, Attributes] = field(default_factory=dict)
    directed: bool = False
    notes: list[str] = field(default_factory=list)


def tidy(name: object) -> str:
    """As the model will store it, so that names from two files match."""
    return unicodedata.normalize("NFC", str(name)).strip()


def from_graph(graph: "networkx.Graph[Any]") -> Network:
    """Nodes go by their label or name. Where that is shared, their id is added to it."""
    nodes = {node: _plain(graph.graph.get("node_default"), data) for node, data in graph.nodes(data=True)}
    labels = {
        node: tidy(data.get("label", data.get("name", ""))) or tidy(node) for node, data in nodes.items()
    }
    counts = Counter(labels.values())
    names: dict[Hashable, str] = {}
    taken = {label for label, count in counts.items() if count == 1}
    for node, label in labels.items():
        name = label
        if counts[label] > 1:
            name = f"{label} #{tidy(node)}"
            while name in taken:
                name += "'"
            taken.add(name)
        names[node] = name
    edges = [
        Edge((names[one], names[other]), _plain(graph.graph.get("edge_default"), data))
        for one, other, data in graph.edges(data=True)
    ]
    renamed = [name for node, name in names.items() if name != labels[node]]
    notes = (
        [f"{len(renamed)} nodes share labels and got their ids added, as in {renamed[0]!r}"]
        if renamed
        else []
    )
    return Network(edges, {names[node]: data for node, data in nodes.items()}, graph.is_directed(), notes)


def _plain(defaults: object, data: Mapping[Any, Any]) -> Attributes:
    merged = {**defaults, **data} if isinstance(defaults, dict) else data
    return {plain_name(key): value for key, value in merged.items() if value is not None}
