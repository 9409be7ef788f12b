"""GraphML by its specification: defaults, nested graphs, mixed directions, and yEd's labels."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from qnumdist.errors import InputError
from qnumdist.formats.documents import MAX_NESTING, TOO_DEEP
from qnumdist.importing.network import Attributes, Edge, Network, first_graph, labelled, plain_edge
from qnumdist.importing.readers.markup import own_attributes, required


def read_graphml(root: Element) -> Network:
    keys = _Keys(root)
    return first_graph([_Walk(keys).network(graph, root) for graph in root.findall("graph")])


class _Keys:
    def __init__(self, root: Element) -> None:
        self.names: dict[str, dict[str, str]] = defaultdict(dict)
        self.defaults: dict[str, Attributes] = defaultdict(dict)
        for key in root.findall("key"):
            kind = key.get("for", "all")
            name = key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
            # Some programs number the keys of nodes and of edges apart; others use a key outside its domain.
            self.names[kind][required(key, "id")] = self.names["any"][required(key, "id")] = name
            if default := key.findtext("default", "").strip():
                for each in ("node", "edge") if kind == "all" else (kind,):
                    self.defaults[each][name] = default

    def data(self, element: Element, kind: str) -> Attributes:
        found: Attributes = {}
        for data in element.findall("data"):
            key = required(data, "key")
            name = self.names[kind].get(key) or self.names["any"].get(key, key)
            if len(data):
                labels = (each.text for each in data.iter() if each.tag in ("NodeLabel", "EdgeLabel"))
                if label := next((text for text in labels if text and text.strip()), None):
                    found["label"] = label
                elif not name.endswith("graphics"):
                    found[name] = [each.tag for each in data]
            elif (text := (data.text or "").strip()) and found.setdefault(name, text) != text:
                found[name] = text if name == "label" else [found[name], text]
        structural = own_attributes(element, "id", "source", "target", "directed", "edgedefault")
        return self.defaults[kind] | structural | found


class _Walk:
    """Gathers a graph and those inside its nodes and edges, in the order of the file."""

    def __init__(self, keys: _Keys) -> None:
        self.keys = keys
        self.nodes: list[tuple[str, Attributes]] = []
        self.edges: list[Edge] = []
        self.notes: list[str] = []

    def network(self, graph: Element, root: Element) -> Network:
        self.visit(graph, False, 0)
        whole = self.keys.data(root, "graphml") | self.keys.data(graph, "graph")
        return labelled(self.nodes, Network(self.edges, attributes=whole, notes=self.notes))

    def visit(self, graph: Element, directed: bool, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        directed = graph.get("edgedefault", "directed" if directed else "").strip() == "directed"
        for element in graph:
            if element.tag == "node":
                self.nodes.append((required(element, "id"), self.keys.data(element, "node")))
            elif element.tag in ("edge", "hyperedge"):
                one_way = element.get("directed", str(directed)).strip().lower() in ("true", "1")
                data = self.keys.data(element, "edge")
                self.edges.append(plain_edge(*_ends(element), data, one_way, element.get("id")))
            if element.tag in ("locator", "include") or element.find("locator") is not None:
                self.notes.append("a part of the graph is in another file, which is not fetched")
            for inner in element.findall("graph"):
                self.visit(inner, directed, depth + 1)


def _ends(edge: Element) -> tuple[str, str]:
    if edge.tag == "edge":
        return required(edge, "source"), required(edge, "target")
    ends = [required(end, "node") for end in edge.findall("endpoint")]
    if len(ends) != 2:
        raise InputError(f"a hyperedge joins {len(ends)} nodes, and a link joins two; replace it by edges")
    return ends[0], ends[1]
