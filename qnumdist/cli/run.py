"""The command `run`."""

import math
from collections.abc import Callable
from typing import Any

from qnumdist.cli.allocation_output import finish
from qnumdist.cli.arguments import AsJson, Everything, OutFolder, ScenarioName, with_run_options
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.terminal import progress_bar, say
from qnumdist.engines.execution import execute, refuse_mismatch
from qnumdist.engines.observer import Progress
from qnumdist.engines.options import NO_RULE, Options
from qnumdist.formats.results.run_folder import claim_for_run, record_of, save_run
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.formats.scenarios.reader import load
from qnumdist.formats.text import naming


@with_run_options()
def run(
    name: ScenarioName,
    out: OutFolder = None,
    as_json: AsJson = False,
    everything: Everything = False,
    plugins: PluginFiles = None,
    **given: Any,
) -> None:
    """Let link and route agents find the optimum, and certify how close they get."""
    own, rule = load_plugins(plugins), given["rule"]
    options = Options.of(with_saved_start(given), own.rules)
    if not options.takes_rule and rule not in (*NO_RULE, Options.rule):
        say(f"warning: only dual takes a rule, so --rule {rule} has no effect")
    scenario = load(name, measures=own.measures)
    with naming(name):
        refuse_mismatch(scenario, options)
    folder = None if out is None else claim_for_run(out)
    if folder is not None:
        folder.claim(["convergence.png"])
    with progress_bar() as advance:
        result = execute(scenario, options, progress=_follower(advance, options))
    if folder is not None:
        from qnumdist.plots.one_run import convergence_figure
        from qnumdist.plots.style import render

        save_run(result, folder.path)
        folder.discard(["network.png"])
        figure = render(convergence_figure(record_of(result), "rounds"), "png")
        say(f"saved {folder.write('convergence.png', figure)}")
    finish(result, as_json, everything)


def _follower(advance: Callable[[float, str], None], options: Options) -> Progress:
    """The bar shows whichever end is nearer: the tolerance, on a log scale, or the last round."""

    def follow(round_number: int, mean_gap: float) -> None:
        closed = math.log(mean_gap) / math.log(options.tol) if 0 < options.tol < 1 and mean_gap > 0 else 0.0
        advance(
            max(closed, round_number / options.max_rounds), f"round {round_number}, mean gap {mean_gap:.1e}"
        )

    return follow
