"""The command `measures`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import AsJson
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.terminal import say, show_table, tell
from qnumdist.formats.results.json_output import to_json
from qnumdist.formats.text import write_atomically
from qnumdist.measures.builtin import MEASURES, find_measure
from qnumdist.measures.convexity import GRID_POINTS, check_measure

_CAVEAT = f"The check is numerical, on {GRID_POINTS:,} points refined by bisection; it is not a proof."


def measures(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[MEASURE]...", help="All if not given.")
    ] = None,
    figure: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the paper's three panels to a .png, .pdf or .svg."),
    ] = None,
    as_json: AsJson = False,
    plugins: PluginFiles = None,
) -> None:
    """Check the paper's convexity conditions, and the exact convex range, for each measure."""
    own = load_plugins(plugins).measures
    chosen = [find_measure(name, own) for name in names or ()] or [*MEASURES.values(), *own]
    reports = {measure.name: check_measure(measure) for measure in chosen}
    if figure is not None:
        from qnumdist.plots.style import render
        from qnumdist.plots.theorems import measures_figure

        write_atomically(figure, render(measures_figure(chosen), figure.suffix.lower().removeprefix(".")))
        say(f"saved {figure}")
    if as_json:
        print(to_json({name: asdict(report) for name, report in reports.items()}), end="")
        say(_CAVEAT)
        return
    show_table(
        ["measure", "threshold", "inflection", "Condition 1", "Condition 2", "convex from"],
        ([name, *map(_cell, asdict(report).values())] for name, report in reports.items()),
    )
    tell(
        "Numbers are Werner parameters. Conditions 1 and 2 are sufficient; 'convex from' is the exact range."
    )
    tell(_CAVEAT)


def _cell(value: float | bool | None) -> str:
    if isinstance(value, bool):
        return "holds" if value else "fails"
    return "none" if value is None else f"{value:.6f}"
