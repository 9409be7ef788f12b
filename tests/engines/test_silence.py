"""`ports.send_if`."""

from dataclasses import replace

import numpy as np
import pytest
from networks import FAULTS, assert_true_bounds
from own_algorithms import PLAIN, PlainLink, PlainRoute, assert_same_iterates

import qnumdist
from qnumdist import Algorithm, Event, InputError, simulate

ENGINES = ["event", "lockstep"]


def speaking_if(condition):
    """The plain protocol, with agents that send if `condition(new, last)` holds of their own number."""

    def triggered(base, name):
        class Triggered(base):
            told = 0.0

            def update(self, ports, mail):
                reply = super().update(ports, mail)
                ports.send_if(speaks := condition(getattr(self, name), self.told))
                self.told = np.where(speaks, getattr(self, name), self.told)
                return reply

        return Triggered

    return Algorithm("quiet", triggered(PlainLink, "price"), triggered(PlainRoute, "rate"))


MUTE = speaking_if(lambda new, last: False)
TRIGGERED = speaking_if(lambda new, last: abs(new - last) > 1e-3 * last)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ENGINES)
def test_only_keep_alives_are_sent_and_counted(surfnet, engine):
    trace = simulate(surfnet, algorithm=MUTE, engine=engine, tol=0, max_rounds=25).trace
    assert np.diff(trace["messages"]).tolist() == [48 * (at % 10 == 0) for at in range(25)]
    assert trace["numbers"][-1] == 2 * trace["messages"][-1]


@pytest.mark.parametrize("engine", ENGINES)
def test_always_speaking_is_the_plain_protocol(surfnet, engine):
    methods = speaking_if(lambda new, last: new > 0), PLAIN
    assert_same_iterates(*(simulate(surfnet, algorithm=each, engine=engine, loss=0.2) for each in methods))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"delay_ms": 25, "duplicate": 1, "keep_alive": 4},
        {"fibre_delay": True, "period_ms": 0.2, "quantise_bits": 14},
        {"send_threshold": 0.01},
        {"keep_alive": 20, "forget_after": 5},
    ],
    ids=str,
)
def test_the_engines_agree(faults):
    scenario, options = qnumdist.generate("waxman", 9, routes=12), {"max_rounds": 50, "tol": 0, **faults}
    event, lockstep = (simulate(scenario, algorithm=TRIGGERED, engine=each, **options) for each in ENGINES)
    assert_same_iterates(event, lockstep)
    assert (
        event.messages
        < 0.8 * simulate(scenario, algorithm=PLAIN, **{**options, "send_threshold": 0}).messages
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "faults", [{"loss": 0.6, "forget_after": 30}, {"keep_alive": 15, "forget_after": 5}], ids=str
)
def test_a_quiet_route_is_not_forgotten(surfnet, engine, faults):
    run = simulate(
        surfnet, algorithm=TRIGGERED, engine=engine, tol=1e-7, confirm=300, max_rounds=600, **faults
    )
    assert run.status == "converged"


def test_a_quiet_link_is_not_taken_to_have_failed_and_events_still_settle(surfnet):
    events = [Event(60, "fail", link=1), Event(90, "repair", link=1), Event(150, "leave", route=2)]
    scenario = replace(surfnet, events=events)
    run = simulate(scenario, algorithm=TRIGGERED, tol=1e-7, keep_alive=12, forget_after=8, **FAULTS)
    assert (run.status, run.utility) == (
        "converged",
        pytest.approx(qnumdist.solve(scenario).utility, abs=1e-6),
    )
    assert_true_bounds(run)


def test_a_condition_over_all_agents_or_by_neighbour_is_not_misread(surfnet):
    everyone = speaking_if(lambda new, last: np.any(abs(new - last) > 1e-3 * last))
    with pytest.warns(UserWarning, match="keep quiet on arrays"):
        assert simulate(surfnet, algorithm=everyone, engine="lockstep").options.engine == "event"

    class Choosy(PlainLink):
        def update(self, ports, mail):
            ports.send_if(mail[0] > 0)
            return super().update(ports, mail)

    with pytest.raises(InputError, match=r"round 1: .*one condition for the agent"):
        simulate(surfnet, algorithm=Algorithm("choosy", Choosy, PlainRoute), engine="lockstep")
