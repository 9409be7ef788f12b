from pathlib import Path

import networkx
import pytest
from topologies import read

import qnumdist
from qnumdist import InputError


@pytest.mark.parametrize(("heading", "value", "headroom"), [("headroom", 2, 2), ("Headroom (kHz)", 0.002, 2)])
def test_a_headroom_is_read_in_its_unit(heading, value, headroom):
    links = read("a.csv", f"from,to,km,{heading}\nA,B,30,{value}\nB,C,30,\n").scenario.links
    assert [link.headroom for link in links] == [headroom, None]


@pytest.mark.parametrize("other", [1.5, "auto"])
def test_auto_stands_in_place_of_a_number(other):
    graph = networkx.Graph(
        [("A", "B", {"km": 30, "headroom": "Auto"}), ("B", "C", {"km": 30, "headroom": other})]
    )
    with pytest.raises(InputError, match="neither end has a coherence time"):
        qnumdist.import_topology(graph)
    graph.add_node("B", coherence_time_s=100.0)
    assert [link.headroom for link in qnumdist.import_topology(graph).links] == ["auto", other]


def test_a_classical_headroom_is_left_out_with_a_warning():
    Path("a.csv").write_text("from,to,km,Headroom (dB)\nA,B,30,3\n")
    with pytest.warns(UserWarning, match="Headroom .* is not used"):
        assert qnumdist.import_topology("a.csv").links[0].headroom is None


@pytest.mark.parametrize(("column", "settings"), [("", ["--set", "headroom=auto"]), (",headroom", [])])
def test_the_coherence_time_for_auto_may_be_set_with_the_import(cli, column, settings):
    Path("a.csv").write_text(f"from,to,km{column}\nA,B,30{',auto' * bool(column)}\n")
    assert cli("import", "a.csv", *settings, "--set", "coherence_time_s=100", "--out", "a.toml").code == 0
    assert qnumdist.load("a.toml").links[0].headroom == "auto"
