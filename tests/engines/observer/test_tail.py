"""The contraction that is fitted to a run's tail."""

import math

import numpy as np
import pytest
from own_algorithms import PlainLink, PlainRoute

import qnumdist
from qnumdist import Algorithm, simulate


def closing_in(target, factor):
    """Its routes ignore their mail, and close in on `target` times the optimum by a known factor."""

    class Route(PlainRoute):
        count = 0

        def update(self, ports, mail):
            reply, self.count = super().update(ports, mail), self.count + 1
            self.rate = target * BEST * np.exp(0.1 * factor**self.count)
            return reply

    return Algorithm("closing", PlainLink, Route)


ONE = qnumdist.Scenario.from_incidence([[1]], 50.0)
BEST = qnumdist.solve(ONE).rates[0]


@pytest.mark.parametrize("factor", [0.3, -0.7, 0.98])
def test_it_is_the_factor_by_which_the_error_shrinks(factor):
    run = simulate(ONE, algorithm=closing_in(1, factor), max_rounds=80, reference=False)
    assert run.contraction == pytest.approx(abs(factor), abs=1e-3)


def test_there_is_none_without_a_steady_fall_towards_the_optimum(surfnet):
    assert math.isnan(simulate(ONE, algorithm=closing_in(0.5, 0.8), max_rounds=60).contraction)
    for options in ({"max_rounds": 6}, {"step": 2.5}, {"load_noise": 0.01, "max_rounds": 200}):
        assert math.isnan(simulate(surfnet, **options).contraction)


def test_runs_and_studies_record_it(surfnet, cli):
    fitted = cli("run", "surfnet", "--rule", "momentum", "--json").json["contraction"]
    assert fitted == pytest.approx(
        0.5**0.5, abs=0.02
    )  # The heavy ball rings down by the root of its inertia.
    study = qnumdist.sweep({"scenario": surfnet, "rule": "momentum", "max_rounds": [3, 500]}, "out", jobs=1)
    assert qnumdist.load_results("out").table["contraction"] == [None, fitted]
    assert study.table["contraction"][1] == fitted
