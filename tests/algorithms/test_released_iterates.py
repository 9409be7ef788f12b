"""Published curves must repeat. saved/iterates.json is from release 0.1.0: never regenerate it."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from networks import FAULTS, known_optima

from qnumdist import Event, simulate

EVENTS = [
    Event(8, "leave", route=2),
    Event(12, "restart", link=4, silent_rounds=3),
    Event(16, "change", route=3, weight=2),
    Event(20, "join", route=2),
    Event(24, "restart", route=1, silent_rounds=2),
]
SETTINGS = {
    "event": {},
    "lockstep": {"engine": "lockstep"},
    "faults": {**FAULTS, "seed": 3},
    "events": {"loss": 0.2, "burst_loss": 0.1, "duplicate": 0.2, "jitter_ms": 15, "seed": 5},
    "imprecise events": {"send_threshold": 1e-3, "quantise_bits": 20, "load_noise": 0.01, "seed": 7},
}


def iterates(algorithm, setting):
    scenario = replace(known_optima()["floors"][0], events=EVENTS if "events" in setting else ())
    run = simulate(scenario, algorithm=algorithm, tol=0, max_rounds=40, **SETTINGS[setting])
    columns = [run.trace[name] for name in ("utility", "dual_bound", "messages", "lost", "stale")]
    columns += [run.rate_history["1"], run.price_history["4"]]
    return [float(column[moment]) for column in columns for moment in (1, 10, 22, 40)]


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("algorithm", ["dual", "primal", "primal-dual"])
def test_a_seed_gives_the_released_iterates(algorithm, setting):
    released = json.loads((Path(__file__).parents[1] / "saved" / "iterates.json").read_text())
    assert iterates(algorithm, setting) == pytest.approx(released[f"{algorithm}, {setting}"], rel=1e-10)
