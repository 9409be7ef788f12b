"""Routes from demands and from tables."""

from pathlib import Path

import pytest
from topologies import read

from qnumdist import InputError

FIBRES = "id,from,to,km\nx,New York,Rye,40\ny,Rye,St-Jean,10\nz,New York,St-Jean,15\nw,New York,Rye,10\n"
SNDLIB = """\
?SNDlib native format; type: network; version: 1.0
# network made-up
META (
  unit = MBITPERSEC
)
NODES (
  A ( 4.0 52.0 )
  B (4.0 52.2)
  C ( 4.0 52.5 )
  D
)
LINKS (
  L1 ( A B ) 0.00 0.00 0.00 0.00 ( 155.00 15.00 622.00 46.00 )
  L2 ( B C ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  there ( A C ) 1 5.00 UNLIMITED
  back ( C A ) 1 2.50 3
  none ( A B ) 1 0.00 UNLIMITED
  cut ( A D ) 1 1.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  there (
    P_0 ( L1 L2 )
  )
)
"""


def listed(text, **options):
    Path("routes.csv").write_text(text, "utf-8")
    return read("a.csv", FIBRES, routes="routes.csv", **options).scenario.routes


def test_demands_become_routes_or_notes():
    imported = read("a.txt", SNDLIB, routes="demands")
    routes = [(route.id, route.links, route.weight) for route in imported.scenario.routes]
    assert routes == [("there", ("L1", "L2"), 5), ("back", ("L2", "L1"), 2.5)]
    for words in (
        "no volume",
        "not connected, and were dropped: A – D",
        "ADMISSIBLE_PATHS",
        "greatest path",
        "modules",
    ):
        assert words in imported.notes
    assert [route.weight for route in read("a.txt", SNDLIB).scenario.routes] == [1, 1, 1]
    with pytest.raises(InputError, match="no demands"):
        read("a.csv", FIBRES, routes="demands")


def test_topohubs_demands():
    graph = pytest.importorskip("topohub").get("sndlib/polska", use_names=True)["graph"]
    scenario = read("topohub:sndlib/polska", routes="demands").scenario
    theirs = {(one, other): volume for one, row in graph["demands"].items() for other, volume in row.items()}
    assert {(route.source, route.target): route.weight for route in scenario.routes} == theirs
    assert (scenario.nodes[0].id, scenario.nodes[0].latitude, scenario.nodes[0].longitude) == (
        "Gdansk",
        54.2,
        18.6,
    )


@pytest.mark.parametrize(
    "text",
    [
        "source,target,path\nNew York,St-Jean,New York Rye St-Jean",
        "Path\nNew York -> Rye -> St-Jean",
        "from,to,path\n,,New York;Rye;St-Jean",
        "path,weight\nNew York - Rye - St-Jean,1",
        "id,path\n1,\"['New York', 'Rye', 'St-Jean']\"",
        "source,target,links\nNew York,St-Jean,w y",
    ],
)
def test_a_stated_path_takes_the_shortest_of_parallel_links(text):
    assert [route.links for route in listed(text)] == [("w", "y")]


def test_the_hardware_keys_of_routes():
    (route,) = listed("from,to,Min rate (1/s),max_rate_kHz,Min fidelity (%)\nRye,St-Jean,2,0.05,95")
    assert (route.min_rate, route.max_rate, route.min_fidelity) == (2, 50, 0.95)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("from,to,path\nRye,St-Jean,Rye Ryde St-Jean", "line 2: unknown node 'Ryde'"),
        ("from,to,path\nRye,St-Jean,Rye > New York", "does not lead from its source to its target"),
        ("from,to,max_rate (Gbps)\nRye,St-Jean,2", "no known unit"),
    ],
)
def test_bad_routes(text, complaint):
    with pytest.raises(InputError, match=complaint):
        listed(text)
