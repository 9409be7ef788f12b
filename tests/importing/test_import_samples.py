"""The files in `samples/`, each made after a quirk of public files, give their right values."""

from pathlib import Path

import pytest
from topologies import TWO_LINKS, read

from qnumdist import InputError

SAMPLES = Path(__file__).parent / "samples"
LINKS = {
    "osmnx_metres.graphml": [("1", "2", 0.1112), ("2", "3", 0.2224)],
    "length_meters.csv": [("A", "B", 0.12), ("B", "C", 0.25)],
    "unused_edge_data.gml": [("A", "B", 41)],
    "yed_closed_group.graphml": [("B", "C", 2), ("A", "B", 10), ("C", "D", 10), ("A", "D", 90)],
    "shared_key.graphml": [("a", "b", 10), ("a", "b", 90)],
    "one_way_length.gml": [("b", "a", 10)],
    "unequal_directions.gml": [("b", "a", 10)],
    "edge_ids.graphml": [("B", "C", 40), ("A", "B", 10)],
    "sndlib_native.txt": [("A", "B", 22.239), ("B", "C", 33.359)],
    "sndlib.xml": [("A", "B", 22.239)],
    "gnpy.json": [("A", "B", 20)],
    "padded_boolean.graphml": [("A", "B", 10)],
    **dict.fromkeys(["edge_list.txt", "spaces_header.txt", "node_a_z.csv", "matrix.csv"], TWO_LINKS),
    **dict.fromkeys(["fibres.xlsx", "gephi.gexf", "links_by_index.json", "demands_ignored.json"], TWO_LINKS),
}


@pytest.mark.parametrize("name", LINKS)
def test_links(name):
    imported = read(SAMPLES / name)
    assert (imported.links, imported.warnings) == (LINKS[name], "")


@pytest.mark.parametrize(
    ("name", "rate_constant"),
    [
        ("attenuation_heading.csv", 2.667),
        ("key_default.graphml", 2.667),
        ("unused_edge_data.gml", 5.509),
        ("gnpy.json", 150 * 10**-0.5),
    ],
)
def test_attenuations(name, rate_constant):
    assert read(SAMPLES / name).of_links("effective_rate_constant") == [
        pytest.approx(rate_constant, abs=1e-3)
    ]


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("two_graphs.graphml", "notes", "2 graphs, and only number 1 is read"),
        ("unequal_directions.gml", "notes", "10 (kept) and 90"),
        ("demands_ignored.json", "notes", "--routes demands"),
        ("cp1251.csv", "notes", "give --encoding"),
        ("padded_boolean.graphml", "notes", "not used: lit"),
        ("node_case.csv", "warnings", "'Leiden' and 'leiden'"),
        ("undeclared_node.graphml", "warnings", "does not declare, which were added: 'B'"),
    ],
)
def test_remarks(name, kind, words):
    assert words in getattr(read(SAMPLES / name), kind)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("thousands_dot.csv", "'12.500' is ambiguous"), ("graphviz.dot", "Graphviz DOT.*gv2gml")],
)
def test_refusals(name, complaint):
    with pytest.raises(InputError, match=complaint):
        read(SAMPLES / name)


@pytest.mark.parametrize(
    ("name", "target"), [("demands_ignored.json", "C"), ("sndlib_native.txt", "C"), ("sndlib.xml", "B")]
)
def test_demands(name, target):
    routes = read(SAMPLES / name, routes="demands").scenario.routes
    assert [(route.source, route.target, route.weight) for route in routes] == [("A", target, 5)]


def test_ids_a_stated_path_and_a_stated_encoding():
    assert read(SAMPLES / "edge_ids.graphml").of_links("id") == ["1", "2"]
    assert read(SAMPLES / "sndlib_native.txt").of_links("id") == ["L1", "L2"]
    (route,) = read(SAMPLES / "triangle.csv", routes=SAMPLES / "routes_path.csv").scenario.routes
    assert route.links == ("1", "2")
    assert read(SAMPLES / "cp1251.csv", encoding="cp1251").links == [("Москва", "Тверь", 20)]
