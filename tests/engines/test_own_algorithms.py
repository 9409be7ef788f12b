import inspect
import runpy
from dataclasses import replace

import numpy as np
import pytest
from networks import FAULTS, assert_true_bounds, known_optima, random_scenario
from own_algorithms import PLAIN, WIDE, PlainLink, PlainRoute, assert_same_iterates

import qnumdist
from qnumdist import Algorithm, Event, InputError, Rule, simulate

ENGINES = ["event", "lockstep"]
EVENTS = [
    Event(8, "leave", route=2),
    Event(12, "restart", link=4, silent_rounds=3),
    Event(16, "change", route=3, weight=2),
    Event(18, "change", link=4, rate_constant=20),
    Event(20, "join", route=2),
    Event(24, "restart", route=1, silent_rounds=2),
]


def line_of(function, text):
    lines, first = inspect.getsourcelines(function)
    return first + next(place for place, line in enumerate(lines) if text in line)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(2))
def test_the_manuals_example_is_plain_dual(engine, seed):
    scenario, options = random_scenario(seed), {"engine": engine, "max_rounds": 30, "history": True}
    assert_same_iterates(
        simulate(scenario, algorithm=PLAIN, **options), simulate(scenario, floor_momentum=False, **options)
    )


def test_it_is_plain_dual_through_events_and_delay(surfnet):
    scenario = replace(surfnet, events=EVENTS)
    assert_same_iterates(simulate(scenario, algorithm=PLAIN, delay_ms=10), simulate(scenario, delay_ms=10))


@pytest.mark.filterwarnings("error")
def test_wide_messages_and_state_per_neighbour_in_both_engines():
    scenario, optimum = known_optima()["mixed"]
    event, lockstep = (simulate(scenario, algorithm=WIDE, engine=engine, tol=1e-7) for engine in ENGINES)
    assert (event.status, event.utility) == ("converged", pytest.approx(optimum, abs=4e-7))
    assert event.trace["numbers"][-1] == (3 + 4) * 24 * event.rounds == 3.5 * event.messages
    assert_same_iterates(event, lockstep)
    assert_true_bounds(event)


def test_zeros_do_not_mean_leaving_under_any_fault_or_event(surfnet):
    scenario = replace(surfnet, events=[*EVENTS, Event(30, "leave", route=4)])
    more = {
        "burst_loss": 0.1,
        "duplicate": 0.1,
        "send_threshold": 1e-6,
        "quantise_bits": 40,
        "load_noise": 1e-7,
    }
    run = simulate(scenario, algorithm=WIDE, tol=1e-6, **FAULTS, **more)
    assert (run.status, run.utility) == (
        "converged",
        pytest.approx(qnumdist.solve(scenario).utility, abs=1e-5),
    )
    assert_true_bounds(run)


def test_state_of_a_route_that_left_is_forgotten(surfnet):
    counts = []

    class Counting(PlainLink):
        def update(self, ports, mail):
            ports.remember("heard", ports.recall("heard") + 1)
            counts.append(sorted(ports.recall("heard")))
            return super().update(ports, mail)

    scenario = qnumdist.Scenario.from_incidence([[1, 1]], 50.0)
    scenario = replace(scenario, events=[Event(3, "leave", route=1), Event(5, "join", route=1)])
    simulate(scenario, algorithm=Algorithm("counting", Counting, PlainRoute), tol=0, max_rounds=6)
    assert counts == [[1, 1], [2, 2], [3, 3], [4], [5], [1, 6]]


@pytest.mark.parametrize("engine", ENGINES)
def test_useless_prices_call_for_stopping_on_the_error(surfnet, engine):
    class Modest(PlainLink):
        def update(self, ports, mail):
            reply, self.price = super().update(ports, mail), 1.0
            return reply

    options = {"algorithm": Algorithm("modest", Modest, PlainRoute), "engine": engine, "max_rounds": 60}
    assert "set stop_on to error" in simulate(surfnet, **options).reason
    run = simulate(surfnet, stop_on="error", **options)
    assert run.status == "converged"
    assert (
        run.trace["error"][-1] == (run.reference_utility - run.utility) / 4 <= 1e-9 < run.trace["error"][-2]
    )
    assert_true_bounds(run)


@pytest.mark.parametrize("habit", ["sum", "if"])
def test_code_for_one_agent_is_not_misread_in_lockstep(surfnet, habit):
    class Single(PlainLink):
        def update(self, ports, mail):
            bids, worths = mail
            weight = worths.sum() if habit == "sum" else max(ports.total(worths), 0)
            self.price = (ports.total(bids) + weight) / self.rate_constant
            return ports.to_all(self.price), worths * ports.to_all(ports.total(bids) / weight)

    with pytest.warns(UserWarning, match="runs in the event engine"):
        run = simulate(surfnet, algorithm=Algorithm("single", Single, PlainRoute), engine="lockstep")
    assert_same_iterates(run, simulate(surfnet))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_mistake_names_the_agent_the_round_and_the_line(surfnet, engine):
    class Careless(PlainRoute):
        count = 0

        def update(self, ports, mail):
            self.count += 1
            return super().update(ports, mail) if self.count < 7 else self.nothing

    line = line_of(Careless.update, "self.nothing")
    with pytest.raises(
        InputError, match=rf"'careless': route '1' in round 7: AttributeError.*algorithms.py, line {line}"
    ):
        simulate(surfnet, algorithm=Algorithm("careless", PlainLink, Careless), engine=engine)


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"update": lambda self, ports, mail: None}, "round 1: .*must return a tuple.*line"),
        ({"update": lambda self, ports, mail: (mail[0][:2], mail[1])}, "must return a tuple"),
        ({"update": lambda self, ports, mail: mail[:1]}, "gives 1 numbers, but messages this way have had 2"),
        ({"update": lambda self, ports, mail: mail}, "must set self.rate"),
        (
            {"update": lambda self, ports, mail: setattr(self, "rate", mail[0]) or mail},
            "rate is not one number",
        ),
        ({"update": lambda self, mail: mail}, "TypeError.*line"),
        ({"opening": None}, "has no method opening"),
        ({"__init__": lambda self, demand, step: 1 / 0}, "round 0: ZeroDivisionError.*line"),
    ],
)
def test_a_broken_contract_is_named(surfnet, members, complaint):
    with pytest.raises(InputError, match=f"route '[1-4]' .*{complaint}"):
        simulate(surfnet, algorithm=Algorithm("broken", PlainLink, type("Broken", (PlainRoute,), members)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rule_that_divides_by_zero_is_not_told_to_take_smaller_steps(surfnet, engine):
    def update(link, step):
        return link.price * link.ratio + step / (link.price * (link.count != 3)) * 1e-30

    run = simulate(surfnet, rule=Rule("mine", update), engine=engine)
    assert run.status == "diverged"
    assert (
        f"rule 'mine' divided by zero in round 3, at {__file__}, line {line_of(update, 'return')}"
        in run.reason
    )
    wild = Rule("wild", lambda link, step: 1 / np.exp(-step * link.ratio))
    assert "try a step below" in simulate(surfnet, rule=wild, step=1e6, engine=engine).reason


def test_a_built_in_name_is_refused(surfnet):
    with pytest.raises(InputError, match="built in"):
        simulate(surfnet, algorithm=replace(PLAIN, name="dual"))


def test_a_slip_is_traced_through_a_users_file_that_is_named_like_ours(surfnet, tmp_path):
    (path := tmp_path / "execution.py").write_text("def update(link, step):\n    return link.price / 0\n")
    run = simulate(surfnet, rule=Rule("mine", runpy.run_path(str(path))["update"]), engine="lockstep")
    assert f"divided by zero in round 1, at {path}, line 2" in run.reason
