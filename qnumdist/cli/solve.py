"""The command `solve`."""

from typing import Annotated

import typer

from qnumdist.cli.allocation_output import finish
from qnumdist.cli.arguments import AsJson, Everything, ScenarioName
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.settings import Settings, parse_settings
from qnumdist.formats.scenarios.reader import load
from qnumdist.network.settings import with_settings
from qnumdist.reference import solver


def solve(
    name: ScenarioName,
    tol: Annotated[
        float, typer.Option(help="The gap per unit weight that counts as converged.")
    ] = solver.TOLERANCE,
    settings: Settings = None,
    as_json: AsJson = False,
    everything: Everything = False,
    plugins: PluginFiles = None,
) -> None:
    """Find the optimum centrally, with a certificate."""
    measures = load_plugins(plugins).measures
    scenario = with_settings(load(name, measures=measures), parse_settings(settings), measures=measures)
    finish(solver.solve(scenario, tol=tol), as_json, everything)
