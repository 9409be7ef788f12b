"""Saves the standard figures of a results folder."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from qnumdist.errors import number
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record
from qnumdist.formats.text import naming
from qnumdist.plots.one_run import run_figures
from qnumdist.plots.saved import open_saved
from qnumdist.plots.sheet import WIDTH_RANGE, overflows_page, type_for
from qnumdist.plots.study import study_figures
from qnumdist.plots.style import FORMATS, render, require_format
from qnumdist.plots.topology import network_figure
from qnumdist.plots.traces import has, require
from qnumdist.plots.traits import grouped, runs_of, with_rounds

RUN_FIGURES = ("convergence", "transient", "network")
STUDY_FIGURES = ("gap", "rounds", "comparison", "heat_map", "transient", "routes", "profile", "network")


def save_figures(
    folder: str | os.PathLike[str],
    *,
    format: str = "png",
    x: str | None = None,
    width_in: float | None = None,
    names: Mapping[str, str] | None = None,
) -> list[Path]:
    """Draw the figures that suit a saved run or study, save them in its folder, and return their paths.

    Nothing is run again. It warns of runs that are unfinished, crashed or damaged, and draws the rest.

    Args:
        folder: Where `save_run`, `sweep` or `compare` saved the results.
        format: "png", "pdf" or "svg".
        x: The cost: "rounds", "messages", "numbers" sent, or simulated "time". By default it is the one that
            `compare` ranked by, or else rounds.
        width_in: The exact width in inches, such as 3.4 for a column. Type is then in a paper's sizes.
        names: Display names for scenarios and methods, by the names that the figures would show otherwise.
    """
    require_format(format)
    if width_in is not None:
        width_in = number("width_in", width_in, *WIDTH_RANGE)
    saved, output = open_saved(folder, names), OutputFolder(folder)
    x, runs = saved.cost if x is None else x, runs_of(with_rounds(saved.groups))
    with naming(folder):
        require(runs, x)
    with type_for(width_in):
        if (output.path / STUDY_INDEX).exists():
            figures = dict(study_figures(saved, x, width_in))
        else:
            figures = dict(run_figures(saved.groups[0], x, width_in, transient=has(runs, "violations")))
        if network := network_figure(saved.groups, width_in):
            figures["network"] = network
        if width_in and (tall := [name for name, figure in figures.items() if overflows_page(figure)]):
            advice = "give a greater width, shorter display names or fewer cases"
            warnings.warn(
                f"{folder}: {' and '.join(tall)} may be too tall for a page; {advice}", stacklevel=2
            )
        output.claim(f"{name}.{format}" for name in figures)
        _discard(output, {*RUN_FIGURES, *STUDY_FIGURES} - figures.keys())
        return _write(output, figures.items(), format)


def save_run_figures(record: Record, output: OutputFolder) -> list[Path]:
    """Save the figures of `run --out`. It draws `transient` only if there were events or violations."""
    eventful = bool(record.summary["events"] or record.trace["violations"].any())
    _discard(output, RUN_FIGURES)
    with type_for(None):
        return _write(output, run_figures(grouped(record)[0], "rounds", None, transient=eventful), "png")


def _discard(output: OutputFolder, names: Iterable[str]) -> None:
    output.discard(f"{name}.{format}" for name in names for format in FORMATS)


def _write(output: OutputFolder, figures: Iterable[tuple[str, Figure]], format: str) -> list[Path]:
    return [output.write(f"{name}.{format}", render(figure, format)) for name, figure in figures]
