"""`simulate`: one run, from options as a user gives them."""

from typing import Any

from qnumdist.engines.execution import execute
from qnumdist.engines.observer import Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario, require_scenario


def simulate(scenario: Scenario, *, progress: Progress | None = None, **options: Any) -> Run:
    """Let the agents look for the optimum. Takes the options of `qnumdist run` as keywords.

    The usual ones are `algorithm`, `rule`, `step`, `engine`, `tol`, `max_rounds`, `seed`, `delay_ms`,
    `jitter_ms`, `clock_jitter` and `loss`. `progress(round, mean_gap)` follows the rounds of the trace.
    Not converging is a `status` of the result, not an error.
    """
    return execute(require_scenario(scenario), Options.of(with_saved_start(options)), progress=progress)
