"""GEXF, as Gephi and NetworkX write it."""

from xml.etree.ElementTree import Element

from qnumdist.importing.network import Attributes, Network, first_graph, labelled, plain_edge
from qnumdist.importing.readers.markup import own_attributes, required


def read_gexf(root: Element) -> Network:
    return first_graph([_graph(graph) for graph in root.findall("graph")])


def _graph(graph: Element) -> Network:
    nodes = [(required(node, "id"), data) for node, data in _entries(graph, "node")]
    usual = graph.get("defaultedgetype", "undirected")
    edges = []
    for edge, data in _entries(graph, "edge"):
        ends = required(edge, "source"), required(edge, "target")
        edges.append(plain_edge(*ends, data, edge.get("type", usual) == "directed", edge.get("id")))
    notes = ["the graph changes with time; all its edges are read"] if graph.get("mode") == "dynamic" else []
    return labelled(nodes, Network(edges, notes=notes))


def _entries(graph: Element, kind: str) -> list[tuple[Element, Attributes]]:
    """Each node or edge, nested or not, with its attributes by title. Values that vary give a list."""
    titles, defaults = {}, {}
    for group in graph.findall("attributes"):
        for attribute in group.findall("attribute") if group.get("class") == kind else ():
            title = titles[required(attribute, "id")] = attribute.get("title") or required(attribute, "id")
            defaults[title] = attribute.findtext("default")
    entries = []
    for element in graph.iter(kind):
        values: dict[str, list[str]] = {}
        for value in element.findall("attvalues/attvalue"):
            key = value.get("for") or required(value, "id")
            values.setdefault(titles.get(key, key), []).append(value.get("value", ""))
        data: Attributes = defaults | own_attributes(element, "id", "source", "target", "type")
        data |= {title: each[0] if len(set(each)) == 1 else each for title, each in values.items()}
        entries.append((element, data))
    return entries
