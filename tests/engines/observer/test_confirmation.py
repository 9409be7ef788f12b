from dataclasses import replace

import numpy as np
import pytest

import qnumdist
from qnumdist import Event, Rule, simulate

RINGING = {"rule": "momentum", "step": 0.22, "tol": 1e-6}


def kicked(at):
    """The usual rule, but for one wrong move."""
    return Rule("kicked", lambda link, step: link.price * link.ratio * (1.5 if link.count == at else 1))


def settles_at(scenario, tol, rounds=300, **options):
    gaps = simulate(scenario, tol=0, max_rounds=rounds, **options).trace["mean_gap"]
    return int(np.flatnonzero(gaps > tol)[-1]) + 1


@pytest.mark.parametrize("engine", ["event", "lockstep"])
def test_the_rounds_reported_are_borne_out_by_a_longer_run(engine):
    scenario, early = qnumdist.generate("grid", 3, measure=["secret-key", "negativity"]), 0
    for step in (0.1, 0.22, 0.47, 1, 1.5):
        options = {**RINGING, "step": step, "engine": engine}
        run = simulate(scenario, **options)
        assert (run.status, run.rounds) == ("converged", settles_at(scenario, rounds=150, **options))
        early += simulate(scenario, confirm=0, **options).rounds < run.rounds
    assert early


@pytest.mark.parametrize("options", [{}, {"engine": "lockstep"}, {"loss": 0.2, "delay_ms": 10}], ids=str)
def test_without_a_rebound_confirming_changes_nothing(surfnet, options):
    told = []
    confirmed = simulate(surfnet, progress=lambda round, gap: told.append(gap), **options)
    first = simulate(surfnet, confirm=0, **options)
    assert (confirmed.messages, list(confirmed.rates)) == (first.messages, list(first.rates))
    assert all(np.array_equal(confirmed.trace[name], first.trace[name]) for name in first.trace)
    assert told == list(first.trace["mean_gap"])


def test_the_window_is_ten_rounds_unless_given(surfnet):
    assert simulate(surfnet, rule=kicked(18)).rounds > 18
    assert simulate(surfnet, rule=kicked(19)).rounds == 8
    assert simulate(surfnet, rule=kicked(19), confirm=11).rounds > 19


def test_the_window_stretches_under_delay(surfnet):
    options = {"delay_ms": 100, "tol": 1e-3}
    dip = simulate(surfnet, **options).rounds
    assert dip < 90  # So half of it would end before the kick.
    assert simulate(surfnet, rule=kicked(dip + 45), **options).rounds > dip + 45


def test_the_window_runs_past_max_rounds(surfnet):
    assert simulate(surfnet, max_rounds=8).status == "converged"
    run = simulate(surfnet, rule=kicked(12), max_rounds=9)
    assert (run.status, run.rounds, len(run.trace["round"])) == ("max-rounds", 9, 10)
    assert run.utility == run.trace["utility"][-1]
    assert "left again by round 12" in run.reason


def test_luck_under_noise_is_not_convergence(surfnet):
    options = {"load_noise": 0.03, "tol": 1e-5, "max_rounds": 600}
    assert simulate(surfnet, confirm=0, **options).status == "converged"
    assert simulate(surfnet, **options).status == "max-rounds"


def test_the_last_event_settles_only_when_confirmed(surfnet):
    scenario = replace(surfnet, events=[Event(30, "leave", route=2)])
    (event,) = simulate(scenario, rule=kicked(44)).events
    assert event.rounds_to_settle == settles_at(scenario, 1e-9, 80, rule=kicked(44)) - 30 > 14
    assert simulate(scenario, rule=kicked(44), max_rounds=43).events[0].rounds_to_settle is None
