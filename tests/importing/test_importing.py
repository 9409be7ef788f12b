import json
import math
from pathlib import Path

import networkx
import pytest

import qnumdist
from qnumdist import InputError, import_topology

DEGREE_KM = 2 * math.pi * 6371.0088 / 360
ZOO = """\
# A comment with one " quote
graph [
  label "Quirks [all]"
  node [ id 0 label "A'dam" Latitude 52.0 Longitude 5.0 ]
  node [ id 1 label "Twin" Latitude 53.0 Longitude 5.0 ]
  node [ id 2 label "Twin" Latitude 53.0 Longitude 5.0 ]
  node [ id 3 label "Zürich &amp; co" ]
  node [ id 4 label "Isle" ]
  node [ id 5 ]
  node [ id 6 label "Alone" ]
  edge [ source 0 target 1 key 0 ]
  edge [ source 0 target 1 key 0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
  edge [ source 2 target 3 ]
  edge [ source 4 target 5 length 1e1 ]
]
"""
GRAPHML = """\
<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n" for="node" attr.name="label" attr.type="string"/>
  <key id="d" for="edge" attr.name="Distance" attr.type="double"><default>7</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="n">Zürich</data></node><node id="1"/><node id="2"/>
    <edge source="0" target="1"><data key="d">12.5</data></edge><edge source="1" target="2"/>
  </graph>
</graphml>
"""
FIBRES = "source,target,length_km\nZürich,Bern,30.5\nBern,Genève,1250.25\n"


def imported(name, text, encoding="utf-8", **options):
    Path(name).write_bytes((text if isinstance(text, str) else json.dumps(text)).encode(encoding))
    return import_topology(name, **options)


def lengths(scenario):
    return [(*link.nodes, link.length_km) for link in scenario.links]


def test_the_zoos_quirks():
    notes = []
    scenario = imported(
        "zoo.gml", ZOO, default_length_km=40, length_scale=0.5, routes="all", note=notes.append
    )
    half_degree = pytest.approx(DEGREE_KM / 2, abs=1e-3)
    assert lengths(scenario) == [
        ("A'dam", "Twin #1", half_degree),
        ("A'dam", "Twin #1", half_degree),
        ("Twin #1", "Twin #2", 0),
        ("Twin #2", "Zürich & co", 40),
        ("Isle", "5", 5),
    ]
    assert len(scenario.routes) == 6 + 1
    for words in (
        "3 lengths are from great-circle",
        "stated 'length'",
        "default",
        "self-loop",
        "parallel",
        "2 parts",
    ):
        assert words in " ".join(notes)
    assert qnumdist.simulate(scenario).status == "converged"


def test_edges_without_a_length_are_named():
    with pytest.raises(InputError, match=r"zoo\.gml: .*Twin #2 – Zürich & co.*--default-length-km"):
        imported("zoo.gml", ZOO)


def test_a_named_length_attribute():
    text = ZOO.replace("length", "Span")
    assert imported("zoo.gml", text, length_attribute="Span", default_length_km=1).links[-1].length_km == 10
    with pytest.raises(InputError, match="unknown length attribute 'spam'"):
        imported("zoo.gml", text, length_attribute="spam")


def test_drawing_positions_are_not_taken_for_degrees():
    with pytest.warns(UserWarning, match="drawing positions"):
        scenario = imported("zoo.gml", ZOO.replace("53.0", "530.0"), default_length_km=9)
    assert [link.length_km for link in scenario.links] == [9, 9, 9, 9, 10]


def test_lengths_made_from_drawing_positions_or_in_metres_warn():
    nodes = [{"id": 0, "pos": [400, 0]}, {"id": 1, "pos": [401, 0]}]
    with pytest.warns(UserWarning, match="taken for degrees"):
        imported("a.json", {"nodes": nodes, "edges": [{"source": 0, "target": 1, "dist": DEGREE_KM}]})
    with pytest.warns(UserWarning, match="metres"):
        imported("a.json", {"edges": [{"source": 0, "target": 1, "dist": 45_000}]}, length_scale=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_reader_takes_every_encoding(encoding):
    graph = (
        '{"nodes": [{"id": "Zürich"}, {"id": 1}], "links": [{"source": "Zürich", "target": 1, "dist": 3}]}'
    )
    for name, text in (("a.gml", ZOO), ("a.graphml", GRAPHML), ("a.csv", FIBRES), ("a.json", graph)):
        clean = imported(name, text, default_length_km=1)
        assert imported(name, text.replace("\n", "\r\n"), encoding, default_length_km=1) == clean


def test_graphml():
    assert lengths(imported("a.graphml", GRAPHML)) == [("Zürich", "1", 12.5), ("1", "2", 7)]
    cyrillic = GRAPHML.replace("Zürich", "Москва").replace("utf-8", "windows-1251")
    assert imported("a.graphml", cyrillic, "cp1251").links[0].nodes[0] == "Москва"


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_keeps_parallel_edges(key):
    edges = [{"source": 0, "target": 1, "length": length} for length in (9, "4")]
    scenario = imported("a.json", {"multigraph": False, "nodes": [{"name": "x"}, {"name": "y"}], key: edges})
    assert lengths(scenario) == [("x", "y", 9), ("x", "y", 4)]
    assert [route.links for route in scenario.routes] == [("2",)]


def test_sequence_whole_links_and_halves():
    names = {"a": "QuantumRouter", "BSM_b": "QuantumRouter", "c": "QuantumRouter", "middle": "BSMNode"}
    document = {
        "nodes": [{"name": name, "type": kind} for name, kind in names.items()],
        "qconnections": [{"node1": "a", "node2": "BSM_b", "distance": 20_000, "attenuation": 1e-5}],
        "qchannels": [
            {"source": "BSM_b", "destination": "middle", "distance": 1000, "attenuation": 1e-4},
            {"source": "c", "destination": "middle", "distance": 3000, "attenuation": 3e-4},
        ],
    }
    scenario = imported("a.json", document)
    assert lengths(scenario) == [("a", "BSM_b", 20), ("BSM_b", "c", 4)]
    assert [link.attenuation_db_per_km for link in scenario.links] == [0.01, 0.25]
    document["qchannels"].pop()
    with pytest.raises(InputError, match="BSM node 'middle'"):
        imported("a.json", document)


def test_a_networkx_graph_even_if_directed():
    graph = networkx.grid_2d_graph(2, 3).to_directed()
    scenario = import_topology(graph, default_length_km=10, routes="all")
    assert (len(scenario.links), len(scenario.routes)) == (7, 15)


def test_topohub():
    pytest.importorskip("topohub")
    assert len(import_topology("topohub:sndlib/polska").links) == 18
    with pytest.warns(UserWarning, match="implausible"):
        import_topology("topohub:sndlib/atlanta", length_scale=0.01)
    with pytest.raises(InputError, match="no such network"):
        import_topology("topohub:sndlib/nowhere")


@pytest.mark.parametrize(
    "text",
    [
        "source;target;length_km\nZürich;Bern;30,5\nBern;Genève;1.250,25\n",
        "Length (km)\tTO\tFrom\n30,5\tBern\tZürich\n1 250,25\tGenève\tBern\n",
        'source,target,length_km\nZürich,Bern,30.5 km\nBern,Genève,"1,250.25"\n',
        'source,target,length_km\nZürich,Bern,"30,5"\nBern,Genève,"1250,25"\n',
        "Our, 2026\n\n source , target , dist ,\n Zürich ,  Bern , 30.5 ,\n\nBern,Genève,1250.25,\n,,,\n",
        "sep=;\nsource;target;owner;length_m\nZu\u0308rich;Bern;x;30500\nBern;Genève;y;1250250\n",
    ],
)
def test_spreadsheets_as_people_save_them(text):
    assert imported("a.csv", text) == imported("a.csv", FIBRES)


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.csv", "source;target;length\na;b;1,250\n", r"line 2: length '1,250' is ambiguous"),
        ("a.csv", "source;target;length\na;b;1.250\nb;c;3,5\n", r"line 2: length '1.250' is ambiguous"),
        ("a.csv", "source,target,length\na,b,30,5\n", "line 2 has more cells"),
        ("a.csv", "source,target,length\na,b,far\n", "line 2: length is 'far'"),
        ("a.csv", "source,target,length\na,b,-3\n", "edge a – b: length is -3"),
        ("a.csv", "source,target,length\na,,3\n", "line 2 has no target"),
        ("a.csv", "source,target,length\na,b,19000\n", "underflows.*--length-scale"),
        ("a.csv", "id,source,target,length\nx,a,b,1\nx,b,c,1\n", "id 'x' is repeated"),
        ("a.csv", "a,b,3,4\n", "no header"),
        ("a.gml", "graph [ node [ id 0 ] edge [ source 0 target 9 ] ]", "not valid GML"),
        ("a.gml", "graph [ " + "a [ " * 500, "nested too deeply"),
        ("a.graphml", GRAPHML[:-30], "not valid GraphML"),
        ("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("a.json", {"nodes": [{"id": 0}], "links": [{"source": 0, "target": 3}]}, "node 3"),
        ("a.json", {"nodes": [], "links": [{"source": 0}]}, "'target' is missing"),
        ("a.json", {"nodes": []}, "no links"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_topologies(name, text, complaint):
    with pytest.raises(InputError, match=f"{name}: .*{complaint}"):
        imported(name, text)


def test_random_routes_are_seeded_distinct_and_mixed():
    def pairs(**options):
        scenario = import_topology(networkx.cycle_graph(12), default_length_km=5, **options)
        return [(route.source, route.target, route.measure.name) for route in scenario.routes]

    assert pairs(routes=30, seed=1) == pairs(routes=30, seed=1) != pairs(routes=30, seed=2)
    assert len(set(pairs(routes=60))) == 60
    assert (len(pairs(routes=100)), len(set(pairs(routes=100)))) == (100, 66)
    assert {name for *_, name in pairs(measure=["negativity", "formation"])} == {"negativity", "formation"}


def test_routes_from_a_csv():
    Path("routes.csv").write_text(
        "Source;Target;Measure;Weight;Floor\nZürich;Genève;Negativity;2,5;0,925\nBern;Zürich\n", "utf-8"
    )
    first, second = imported("a.csv", FIBRES, routes="routes.csv").routes
    assert (first.links, first.measure.name, first.weight, first.min_fidelity) == (
        ("1", "2"),
        "negativity",
        2.5,
        0.925,
    )
    assert (second.links, second.measure.name, second.weight, second.min_fidelity) == (
        ("1",),
        "secret-key",
        1,
        None,
    )
    for text, complaint in (
        ("source,target\nBerne,Zürich", "'Bern'"),
        ("source,target,wieght\nBern,Zürich,2", "'weight'"),
    ):
        Path("routes.csv").write_text(text, "utf-8")
        with pytest.raises(InputError, match=f"routes.csv: .*did you mean {complaint}"):
            imported("a.csv", FIBRES, routes="routes.csv")


@pytest.mark.parametrize("out", ["net.toml", "net.json"])
def test_the_command_writes_what_python_makes(cli, out):
    expected = imported("zoo.gml", ZOO, routes=5, seed=2, default_length_km=40)
    result = cli("import", "zoo.gml", "--out", out, "--routes", 5, "--seed", 2, "--default-length-km", 40)
    assert (result.code, "great-circle" in result.err) == (0, True)
    assert qnumdist.load(out) == expected


def test_the_command_loses_nothing(cli):
    Path("a.json").write_text(text := '{"links": [{"source": 0, "target": 1}]}')
    Path("old.toml").write_text("mine")
    assert cli("import", "a.json", "--out", "a.json", "--default-length-km", 1).code == 2
    assert cli("import", "a.json", "--out", "old.toml").code == 2
    assert (Path("a.json").read_text(), Path("old.toml").read_text()) == (text, "mine")


@pytest.mark.parametrize("command", [("import", "a.csv"), ("generate", "line", 3)])
def test_commands_say_when_they_replace_a_file(cli, command):
    Path("a.csv").write_text(FIBRES, "utf-8")
    assert "replaced" not in cli(*command, "--out", "net.toml").out
    assert "replaced" in cli(*command, "--out", "net.toml").out
