from dataclasses import replace

import numpy as np
import pytest
from networks import FAULTS, assert_true_bounds, floors, known_optima, random_scenario, utility, werners

import qnumdist
from qnumdist import InputError, Link, Rule, Scenario, simulate
from qnumdist.algorithms.builtin_rules import RULES

METHODS = [*({"rule": name} for name in RULES), {"algorithm": "primal"}, {"algorithm": "primal-dual"}]


def remembering(link, step):
    """A rule with memory."""
    turn = link.memory.get("last", 0.0) * link.excess < 0
    link.memory["last"] = link.excess
    return link.price * np.exp(np.where(turn, step / 2, step) * np.log(link.ratio))


def test_surfnet_takes_at_most_ten_rounds(surfnet):
    run = simulate(surfnet)
    assert run.rounds <= 10
    assert run.messages == 2 * 24 * run.rounds
    assert list(run.trace["time_ms"]) == [10 * number for number in range(run.rounds + 1)]
    assert run.trace["distance"][-1] == pytest.approx(abs(np.log(run.rates / run.reference_rates)).max())


def test_the_first_round_by_hand():
    # N = 1 and M = 10 at the start, so g = (N + M)/λ − d = d/10 at λ = M/d.
    scenario = Scenario.from_incidence([[1]], 50.0)
    assert simulate(scenario, max_rounds=1, step=0.5).prices == pytest.approx([0.2 * 1.1**0.5])
    assert simulate(scenario, max_rounds=1, rule="constant", step=0.01).prices == pytest.approx([0.2 + 0.05])


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_default_step_converges_on_surfnet(surfnet, method):
    run = simulate(surfnet, engine="lockstep", **method)
    assert run.status == "converged"
    assert run.utility == pytest.approx(-4.540860890763651, abs=4e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [*METHODS, {"rule": Rule("mine", remembering)}, {"floor_momentum": False}])
@pytest.mark.parametrize("name", ["floors", "random"])
def test_the_engines_agree(name, method):
    scenario = random_scenario(1, decades=0.5) if name == "random" else known_optima()[name][0]
    event, lockstep = (
        simulate(scenario, engine=engine, max_rounds=40, history=True, **method)
        for engine in ("event", "lockstep")
    )
    assert list(event.trace["messages"]) == list(lockstep.trace["messages"])
    assert event.trace["dual_bound"] == pytest.approx(lockstep.trace["dual_bound"], rel=1e-9)
    for history in ("rate_history", "price_history"):
        one, other = (np.array([*getattr(run, history).values()]) for run in (event, lockstep))
        assert one == pytest.approx(other, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_are_true_in_every_round(seed):
    scenario = random_scenario(seed, decades=8)
    for method in ({}, {"step": 2.5}, METHODS[seed]):
        run = simulate(scenario, max_rounds=50, **method)
        assert_true_bounds(run)
        assert np.all(werners(scenario, run.rates) >= floors(scenario) - 1e-14)
        assert run.utility == pytest.approx(utility(scenario, run.rates), rel=1e-6)


@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize("step", [2.5, 50, 1e6])
def test_a_large_step_diverges_and_keeps_its_curve(surfnet, engine, step):
    run = simulate(surfnet, step=step, engine=engine)
    assert run.status == "diverged"
    assert "step below 2" in run.reason
    assert len(run.trace["round"]) == run.rounds + 1
    assert all(np.isfinite(column).all() for column in run.trace.values())


@pytest.mark.parametrize("engine", ["event", "lockstep"])
def test_a_rule_that_makes_a_negative_price_diverges(surfnet, engine):
    assert (
        simulate(surfnet, rule=Rule("bad", lambda link, step: -link.price), engine=engine).status
        == "diverged"
    )


@pytest.mark.parametrize(("delay_ms", "rounds_per_hop"), [(0, 1), (20, 5)])
def test_news_travels_no_faster_than_messages(delay_ms, rounds_per_hop):
    # Route k joins links k and k + 1. News needs one message to a route and one from it to cross a link.
    chain = Scenario.from_incidence(np.eye(7, 6) + np.eye(7, 6, -1), 50.0)
    changed = replace(chain, links=[Link("1", 5.0), *chain.links[1:]])
    one, other = (
        simulate(each, delay_ms=delay_ms, tol=0, max_rounds=40).price_history for each in (chain, changed)
    )
    first_news = [int(np.flatnonzero(one[name] != other[name])[0]) for name in "234567"]
    assert first_news == [1 + hops * rounds_per_hop for hops in range(1, 7)]


@pytest.mark.parametrize("kind", [{"min_fidelity": 0.925}, {"measure": "teleportation"}], ids=str)
def test_floor_momentum_makes_binding_floors_fast(kind):
    for seed in range(3):
        scenario = qnumdist.generate("waxman", 50, routes=300, seed=seed, **kind)
        run = simulate(scenario, engine="lockstep", max_rounds=1500)
        assert run.status == "converged"
        assert run.trace["mean_gap"][:301].min() <= 1e-6
    assert simulate(scenario, engine="lockstep", max_rounds=run.rounds, floor_momentum=False).mean_gap > 1e-6


def test_floor_momentum_survives_faults():
    scenario = qnumdist.generate("waxman", 12, routes=25, min_fidelity=0.925)
    assert simulate(scenario, tol=1e-6, max_rounds=2500, **FAULTS).status == "converged"


def test_floor_momentum_backs_off_when_it_rings(monkeypatch):
    scenario = qnumdist.generate("waxman", 30, routes=60, seed=3, measure="teleportation")
    options = {"rule": "momentum", "step": 1.5, "engine": "lockstep", "tol": 1e-6, "max_rounds": 1500}
    assert simulate(scenario, **options).status == "converged"
    monkeypatch.setattr("qnumdist.algorithms.ringing.WINDOW", 10**9)
    assert simulate(scenario, **options).status == "max-rounds"


def test_history_is_a_sample_unless_asked_for():
    scenario = qnumdist.generate("grid", 5, routes=60)
    assert len(simulate(scenario, max_rounds=2).rate_history) == 20
    full = simulate(scenario, history=True)
    assert [column[-1] for column in full.rate_history.values()] == list(full.rates)
    assert [column[-1] for column in full.price_history.values()] == list(full.prices)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"engine": "lockstep", "clock_jitter": 0.1}, "cannot honour clock_jitter"),
        ({"rule": "scald"}, "did you mean 'scaled'"),
        ({"delay": 3}, "did you mean 'delay_ms'"),
        ({"step": 0}, "step is 0"),
        ({"loss": float("nan")}, "loss is nan"),
        ({"max_rounds": 2.5}, "whole number"),
        ({"history": "yes"}, "true or false"),
        ({"burst_loss": 0.9, "burst_length": 2}, "at least 9"),
        ({"send_threshold": 0.1, "keep_alive": 200}, "forget_after"),
        ({"rule": Rule("scaled", remembering)}, "built in"),
    ],
)
def test_bad_options_are_refused(surfnet, options, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(surfnet, **options)
