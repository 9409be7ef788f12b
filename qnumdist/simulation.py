"""`simulate`: one run, from options as a user gives them."""

import os
from typing import Any

from qnumdist.engines.execution import execute
from qnumdist.engines.observer.observer import Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.formats.results.message_log import logging_to
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario, require_scenario


def simulate(
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    log: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Run:
    """Let the agents look for the optimum. Takes the options of `qnumdist run` as keywords.

    The usual ones are `algorithm`, `rule`, `step`, `engine`, `tol`, `max_rounds`, `seed`, `delay_ms`,
    `jitter_ms`, `clock_jitter` and `loss`. `progress(round, mean_gap)` follows the rounds of the trace.
    `log` names a CSV file for every message. Not converging is a `status` of the result, not an error.
    """
    scenario, checked = require_scenario(scenario), Options.of(with_saved_start(options))
    with logging_to(log) as messages:
        return execute(scenario, checked, progress=progress, log=messages)
