"""The command `plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.terminal import say
from qnumdist.errors import InputError

ResultsFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The --out folder of run, sweep or compare.")
]
Names = Annotated[
    list[str] | None,
    typer.Option("--name", metavar="OLD=NEW", help="Show a scenario or method by another name. Repeatable."),
]


def plot(
    folder: ResultsFolder,
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
    x: Annotated[
        str | None,
        typer.Option(
            "--x", help="The cost: rounds, messages, numbers or time. By default, that of the ranking."
        ),
    ] = None,
    width_in: Annotated[
        float | None, typer.Option(metavar="INCHES", help="Fit a paper: 3.4 for a column, 7 for a page.")
    ] = None,
    names: Names = None,
) -> None:
    """Draw saved results again, without running anything."""
    from qnumdist.plots.figures import save_figures

    for path in save_figures(folder, format=format.lower(), x=x, width_in=width_in, names=parse_names(names)):
        say(f"saved {path}")


def parse_names(given: Sequence[str] | None) -> dict[str, str]:
    names: dict[str, str] = {}
    for text in given or ():
        old, _, new = text.rpartition("=")  # A generated scenario has equals signs in its own name.
        if not old.strip():
            raise InputError(f"--name is {text!r}; give OLD=NEW, as in surfnet=SURFnet")
        if old.strip() in names:
            raise InputError(f"--name {old.strip()} is repeated; keep one")
        names[old.strip()] = new.strip()
    return names
