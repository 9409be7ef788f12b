"""All that a file holds is used, named, or the cause of a refusal."""

from contextlib import suppress
from pathlib import Path
from random import Random

import networkx
import numpy as np
import pytest
from topologies import TWO_LINKS, npy, read, workbook

from qnumdist import InputError
from qnumdist.importing.account import read_all_rows, read_whole
from qnumdist.importing.network import Edge, Network

SAMPLES = Path(__file__).parent / "samples"
TREES = [("Ash", "Elm", 10), ("Elm", "Oak", 20)]
PLACED = [{"id": "A", "lat": 10.0, "lon": 20.0}, {"id": "B", "lat": 10.1, "lon": 20.0}]


@pytest.mark.parametrize(
    ("name", "links", "key", "values"),
    [
        ("nested_distance.json", [("Ash", "Elm", 25)], "id", ["1"]),
        ("both_directions.txt", TREES, "id", ["1", "2"]),
        ("xl_general_m.xlsx", [("A", "B", 0.12), ("B", "C", 0.25)], "id", ["1", "2"]),
        ("xl_literal_percent.xlsx", [("A", "B", 12), ("B", "C", 25)], "efficiency", [0.005, 0.008]),
        ("xl_hidden.xlsx", [("A", "B", 12), ("B", "C", 25)], "id", ["1", "2"]),
        ("gnpy_per_frequency.json", [("A", "B", 80)], "attenuation_db_per_km", [0.3]),
        ("gnpy_interpolation.json", [("A", "B", 80)], "attenuation_db_per_km", [pytest.approx(0.274145)]),
    ],
)
def test_samples_that_are_read(name, links, key, values):
    imported = read(SAMPLES / name)
    assert (imported.links, imported.of_links(key), imported.warnings) == (links, values, "")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("rows_above_header.csv", "lines 1 to 3 were not used"),
        ("routes_above_header.csv", "line 1 looks like data"),
        ("nodes_above_links.txt", "lines 1 to 4 were not used"),
        ("capacity_text_cell.xlsx", "sheet 'Nodes', line 2.*'unlimited'"),
        ("xl_xlsxwriter_formula.xlsx", "cell C3 has a formula that was never calculated"),
        ("xl_error_cells.xlsx", "cell B2 holds an error value"),
        ("xl_merged.xlsx", "cells D2:D4 are merged"),
        ("node_list.csv", "a list of nodes"),
        ("matrix_total.csv", "line 5: .*'Total'"),
        ("end_headings.csv", r"'Cable', 'Site code \(A\)', 'Site code \(B\)', 'Length \[km\]'"),
        ("od_routes.csv", "'O', 'D', 'weight'"),
    ],
)
def test_samples_that_are_refused(name, complaint):
    source, routes = ("two_links.csv", SAMPLES / name) if "routes" in name else (name, None)
    with pytest.raises(InputError, match=f"{name}: .*{complaint}"):
        read(SAMPLES / source, routes=routes)


def test_a_reader_cannot_forget():
    network = Network([Edge(("A", "B"), {}, line=1)])
    (note,) = read_whole(lambda document: network, {"extra": [{"fibre": {"km": 3}}], "blank": {}}).notes
    assert note.endswith("not used: extra.fibre.km")
    with pytest.raises(InputError, match="line 2 looks like data"):
        read_all_rows(lambda: network, [(2, ["B", "C", "30"])], ",")


GRAPHML = '<graphml><graph><edge source="A" target="B" km="5">{}</edge>{}</graph></graphml>'
GNPY = {
    "elements": [
        *({"uid": uid, "type": "Roadm", "metadata": {"location": {"city": "x"}}} for uid in "AB"),
        {"uid": "f", "type": "Fiber", "params": {"length": 5, "lumped_losses": [{"loss": 1}]}},
    ],
    "connections": [{"from_node": "A", "to_node": "f"}, {"from_node": "f", "to_node": "B"}],
}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Our fibres\n# checked\nfrom,to,km\nA,B,5\n#B,C,4\n", "not used: lines 1 to 2, 5"),
        ("Date,2026\nAuthor: Bob\nfrom,to,km\nA,B,5", "not used: lines 1 to 2"),
        ("from,to,km,length_m\nA,B,5,5100\nB,C,,7000", "not used: length_m (in 1)"),
        ("4 6\n1 2 5\n1 3 6\n1 4 7\n2 3 8\n2 4 9\n3 4 5", "line 1 is taken for a count"),
        ("from,to,km,unit\nA,B,5,m", "not used: unit"),
        ("from,to,km,dB/km,Loss (dB)\nA,B,5,0.3,2", "not used: Loss (dB)"),
        ("from,to,km\nA,B,5\nB,B,1", "dropped: line 3"),
        (",A,B\nA,7,5\nB,5,7", "diagonal is not used"),
        (npy(np.array([[0, 5], [5, 0]])) * 2, "follows its first array"),
        ({"edges": [["A", "B", {"km": 5, "duct": {"owner": {"name": "x"}}}]]}, "duct.owner.name"),
        ({"edges": [{"u": "A", "v": "B", "km": 5, "data": {"km": 6}}]}, "data.km"),
        (
            {"edges": [["A", "B", {"km": 5}]], "demands": [{"u": "A", "v": "B", "value": 1, "qos": 2}]},
            "demands.qos",
        ),
        ({"author": "x", "graph": {"edges": [["A", "B", {"km": 5}]]}}, "not used: author"),
        ('Creator "x"\ngraph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 km 5 ] ]', "Creator"),
        (GRAPHML.format("<desc>old</desc>", ""), "not used: desc"),
        (GRAPHML.format("", '<locator href="more.graphml"/>'), "locator.href"),
        (GRAPHML.format('<data key="d"><duct depth="2"/></data>', ""), "d.duct.depth"),
        (GNPY, "elements.metadata.location.city, elements.params.lumped_losses.loss"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_is_not_used_is_named(content, words):
    imported = read("a.txt", content)
    assert (words in imported.notes, imported.links[0][2], imported.warnings) == (True, 5, "")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Ash,Elm\nsource,target\nOak,Yew", "line 1 looks like data"),
        ("1 2 10\nsource target km\n3 4 5", "line 1 looks like data"),
        ("Title\nOak,Elm,far\nsource,target,km\nElm,Oak,5", "line 2 looks like data"),
        ("A,B,10\nB,C,5\nsource,target,km", "lines 1 to 2 were not used"),
        ("source,target\nA,B\nfrom,to\nB,C", "line 3 is a second header"),
        ("Ash 10 20\nElm 11 20\n\nAsh Elm 12", "lines 1 to 2 .* a list of nodes"),
        ('from,to,km,remark\nA,B,4,"old\nB,C,5,\nC,D,6,', "holds other rows; look for a quote"),
        ("1 500 700\n2 800 700\n3 500 400", "a list of nodes"),
        ("id,name,lat,lon\n1,Ash,10.5,20\n2,Elm,10.1,20", "a list of nodes"),
        ("name,capacity\nAsh,4\nElm,5", "a list of nodes"),
        ("from,to,km\n#REF!,B,4\nA,B,4", "line 2: #REF! is a spreadsheet's error value"),
        ("from,to,km,attenuation\nA,B,4,high", "line 2: attenuation is 'high'"),
        ("from,to,length,unit\nA,B,120,m\nB,C,130,?", "line 3.*unit is '?'"),
        ("u,v,u_lat,u_lon,v_lat,v_lon\nA,B,52,4,52.2,4\nB,C,52.2,4,x,4", "line 3.*latitude is 'x'"),
        (",A,B,C\nA,0,10,0\nB,10,0,20\nC,0,20,0\nSomme,10,30,20", "line 5: .*no column for 'Somme'"),
        (",A,B,Total\nA,0,10,10\nB,10,0,10\nTotal,10,10,20", "line 4: 'Total' is a sum"),
        (",Ash,Elm,Oak\nAsh,#REF!,1,0\nElm,1,0,2\nOak,0,2,0", "line 2 is not a name and 3 numbers"),
        ("name,country,capacity\nAsh,NL,4\nElm,BE,5", "a list of nodes"),
        ("km,A,B,Oak\nA,0,10,0\nB,10,0,20\nOka,0,20,0", "line 4: .*no column for 'Oka'"),
    ],
)
def test_data_is_never_passed_over(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read("a.txt", text, default_length_km=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Network of 2026\nfrom to km\nA B 5", "data may be lost in line 1"),
        ("x,7,8,9\nfrom,to,km\nA,B,5", "data may be lost in line 1"),
        ("from,to,km,dB/km\nA,B,4,n/a\nB,C,4,0.3", "line 2 has 'n/a'"),
        ("from to km\n9\n1 2 5", "the counts at the top (9) may not fit"),
        ("Title\nAsh,Elm,far\nsource,target,km\nElm,Oak,5", "data may be lost in line 2"),
        ("Amsterdam,Haarlem,\nUtrecht,Gouda,20\nGouda,Breda,5", "data may be lost in line 1"),
        ("Delft\tLeiden\t12\nsource,target,km\nLeiden,Gouda,20", "data may be lost in line 1"),
        ("Delft;Breda;12\nsource,target,km\nLeiden,Gouda,20", "data may be lost in line 1"),
        ("Delft Breda 12\nsource,target,km\nLeiden,Gouda,20", "data may be lost in line 1"),
        ("Delft-Leiden\nsource,target,km\nLeiden,Gouda,20", "data may be lost in line 1"),
        ("2 7\n1 2 20\n2 3 5\n3 4 8\n4 5 9\n5 6 11\n6 7 4\n7 1 3", "an edge that lacks a cell"),
        ("4 3\n1 2 20\n2 3 5\n1 4 8", "an edge that lacks a cell"),
        ("Topology version 2\n1 2 10\n2 3 20", "stand apart from the rest: line 1"),
        ("Figure 1 2026\n1 2 10\n2 3 20", "stand apart from the rest: line 1"),
        ("from,to,km\nA,B,4\nA,Total,4", "or sums: 'Total'"),
        ("from,to,km\nA,-,4\nB,-,4", "look like empty cells or sums: '-'"),
        ("from to km dB/km\nA B 0.3\nB C 4 0.3", "fewer than 4 cells"),
        ("from,to,length,unit\nA,B,120,m\nB,C,130,", "line 3, edge B – C states no unit"),
        ("u,v,u_lat,u_lon,v_lat,v_lon\nA,B,52,4,52.2,4\nB,C,52.3,4,53,4", "line 3 puts 'B' elsewhere"),
        (",A,B,Summe\nA,0,10,10\nB,10,0,10\nSumme,10,10,20", "entries for Summe"),
    ],
)
def test_doubts_draw_a_warning(text, words):
    assert words in read("a.txt", text).warnings


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ((SAMPLES / "quoted_blank_line.txt").read_text(), TREES),
        ("Ash, England\nsource,target,km\nAsh,Elm,10\nElm,Oak,20", TREES),
        ("Ash, Kent, England\nsource,target,km\nAsh,Elm,10\nElm,Oak,20", TREES),
        ("source,target,km\nKBP,SUM,20\nSUM,HRK,5", [("KBP", "SUM", 20), ("SUM", "HRK", 5)]),
        ("Shell Total 10\nTotal BP 20", [("Shell", "Total", 10), ("Total", "BP", 20)]),
        (",A,SUM\nA,0,4\nSUM,4,0", [("A", "SUM", 4)]),
        ("1 4 5\n2 5 7\n3 6 5\n1 2 20", [("1", "4", 5), ("2", "5", 7), ("3", "6", 5), ("1", "2", 20)]),
        ("A 1 5\nB 2 7\nA B 20", [("A", "1", 5), ("B", "2", 7), ("A", "B", 20)]),
    ],
)
def test_a_valid_file_that_leaves_a_doubt_is_read(text, links):
    imported = read("a.txt", text)
    assert (imported.links, bool(imported.warnings)) == (links, True)


@pytest.mark.parametrize("unknown", ["?", "to be surveyed", "#N/A"])
def test_a_bad_coordinate_is_refused_only_where_a_length_needs_it(unknown):
    rows = [["u", "v", "u_lat", "u_lon", "v_lat", "v_lon", "km"], ["A", "B", 52, 4, 52.1, 4, 20]]
    rows.append(["B", "C", 52.1, 4, unknown, unknown, 30])
    imported = read("a.xlsx", workbook(S=rows))
    assert (imported.links, [node.id for node in imported.scenario.nodes]) == (TWO_LINKS, ["A", "B"])
    assert "line 3, node 'C' gets no coordinates" in imported.warnings
    rows[2].pop()
    with pytest.raises(InputError, match="line 3, node 'C'"):
        read("a.xlsx", workbook(S=rows), default_length_km=1)


@pytest.mark.parametrize(
    "routes",
    ["A > B > C\npath\nA > B", "B C\npath,weight\nA > B,2", "2\nlinks\n1", "B > C\nfrom,to,path\nA,B,"],
)
def test_a_route_above_its_header_draws_a_warning(routes):
    Path("r.csv").write_text(routes)
    assert "data may be lost in line 1" in read("a.csv", "A,B,20\nB,C,30", routes="r.csv").warnings


@pytest.mark.parametrize("cell", ["unlimited", "1,200", 0, -4, "10 Gbps"])
@pytest.mark.parametrize("heading", ["capacity", "capacity (1/s)"])
def test_one_odd_capacity_is_refused_by_line(heading, cell):
    nodes = [["name", heading], ["A", 2], ["B", cell], ["C", 50]]
    with pytest.raises(InputError, match="sheet 'Nodes', line 3, node 'B': capacity"):
        read("a.xlsx", workbook(Links=[["from", "to", "km"], *TWO_LINKS], Nodes=nodes))


@pytest.mark.parametrize("capacities", [(0, 0), ("10 Gbps", "40 Gbps"), ("high", "low")])
def test_classical_capacities_are_named_and_left(capacities):
    graph = networkx.Graph([("A", "B", {"km": 5})])
    networkx.set_node_attributes(graph, dict(zip("AB", capacities, strict=True)), "capacity")
    imported = read(graph)
    assert (imported.scenario.nodes, "not used: capacity" in imported.notes) == ((), True)
    assert graph.edges["A", "B"] == {"km": 5}


def test_a_nested_length_has_the_unit_beside_it():
    fibre = {"length": 25_000, "unit": "m", "attenuation_db_per_km": 0.3}
    imported = read("a.json", {"nodes": PLACED, "edges": [["A", "B", {"fibre": fibre}]]})
    assert (imported.links, imported.of_links("attenuation_db_per_km")) == ([("A", "B", 25)], [0.3])


ODD_CELLS = [
    "far",
    "?",
    "n/a",
    "-",
    "#N/A",
    "#REF!",
    "1,200",
    "12 parsecs",
    "1.2.3",
    "-5",
    "5 to 6",
    "TRUE",
    "=A1",
]
STRAY_ROWS = [
    ["see overleaf"],
    ["Source", "survey"],
    ["Total", "", "310"],
    ["Total", "all", "310"],
    ["", "", "17"],
    ["from", "to", "km"],
]


def valid_table(random):
    names = random.choice([["Ash", "Elm", "Oak", "Yew", "Fir", "Box"], list("123456")])
    figures = {"length_km": (5, 90), "dB/km": (0.2, 0.4), "efficiency": (0.1, 0.9)}
    headings = ["length_km", *random.sample(list(figures)[1:], random.randrange(3))]
    ends = [(names[at], random.choice(names[:at])) for at in range(1, random.randint(3, 6))]
    rows = [[*pair, *(f"{random.uniform(*figures[each]):.2f}" for each in headings)] for pair in ends]
    return [["source", "target", *headings], *rows]


def damaged(rows, random):
    rows = [list(row) for row in rows]
    match random.choice(["moved header", "stray row", "odd cell", "odd end"]):
        case "moved header":
            rows.insert(random.randint(1, len(rows) - 1), rows.pop(0))
        case "stray row":
            rows.insert(random.randint(0, len(rows)), random.choice(STRAY_ROWS))
        case "odd cell":
            random.choice(rows[1:])[random.randrange(2, len(rows[0]))] = random.choice(ODD_CELLS)
        case "odd end":  # Any other word would be the valid name of a node.
            random.choice(rows[1:])[random.randrange(2)] = random.choice(["", "?", "n/a", "#N/A", "#REF!"])
    return rows


def saved(rows, delimiter):
    if delimiter is None:
        return workbook(Sheet=rows)
    return "\n".join(delimiter.join(f'"{c}"' if delimiter in c else c for c in row) for row in rows)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", None])
def test_a_damaged_table_never_gives_another_network_in_silence(delimiter):
    random, outcomes = Random(repr(delimiter)), []
    for _ in range(40 if delimiter else 8):
        rows = valid_table(random)
        # With a default length, a lost length is not refused for that alone.
        options = {"routes": 1, "default_length_km": random.choice([None, 7])}
        right = read("a", saved(rows, delimiter), **options)
        assert (len(right.links), right.warnings) == (len(rows) - 1, "")
        for _ in range(3):
            content = saved(damaged(rows, random), delimiter)
            with suppress(InputError):
                imported = read("a", content, **options)
                assert imported.warnings or imported.scenario.links == right.scenario.links, content
                outcomes.append(bool(imported.warnings))
    assert outcomes, "Some damage is harmless, and must not be refused."


def damaged_at_the_top(rows, delimiter, random):
    """Damage a table's first edge, or give it a title. Without its header, the table is an edge list."""
    header, first, *rest = (row[:3] for row in rows)
    match random.choice(["no length", "other delimiter", "title"]):
        case "no length":
            return saved([[*first[:2], ""], *random.choice([[], [header]]), *rest], delimiter)
        case "other delimiter":
            return saved([first], random.choice(",;\t| ")) + "\n" + saved([header, *rest], delimiter)
        case _:
            title = random.choice([["Topology", "version", "2"], ["Made", "in", "2026"], ["Net", "14", "21"]])
            return saved([title, first, *rest], delimiter)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_damage_at_the_top_never_gives_another_network_in_silence(delimiter):
    random, warned = Random(delimiter), 0
    for _ in range(60):
        rows = valid_table(random)
        content = damaged_at_the_top(rows, delimiter, random)
        with suppress(InputError):
            imported = read("a", content, routes=1)
            right = [(one, other, float(km)) for one, other, km, *_ in rows[1:]]
            assert imported.warnings or imported.links == right, content
            warned += bool(imported.warnings)
    assert warned
