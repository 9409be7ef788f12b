"""The command `run`."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from qnumdist.cli.allocation_output import finish
from qnumdist.cli.arguments import (
    AsJson,
    Everything,
    OutFolder,
    Parameters,
    ScenarioName,
    one_value_each,
    with_run_options,
)
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.settings import Settings, parse_settings
from qnumdist.cli.terminal import progress_bar, say
from qnumdist.engines.execution import execute, refuse_mismatch
from qnumdist.engines.observer.observer import Progress
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.formats.results.message_log import logging_to
from qnumdist.formats.results.run_folder import claim_for_run, write_run
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.formats.scenarios.reader import load
from qnumdist.formats.text import naming
from qnumdist.network.scenario import Scenario
from qnumdist.network.settings import with_settings
from qnumdist.problem.feasibility import require_feasible
from qnumdist.studies.single_runs import record_of


@with_run_options()
def run(
    name: ScenarioName,
    out: OutFolder = None,
    as_json: AsJson = False,
    everything: Everything = False,
    settings: Settings = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a CSV row for every message.")
    ] = None,
    plugins: PluginFiles = None,
    parameters: Parameters = None,
    **given: Any,
) -> None:
    """Let link and route agents find the optimum, and certify how close they get."""
    scenario, options = scenario_and_options(name, settings, plugins, parameters, given)
    with naming(name):
        refuse_mismatch(scenario, options)
        require_feasible(scenario)
    folder = None if out is None else claim_for_run(out)
    if folder is not None:
        folder.claim(["convergence.png", "transient.png"])
    with progress_bar() as advance, logging_to(log) as messages:
        follow = _follower(advance, options)
        result = execute(scenario, options, progress=follow, keep_interrupted=True, log=messages)
    if folder is not None:
        from qnumdist.plots.figures import save_run_figures

        try:
            write_run(record := record_of(result), folder.path)
            for path in save_run_figures(record, folder):
                say(f"saved {path}")
        except InputError:  # A file was opened during the run, which is still worth showing.
            with suppress(typer.Exit):
                finish(result, as_json, everything)
            raise
    finish(result, as_json, everything)


def scenario_and_options(
    name: str, settings: Settings, plugins: PluginFiles, parameters: Parameters, given: dict[str, Any]
) -> tuple[Scenario, Options]:
    """Read what a command on one scenario with one method was given."""
    own = load_plugins(plugins)
    given = with_saved_start({**given, "parameters": one_value_each(parameters)})
    options = Options.of(given, own.rules, own.algorithms)
    for warning in options.without_effect(given["rule"]):
        say(f"warning: {warning}")
    scenario = load(name, measures=own.measures)
    return with_settings(scenario, parse_settings(settings), measures=own.measures), options


def _follower(advance: Callable[[float, str], None], options: Options) -> Progress:
    """The bar shows whichever end is nearer: the tolerance, on a log scale, or the last round."""

    def follow(round_number: int, mean_gap: float) -> None:
        closed = math.log(mean_gap) / math.log(options.tol) if 0 < options.tol < 1 and mean_gap > 0 else 0.0
        words = f"round {round_number}, mean gap {mean_gap:.1e}{'; confirming' * (mean_gap <= options.tol)}"
        advance(max(closed, round_number / options.max_rounds), words)

    return follow
