"""Random networks, written in every format (by other libraries if they can), give back the same links."""

import gzip
import io
from itertools import pairwise
from random import Random

import networkx
import numpy as np
import pytest
from scipy.sparse import csc_array
from topologies import mat, npy, read, workbook

from qnumdist.importing.places import EARTH_RADIUS_KM

NAMES = ["Zürich", "Łódź", "東京", "A'dam", "R&D", "a", "b", "node1", "node2", "7", "St-Jean", "x.y"]
UNITS = {"length": 1, "length_m": 1e-3, "distance_miles": 1.609344, "fibreLengthFt": 0.0003048}


def network(random):
    """Its nodes lie along the equator, so that formats without lengths can state them too."""
    names = random.sample(NAMES, random.randint(2, len(NAMES)))
    graph = networkx.Graph()
    for name, km in zip(names, random.sample(range(0, 900, 3), len(names)), strict=True):
        graph.add_node(name, km=km / 8)
    pairs = [*pairwise(names), *(random.sample(names, 2) for _ in range(random.randrange(10)))]
    graph.add_edges_from(pairs)
    return graph, [
        (*ends, abs(graph.nodes[ends[0]]["km"] - graph.nodes[ends[1]]["km"])) for ends in graph.edges
    ]


def with_own_units(graph, links, random):
    heading = random.choice(list(UNITS))
    rows = [(one, other, km / UNITS[heading]) for one, other, km in links]
    stated = networkx.Graph([(one, other, {heading: value}) for one, other, value in rows])
    stated = stated.to_directed() if random.random() < 0.5 else stated
    delimiter = random.choice([",", ";", "\t", "|", " "])
    lines = [delimiter.join((one, other, f"{value:.10f}")) for one, other, value in rows]
    yield "a.gml", "\n".join(networkx.generate_gml(stated))
    yield "a.graphml", "\n".join(networkx.generate_graphml(stated))
    yield "a.gexf", "\n".join(networkx.generate_gexf(stated))
    yield "a.json", networkx.node_link_data(stated, edges=random.choice(["links", "edges"]))
    yield "a.edgelist", "\n".join(networkx.generate_edgelist(stated.to_undirected()))
    yield "a.csv", "\n".join([delimiter.join(("source", "target", heading)), *lines])
    yield "a.xlsx", workbook(Sheet=[("From", "To", heading), *rows])


def as_text(graph, links, random):
    counts = random.choice(["", f"{len(graph)}\n{len(links)}\n", f"{len(graph)} {len(links)}\n"])
    yield "a.txt", counts + "\n".join(f"{one} {other} {km}" for one, other, km in links)
    table = [
        ["", *graph],
        *([name, *row] for name, row in zip(graph, matrix(graph, links).tolist(), strict=True)),
    ]
    yield "matrix.csv", "\n".join(",".join(map(str, row)) for row in table)
    yield "matrix.xlsx", workbook(Sheet=table)
    east = {name: float(np.degrees(km / EARTH_RADIUS_KM)) for name, km in graph.nodes(data="km")}
    nodes = "".join(f"{name} ( {x} 0 )\n" for name, x in east.items())
    edges = "".join(f"L{at} ( {one} {other} ) 0 0 0 0 ( )\n" for at, (one, other, _) in enumerate(links))
    yield "sndlib.txt", f"?SNDlib native format\nNODES (\n{nodes})\nLINKS (\n{edges})\n"
    nodes = "".join(
        f'<node id="{name}"><coordinates><x>{x}</x><y>0</y></coordinates></node>' for name, x in east.items()
    )
    edges = "".join(f"<link><source>{one}</source><target>{other}</target></link>" for one, other, _ in links)
    structure = f"<nodes>{nodes}</nodes><links>{edges}</links>".replace("&", "&amp;")
    yield "sndlib.xml", f"<network><networkStructure>{structure}</networkStructure></network>"


def for_simulators(graph, links, random):
    connections = [{"node1": one, "node2": other, "distance": 1000 * km} for one, other, km in links]
    yield "sequence.json", {"nodes": [{"name": name} for name in graph], "qconnections": connections}
    elements, steps = [{"uid": name, "type": "Roadm"} for name in graph], []
    for one, other, km in [*links, *((other, one, km) for one, other, km in links)]:
        spans = [f"{one} {other} {at}" for at in range(random.choice([1, 2, 4]))]
        elements += [{"uid": uid, "type": "Fiber", "params": {"length": km / len(spans)}} for uid in spans]
        steps += [{"from_node": start, "to_node": end} for start, end in pairwise([one, *spans, other])]
    yield "gnpy.json", {"elements": elements, "connections": steps}


def matrix(graph, links):
    graph.add_weighted_edges_from(links)
    return networkx.to_numpy_array(graph)


def assert_same(imported, links, name):
    ours, theirs = (sorted((*sorted(ends), km) for *ends, km in each) for each in (imported.links, links))
    assert ours == [(one, other, pytest.approx(km, rel=1e-9)) for one, other, km in theirs], name
    assert imported.warnings == "", name


@pytest.mark.parametrize("seed", range(10))
def test_named_nodes(seed):
    random = Random(seed)
    graph, links = network(random)
    for files in (with_own_units, as_text, for_simulators):
        for name, content in files(graph, links, random):
            assert_same(read(name, content, routes=1), links, name)
            with open(name, "rb") as file:
                assert_same(read(f"{name}.gz", gzip.compress(file.read()), routes=1), links, name)


@pytest.mark.parametrize("seed", range(20))
def test_numbered_nodes(seed):
    graph, links = network(Random(seed))
    lengths = matrix(graph, links)
    np.savetxt(text := io.StringIO(), lengths)
    for name, content, first in (
        ("a.npy", npy(lengths), 0),
        ("a.npy", npy(np.asfortranarray(np.triu(lengths), dtype=">f4")), 0),
        ("a.mat", mat(D=lengths), 1),
        ("a.mat", mat(True, D=csc_array(lengths)), 1),
        ("a.txt", text.getvalue(), 1),
    ):
        numbers = {node: str(place) for place, node in enumerate(graph, start=first)}
        numbered = [(numbers[one], numbers[other], km) for one, other, km in links]
        assert_same(read(name, content, routes=1), numbered, name)
