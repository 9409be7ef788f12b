"""The command `solve`."""

from typing import Annotated

import typer

from qnumdist.cli.allocation_output import finish
from qnumdist.cli.arguments import AsJson, Everything, ScenarioName
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.formats.scenarios.reader import load
from qnumdist.reference import solver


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
    finish(solver.solve(load(name, measures=load_plugins(plugins).measures), tol=tol), as_json, everything)
