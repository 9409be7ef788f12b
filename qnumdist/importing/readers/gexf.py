"""GEXF, as Gephi and NetworkX write it."""

from xml.etree.ElementTree import Element

from qnumdist.importing.network import Attributes, Network, first_graph, labelled, plain_edge
from qnumdist.importing.readers.markup import required, take_rest


def read_gexf(root: Element) -> Network:
    return first_graph([_graph(graph) for graph in root.findall("graph")])


def _graph(graph: Element) -> Network:
    nodes = [
        (required(node, "id"), take_rest(node, "nodes", "edges") | data)
        for node, data in _entries(graph, "node")
    ]
    usual, edges = graph.attrib.pop("defaultedgetype", "undirected"), []
    for edge, data in _entries(graph, "edge"):
        ends, name = (required(edge, "source"), required(edge, "target")), edge.attrib.pop("id", None)
        directed = edge.attrib.pop("type", usual) == "directed"
        edges.append(plain_edge(*ends, take_rest(edge) | data, directed, name))
    dynamic = graph.attrib.pop("mode", "") == "dynamic"
    return labelled(
        nodes, Network(edges, notes=["the graph changes with time; all its edges are read"] * dynamic)
    )


def _entries(graph: Element, kind: str) -> list[tuple[Element, Attributes]]:
    """Each node or edge, nested or not, with its attributes by title. Values that vary give a list."""
    titles, defaults = {}, {}
    for group in graph.findall(f"attributes[@class='{kind}']"):
        for attribute in group.findall("attribute"):
            code = required(attribute, "id")
            titles[code] = attribute.get("title") or code
            defaults[titles[code]] = attribute.findtext("default")
        group.clear()
    entries = []
    for element in graph.iter(kind):
        values: dict[str, list[str]] = {}
        for value in element.findall("attvalues/attvalue"):
            key = value.attrib.pop("for", None) or required(value, "id")
            values.setdefault(titles.get(key, key), []).append(value.attrib.pop("value", ""))
        stated = {title: each[0] if len(set(each)) == 1 else each for title, each in values.items()}
        unstated = {title: value for title, value in defaults.items() if title not in element.attrib}
        entries.append((element, unstated | stated))
    return entries
