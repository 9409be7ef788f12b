"""The command `generate`."""

from typing import Annotated

import typer

from qnumdist.cli.arguments import each_of
from qnumdist.cli.scenario_output import Floor, Measures, OutFile, Seed, route_count, write_scenario
from qnumdist.network import generators


def generate(
    shape: Annotated[str, typer.Argument(metavar="SHAPE", help=f"One of {', '.join(generators.SHAPES)}.")],
    size: Annotated[
        int, typer.Argument(metavar="SIZE", help="Links, leaves, side of the grid, or Waxman nodes.")
    ],
    out: OutFile,
    routes: Annotated[str | None, typer.Option(metavar="N|all", help="Random pairs, or all pairs.")] = None,
    seed: Seed = 0,
    measures: Measures = None,
    min_fidelity: Floor = None,
    length_km: Annotated[float, typer.Option(help="The mean length of a link.")] = 30.0,
) -> None:
    """Write a scenario of a standard shape."""
    scenario = generators.generate(
        shape,
        size,
        routes=route_count(routes),
        seed=seed,
        length_km=length_km,
        measure=each_of(measures) or "secret-key",
        min_fidelity=min_fidelity,
    )
    write_scenario(scenario, out, [f"Generated with seed {seed}"])
