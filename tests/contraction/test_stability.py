"""`stability`, against exact values, a Jacobian written from the paper, and runs."""

import json
import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot
from networks import FORMULAS
from own_algorithms import WIDE, PlainLink, PlainRoute
from scipy.optimize import brentq

import qnumdist
from qnumdist import Algorithm, Event, InputError, Rule, Scenario, plots, simulate, stability

BRIEF = {"max_rounds": 1, "confirm": 0}


@pytest.mark.parametrize(
    ("rule", "contractions", "edge"),
    [("scaled", [0.747, 0.4196, 0.7405], 1.8748), ("momentum", [0.7071] * 3, 2.8121)],
)
def test_surfnet_matches_a_dense_jacobian(surfnet, rule, contractions, edge):
    found = stability(surfnet, [0.3, 1, 1.6], rule=rule)
    assert found.contractions == pytest.approx(contractions, abs=2e-4)
    assert found.max_step == pytest.approx(edge, rel=5e-4)
    assert found.measured == pytest.approx(contractions, abs=0.03)


def by_hand(scenario, step):
    """The contraction of a round of the protocol, written from the method's page for secret key."""
    best = qnumdist.solve(scenario)
    paths = np.array([[str(link.id) in route.links for link in scenario.links] for route in scenario.routes])
    used = paths.any(axis=0)
    paths, constants = (
        paths[:, used] * 1.0,
        np.array([each.effective_rate_constant for each in scenario.links])[used],
    )

    def mismatch(mu, quotes):
        u = np.prod(mu / (mu + quotes))
        return mu - u * np.log(FORMULAS["secret-key"](u + 1e-5) / FORMULAS["secret-key"](u - 1e-5)) / 2e-5

    def play(logs):
        prices, mus = np.split(np.exp(logs), [used.sum()])
        revenues, weights = prices * (paths.T @ (1 / (paths @ prices))), paths.T @ mus
        quotes = paths * np.outer(mus, revenues / weights)
        mus = [
            brentq(mismatch, 0.9 * mu, 1.1 * mu, (own,), 1e-13) for mu, own in zip(mus, quotes, strict=True)
        ]
        return np.log([*prices * ((revenues + weights) / prices / constants) ** step, *mus])

    still = np.log([*best.prices[used], *best.fidelity_prices])
    columns = [(play(still + nudge) - play(still - nudge)) / 2e-3 for nudge in 1e-3 * np.eye(len(still))]
    return abs(np.linalg.eigvals(columns)).max()


@pytest.mark.parametrize("recipe", ["waxman:8,routes=12,seed=4", "star:4,seed=2", "line:1,routes=1"])
def test_other_networks_match_a_jacobian_written_from_the_method(recipe):
    scenario, steps = qnumdist.load(recipe), [0.2, 1, 1.7, 2.5, 8]
    found = stability(scenario, steps, **BRIEF)
    assert found.contractions == pytest.approx([by_hand(scenario, step) for step in steps], abs=1e-3)
    assert by_hand(scenario, found.max_step) == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "options"),
    [
        ("waxman:20,routes=60,seed=7", {}),
        ("grid:4,seed=8", {"rule": "nesterov"}),
        ("star:7,seed=9", {"rule": "momentum", "parameters": {"inertia": 0.2}}),
        ("line:6,seed=10", {"algorithm": "primal"}),
        ("grid:3,seed=11", {"delay_ms": 20}),
        ("line:4,routes=14,seed=12,min_fidelity=0.97", {"floor_momentum": False}),
    ],
    ids=str,
)
def test_runs_from_near_the_optimum_converge_just_inside_the_edge_and_not_just_outside(recipe, options):
    scenario = qnumdist.load(recipe)
    edge = stability(scenario, [0.1], **BRIEF, **options).max_step
    near = {"start_from": qnumdist.solve(scenario), "start_spread": 1e-3, "engine": "lockstep", **options}
    inside, outside = (
        simulate(scenario, step=share * edge, tol=1e-11, confirm=300, max_rounds=3000, **near)
        for share in (0.98, 1.02)
    )
    assert inside.status == "converged" != outside.status


@pytest.mark.slow
def test_delay_stretches_a_round_to_a_round_trip(surfnet):
    prompt, late = (stability(surfnet, [1], delay_ms=delay, **BRIEF).contractions[0] for delay in (0, 20))
    assert late**5 == pytest.approx(prompt, abs=1e-3)


class ScaledLink(PlainLink):
    """Keeps its price over its step, in a list, so its fixed point depends on the step."""

    def __init__(self, rate_constant, step):
        super().__init__(rate_constant, step)
        self.step, self.kept = step, []

    def update(self, ports, mail):
        _, quotes = super().update(ports, mail)
        self.miss = abs(self.price - self.kept[0] * self.step) if self.kept else 0  # A kink with no effect.
        held = self.kept.pop() * self.step if self.kept else self.price
        self.kept.append(held * (self.price / held) ** self.step / self.step)
        return ports.to_all(self.kept[0] * self.step), quotes


@pytest.mark.slow
def test_a_users_algorithm_and_rule_need_no_formula(surfnet):
    mine = Rule(
        "mine", lambda link, step, gain: link.price * link.ratio ** (gain * step), parameters={"gain": 1}
    )
    found = stability(surfnet, [0.15], rule=mine, parameters={"gain": 2})
    assert (found.contractions[0], 2 * found.max_step) == pytest.approx((0.747, 1.8748), abs=1e-3)
    found = stability(surfnet, [0.3, 1.6], algorithm=Algorithm("scaled", ScaledLink, PlainRoute))
    assert (*found.contractions, found.max_step) == pytest.approx((0.747, 0.7405, 1.8748), abs=1e-3)
    found = stability(surfnet, [0.3], algorithm=WIDE)
    assert found.contractions == pytest.approx(found.measured, abs=0.03)


def test_the_slowest_mode_is_where_the_slow_link_is():
    scenario = Scenario.from_incidence(np.eye(3), [50.0, 70.0, 90.0])
    slow = Rule(
        "slow",
        lambda link, step: link.price * link.ratio ** np.where(link.rate_constant == 70, step / 9, step),
    )
    (slowest,) = stability(scenario, [0.9], rule=slow, **BRIEF).slowest
    assert slowest == {"routes": [scenario.routes[1].id], "links": [scenario.links[1].id]}


class Lucky(PlainLink):
    def update(self, ports, mail):
        ports.random()
        return super().update(ports, mail)


def scheduled(share):
    return Rule("scheduled", lambda link, step: link.price * link.ratio ** (step * share(link.count)))


def closed_link(rate_constant, step):
    plain = PlainLink(rate_constant, step)

    def update(ports, mail):
        held, (_, quotes) = plain.price, plain.update(ports, mail)
        plain.price = plain.price if held is None else np.sqrt(held * plain.price)
        return ports.to_all(plain.price), quotes

    return SimpleNamespace(update=update)


def logging(link, step):
    link.memory.setdefault("past", []).append(link.ratio)
    return link.price * np.exp(step * np.mean(np.log(link.memory["past"]), axis=0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("options", "why"),
    [
        *(
            ({"rule": rule}, "on the round or on all its past")
            for rule in ("sqrt", "harmonic", "adagrad", "adam")
        ),
        (
            {
                "rule": Rule(
                    "fading", lambda link, step: link.price * link.ratio ** (0.5 + step / link.count), 0.5
                )
            },
            "the round",
        ),
        ({"rule": Rule("logging", logging, 0.1)}, "all its past"),
        ({"rule": scheduled(lambda count: 1 if count < 300 else 0.3)}, "the round"),
        ({"rule": scheduled(lambda count: 0.5 + count % 2)}, "the round"),
        ({"algorithm": Algorithm("closed", closed_link, PlainRoute)}, "outside its agents"),
        ({"algorithm": "accelerated"}, "kink"),
        (
            {
                "rule": Rule(
                    "lopsided",
                    lambda link, step: link.price * link.ratio ** np.where(link.ratio > 1, step, step / 2),
                )
            },
            "kink",
        ),
        ({"rule": Rule("single", lambda link, step: link.price * math.pow(link.ratio, step))}, "arrays"),
        (
            {"rule": Rule("biased", lambda link, step: link.price * (1.01 * link.ratio) ** step)},
            "not come to rest",
        ),
        ({"algorithm": Algorithm("lucky", Lucky, PlainRoute)}, "random numbers"),
        ({"loss": 0.1}, r"random faults (loss)"),
        ({"quantise_bits": 20}, "kink"),
    ],
)
def test_without_a_linear_map_it_says_why_and_gives_no_number(surfnet, options, why):
    found = stability(surfnet, [0.3], max_rounds=20, **options)
    assert np.isnan([*found.contractions, found.max_step]).all()
    assert (found.slowest, why in found.reason) == ([None], True)


def test_events_and_floor_momentum_leave_only_what_runs_measure(surfnet):
    found = stability(replace(surfnet, events=[Event(5, "leave", route=1)]), [0.3])
    assert "events" in found.reason
    assert 0.6 < found.measured[0] < 0.8
    assert "kink" in stability(qnumdist.with_settings(surfnet, {"min_fidelity": 0.95}), [1], **BRIEF).reason


def test_a_prediction_that_its_run_contradicts_is_withdrawn(surfnet):
    def update(link, step):
        """Quick only very near the optimum, where a run has already ended."""
        return link.price * link.ratio ** np.where(abs(link.ratio - 1) < 1e-5, step, step / 20)

    found = stability(surfnet, [1], rule=Rule("sluggish", update), tol=1e-5)
    assert (math.isnan(found.contractions[0]), found.measured[0] > 0.9) == (True, True)
    assert "far more slowly" in found.reason


def test_a_step_too_small_to_tell_from_a_tie_gets_no_number(surfnet):
    found = stability(surfnet, [1e-6, 1e-3], **BRIEF)
    assert math.isnan(found.contractions[0])
    assert 1 - found.contractions[1] == pytest.approx(1 - by_hand(surfnet, 1e-3), rel=0.02)


@pytest.mark.slow
def test_the_command_chooses_a_range_and_saves_its_figure(cli):
    found = cli("stability", "surfnet", "--json", "--out", "out").json
    assert found == json.loads(Path("out/stability.json").read_text())
    assert min(found["steps"]) < 0.1 * found["max_step"] < found["max_step"] < max(found["steps"])
    assert found["statuses"][-1] != "converged"
    assert found["measured"][-1] is None
    assert Path("out/stability.png").stat().st_size > 10_000
    assert "0.7470" in cli("stability", "surfnet", "--step", "0.3").out
    assert cli("stability", "surfnet", "--step", "fast").code == 2


def test_the_figure_has_the_prediction_the_measurements_and_the_edge(surfnet):
    found = stability(surfnet, [1.6, 0.3, 2.2])
    lines = {line.get_label(): line.get_xydata() for line in plots.stability(found).lines}
    pyplot.close("all")
    assert lines["predicted"][:, 0] == pytest.approx([0.3, 1.6, found.max_step, 2.2])
    assert lines["measured in a run"][:2, 1] == pytest.approx(found.measured[:2])
    assert lines["edge, at step 1.875"][0, 0] == found.max_step
    with pytest.raises(InputError, match="not what"):
        plots.stability(simulate(surfnet))
