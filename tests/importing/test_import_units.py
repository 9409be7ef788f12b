"""One rule for headings and units, in every format."""

import networkx
import numpy as np
import pytest
from topologies import read, workbook

from qnumdist import InputError

MILE, FOOT = 1.609344, 0.0003048


def in_every_kind(heading, value, **options):
    """One edge with this attribute, through a table, a workbook, JSON, GraphML and a graph."""
    data = {heading: value} if options.pop("alone", False) else {"km": 50, heading: value}
    graph = networkx.Graph([("A", "B", data)])
    rows = [["from", "to", *data], ["A", "B", *data.values()]]
    sources = [
        ("a.csv", "\n".join(",".join(map(str, row)) for row in rows)),
        ("a.xlsx", workbook(Sheet=rows)),
        ("a.json", networkx.node_link_data(graph, edges="edges")),
        ("a.graphml", "\n".join(networkx.generate_graphml(graph))),
        (graph, None),
    ]
    return [read(*source, **options).scenario.links[0] for source in sources]


def placed(length, heading="length", north=0.2, keys=("lat", "lon"), **whole):
    """Two nodes that are 22.239 km apart, unless `north` says otherwise."""
    graph = networkx.Graph([("A", "B", {heading: length})], **whole)
    graph.add_node("A", **dict(zip(keys, (52, 4), strict=True)))
    graph.add_node("B", **dict(zip(keys, (52 + north, 4), strict=True)))
    return graph


@pytest.mark.parametrize(
    ("heading", "value", "km"),
    [
        ("Length [metres]", 120, 0.12),
        ("Length / m", 120, 0.12),
        ("fibre_m", 120, 0.12),
        ("lengthm", 120, 0.12),
        ("fiberLengthMeters", 120, 0.12),
        ("Distance in miles", 10, 10 * MILE),
        ("dist_mi", 10, 10 * MILE),
        ("miles", 10, 10 * MILE),
        ("LEN_FT", 1000, 1000 * FOOT),
        ("Span (Kilometers)", 7, 7),
        ("length", "120 m", 0.12),
        ("length_km", "10mi", 10 * MILE),
    ],
)
def test_lengths(heading, value, km):
    assert [link.length_km for link in in_every_kind(heading, value, alone=True)] == [pytest.approx(km)] * 5


@pytest.mark.parametrize(
    ("heading", "value", "key", "meant"),
    [
        ("attenuationdbperkm", 0.35, "attenuation_db_per_km", 0.35),
        ("Loss [dB km⁻¹]", 0.35, "attenuation_db_per_km", 0.35),
        ("Attenuation @1550 nm (dB/m)", 0.00035, "attenuation_db_per_km", 0.35),
        ("att_db_per_mile", 0.35 * MILE, "attenuation_db_per_km", 0.35),
        ("loss", "0.35 dB/km", "attenuation_db_per_km", 0.35),
        ("Loss (dB)", 17.5, "attenuation_db_per_km", 0.35),
        ("attenuation_length_km", 21.714724, "attenuation_db_per_km", 0.2),
        ("rateconstant", 80, "rate_constant", 80),
        ("Rate constant (kHz)", 2, "rate_constant", 2000),
        ("Rate constant (mHz)", 2, "rate_constant", 0.002),
        ("Rate (pairs/s)", 80, "rate_constant", 80),
        ("Efficiency (%)", 40, "efficiency", 0.4),
        ("Attempt period (µs)", 20, "attempt_period_s", 2e-5),
        ("attemptperiods", 0.01, "attempt_period_s", 0.01),
        ("repetition_rate_MHz", 2, "attempt_period_s", 5e-7),
        ("Base fidelity", "99%", "base_fidelity", 0.99),
        ("modes", 4, "modes", 4),
    ],
)
def test_hardware(heading, value, key, meant):
    assert [getattr(link, key) for link in in_every_kind(heading, value)] == [pytest.approx(meant)] * 5


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Length (furlongs)", 20),
        ("Length (100 m)", 20),
        ("length_nm", 20),
        ("distanceleagues", 20),
        ("length", "20 furlongs"),
        ("Attenuation (Np/km)", 0.04),
        ("Loss (dB/100 m)", 0.02),
        ("attenuation", 0.0002),
        ("attenuation", 12),
        ("Rate constant (1/fortnight)", 3),
        ("Efficiency (dB)", 0.5),
    ],
)
def test_an_unknown_unit_is_refused_even_beside_coordinates(heading, value):
    with pytest.raises(InputError, match="unit"):
        read(placed(value, heading))


def test_naming_an_attribute_does_not_make_it_km():
    assert read(placed(25_000, "cost (m)"), length_attribute="cost (m)").links == [("A", "B", 25)]
    with pytest.raises(InputError, match="no known unit"):
        read(placed(120, "cost (furlongs)"), length_attribute="cost (furlongs)")


@pytest.mark.parametrize(
    "heading", ["wavelength", "queue_length", "district", "geom", "loss", "rate", "fidelity", "weight"]
)
def test_other_attributes_are_named_and_left(heading):
    imported = read(placed(0.5, heading))
    assert imported.of_links("effective_rate_constant") == [pytest.approx(150 * 10 ** (-0.02 * 22.239))]
    assert f"not used: {heading}" in imported.notes


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("source,target,length\nA,B,120\n", {"length_unit": "m"}),
        ("source,target,Length (Metern)\nA,B,120\n", {"length_unit": "m"}),
        ("source,target,length,unit\nA,B,120,m\n", {}),
        ("source,target,length\n,,m\nA,B,120\n", {}),
        ("All distances in metres\nsource,target,length\nA,B,120\n", {}),
        ("# lengths (m)\nA B 120\n", {}),
        ("# node node metres\nA B 120\n", {}),
        ("source,target,Length (m)\n,,(m)\nA,B,120\n", {}),
        ("# src dst length_m\nA B 120\n", {}),
        ("source target Length (m)\nA B 120\n", {}),
        ("A B 120 m\n", {}),
        ("metres,A,B\nA,0,120\nB,120,0\n", {}),
        (
            'graph [ unit "m" node [ id "A" ] node [ id "B" ] edge [ source "A" target "B" dist 120 ] ]',
            {},
        ),
        ("source,target,Length (meters)\nA,B,120\n", {"length_scale": 0.001}),
    ],
)
def test_other_ways_to_state_a_unit(content, options):
    assert read("a.txt", content, **options).links == [("A", "B", 0.12)]


def test_the_option_must_not_contradict_the_file():
    with pytest.raises(InputError, match="drop --length-unit"):
        read(placed(25, "length_km"), length_unit="mi")
    with pytest.raises(InputError, match="give km, m, mi or ft"):
        read(placed(25), length_unit="furlong")


@pytest.mark.parametrize("keys", [("lat", "lon"), ("y", "x")])
def test_coordinates_show_metres(keys):
    imported = read(placed(130, north=0.001, keys=keys))
    assert (imported.links, "show metres" in imported.warnings) == ([("A", "B", 0.13)], True)
    assert [(node.latitude, node.longitude) for node in imported.scenario.nodes] == [(52, 4), (52.001, 4)]
    assert read(placed(130, north=0.001, keys=keys), length_unit="km").links == [("A", "B", 130)]


def test_lengths_that_the_coordinates_do_not_bear_out():
    with pytest.raises(InputError, match="times what the coordinates give"):
        read(placed(400, north=0.001))
    assert "0.63 times the great-circle" in read(placed(14)).warnings
    assert read(placed(14), length_unit="mi").warnings == ""
    assert not read(placed(2, keys=("y", "x"))).scenario.nodes


def test_a_table_may_place_its_ends():
    header = "from,to,from_lat,from_lon,to_lat,to_lon"
    assert read("a.csv", f"{header}\nA,B,52,4,52.2,4").links == [("A", "B", 22.239)]
    assert read("a.csv", f"{header},length\nA,B,52,4,52.2,4,25000").links == [("A", "B", 25)]


def test_the_fibre_beats_the_straight_line():
    imported = read("a.csv", "from,to,Geo distance,Fibre length\nA,B,20,27")
    assert (imported.links, "not used: Geo distance" in imported.notes) == ([("A", "B", 27)], True)


def test_numpys_numbers():
    assert read(placed(np.int64(25), "fibre_length")).links == read(placed(np.float32(25))).links


def test_osmnx_lengths_that_were_converted_stay_km():
    assert read(placed(25, keys=("y", "x"), created_with="OSMnx 2", crs="epsg:4326")).links == [
        ("A", "B", 25)
    ]


def test_osmnx_is_in_metres_even_if_projected():
    graph = networkx.Graph([(1, 2, {"length": 130, "osmid": 7})], crs="EPSG:32631")
    graph.add_nodes_from([(1, {"x": 600_000, "y": 5_700_000}), (2, {"x": 600_000, "y": 5_700_100})])
    assert read(graph).links == read(graph, length_scale=0.001).links == [("1", "2", 0.13)]
    assert not read(graph).scenario.nodes


@pytest.mark.parametrize(
    ("rows", "km"),
    [
        ("length_m\nA,B,111.234\nB,C,85.127", [0.111234, 0.085127]),
        ("length_m\nA,B,12.500\nB,C,85.5", [0.0125, 0.0855]),
        ("length_km\nA,B,12.500\nB,C,20", [12.5, 20]),
        ("length_m\nA,B,12.500\nB,C,850", None),
        ("length_ft\nA,B,12.500\nB,C,3.200", None),
    ],
)
def test_a_point_may_group_thousands(rows, km):
    if km:
        assert read("a.csv", f"from,to,{rows}").of_links("length_km") == km
    else:
        with pytest.raises(InputError, match="ambiguous"):
            read("a.csv", f"from,to,{rows}")


def test_the_hardware_of_nodes():
    graph = placed(25)
    graph.nodes["A"].update({"Swap success (%)": 50, "coherence_time_ms": 20, "capacity": 40, "owner": "x"})
    imported = read(graph)
    node = imported.scenario.nodes[0]
    assert (node.swap_success, node.coherence_time_s, node.capacity) == (0.5, 0.02, 40)
    assert "node attributes are not used: owner" in imported.notes
    graph.nodes["B"]["capacity"] = "10 Gbps"
    assert [node.capacity for node in read(graph).scenario.nodes] == [None, None]
