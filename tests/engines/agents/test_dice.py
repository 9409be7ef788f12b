"""`ports.random`."""

from collections import defaultdict

import numpy as np
import pytest
from own_algorithms import PlainLink, PlainRoute, assert_same_iterates
from scipy.stats import kstest

import qnumdist
from qnumdist import Algorithm, Event, Scenario, simulate


class LuckyLink(PlainLink):
    def update(self, ports, mail):
        held, (_, quotes) = self.price, super().update(ports, mail)
        self.price = self.price if held is None else np.where(ports.random() < 0.5, self.price, held)
        return ports.to_all(self.price), quotes


class LuckyRoute(PlainRoute):
    def update(self, ports, mail):
        bids, fidelity_prices = super().update(ports, mail)
        return bids, fidelity_prices * ports.to_all(1 + 1e-3 * (ports.random() - ports.random()))


LUCKY = Algorithm("lucky", LuckyLink, LuckyRoute)


def draws(scenario, **options):
    """By kind and by the agent's own constant."""
    drawn = defaultdict(list)

    class Link(PlainLink):
        def update(self, ports, mail):
            drawn["link", self.rate_constant].append(ports.random())
            return super().update(ports, mail)

    class Route(PlainRoute):
        def update(self, ports, mail):
            drawn["route", self.demand.weight].append(ports.random())
            return super().update(ports, mail)

    simulate(scenario, algorithm=Algorithm("drawing", Link, Route), tol=0, **options)
    return drawn


THREE = Scenario.from_incidence(np.eye(3), [50.0, 60.0, 70.0], weight=[1, 2, 3])


def test_draws_are_uniform_and_independent():
    table = np.array([*draws(THREE, max_rounds=500).values(), *draws(THREE, max_rounds=500, seed=1).values()])
    assert kstest(table.ravel(), "uniform").pvalue > 0.01
    series = np.vstack([table[:, 1:], table[:, :-1]])
    assert abs(np.corrcoef(series) - np.eye(24)).max() < 4 / 500**0.5


def test_draws_depend_on_the_id_and_not_on_order_faults_or_restarts():
    plain = draws(THREE, max_rounds=12)
    other = Scenario(THREE.links[::-1], THREE.routes[:0:-1], events=[Event(4, "restart", link=2)])
    for agent, values in draws(other, max_rounds=12, loss=0.3, clock_jitter=0.1).items():
        assert 5 < len(values) < 14
        assert values[:12] == plain[agent][: len(values)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("faults", [{}, {"fibre_delay": True, "period_ms": 0.2}], ids=str)
def test_both_engines_draw_the_same(faults):
    scenario, options = qnumdist.generate("waxman", 9, routes=20), {"max_rounds": 30, "seed": 5, **faults}
    assert_same_iterates(
        *(simulate(scenario, algorithm=LUCKY, engine=each, **options) for each in ("event", "lockstep"))
    )
