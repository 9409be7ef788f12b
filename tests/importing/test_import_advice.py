"""Whatever an error or a warning advises works, when it is followed."""

import gzip
import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy.io
from topologies import TWO_LINKS, mat, npy, read, workbook

from qnumdist import InputError, load

SAMPLES = Path(__file__).parent / "samples"
TABLE = "from,to,km\nA,B,20\nB,C,30\n"
LENGTHS = np.array([[0, 20, 0], [20, 0, 30], [0, 30, 0]])
PLACED = [{"id": name, "lat": north, "lon": 4} for name, north in zip("ABC", (52, 52.15, 52.4), strict=True)]
HEADING = r"""(?:"[^"]*"|'[^']*'|[^\s,;]+)"""


def graph(attributes, nodes=PLACED):
    """The two links as JSON, each with the attributes that a function gives for its length in km."""
    edges = [{"source": one, "target": other, **attributes(km)} for one, other, km in TWO_LINKS]
    return json.dumps({"nodes": nodes, "edges": edges})


def follow(cli, *words):
    """Run `import`, and then again with the flags that it prints, until it prints none."""
    words = ["import", *words, "--out", "out.toml"]
    for turn in range(3):
        result = cli(*words)
        advice = "\n".join(line for line in result.err.splitlines() if not line.startswith("note:"))
        if not (flags := re.findall(rf"--column \w+={HEADING}|--length-attribute {HEADING}", advice)):
            assert (turn > 0, result.code, advice) == (True, 0, "")
            return load("out.toml")
        words += shlex.split(" ".join(flags))
    pytest.fail(advice)


@pytest.mark.parametrize(
    "content",
    [
        "Survey;;;\nKabel;Standort (Ä);Standort (Z);Länge (m)\nK1;A;B;20000\nK2;B;C;30000",
        'Cable,"The ""near"" end",Far $ end,km\nK1,A,B,20\nK2,B,C,30',
        "Length (km),1st site,2nd site\n20,A,B\n30,B,C",
        "from,to,Afstand\nA,B,20\nB,C,30",
        "from,to,length_of_duct_km\nA,B,20\nB,C,30",
        workbook(
            About=[["Made in", 2026]],
            Sheet=[["Cable", "Here", "There", "km"], *(("K", *row) for row in TWO_LINKS)],
        ),
        graph(lambda km: {"params": {"length": 1000 * km, "length_units": "m"}}),
        graph(lambda km: {"length": {"value": 1000 * km, "unit": "m"}}),
        graph(lambda km: {"weight": km}),
        graph(lambda km: {"Länge": km}),
        graph(lambda km: {"label": f"{km} km"}),
    ],
    ids=range(11),
)
def test_printed_flags_reach_the_links(cli, content):
    Path("a.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert [(*link.nodes, link.length_km) for link in follow(cli, "a.txt").links] == TWO_LINKS


def test_printed_flags_for_the_samples(cli):
    assert [link.length_km for link in follow(cli, SAMPLES / "end_headings.csv").links] == [10, 20]
    assert [link.length_km for link in follow(cli, SAMPLES / "two_matrices.mat").links] == [10, 20, 5]
    for fibres in ("two_links.csv", "end_headings.csv"):
        routes = follow(cli, SAMPLES / fibres, "--routes", SAMPLES / "od_routes.csv").routes
        assert [(route.source, route.weight) for route in routes] == [("Ash", 3), ("Elm", 1)]
    assert read(SAMPLES / "nested_distance.json", length_attribute="fibre.length_km").links[0][2] == 25


@pytest.mark.parametrize(
    ("heading", "value", "key"),
    [
        ("fidelity", 0.9, "base_fidelity"),
        ("rate", 80, "rate_constant"),
        ("attenuation_new", 0.3, "attenuation_db_per_km"),
        ("attempt_period", 0.01, "attempt_period_s"),
    ],
)
def test_printed_flags_reach_the_hardware(cli, heading, value, key):
    Path("a.csv").write_text(f"from,to,km,{heading}\nA,B,20,{value}")
    assert getattr(follow(cli, "a.csv").links[0], key) == value


def test_printed_flags_reach_a_misspelt_column(cli):
    Path("a.csv").write_text(TABLE)
    Path("r.csv").write_text("from,to,wieght\nA,C,2")
    assert follow(cli, "a.csv", "--routes", "r.csv").routes[0].weight == 2


def test_a_header_of_two_unfamiliar_words_is_doubted():
    assert (
        "start a header or a remark with #"
        in read("a.csv", "Van,Naar\nA,B\nB,C", default_length_km=5).warnings
    )
    imported = read("a.csv", "#Van,Naar\nA,B\nB,C", default_length_km=5)
    assert (len(imported.links), imported.warnings) == (2, "")


def test_columns_name_any_quantity_and_win_over_the_usual():
    links = [
        ["id", "Cable", "from", "to", "Really to", "km", "Meters", "Dämpfung (dB/m)", "T"],
        [1, "K", "A", "X", "B", 9, 20_000, 3e-4, 5],
    ]
    nodes = [["Site", "N", "E", "Max (kHz)", "swap_success"], ["A", 52, 4, 2, "high"], ["B", 52.15, 4, 3]]
    columns = {"id": "Cable", "target": "really to", "length_km": "Meters", "attenuation": "Dämpfung (dB/m)"}
    columns |= {"attempt_period_ms": "T", "latitude": "N", "longitude": "E", "capacity": "Max (kHz)"}
    imported = read("a.xlsx", workbook(Links=links, Nodes=nodes), columns=columns | {"swap_success": ""})
    (link,), (node, _) = imported.scenario.links, imported.scenario.nodes
    assert (link.id, *imported.links[0], link.attenuation_db_per_km, link.attempt_period_s) == (
        "K",
        "A",
        "B",
        20,
        0.3,
        0.005,
    )
    assert (node.latitude, node.longitude, node.capacity, imported.warnings) == (52, 4, 2000, "")
    assert "not used: id, to, km" in imported.notes


def test_columns_serve_json_and_routes():
    edges = [{"id": km, "duct": f"d{km}", "p": one, "q": other, "km": km} for one, other, km in TWO_LINKS]
    with pytest.raises(InputError, match=r"'id', 'duct', 'p', 'q', 'km'.*--column source=HEADING"):
        read("a.json", edges)
    Path("r.csv").write_text("Way,Share\nA > B > C,3")
    columns = {"source": "p", "target": "q", "id": "duct", "path": "Way", "weight": "Share"}
    (route,) = read("a.json", columns=columns, routes="r.csv").scenario.routes
    assert (route.links, route.weight) == (("d20", "d30"), 3)


@pytest.mark.parametrize(
    ("column", "complaint"),
    [
        ("source", "give KEY=HEADING"),
        ("sorce=from", "did you mean 'source'"),
        ("source=Frm", "unknown source attribute 'Frm'; name one of 'from', 'to', 'km'"),
        ("length=kms", "name one of 'km', 'Loss (Np/km)', as in --column length=km"),
        ("weight=km", "unknown weight attribute"),
        ("attenuation=Loss (Np/km)", "no known unit"),
    ],
)
def test_a_wrong_column_is_refused(cli, column, complaint):
    Path("a.csv").write_text("from,to,km,Loss (Np/km)\nA,B,20,0.05")
    result = cli("import", "a.csv", "--column", column, "--out", "out.toml")
    assert (result.code, complaint in result.err, Path("out.toml").exists()) == (2, True, False)


def complaint_of(name, content, **options):
    try:
        return read(name, content, **options).warnings
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("content", "before", "advice", "after"),
    [
        ("A B\nB C", {}, "give --default-length-km", {"default_length_km": 20}),
        ("from,to,Length (Metern)\nA,B,2e4", {}, "give --length-unit", {"length_unit": "m"}),
        (
            "from,to,Length (100 m)\nA,B,200",
            {},
            "with --length-scale",
            {"length_unit": "m", "length_scale": 100},
        ),
        ("from,to,length,unit\nA,B,2e4,m\nB,C,3e4,meeter", {}, "give --length-unit", {"length_unit": "m"}),
        ("# lengths in furlongs\nA B 20", {}, "give --length-unit", {"length_unit": "km"}),
        (
            "from,to,length_x\nA,B,2e4",
            {"length_attribute": "length_x", "length_scale": 0.1},
            "--length-unit can",
            {"length_attribute": "length_x", "length_unit": "m"},
        ),
        (TABLE, {"length_unit": "mi"}, "drop --length-unit", {}),
        ("A B 20000", {}, "give --length-scale", {"length_scale": 0.001}),
        ("A B 20000\nB C 30000", {"length_scale": 0.01}, "give --length-unit m", {"length_unit": "m"}),
        (graph(lambda km: {"length": km / 0.0003048}), {}, "give --length-unit", {"length_unit": "ft"}),
        (graph(lambda km: {"length": km / 1.609344}), {}, "(--length-unit)", {"length_unit": "mi"}),
        (
            "A B 20\nB 東京 30".encode("shift_jis"),
            {"encoding": "utf-8"},
            "another encoding",
            {"encoding": "shift_jis"},
        ),
        (b"A B 20\nB \x81\x8d 30", {}, "or give --encoding", {"encoding": "cp1251"}),
        (TABLE, {"routes": "demands"}, "give --routes a number, all", {"routes": "all"}),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_advised_options_work(content, before, advice, after):
    assert advice in complaint_of("a.txt", content, **before)
    imported = read("a.txt", **after)
    assert (imported.links[0], imported.warnings) == (("A", "B", pytest.approx(20)), "")


MATRIX = ",A,B,C\nA,0,20,0\nB,20,0,30\nC,0,30,0\n"
GML = "graph [ " + "".join(f'node [ id "{name}" ] ' for name in "ABC")
GML += "".join(f'edge [ source "{one}" target "{other}" km {km} ] ' for one, other, km in TWO_LINKS) + "]"
EDGES = "".join(f'<edge source="{one}" target="{other}" km="{km}"/>' for one, other, km in TWO_LINKS)
GRAPHML = f"<graphml><graph>{EDGES}</graph></graphml>"
JSON = graph(lambda km: {"km": km}, list("ABC"))
SEQUENCE = json.dumps(
    {
        "nodes": [*({"name": name} for name in "ABC"), {"name": "M", "type": "BSMNode"}],
        "qconnections": [{"node1": "A", "node2": "B", "distance": 2e4}],
        "qchannels": [{"source": name, "destination": "M", "distance": 15e3} for name in "BC"],
    }
)
GNPY = json.dumps(
    {
        "elements": [{"uid": uid, "type": "Roadm"} for uid in "ABC"]
        + [{"uid": f"f{km}", "type": "Fiber", "params": {"length": km, "loss_coef": 0.2}} for km in (20, 30)],
        "connections": [
            {"from_node": one, "to_node": other}
            for one, other in [("A", "f20"), ("f20", "B"), ("B", "f30"), ("f30", "C")]
        ],
    }
)


@pytest.mark.parametrize(
    ("mended", "right", "wrong", "advice"),
    [
        (TABLE, "from,to,km\nA,B,20", "A,B,20\nfrom,to,km", "move any data below the header"),
        ("#Net,Q3,26\n" + TABLE, "#", "", "start the rest with #"),
        ("#x,7,8,9\n" + TABLE, "#", "", "start it with #"),
        ("#Our fibre network\nA B 20\nB C 30", "#", "", "--default-length-km"),
        ("source,target,length_km,n\nA,B,20,1\nB,C,30,1", "source,target,length_km,n\n", "", "add a header"),
        (TABLE, TABLE, "Node,X,Y\n1,5,7\n2,8,7", "give a table of fibres"),
        (TABLE, "B,C", "from,to,x\nB,C", "keep one table"),
        (TABLE, "B,C,30", "B,,30", "fill it in"),
        (TABLE, "30\n", "30\nTotal,,50", "delete the line"),
        (TABLE, "B,C", "B,#N/A", "correct it"),
        (TABLE, "B,C,30", 'B,"C,30\nx"', "a quote that is not closed"),
        (TABLE, "30", "far", "give a number"),
        (TABLE, "30", "30 furlongs", "a known unit, such as km"),
        (TABLE.replace("30", '"30,00"'), '"30,00"', "30,00", "quote values"),
        ("from;to;km\nA;B;20\nB;C;30,0000", "30,0000", "30,000", "write 30000 or 30,0000"),
        ("from,to,km,dB/km\nA,B,20,0.2\nB,C,30,", "30,", "30,high", "leave it empty"),
        ("from,to,km,old\nA,B,20,1\nB,C,30,1", "old", "km", "rename or delete one"),
        ("id,from,to,km\nx,A,B,20\ny,B,C,30", "y,", "x,", "give each fibre its own"),
        ("from,to,km,attenuation_db_per_m\nA,B,20,2e-4\nB,C,30,", "_db_per_m", "", "attenuation_db_per_m"),
        ("from,to,km,attenuation_db\nA,B,20,6\nB,C,30,", "_db", "", "or attenuation_db"),
        ("from,to,km,efficiency\nA,B,20,0.5\nB,C,30,", "ency", "ency (dB)", "name it efficiency"),
        ("from,to,km,rep_rate_Hz\nA,B,20,5\nB,C,30,", "_Hz", "", "add its unit to its name"),
        ("Van Naar km\nA B 20\nB C 30", "C 30", "C 30 40", "correct it"),
        ("A B {'km': 20}\nB C {'km': 30}", "30", "x", "as in {'length': 20}"),
        (MATRIX, "30,0\n", "30,0\nTotal,20,50,30", "delete the line"),
        (MATRIX, "0,30\n", "0,30,5\n", "correct it"),
        (MATRIX, ",C\n", ",C,Sum\n", "delete its column"),
        (MATRIX, MATRIX, "0,1,2,3\n1,0,20,0\n2,20,0,30\n3,0,30,0", "leave the corner empty"),
        (MATRIX, MATRIX, "A,0,20,0\nB,20,0,30\nB,0,30,0", "give each row its own name"),
        (GML, 'node [ id "C" ]', "", "correct it"),
        (GML, 'id "C" ]', 'id "C" ] node [ id "C" x 1 ]', "keep one"),
        (GRAPHML, f"<graph>{EDGES}</graph>", "", "add one"),
        (GRAPHML, EDGES, "", "add some"),
        (GRAPHML, 'source="A"', "", "has no source; add it"),
        (GRAPHML, "<graphml>", '<!DOCTYPE graphml [<!ENTITY a "A">]><graphml>', "write their text out"),
        (GRAPHML, EDGES, "<hyperedge>" + '<endpoint node="A"/>' * 3 + "</hyperedge>", "replace it by edges"),
        (JSON, ', "C"]', "]", "add it"),
        (JSON, '"target": "C", ', "", "add it"),
        (JSON, '"km": 30', '"km": 30, "km": 3', "keep one"),
        (
            graph(lambda km: {"length_km": km}),
            '"length_km": 30',
            '"parts": [{"km": 9}, {"km": 21}]',
            "add up each edge's 'parts.km' into one length_km",
        ),
        (SEQUENCE, '"source": "C"', '"source": "B"', "give it exactly two"),
        (GNPY, '"uid": "C"', '"uid": "f20"', "give each element its own"),
        (GNPY, '"length": 30', '"length": 30, "length_units": "leagues"', "give km or m"),
        (
            GNPY,
            '30, "loss_coef": 0.2',
            '30, "loss_coef": {"value": [1, 2], "frequency": [1, 2]}',
            "as one number",
        ),
    ],
    ids=lambda value: value[:15],
)
def test_advised_edits_work(mended, right, wrong, advice):
    assert advice in complaint_of("a.txt", mended.replace(right, wrong, 1))
    imported = read("a.txt", mended)
    assert (imported.links, imported.warnings) == (TWO_LINKS, "")


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", text)
    return file.getvalue()


ROWS = [["from", "to", "km"], *TWO_LINKS]


@pytest.mark.parametrize(
    ("wrong", "advice", "mended"),
    [
        (zipped(TABLE), "unpack it (only gzip", gzip.compress(TABLE.encode())),
        (gzip.compress(TABLE.encode())[:-9], "get a whole copy", gzip.compress(TABLE.encode())),
        (npy(LENGTHS)[:-9], "get a whole copy", npy(LENGTHS)),
        (npy(LENGTHS.astype(object)), "save a plain matrix", npy(LENGTHS)),
        (npy(np.ones((4, 5))), "rows of two nodes and a length", npy(np.array([[1, 2, 20], [2, 3, 30]]))),
        (mat(net={"D": LENGTHS}), "save one outside any struct", mat(D=LENGTHS)),
        (mat(A=np.ones((3, 3)), D=LENGTHS), "save only one of them", mat(D=LENGTHS)),
        (workbook(S=[]), "a row per link", workbook(S=ROWS)),
        (workbook({"C2": '0,"k"'}, S=ROWS), "the format General", workbook({"C2": "General"}, S=ROWS)),
        (workbook(S=[*ROWS[:2], ["B", "C", "=5*6"]]), "type its value", workbook(S=ROWS)),
        ((SAMPLES / "xl_merged.xlsx").read_bytes(), "unmerge them", workbook(S=ROWS)),
        (
            workbook(S=ROWS, N=[["id", "capacity"], ["A", 1], ["A", 2]]),
            "keep one",
            workbook(S=ROWS, N=[["id", "capacity"], ["A", 1]]),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advised_ways_to_save_work(wrong, advice, mended):
    assert advice in complaint_of("a", wrong)
    assert read("a", mended).of_links("length_km") == [20, 30]


def test_a_named_matrix_keeps_its_unit_and_may_be_of_ones():
    content = mat(dist_m=1000 * LENGTHS, cost=LENGTHS)
    assert read("a.mat", content, length_attribute="dist_m").of_links("length_km") == [20, 30]
    assert "--length-attribute A" in complaint_of("a.mat", mat(A=LENGTHS > 0, B=LENGTHS > 0))
    assert read("a.mat", length_attribute="A", default_length_km=5).of_links("length_km") == [5, 5]


def test_spurs_are_not_doubted_under_a_header():
    spurs = "1 4 5\n2 5 7\n3 6 5\n1 2 20\n2 3 30"
    assert "else add a header" in complaint_of("a.txt", spurs)
    imported = read("a.txt", f"source target km\n{spurs}")
    assert (imported.of_links("length_km"), imported.warnings) == ([5, 7, 5, 20, 30], "")


@pytest.mark.parametrize("header", ["", "from to km\n"])
def test_merged_fibres_can_be_kept_apart(header):
    text = header + "A B 10\nB A 10\nB C 20\nC B 20"
    assert "to keep two apart, give both the same source" in read("a.txt", text).notes
    assert read("a.txt", text := text.replace("B A", "A B")).of_links("length_km") == [10, 10, 20]
    assert read("a.txt", text.replace("C B", "B C")).of_links("length_km") == [10, 10, 20, 20]


@pytest.mark.parametrize("kind", ["pajek", "graph6", "sparse6", "adjlist"])
def test_advised_conversions_by_networkx_work(kind):
    name = {"pajek": "a.net", "graph6": "a.g6", "sparse6": "a.s6", "adjlist": "a.adjlist"}[kind]
    getattr(networkx, f"write_{kind}")(networkx.path_graph(3), name)
    assert f"read_{kind}" in complaint_of(name, None)
    assert len(read(getattr(networkx, f"read_{kind}")(name), default_length_km=5).links) == 2


def test_other_advised_conversions_work():
    scipy.io.mmwrite("a.mtx", LENGTHS)
    assert "save scipy.io.mmread(FILE) with numpy.save" in complaint_of("a.mtx", None)
    assert read("a.npy", npy(scipy.io.mmread("a.mtx"))).of_links("length_km") == [20, 30]
    arcs = "p sp 3 2\na 1 2 20\na 2 3 30\n"
    assert "keep the lines of arcs, without their letter" in complaint_of("a.gr", arcs)
    assert read("a.gr", arcs.partition("\n")[2].replace("a ", "")).of_links("length_km") == [20, 30]
    whole = networkx.Graph([(one, other, {"km": km}) for one, other, km in TWO_LINKS])
    assert "node_link_data" in complaint_of("a.json", networkx.adjacency_data(whole))
    assert read("a.json", networkx.node_link_data(whole, edges="edges")).links == TWO_LINKS
