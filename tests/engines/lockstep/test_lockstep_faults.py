import numpy as np
import pytest
from networks import assert_true_bounds, known_optima, random_scenario
from own_algorithms import WIDE, PlainLink, PlainRoute, assert_same_iterates
from scipy.stats import ttest_ind

import qnumdist
from qnumdist import Algorithm, simulate
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.engines.execution import fastest_engine
from qnumdist.engines.lockstep import cohorts
from qnumdist.engines.options import Options


class CountingRoute(PlainRoute):
    """Its step depends on how often it has acted, so routes that start apart cannot share an object."""

    count = 0

    def update(self, ports, mail):
        self.count, held = self.count + 1, self.fidelity_price
        bids, _ = super().update(ports, mail)
        self.fidelity_price = held + (self.fidelity_price - held) / self.count**0.5
        return bids, ports.to_all(self.fidelity_price)


EVERY = [*ALGORITHMS, WIDE, Algorithm("counting", PlainLink, CountingRoute)]
FIBRE = {"fibre_delay": True, "period_ms": 0.2}
CERTAIN = [
    {"delay_ms": 25, "duplicate": 1},
    {**FIBRE, "quantise_bits": 12},
    {"delay_ms": 7, "send_threshold": 0.02},
]


def both(scenario, **options):
    return [simulate(scenario, engine=engine, history=True, **options) for engine in ("event", "lockstep")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("faults", CERTAIN, ids=str)
@pytest.mark.parametrize("algorithm", EVERY, ids=lambda each: getattr(each, "name", each))
def test_without_chance_the_engines_give_the_same_iterates(algorithm, faults):
    measures = ["secret-key", "teleportation"]
    scenario = qnumdist.generate("waxman", 9, routes=12, measure=measures, min_fidelity=0.9)
    spread = 0.3 * (algorithm is not WIDE)
    assert_same_iterates(*both(scenario, algorithm=algorithm, max_rounds=30, start_spread=spread, **faults))


def test_links_forget_and_learn_again_alike():
    links = [qnumdist.Link("far", 50.0, length_km=500), qnumdist.Link("shared", 50.0, length_km=1)]
    routes = [qnumdist.Route(1, ["shared", "far"]), qnumdist.Route(2, ["far", "shared"])]
    event, lockstep = both(
        qnumdist.Scenario(links, routes), algorithm=WIDE, forget_after=8, max_rounds=60, **FIBRE
    )
    assert lockstep.messages < 8 * 60
    assert_same_iterates(event, lockstep)


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        {"loss": 0.3, "delay_ms": 5, "jitter_ms": 30},
        {"burst_loss": 0.3, "duplicate": 0.3, "jitter_ms": 20, "load_noise": 0.05},
    ],
    ids=str,
)
def test_with_chance_they_agree_in_distribution(faults):
    scenario, rounds = known_optima()["mixed"][0], 25
    samples = []
    for seed in range(50):
        traces = [
            run.trace
            for run in both(scenario, seed=seed, tol=0, max_rounds=rounds, reference=False, **faults)
        ]
        samples.append(
            [
                [*np.log(each["mean_gap"][[12, rounds]]), each["lost"][-1], each["stale"][-1]]
                for each in traces
            ]
        )
    assert ttest_ind(*np.swapaxes(samples, 0, 1)).pvalue.min() > 0.005


@pytest.mark.parametrize("algorithm", ["dual", WIDE])
def test_joining_cohorts_changes_nothing(algorithm, monkeypatch):
    scenario = random_scenario(2, routes=60)
    options = {"algorithm": algorithm, "engine": "lockstep", "loss": 0.5, "max_rounds": 40, "history": True}
    joins, joined = [], cohorts.RoutePorts.joined
    monkeypatch.setattr(cohorts.RoutePorts, "joined", lambda *ports: joins.append(1) or joined(*ports))
    together = simulate(scenario, **options)
    monkeypatch.setattr(cohorts.Routes, "_merge", lambda self: None)
    assert len(joins) > 2
    assert_same_iterates(together, simulate(scenario, **options))
    assert_true_bounds(together)


def test_sorting_messages_by_their_wait_changes_nothing(surfnet, monkeypatch):
    options = {"engine": "lockstep", "jitter_ms": 90, "duplicate": 0.3, "max_rounds": 40, "history": True}
    in_passes = simulate(surfnet, **options)
    monkeypatch.setattr("qnumdist.engines.lockstep.lane._FEW_WAITS", 0)
    assert in_passes.trace["stale"][-1] > 100
    assert_same_iterates(in_passes, simulate(surfnet, **options))


def test_total_loss_and_endless_delay_are_outcomes(surfnet):
    for faults in ({"loss": 1}, {"burst_loss": 1}, {"delay_ms": 1e15, "jitter_ms": 1e15, "period_ms": 1e-9}):
        assert simulate(surfnet, engine="lockstep", max_rounds=120, **faults).status == "max-rounds"


def test_studies_take_lockstep_where_it_is_faster_and_exact(surfnet):
    large = qnumdist.generate("grid", 5, routes=100)
    cases = [(surfnet, {}), (large, {"loss": 0.3}), (surfnet, {"loss": 0.3}), (large, {"loss": 0.98})]
    assert [fastest_engine(each, Options(**faults)) for each, faults in cases] == ["lockstep"] * 2 + [
        "event"
    ] * 2


def test_fibre_delay_that_would_make_links_forget_takes_the_event_engine():
    scenario = qnumdist.generate("grid", 5, routes=100)
    engines = [fastest_engine(scenario, Options(fibre_delay=True, period_ms=each)) for each in (1, 1e-4)]
    assert engines == ["lockstep", "event"]
