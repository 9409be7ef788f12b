"""Saves the standard figures of a results folder."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qnumdist.errors import number
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record
from qnumdist.formats.results.study_folder import load_results
from qnumdist.formats.text import naming
from qnumdist.plots.one_run import convergence_figure, transient_figure
from qnumdist.plots.selection import most_accurate, shortfalls
from qnumdist.plots.sheet import WIDTH_RANGE, Sheet, type_for
from qnumdist.plots.study import study_figures
from qnumdist.plots.style import FORMATS, render, require_format
from qnumdist.plots.topology import can_draw, network, shape_of
from qnumdist.plots.traces import column_for, has, require
from qnumdist.plots.traits import records

RUN_FIGURES = ("convergence", "transient", "network")
STUDY_FIGURES = ("gap", "rounds", "comparison", "transient", "routes", "profile", "network")
Figures = Iterable[tuple[str, Figure]]


def save_figures(
    folder: str | os.PathLike[str], *, format: str = "png", x: str = "rounds", width_in: float | None = None
) -> list[Path]:
    """Draw a saved run or study as `png`, `pdf` or `svg`, against `rounds`, `messages`, `numbers` or `time`.

    With `width_in` each figure is that many inches wide, in type that suits a paper. It warns of runs that
    are unfinished or damaged.
    """
    require_format(format)
    column_for(x)
    if width_in is not None:
        width_in = number("width_in", width_in, *WIDTH_RANGE)
    results, output = load_results(folder), OutputFolder(folder)
    missing = shortfalls(results)
    for words, advice in missing.items():
        warnings.warn(f"{folder}: {words}: {advice}", stacklevel=2)
    with naming(folder):
        runs = records(results)
        require([run for run in runs if run.trace], x)
    with type_for(width_in):
        if (output.path / STUDY_INDEX).exists():
            figures = dict(study_figures(results, x, width_in, "".join(f" ({words})" for words in missing)))
        else:
            figures = dict(_run_figures(runs[0], x, width_in, transient=has(runs, "violations")))
        figures |= _network_figure(runs, width_in)
        output.claim(f"{name}.{format}" for name in figures)
        _discard(output, {*RUN_FIGURES, *STUDY_FIGURES} - figures.keys())
        return _write(output, figures.items(), format)


def save_run_figures(record: Record, output: OutputFolder) -> list[Path]:
    """What `run --out` draws: `transient` only if something happened on the way."""
    eventful = has([record], "violations") and bool(
        record.summary["events"] or record.trace["violations"].any()
    )
    _discard(output, RUN_FIGURES)
    with type_for(None):
        return _write(output, _run_figures(record, "rounds", None, transient=eventful), "png")


def _run_figures(
    record: Record, x: str, width_in: float | None, *, transient: bool
) -> Iterator[tuple[str, Figure]]:
    yield "convergence", convergence_figure(record, x, width_in)
    if transient:
        yield "transient", transient_figure(record, x, width_in)


def _network_figure(runs: Sequence[Record], width_in: float | None) -> dict[str, Figure]:
    best = most_accurate(runs)
    if len({run.scenario_key for run in runs}) > 1 or not can_draw(best):
        return {}
    sheet = Sheet(1, width_in, shape=shape_of(best))
    network(best, sheet.axes[0])
    accuracy = best.summary["mean_gap"]
    words = (
        f"prices at a mean gap of {np.inf if accuracy is None else accuracy:.1g}"
        if best.trace
        else "optimal prices"
    )
    return {"network": sheet.finished(f"{best.scenario}: {words}")}


def _discard(output: OutputFolder, names: Iterable[str]) -> None:
    output.discard(f"{name}.{format}" for name in names for format in FORMATS)


def _write(output: OutputFolder, figures: Figures, format: str) -> list[Path]:
    return [output.write(f"{name}.{format}", render(figure, format)) for name, figure in figures]
