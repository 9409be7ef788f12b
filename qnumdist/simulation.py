"""`simulate`: one run, from options as a user gives them."""

import os
from typing import Unpack

from qnumdist.engines.execution import execute
from qnumdist.engines.keywords import RunKeywords
from qnumdist.engines.observer.observer import Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.engines.signatures import showing_options
from qnumdist.formats.results.message_log import logging_to
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario, require_scenario


@showing_options()
def simulate(
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    log: str | os.PathLike[str] | None = None,
    **options: Unpack[RunKeywords],
) -> Run:
    """Let the link and route agents look for the optimum, and certify every round.

    Args:
        scenario: The network and its routes, from `load`, `generate` or `Scenario`.
        progress: Called with the round and its mean gap, for each round of the trace.
        log: A CSV file to write, with a row for every message.
        **options: Those below, as for `qnumdist run`. `algorithm` and `rule` may be objects of your own.

    Returns:
        A `Run`. Not converging is its `status`, and raises no error.
    """
    scenario, checked = require_scenario(scenario), Options.of(with_saved_start(options))
    with logging_to(log) as messages:
        return execute(scenario, checked, progress=progress, log=messages)
