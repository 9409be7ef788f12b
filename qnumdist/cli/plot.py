"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.terminal import say


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of run, sweep or compare.")],
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
    x: Annotated[str, typer.Option("--x", help="Plot against rounds, messages or time.")] = "rounds",
) -> None:
    """Draw saved results again, without running anything."""
    from qnumdist.plots.figures import save_figures

    for path in save_figures(folder, format=format.lower(), x=x):
        say(f"saved {path}")
