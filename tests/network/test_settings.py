from dataclasses import replace

import numpy as np
import pytest

import qnumdist
from qnumdist import InputError, Link, Node, Route, Scenario, with_settings


def test_a_named_entry_wins_whatever_the_order(surfnet):
    changed = with_settings(
        surfnet, {"routes.2.weight": 5, "weight": 2, "links.modes": 3, "nodes.Zwolle.capacity": 1}
    )
    assert [route.weight for route in changed.routes] == [2, 5, 2, 2]
    assert {link.modes for link in changed.links} == {3}
    assert changed.nodes == (Node("Zwolle", capacity=1),)
    assert len(with_settings(changed, {"swap_success": 0.5}).nodes) == 17


def test_keys_that_are_valid_only_together(surfnet):
    bounded = with_settings(surfnet, {"max_rate": 0.1})
    assert with_settings(bounded, {"min_rate": 0.2, "max_rate": "none"}).routes[0].max_rate is None
    by_formula = with_settings(surfnet, {"efficiency": 0.2, "rate_constant": None})
    assert qnumdist.solve(by_formula).utility == pytest.approx(-10.813205 + 4 * np.log(2), abs=1e-6)
    assert with_settings(surfnet, {"coherence_time_s": 1, "storage_time_s": 0}).nodes[0].coherence_time_s == 1


def test_ids_may_hold_dots_and_measures_may_be_ones_own():
    square = qnumdist.Measure("square", np.square, min_fidelity=0.5)
    scenario = Scenario([Link(1, 1.0)], [Route("St. Gallen.2", [1]), Route("other", [1], measure=square)])
    assert with_settings(scenario, {"routes.St. Gallen.2.measure": "square"}).routes[0].measure is square


def test_the_command_line(cli, surfnet):
    result = cli(
        "solve",
        "surfnet",
        "--set",
        "routes.1.min_fidelity=0.96",
        "--set",
        "routes.4.min_fidelity = .94",
        "--json",
    )
    assert result.json["utility"] == pytest.approx(-4.992516180962905, abs=4e-8)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("efficiency=0.2", "no effect: every link in use states its rate_constant"),
        ("links.3.length_km=9", "no effect: link '3' states its rate_constant"),
        ("nodes.Delft.swap_success=0.5", "no effect: no route passes through node 'Delft'"),
        ("storage_time_s=0.1", "set coherence_time_s too"),
        ("coherence_time_s=0.1", "set storage_time_s too"),
        ("min_fidelty=0.9", "did you mean 'min_fidelity'"),
        ("route.1.weight=2", "did you mean 'routes'"),
        ("routes.9.weight=2", "unknown route '9'"),
        ("nodes.Delf.capacity=2", "did you mean 'Delft'"),
        ("links.1.weight=2", "weight is a key of routes"),
        ("weight=heavy", "weight is 'heavy'"),
        ("weight=none", "weight is None"),
        ("measure=secret", "did you mean 'secret-key'"),
        ("weight", "give KEY=VALUE"),
    ],
)
def test_refusals(cli, setting, words):
    result = cli("solve", "surfnet", "--set", setting)
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert words in result.err


def test_what_no_route_reaches_is_refused(surfnet):
    first = replace(surfnet, routes=surfnet.routes[:1])
    for scenario, key, words in (
        (first, "links.9.modes", "no route uses link '9'"),
        (first, "nodes.Arnhem.capacity", "no route touches node 'Arnhem'"),
        (Scenario.from_incidence([[1]], 1.0), "capacity", "no link names its nodes"),
    ):
        with pytest.raises(InputError, match=words):
            with_settings(scenario, {key: 2})
