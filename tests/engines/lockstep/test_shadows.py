"""Whichever engine is asked for, a user's code gives what the event engine gives."""

import math
import random
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import random_scenario
from own_algorithms import PLAIN, WIDE, PlainLink, PlainRoute, assert_same_iterates

import qnumdist
from qnumdist import Algorithm, InputError, Link, Node, Route, Rule, Scenario, simulate
from qnumdist.algorithms import admm

GRID = qnumdist.generate("grid", 4, routes=30, seed=1)
RAREST = sorted(link.effective_rate_constant for link in GRID.links)[7]


def moving(change):
    """An algorithm whose links pass their move in ln λ through `change(link, move)` from round 11 on."""

    class Late(PlainLink):
        count = 0

        def update(self, ports, mail):
            self.count, held = self.count + 1, self.price
            _, quotes = super().update(ports, mail)
            if held is not None:
                move = 0.3 * np.log(self.price / held)
                self.price = held * np.exp(change(self, move) if self.count > 10 else move)
            return ports.to_all(self.price), quotes

    return Algorithm("late", Late, PlainRoute)


def assert_falls_back(scenario, **options):
    options = {"max_rounds": 40, "history": True, **options}
    told = []
    with pytest.warns(UserWarning, match="runs in the event engine") as said:
        run = simulate(scenario, engine="lockstep", progress=lambda at, _: told.append(at), **options)
    assert (len(said), run.options.engine, told) == (1, "event", list(range(run.rounds + 1)))
    assert "a.any()" not in str(said[0].message)
    np.testing.assert_equal(run.trace, simulate(scenario, **options).trace)


@pytest.mark.parametrize(
    "change",
    [
        lambda link, move: move / np.linalg.norm(move) / link.count**2,
        lambda link, move: 0 * move if np.allclose(move, 0, atol=1e-3) else move,
        lambda link, move: 2 * move if move > 0 else move,
        lambda link, move: move / np.size(move),
        lambda link, move: move * (0.5 if np.any(move > 0) else 1),
        lambda link, move: np.mean([move, 0 * move]),
        lambda link, move: np.where(link.rate_constant == RAREST, np.median(move), move),
        lambda link, move: move if link.count != 25 else np.max(move),
        lambda link, move: math.tanh(move),
    ],
    ids=["norm", "allclose", "if", "size", "any", "mean of a list", "one link", "one round", "math"],
)
def test_a_link_that_is_wrong_for_arrays_late_in_a_run(change):
    assert_falls_back(GRID, algorithm=moving(change))


def test_a_route_that_is_wrong_only_for_one_of_many():
    class Odd(PlainRoute):
        def update(self, ports, mail):
            reply = super().update(ports, mail)
            self.rate = np.where(self.demand.weight == 2, np.mean(self.rate), self.rate)
            return reply

    routes = [replace(route, weight={3: 2, 4: 3}.get(place, 1)) for place, route in enumerate(GRID.routes)]
    assert_falls_back(replace(GRID, routes=routes), algorithm=Algorithm("odd", PlainLink, Odd))


def test_an_opening_that_is_wrong_for_arrays():
    class Level(PlainRoute):
        def opening(self, hops):
            return super().opening(np.max(hops))

    assert_falls_back(GRID, algorithm=Algorithm("level", PlainLink, Level))


def test_changing_an_array_in_place_harms_neither_the_run_nor_the_scenario():
    class InPlace(PlainRoute):
        def __init__(self, demand, step):
            super().__init__(demand, step)
            self.fidelity_price = demand.weight
            self.fidelity_price *= 10

    best = qnumdist.solve(GRID).utility
    assert_falls_back(GRID, algorithm=Algorithm("in-place", PlainLink, InPlace))
    assert qnumdist.solve(GRID).utility == best


def test_a_node_that_adds_up_all_nodes_bids():
    class Summing(PlainLink):
        def update(self, ports, mail):
            self.price = mail[0].sum() / self.rate_constant
            return ports.to_all(self.price), 0 * mail[1]

    links = [Link(n, 100.0, nodes=(f"a{n}", f"b{n}")) for n in range(12)]
    nodes = [Node("a10", capacity=1), Node("a11", capacity=2)]
    scenario = Scenario(links, [Route(n, [n]) for n in range(12)], nodes=nodes)
    assert_falls_back(scenario, algorithm=Algorithm("summing", PlainLink, PlainRoute, node=Summing))


def averaged(link, step):
    recent = link.memory.setdefault("recent", [])
    recent.append(np.log(link.ratio))
    del recent[:-2]
    return link.price * np.exp(step * np.mean(recent))


def cautious(link, step):
    return link.price * link.ratio ** (step / 2 if link.count > 3 and link.ratio > 1 else step)


def voting(link, step):
    last, link.memory["last"] = link.memory.get("last", 1.0), link.ratio
    return link.price * link.ratio ** (step * (1 + ((link.ratio > 1) + (last > 1))) / 3)


def secant(link, step):
    moved = link.price - link.memory.setdefault("first", link.price)
    return link.price * link.ratio ** (step + np.nan_to_num(moved / moved) / 10)


def aliased(link, step):
    last, link.memory["last"] = link.memory.get("last", link.ratio), link.ratio
    link.ratio **= step
    return link.price * link.ratio * last**0.1


@pytest.mark.parametrize("faults", [{}, {"loss": 0.2}], ids=str)
@pytest.mark.parametrize("update", [averaged, cautious, aliased, voting, secant])
def test_a_rule_that_is_wrong_for_arrays(update, faults):
    assert_falls_back(GRID, rule=Rule("mine", update, 0.7), **faults)


@pytest.mark.parametrize("make", [random.Random, np.random.default_rng, np.random.RandomState, None])
def test_each_link_gets_its_own_draw_as_if_lockstep_had_never_been_tried(make):
    def run(engine):
        random.seed(1)
        source = make(1) if make else random
        lucky = moving(lambda link, move: move * (source.random() < 0.5))
        with warnings.catch_warnings(action="ignore"):
            return simulate(GRID, algorithm=lucky, engine=engine, max_rounds=30)

    lockstep = run("lockstep")
    assert lockstep.options.engine == "event"
    np.testing.assert_equal(lockstep.trace, run("event").trace)


def test_a_link_that_forgets_all_its_routes_stops_as_in_the_event_engine():
    assert_falls_back(GRID, algorithm=moving(lambda link, move: move), delay_ms=60, forget_after=3)


SOUND = {
    "plain": {"algorithm": PLAIN},
    "wide": {"algorithm": WIDE},
    "sign": {"algorithm": moving(lambda link, move: np.sign(move) * 0.5**link.count)},
    "early exit": {
        "algorithm": moving(lambda link, move: np.fmax(move, 0) if np.any(move > 0) else 0 * move)
    },
    "admm": {"algorithm": Algorithm("own admm", admm.AdmmLink, admm.AdmmRoute)},
    "rule": {"rule": Rule("mine", lambda link, step: link.price * link.ratio**step)},
    "overflowing rule": {"rule": Rule("mine", lambda link, step: link.price * link.ratio**step, 1e6)},
    "runaway rule": {"rule": Rule("mine", lambda link, step: link.price * link.ratio**step, 2.5)},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("faults", [{}, {"loss": 0.3, "jitter_ms": 20, "load_noise": 0.01}], ids=str)
@pytest.mark.parametrize("method", SOUND)
def test_sound_code_stays_on_arrays_down_to_rounding(method, faults):
    options = {"engine": "lockstep", "tol": 0, "max_rounds": 30 if method == "admm" else 120}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "load_noise had no effect")
        run = simulate(random_scenario(1), **options, **SOUND[method], **faults)
    assert run.options.engine == "lockstep"


def test_shadows_change_nothing(surfnet):
    options = {"engine": "lockstep", "loss": 0.3, "load_noise": 0.02, "max_rounds": 30, "history": True}
    own = Algorithm("own", admm.AdmmLink, admm.AdmmRoute)
    assert_same_iterates(
        simulate(surfnet, algorithm=own, **options), simulate(surfnet, algorithm="admm", **options)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize(
    ("update", "complaint"),
    [
        (
            lambda link, step: link.price if link.count < 3 else link.prise,
            r"3: AttributeError.*shadows.py, line",
        ),
        (
            lambda link, step: None,
            "1: it returns None, but must return the link's new price; see .*shadows.py",
        ),
        (lambda link, step: (link.price, 1), r"1: it returns \(.*must return"),
    ],
)
def test_a_mistake_in_a_rule_names_the_link_the_round_and_the_line(surfnet, engine, update, complaint):
    with pytest.raises(InputError, match=f"rule 'mine': link '?1'? in round {complaint}"):
        simulate(surfnet, rule=Rule("mine", update), engine=engine)


def test_commands_record_the_engine_that_ran_and_rank_as_the_event_engine_does(cli):
    Path("mine.py").write_text(
        "import numpy as np, qnumdist\n"
        "def update(link, step):\n"
        "    ratio = np.mean(link.ratio) if link.count > 7 else link.ratio\n"
        "    return link.price * ratio**step\n"
        "mine = qnumdist.Rule('mine', update)\n"
    )
    words = "grid:4", "--plugin", "mine.py", "--rule", "mine", "--step", 0.5, "--json"
    result = cli("run", *words, "--engine", "lockstep")
    assert (result.json["options"]["engine"], result.err.count("event engine")) == ("event", 1)
    chosen, asked = (cli("compare", *words, "--jobs", 1, *more) for more in ((), ("--engine", "event")))
    assert chosen.json == asked.json
