"""GraphML by its specification: defaults, nested graphs, mixed directions, and yEd's labels."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from qnumdist.errors import InputError
from qnumdist.formats.documents import MAX_NESTING, TOO_DEEP
from qnumdist.importing.network import Attributes, Edge, Network, first_graph, labelled, plain_edge
from qnumdist.importing.readers.markup import required, take_rest


def read_graphml(root: Element) -> Network:
    keys = _Keys(root)
    return first_graph([_Walk(keys).network(graph, root) for graph in root.findall("graph")])


class _Keys:
    def __init__(self, root: Element) -> None:
        self.names: dict[str, dict[str, str]] = defaultdict(dict)
        self.defaults: dict[str, Attributes] = defaultdict(dict)
        for key in root.findall("key"):
            given = take_rest(key)
            if "id" not in given:
                raise InputError("an element <key> has no id; add it")
            kind, code = given.get("for", "all"), given["id"].strip()
            name = given.get("attr.name") or given.get("yfiles.type") or code
            # Some programs number the keys of nodes and of edges apart; others use a key outside its domain.
            self.names[kind][code] = self.names["any"][code] = name
            if default := given.get("default"):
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
                found[name] = "a drawing" if name.endswith("graphics") else take_rest(data)
            elif (text := (data.text or "").strip()) and found.setdefault(name, text) != text:
                found[name] = text if name == "label" else [found[name], text]
            data.clear()
        return self.defaults[kind] | take_rest(element, "graph", "node", "edge", "hyperedge", "key") | found


class _Walk:
    """Gathers a graph and those inside its nodes and edges, in the order of the file."""

    def __init__(self, keys: _Keys) -> None:
        self.keys = keys
        self.nodes: list[tuple[str, Attributes]] = []
        self.edges: list[Edge] = []

    def network(self, graph: Element, root: Element) -> Network:
        self.visit(graph, False, 0)
        whole = self.keys.data(root, "graphml") | self.keys.data(graph, "graph")
        return labelled(self.nodes, Network(self.edges, attributes=whole))

    def visit(self, graph: Element, directed: bool, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        directed = graph.attrib.pop("edgedefault", "directed" if directed else "").strip() == "directed"
        graph.attrib.pop("id", None)
        for element in graph:
            if element.tag == "node":
                self.nodes.append((required(element, "id"), self.keys.data(element, "node")))
            elif element.tag in ("edge", "hyperedge"):
                one_way = element.attrib.pop("directed", str(directed)).strip().lower() in ("true", "1")
                ends, name = _ends(element), element.attrib.pop("id", None)
                self.edges.append(plain_edge(*ends, self.keys.data(element, "edge"), one_way, name))
            for inner in element.findall("graph"):
                self.visit(inner, directed, depth + 1)


def _ends(edge: Element) -> tuple[str, str]:
    if edge.tag == "edge":
        return required(edge, "source"), required(edge, "target")
    ends = [required(end, "node") for end in edge.findall("endpoint")]
    if len(ends) != 2:
        raise InputError(f"a hyperedge joins {len(ends)} nodes, and a link joins two; replace it by edges")
    return ends[0], ends[1]
