"""A run converges by its agents' work, never by the observer's cut."""

from dataclasses import replace
from pathlib import Path

import pytest

import qnumdist
from qnumdist import Algorithm, Event, Link, Node, Route, Scenario, simulate

HUB = Scenario(
    [Link(leaf, 900.0, nodes=("hub", leaf)) for leaf in "abc"],
    [Route(ends, path=[ends[0], "hub", ends[1]]) for ends in ("ab", "bc", "ca")],
    nodes=[Node("hub", capacity=3)],
)
DEAF = """
from qnumdist import Algorithm

class Link:
    def __init__(self, limit, step): pass
    def update(self, ports, mail): return (ports.to_all(1.0),)

class Route:
    def __init__(self, demand, step): self.demand, self.rate = demand, None
    def opening(self, hops): return (1.0,)
    def update(self, ports, mail):
        self.rate = {rate} * self.demand.weight
        return (ports.to_all(self.rate),)

deaf = Algorithm("deaf", Link, Route, node=Link, honours=["min_rate", "max_rate"])
"""


def always_holding(rate) -> Algorithm:
    exec(DEAF.format(rate=rate), names := {})
    return names["deaf"]


@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize("stop_on", ["gap", "error"])
def test_holding_ten_times_a_capacity_is_not_convergence(engine, stop_on):
    options = {"engine": engine, "stop_on": stop_on, "max_rounds": 40, "tol": 1e-6}
    run = simulate(HUB, algorithm=always_holding(10), **options)
    assert (run.status, run.infeasibility) == ("max-rounds", pytest.approx(9))
    assert run.mean_gap < 1e-6
    assert "the observer's work" in run.reason
    assert "cut by a factor of 10 " in run.reason
    assert simulate(HUB, algorithm=always_holding(1), **options).status == "converged"


@pytest.mark.parametrize(("bound", "held"), [({"max_rate": 0.5}, 5.0), ({"min_rate": 600.0}, 60.0)])
def test_nor_is_being_put_on_a_rate_bound(bound, held):
    scenario = Scenario([Link(1, 1000.0)], [Route(1, [1], measure="negativity", **bound)])
    run = simulate(scenario, algorithm=always_holding(held), stop_on="error", max_rounds=20, tol=1e-6)
    assert run.trace["error"][-1] < 1e-6
    assert (run.status, run.infeasibility) == ("max-rounds", pytest.approx(9))
    assert qnumdist.certify(scenario, [held]).infeasibility == pytest.approx(9)


def test_nor_is_it_settling_after_an_event():
    scenario = replace(HUB, events=[Event(at, "change", node="hub", capacity=2 + at / 10) for at in (5, 9)])
    run = simulate(scenario, algorithm=always_holding(10), max_rounds=20, tol=1e-6)
    assert [each.rounds_to_settle for each in run.events] == [None, None]


def test_admm_under_delay_does_not_converge_while_over_capacity():
    run = simulate(HUB, algorithm="admm-constant", delay_ms=50, stop_on="error", tol=1e-6, max_rounds=150)
    assert ((run.trace["error"] <= 1e-6) & (run.trace["infeasibility"] > 0.2)).any()
    assert run.status != "converged" or run.infeasibility <= 1e-3


def test_the_printed_allocation_and_certify_say_how_much_was_cut(cli):
    qnumdist.save(HUB, "hub.toml")
    Path("deaf.py").write_text(DEAF.format(rate=10))
    words = "run", "hub.toml", "--plugin", "deaf.py", "--algorithm", "deaf", "--max-rounds", 30
    result = cli(*words)
    assert result.code == 3
    assert "cut by a factor of 10" in result.out.partition("utility")[0]
    assert cli(*words, "--json").json["infeasibility"] == pytest.approx(9)
    assert qnumdist.certify(HUB, [10, 10, 10]).infeasibility == pytest.approx(9)
    assert qnumdist.certify(HUB, [0.5, 1, 1]).infeasibility == 0
