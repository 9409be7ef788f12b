"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.terminal import say

ResultsFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The --out folder of run, sweep or compare.")
]


def plot(
    folder: ResultsFolder,
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
    x: Annotated[str, typer.Option("--x", help="Plot against rounds, messages, numbers or time.")] = "rounds",
    width_in: Annotated[
        float | None, typer.Option(metavar="INCHES", help="Fit a paper: 3.4 for a column, 7 for a page.")
    ] = None,
) -> None:
    """Draw saved results again, without running anything."""
    from qnumdist.plots.figures import save_figures

    for path in save_figures(folder, format=format.lower(), x=x, width_in=width_in):
        say(f"saved {path}")
