from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import assert_true_bounds, known_optima
from own_algorithms import PLAIN, WIDE

import qnumdist
from qnumdist import Event, InputError, simulate

OLD_RUN = Path(__file__).parents[1] / "saved" / "format-1" / "run"


def openings(run):
    return np.array([column[0] for column in run.fidelity_price_history.values()])


@pytest.mark.parametrize("algorithm", ["dual", "primal", PLAIN])
def test_scaled_and_random_starts_are_the_same_in_both_engines(algorithm):
    scenario = qnumdist.generate("grid", 3, routes=400)
    options = {
        "algorithm": algorithm,
        "start_factor": 3,
        "start_spread": 0.5,
        "max_rounds": 2,
        "history": True,
    }
    event, lockstep = (simulate(scenario, engine=engine, **options) for engine in ("event", "lockstep"))
    assert event.rates == pytest.approx(lockstep.rates, rel=1e-9)
    logs = np.log(openings(event))
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(30), 0.5), abs=0.06)
    assert not np.allclose(
        openings(simulate(scenario, engine="lockstep", seed=1, **options)), openings(event)
    )


def test_a_route_that_joins_is_scaled_too(surfnet):
    run = simulate(replace(surfnet, events=[Event(5, "join", route=1)]), start_factor=2, delay_ms=20)
    assert run.fidelity_price_history["1"][[5, 6]] == pytest.approx([0, 20])


@pytest.mark.parametrize("engine", ["event", "lockstep"])
@pytest.mark.parametrize("algorithm", ["dual", "primal", "primal-dual"])
def test_a_start_at_the_optimum_stays_there(algorithm, engine):
    scenario = known_optima()["floors"][0]
    run = simulate(
        scenario, algorithm=algorithm, engine=engine, tol=1e-7, start_from=qnumdist.solve(scenario)
    )
    assert (run.status, run.rounds) == ("converged", 1)
    assert run.trace["mean_gap"][0] < 1e-9


def test_a_saved_run_warms_a_changed_scenario(cli):
    scenario = qnumdist.generate("grid", 4, measure=["secret-key", "negativity"])
    qnumdist.save(scenario, "all.json")
    qnumdist.save_run(simulate(replace(scenario, routes=scenario.routes[:0:-1])), "fewer")
    cold, warm = (cli("run", "all.json", "--json", *flags).json for flags in ([], ["--start-from", "fewer"]))
    assert warm["rounds"] < cold["rounds"]
    assert simulate(scenario, **warm["options"]).utility == warm["utility"]
    assert_true_bounds(simulate(scenario, algorithm=PLAIN, start_from=qnumdist.load_results("fewer")))


def test_a_run_of_the_first_release_is_a_start_too():
    scenario = qnumdist.load(OLD_RUN / "scenario.json")
    assert simulate(scenario, start_from=OLD_RUN).status == "converged"


def test_what_cannot_be_a_start_is_refused(surfnet):
    other = simulate(replace(surfnet, routes=[replace(surfnet.routes[0], id="x")]))
    for options, complaint in [
        ({"start_from": "nowhere"}, "no run is saved here"),
        ({"start_from": 3}, "not one run"),
        ({"start_from": other}, "shares no route"),
        ({"start_factor": 2, "algorithm": WIDE}, "cannot honour start_factor"),
    ]:
        with pytest.raises(InputError, match=complaint):
            simulate(surfnet, **options)
