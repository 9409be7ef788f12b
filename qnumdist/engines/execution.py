"""Runs a scenario in the engine that its options choose."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qnumdist.engines.lockstep import run_lockstep
from qnumdist.engines.observer import Observer, Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.engines.timeline import stages
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario, require_scenario
from qnumdist.problem.certificate import Certificate


def simulate(scenario: Scenario, *, progress: Progress | None = None, **options: Any) -> Run:
    """Let the agents look for the optimum. Takes the options of `qnumdist run` as keywords.

    The usual ones are `algorithm`, `rule`, `step`, `engine`, `tol`, `max_rounds`, `seed`, `delay_ms`,
    `jitter_ms`, `clock_jitter` and `loss`. `progress(round, mean_gap)` is called after every round.
    Not converging is a `status` of the result, not an error.
    """
    return execute(require_scenario(scenario), Options.of(options), progress=progress)


def execute(
    scenario: Scenario,
    options: Options,
    optima: Sequence[Certificate] | None = None,
    progress: Progress | None = None,
) -> Run:
    refuse_mismatch(scenario, options)
    observer = Observer(scenario, options, stages(scenario, optima), progress)
    with np.errstate(all="ignore"):  # A runaway is the observer's to report.
        if options.engine == "lockstep":
            run_lockstep(options, observer)
        else:
            from qnumdist.engines.event import run_events

            run_events(scenario, options, observer)
        return observer.result()


def refuse_mismatch(scenario: Scenario, options: Options) -> None:
    if options.engine == "lockstep" and scenario.events:
        raise InputError("the lockstep engine cannot honour the scenario's events; use engine event")
    if options.fibre_delay:
        used = {name for route in scenario.routes for name in route.links}
        for link in scenario.links:
            if link.length_km is None and str(link.id) in used:
                raise InputError(f"link {link.id!r} has no length for fibre_delay to use; give it length_km")
