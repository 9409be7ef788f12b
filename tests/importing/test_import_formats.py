"""Each format's quirks: what is read, what is said, and what is refused."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import csc_array
from topologies import TWO_LINKS, mat, npy, read, workbook

from qnumdist import InputError, load

NUMBERED = [("1", "2", 20), ("2", "3", 30)]
LENGTHS = np.array([[0, 20, 0], [20, 0, 30], [0, 30, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "# from A to C, by way of B\n3\n2\nA B 20 # the old duct\n\nB\tC   30\n",
        "% made by hand\n3 2\nA B 20\nB C 30",
        "nodes 3\nlinks 2\nA B 20\nB C 30",
        "A -- B 20\nB -- C 30\n",
        "A,B,km\nA,B,20\nB,C,30\n",
        "Fibres in MI\nfrom,to,length\nA,B,20\nB,C,30\n",
        "A,B,20\nB,C,30\n",
        "A, B, 20\nB, C, 30\n",
        "A;B;20,0\nB;C;30,0\n",
        "A B 20,0\nB C 30,0\n",
        "A B {'weight': 1, 'length': np.float64(20.0)}\nB C {'length': 30}\n",
        "# source, target, length\n3\nA B 20\nB C 30\n",
        "Van Naar km\nA B 20\nB C 30\n",
        "Site A   Site B   Length (km)\nA        B        20\nB        C        30\n",
        "u,v,dist\nA,B,20\n#A,C,5\nB,C,30\n",
        ",Origin,Destination,km\n0,A,B,20\n1,B,C,30\n",
        "Source,Target,Type,km\nA,B,Directed,20\nB,A,Directed,20\nB,C,Directed,30\n",
        "A B C\nA 0 20 0\nB 20 0 30\nC 0 30 0\n",
        "A,B,C\n0,20,inf\n20,0,30\ninf,30,0\n",
        "A 0 20 -1\nB 20 0 30\nC -1 30 0\n",
        "Our network\n;C;A;B\nA;;-;20,0\nB;30,0;20,0;-\nC;-;;30,0\n",
        ",A,B,C\nA,0,20,０\nB,20,0,30\nC,0 km,30,0\n",
        ",A,B,C\nA,,20,\nB,,,30\nC,,,\n",
        '[["A", "B", 20], ["B", "C", 30]]',
        '[{"from": "A", "to": "B", "km": 20}, {"from": "B", "to": "C", "km": 30}]',
    ],
)
def test_lists_and_matrices_with_names(text):
    imported = read("a.txt", text)
    assert (imported.links, imported.warnings) == (TWO_LINKS, "")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "3\n2\n1 2 20\n2 3 30"),
        ("a.txt", "3\n0 20 0\n20 0 30\n0 30 0\n"),
        ("a.txt", "0.0e+00 2.0e+01 0.0e+00\n2.0e+01 0.0e+00 3.0e+01\n0.0e+00 3.0e+01 0.0e+00\n"),
        ("a.csv", ",1,2,3\n1,0,20,0\n2,20,0,30\n3,0,30,0\n"),
        ("a.csv", "1,2,3\n0,20,0\n20,0,30\n0,30,0\n"),
        ("a.csv", "0,20,9999\n20,0,30\n9999,30,0\n"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 4\n1 2 20\n2 1 20\n2 3 30\n3 2 30\n"),
        ("a.txt", "1.000e+00 2.000e+00 2.000e+01\n2.000e+00 3.000e+00 3.000e+01\n"),
        ("a.csv", "NaN,20.0,0\n20.0,0,30\n0,30,0\n"),
        ("a.mat", mat(edges_m=np.array([[1, 2, 20_000], [2, 3, 30_000]]))),
        ("a.npy", npy(np.array(NUMBERED, dtype=float))),
        ("a.mat", mat(D=LENGTHS, title="ours")),
        ("a.mat", mat(True, D=csc_array(LENGTHS * 1.0))),
        ("a.mat", mat(dist_m=LENGTHS * 1000.0)),
        ("a.mat", mat(A=LENGTHS > 0, D=np.array([[0, 20, 45], [20, 0, 30], [45, 30, 0]]))),
        (
            "a.xlsx",
            workbook(
                Sheet=[[], [None, *LENGTHS[0].tolist()], *([None, *row] for row in LENGTHS[1:].tolist())]
            ),
        ),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_lists_and_matrices_with_numbers(name, content):
    assert read(name, content).links == NUMBERED


def test_squares_that_could_be_taken_for_something_else():
    assert read("a.txt", "0 1 20\n1 2 30\n0 2 45\n").links == [("0", "1", 20), ("1", "2", 30), ("0", "2", 45)]
    assert read("a.txt", "1 2 3\n2 3 5\n3 4 1\n").links == [("1", "2", 3), ("2", "3", 5), ("3", "4", 1)]
    for corner in ("0", ""):
        text = "x,20,45\n20,x,30\n45,30,x".replace("x", corner)
        assert read("a.csv", text).links == [("1", "2", 20), ("1", "3", 45), ("2", "3", 30)]
    assert read("a.txt", "0\n20 0\n0 30 0\n").links == [("2", "1", 20), ("3", "2", 30)]


def test_ones_are_links_and_not_lengths():
    with pytest.raises(InputError, match="--default-length-km"):
        read("a.txt", "0 1 0\n1 0 1\n0 1 0\n")
    assert read("a.npy", npy(LENGTHS > 0), default_length_km=9).links == [("0", "1", 9), ("1", "2", 9)]


@pytest.mark.parametrize("text", ["3 2\n1 2\n2 3\n", "1 2\n2 3\n", "# FromNodeId\tToNodeId\n1\t2\n2\t3\n"])
def test_pairs_without_lengths(text):
    assert read("a.txt", text, default_length_km=9).links == [("1", "2", 9), ("2", "3", 9)]


def test_what_a_list_or_a_matrix_leaves_in_doubt():
    assert "cut short" in read("a.txt", "14\n22\n1 2 20\n2 3 30\n").warnings
    assert "20 (kept) and 25" in read("a.txt", "0 20 0\n25 0 30\n0 30 0\n").notes
    assert "capacity" in read("a.txt", "# n1 n2 capacity\nA B 200\n").warnings
    assert "every pair" in read("a.npy", npy(7 * (1 - np.eye(4)))).notes
    assert read("a.txt", 'A "New York" 20\n').links == [("A", "New York", 20)]


def test_graphml_beyond_networkx():
    imported = read(
        "a.graphml",
        """<graphml xmlns:y="y"><key id="g" for="node" yfiles.type="nodegraphics"/>
        <key id="length" for="edge"/>
        <graph edgedefault="undirected">
          <edge id="x" source="n0" target="n1::n0" directed="true"><data key="length"> 20 </data></edge>
          <edge id="y" source="n1::n0" target="n0" directed="true"/>
          <node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>A</y:NodeLabel></y:ShapeNode></data></node>
          <node id="n1"><graph><node id="n1::n0" label="B"/><node id="C"/></graph></node>
          <hyperedge><endpoint node="n1::n0"/><endpoint node="C"/><data key="length">30</data></hyperedge>
        </graph></graphml>""",
    )
    assert (imported.links, imported.of_links("id")) == (TWO_LINKS, ["x", "2"])


def test_gml_keeps_order_and_ids():
    edges = 'edge [ source 2 target 1 dist 3 id "2" ] edge [ source 0 target 1 dist 4 ]'
    graph = f"graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] {edges} ]\n"
    imported = read("a.gml", graph * 2)
    assert (imported.links, imported.of_links("id")) == ([("2", "1", 3), ("0", "1", 4)], ["2", "2'"])
    assert "2 graphs" in imported.notes


def test_parallel_edges_pair_with_the_reverse_of_their_own_length():
    edges = [{"source": one, "target": 1 - one, "km": km} for one, km in ((0, 5), (0, 9), (1, 9), (1, 5))]
    imported = read("a.json", {"directed": True, "edges": edges})
    assert (imported.of_links("length_km"), "differ" in imported.notes) == ([5, 9], False)


@pytest.mark.parametrize(
    ("text", "km", "warned"),
    [
        ("A B 10\nB A 10", [10], False),
        ("A B 10\nB C 20\nC D 5\nB A 10", [10, 20, 5], False),
        ("A B 10\nA B 14\nB A 14\nB A 10", [10, 14], False),
        ("A B 10\nA B 10\nB A 10\nB A 10", [10, 10], False),
        ("id,from,to,km\n1,A,B,10\n2,B,A,10\n3,B,C,20\n4,C,B,20", [10, 20], False),
        ("id,from,to,km\nx,A,B,10\nx,B,A,10", [10], False),
        ("A B 10\nB A 10\nB C 20\nC B 21", [10, 20], True),
        ("A B 10\nB A 10\nB C 20\nC B 35", [10, 20, 35], True),
        (
            '{"edges": [["A","B",{"km":1}], ["B","A",{"km":1}], ["B","C",{"km":2}], ["C","B",{"km":2}]]}',
            [1, 2],
            False,
        ),
    ],
)
def test_fibres_listed_both_ways_become_one_link(text, km, warned):
    imported = read("a.txt", text)
    assert (imported.of_links("length_km"), bool(imported.warnings)) == (km, warned)
    assert "listed in both directions" in imported.notes


@pytest.mark.parametrize(
    "text",
    [
        "A B 10\nA B 10\nB C 20",
        "A B 10\nB A 10.5\nB C 20",
        "A B 10\nB A 14\nB C 20\nC B 26",
        "id,from,to,km\nx,A,B,10\ny,B,A,10\nz,B,C,20",
        "from,to,km,duct\nA,B,10,north\nB,A,10,south",
        "from,to,km,dB/km\nA,B,10,0.2\nB,A,10,0.3",
        '{"edges": [["A","B",{"km":1}], ["B","A",{"km":1}], ["B","C",{"km":2}]]}',
    ],
)
def test_parallel_fibres_stay_apart(text):
    imported = read("a.txt", text)
    assert ("opposite" in imported.notes, "parallel edges stay" in imported.notes) == (False, True)


@pytest.mark.parametrize("back", [(10, 20), (10.4, 21)])
@pytest.mark.parametrize("multigraph", [0, 1])
@pytest.mark.parametrize("directed", [0, 1])
def test_an_undirected_multigraph_holds_parallel_fibres(directed, multigraph, back):
    rows = [(0, 1, 10), (1, 0, back[0]), (1, 2, 20), (2, 1, back[1])]
    gml = f"graph [ directed {directed} multigraph {multigraph} node [ id 0 ] node [ id 1 ] node [ id 2 ] "
    gml += "".join(f"edge [ source {one} target {other} km {km} ] " for one, other, km in rows) + "]"
    edges = [
        {"source": one, "target": other, "key": at % 2, "km": km} for at, (one, other, km) in enumerate(rows)
    ]
    document = {"directed": bool(directed), "multigraph": bool(multigraph), "links": edges}
    right = [km for *_, km in rows] if multigraph and not directed else [10, 20]
    assert read("a.gml", gml).of_links("length_km") == read("a.json", document).of_links("length_km") == right


@pytest.mark.parametrize(
    ("heading", "there", "back"), [("attenuation", 0.35, 0.17), ("loss_span", "half-link", "link")]
)
def test_different_hardware_shows_parallel_fibres_and_ids_alone_do_not(heading, there, back):
    text = f"id,from,to,km,{heading}\nw1,A,B,10,{there}\nw2,B,C,20,{there}\np1,B,A,10,{{}}\np2,C,B,20,{{}}"
    assert read("a.csv", text.format(back, back)).of_links("id") == ["w1", "w2", "p1", "p2"]
    assert read("a.csv", text.format(there, there)).of_links("id") == ["w1", "w2"]
    mixed = read("a.csv", text.format(there, back))
    assert (mixed.of_links("id"), "two fibres each: B – C" in mixed.warnings) == (["w1", "w2", "p2"], True)


def test_gexf_defaults_and_nested_nodes():
    imported = read(
        "a.gexf",
        """<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">
        <attributes class="edge"><attribute id="0" title="Length (m)">
        <default>30000</default></attribute></attributes>
        <nodes><node id="0" label="A"><nodes><node id="1" label="B"/></nodes></node><node id="C"/></nodes>
        <edges><edge source="0" target="1" weight="2">
        <attvalues><attvalue for="0" value="2e4"/></attvalues></edge>
        <edge source="1" target="C"/><edge source="C" target="1"/></edges></graph></gexf>""",
    )
    assert (imported.links, "not used: weight" in imported.notes) == (TWO_LINKS, True)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda nodes, edges: {
            "elements": {
                "nodes": [{"data": each} for each in nodes],
                "edges": [{"data": each} for each in edges],
            }
        },
        lambda nodes, edges: {"graph": {"nodes": {each["id"]: {} for each in nodes}, "edges": edges}},
        lambda nodes, edges: {
            "nodes": list("ABC"),
            "links": [each | {"source": {"id": each["source"]}} for each in edges],
        },
        lambda nodes, edges: {
            "nodes": [{"id": 7 + at, "name": name} for at, name in enumerate("ABC")],
            "links": edges,
        },
    ],
)
def test_json_dialects(wrap):
    edges = [{"source": one, "target": other, "length": km} for one, other, km in TWO_LINKS]
    assert read("a.json", wrap([{"id": name} for name in "ABC"], edges)).links == TWO_LINKS


def gnpy(*lines):
    def fibre(uid, length, unit, loss):
        params = {"length": length, "length_units": unit, "loss_coef": loss, "con_in": 0.5}
        return {"uid": uid, "type": "Fiber", "params": params}

    by_frequency = {"value": [0.5, 0.3], "frequency": [186e12, 193e12]}
    place = {"location": {"latitude": 52.0, "longitude": 4.0}}
    elements = [
        *({"uid": uid, "type": "Roadm", "metadata": place} for uid in "AB"),
        *({"uid": uid, "type": "Transceiver"} for uid in ("trx", "far")),
        {"uid": "amp", "type": "Edfa"},
        *(
            fibre(*each)
            for each in [("f1", 30, "km", 0.2), ("f2", 10_000, "m", by_frequency), ("back", 41, "km", 0.2)]
        ),
    ]
    pairs = [pair for line in lines for pair in pairwise(line.split())]
    return {
        "elements": elements,
        "connections": [{"from_node": one, "to_node": other} for one, other in pairs],
    }


def test_gnpy_spans_make_one_link():
    imported = read("a.json", gnpy("trx A trx", "A f1 amp f2 B back A"))
    assert (imported.links, imported.of_links("attenuation_db_per_km")) == ([("A", "B", 40)], [0.225])
    assert imported.scenario.nodes[0].latitude == 52
    for words in ("40 (kept) and 41", "con_in", "Edfa"):
        assert words in imported.notes
    imported = read("a.json", {"gnpy-network-topology:topology": gnpy("trx f1 amp far", "B back")})
    assert (imported.links, "dropped: f2; back" in imported.notes) == ([("trx", "far", 30)], True)
    for lines in (["A f1 amp f2 B", "amp back A"], ["A f1 amp f2 f1"]):
        with pytest.raises(InputError, match="split or merge"):
            read("a.json", gnpy(*lines))


def one_span(**params):
    document = gnpy("A f1 B")
    document["elements"][5]["params"] = {"length": 80, **params}
    return document


SLOPE = {"value": [0.35, 0.2], "frequency": [201e12, 186e12]}


@pytest.mark.parametrize(
    ("params", "db_per_km"),
    [
        ({"loss_coef": SLOPE}, 0.2 + 0.01 * (299.792458 / 1.55 - 186)),
        ({"loss_coef": SLOPE, "ref_frequency": 196e12}, 0.3),
        ({"loss_coef": SLOPE, "ref_frequency": 196e12, "ref_wavelength": 299_792_458 / 191e12}, 0.25),
        ({"loss_coef": {"value": [0.3], "frequency": [229e12]}}, 0.3),
        (
            {"loss_coef_per_frequency": [{"frequency": "193e12", "loss_coef_value": "0.3"}], "loss_coef": 1},
            0.3,
        ),
    ],
)
def test_gnpy_interpolates_its_loss_at_the_reference(params, db_per_km):
    imported = read("a.json", one_span(**params))
    assert (imported.of_links("attenuation_db_per_km"), imported.warnings) == ([pytest.approx(db_per_km)], "")


def test_gnpy_does_not_extrapolate():
    assert "nearest is used" in read("a.json", one_span(loss_coef=SLOPE, ref_frequency=201.5e12)).warnings
    with pytest.raises(InputError, match=r"fibre 'f1': .* do not reach the reference.*one number"):
        read("a.json", one_span(loss_coef=SLOPE, ref_wavelength=1310e-9))


def test_sequence_names_its_hardware_and_the_half_link(cli):
    document = {
        "templates": {"good_memory": {}},
        "nodes": [{"name": name, "memo_size": 5} for name in "AB"],
        "qconnections": [{"node1": "A", "node2": "B", "distance": 50_000, "attenuation": 0.0002}],
    }
    notes = read("a.json", document).notes
    assert all(words in notes for words in ("good_memory", "nodes.memo_size", "--set loss_span=half-link"))
    assert cli("import", "a.json", "--set", "loss_span=half-link", "--out", "a.toml").code == 0
    assert load("a.toml").links[0].effective_rate_constant == pytest.approx(150 * 10**-0.5)
    assert cli("import", "a.json", "--set", "los_span=half-link", "--out", "a.toml").code == 2


def test_sndlib_pixels_are_not_degrees():
    nodes = "".join(f'<node id="{n}"><coordinates><x>{n}</x><y>5</y></coordinates></node>' for n in "12")
    links = '<links><link id="L"><source>1</source><target>2</target></link></links>'
    nodes = f'<nodes coordinatesType="pixel">{nodes}</nodes>'
    text = f"<network><networkStructure>{nodes}{links}</networkStructure></network>"
    assert read("a.xml", text, default_length_km=9).links == [("1", "2", 9)]


def test_a_workbook_with_several_sheets():
    content = workbook(
        {"E3": "0%", "E4": "0%"},
        About=[["Made in", 2026]],
        Demands=[["Source", "Target", "Weight"], ["A", "C", 2]],
        Nodes=[["City", "Latitude", "Longitude"], ["A", 52, 4], ["B", 52.1, 4], ["C", 52.3, 4]],
        Links=[
            [None, None, "east", "west"],
            ["Node A", "Node Z", "Distance (km)", "Distance (km)", "Efficiency (%)"],
            ["A", "B", 20, 21, 0.4],
            ["B", "C", "30,0", None, 0.5],
        ],
    )
    imported = read("a.xlsx", content, routes="a.xlsx")
    assert (imported.links, imported.of_links("efficiency")) == (TWO_LINKS, [0.4, 0.5])
    assert [node.latitude for node in imported.scenario.nodes] == [52, 52.1, 52.3]
    assert [(route.links, route.weight) for route in imported.scenario.routes] == [(("1", "2"), 2)]
    assert all(words in imported.notes for words in ("not used: About, Demands", "west Distance (km)"))


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("a.txt", "1 A B 20\n2 B C 30\n", "line 1 is not two nodes.*add a header"),
        ("a.txt", "1 2 20 100\n2 3 30 100\n", "add a header"),
        ("a.csv", "0,1,2,3\n1,0,20,0\n2,20,0,30\n3,0,30,0\n", "lengths or the nodes' numbers"),
        ("a.txt", "0 1 2\n1 2\n2 3\n", "line 2 is not two nodes"),
        ("a.txt", "A B 20\nB C far\n", "line 2 is not two nodes"),
        ("a.txt", "A-B 20\nB-C 30\n", "a name and a number"),
        ("a.txt", "0 52.1 4.2\n1 53.3 4.9\n0 1 20\n", "line 1 is not two nodes"),
        ("a.txt", "0: 1 2\n1: 0 2\n2: 0 1\n", "line 1 is not two nodes"),
        ("a.txt", "(A, B, 20)\n(B, C, 30)\n", "no header"),
        ("a.txt", "New York Boston 300\nA B 3\n", "line 1 is not two nodes"),
        ("a.txt", "# lengths in furlongs\nA B 20\n", "no known unit"),
        ("a.csv", "from,to,length,unit\nA,B,20,furlong\n", "no known unit"),
        ("a.txt", "A B {'length': __import__('os')}\n", "not plain values"),
        ("a.txt", "NODES (\n A\n)\nLINKS (\n L ( A B ) 0\n", "LINKS is not closed"),
        ("a.txt", "digraph {\n a -> b\n}", "Graphviz DOT"),
        ("a.net", "*Vertices 2\n1 a\n2 b\n*Edges\n1 2 20\n", "Pajek.*read_pajek"),
        ("a.json", {"type": "FeatureCollection", "features": []}, "GeoJSON"),
        ("a.json", {"format": 1, "nodes": [], "links": [], "routes": []}, "scenario already"),
        (
            "a.json",
            {"elements": [{"uid": "A"}], "connections": []},
            "elements number 1: key 'type' is missing",
        ),
        ("a.json", {"qchannels": [{"distance": "\ud800"}]}, "qchannels number 1"),
        ("a.xml", "<osm/>", "OpenStreetMap"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel.*xlsx"),
        ("a.dat", pickle.dumps([1]), "pickle"),
        ("a.npy", npy(np.array([[{}, {}]])), "pickled objects"),
        ("a.npy", npy(np.ones((4, 5))), "4 × 5"),
        ("a.mat", mat(D=LENGTHS, T=2 * LENGTHS), "--length-attribute"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("a.xlsx", workbook(S=[["from", "to", "km"], ["A", "B", "=2*10"]]), "line 2: km is '=.*formula"),
        ("a.gml", "graph [ node [ id 0 x 1 ] node [ id 0 x 2 ] ]", "declared twice"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(name, content, complaint):
    with pytest.raises(InputError, match=f"{name}: .*{complaint}"):
        read(name, content, default_length_km=1)
