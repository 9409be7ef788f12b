"""The commands `run` and `solve`."""

import math
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from qnumdist.cli.arguments import (
    AsJson,
    OutFolder,
    PluginFiles,
    ScenarioName,
    load_plugins,
    with_run_options,
)
from qnumdist.cli.reports import show_result
from qnumdist.cli.terminal import NOT_CONVERGED, progress_bar, say
from qnumdist.engines.execution import execute, refuse_mismatch
from qnumdist.engines.observer import Progress
from qnumdist.engines.options import NO_RULE, Options
from qnumdist.formats.results.json_output import summarise, to_json
from qnumdist.formats.results.run_folder import claim_for_run, record_of, save_run
from qnumdist.formats.scenarios.reader import load
from qnumdist.formats.text import naming
from qnumdist.problem.allocation import Allocation
from qnumdist.reference import solver

Everything = Annotated[bool, typer.Option("--all", help="Show every route, and the links.")]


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
    options = Options.of(given, own.rules)
    if options.rule == NO_RULE and rule not in (NO_RULE, Options.rule):
        say(f"warning: {options.algorithm} takes plain gradient steps, so --rule {rule} has no effect")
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
    _finish(result, as_json, everything)


def solve(
    name: ScenarioName,
    tol: Annotated[
        float, typer.Option(help="The gap per unit weight that counts as converged.")
    ] = solver.TOLERANCE,
    as_json: AsJson = False,
    everything: Everything = False,
    plugins: PluginFiles = None,
) -> None:
    """Find the optimum centrally, with a certificate."""
    _finish(solver.solve(load(name, measures=load_plugins(plugins).measures), tol=tol), as_json, everything)


def _follower(advance: Callable[[float, str], None], options: Options) -> Progress:
    """The bar shows whichever end is nearer: the tolerance, on a log scale, or the last round."""

    def follow(round_number: int, mean_gap: float) -> None:
        closed = math.log(mean_gap) / math.log(options.tol) if 0 < options.tol < 1 and mean_gap > 0 else 0.0
        advance(
            max(closed, round_number / options.max_rounds), f"round {round_number}, mean gap {mean_gap:.1e}"
        )

    return follow


def _finish(result: Allocation, as_json: bool, everything: bool) -> None:
    if as_json:
        print(to_json(summarise(result)), end="")
    else:
        show_result(result, everything)
    if result.status != "converged":
        if as_json or not sys.stdout.isatty():
            say(result.reason)
        raise typer.Exit(NOT_CONVERGED)
