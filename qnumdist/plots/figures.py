"""The standard figures of a results folder."""

import os
from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path

from matplotlib.figure import Figure

from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record
from qnumdist.formats.results.study_folder import load_results
from qnumdist.formats.text import naming
from qnumdist.plots.curves import column_for, gap
from qnumdist.plots.grouping import describe, is_number, records, split, traits, varying
from qnumdist.plots.one_run import convergence_figure
from qnumdist.plots.speed import rounds_to_tolerance
from qnumdist.plots.style import literal, render, require_format
from qnumdist.plots.topology import can_draw, network
from qnumdist.studies.comparison import score

RUN_FIGURES = ("convergence", "network")
STUDY_FIGURES = ("gap", "rounds", "comparison", "network")
_CURVES_IN_A_PANEL = 10
_MAX_PANELS = 24


def save_figures(folder: str | os.PathLike[str], *, format: str = "png", x: str = "rounds") -> list[Path]:
    """Draw a saved run or study as `png`, `pdf` or `svg`, against `rounds`, `messages` or `time`."""
    require_format(format)
    column_for(x)
    results, output = load_results(folder), OutputFolder(folder)
    with naming(folder):
        runs = records(results)
    is_study = (output.path / STUDY_INDEX).exists()
    figures = dict(_study_figures(runs, x)) if is_study else {"convergence": convergence_figure(runs[0], x)}
    best = min(runs, key=lambda run: run.trace["mean_gap"][-1])
    if len({run.scenario for run in runs}) == 1 and can_draw(best.links):
        figures["network"] = Figure(figsize=(8, 6), layout="constrained")
        title = f"{literal(best.scenario)}: prices at a mean gap of {best.trace['mean_gap'][-1]:.1g}"
        network(best, figures["network"].subplots()).set_title(title)
    output.claim(f"{name}.{format}" for name in figures)
    output.discard(f"{name}.{format}" for name in (*RUN_FIGURES, *STUDY_FIGURES) if name not in figures)
    return [output.write(f"{name}.{format}", render(figure, format)) for name, figure in figures.items()]


def _study_figures(runs: Sequence[Record], x: str) -> Iterator[tuple[str, Figure]]:
    keys = varying(runs)
    yield "gap", _gap_figure(runs, keys, x)
    numeric = [key for key in keys if is_number(traits(runs[0])[key])]
    if not numeric and len({len(run.summary["routes"]) for run in runs}) > 2:
        numeric = ["routes"]
    if numeric:
        figure = Figure(figsize=(8.5, 4.8), layout="constrained")
        rounds_to_tolerance(runs, figure.subplots(), x=numeric[0])
        yield "rounds", _titled(figure, runs, keys)
    if keys == ["method", "step"] and len({run.settings["seed"] for run in runs}) == 1:
        figure = Figure(figsize=(12, 4.4), layout="constrained")
        left, right = figure.subplots(1, 2)
        best = [min(group, key=score) for group in split(runs, ["method"]).values()]
        gap(best, left, x=x).set_title("each at its best step")
        rounds_to_tolerance(runs, right).set_title("sensitivity to the step")
        yield "comparison", _titled(figure, runs, keys)


def _gap_figure(runs: Sequence[Record], keys: Sequence[str], x: str) -> Figure:
    """Many curves are dealt into panels, by as few traits as leave each panel readable."""
    depth = 0
    while (
        depth < len(keys) - 1
        and max(len(split(group, keys)) for group in split(runs, keys[:depth]).values()) > _CURVES_IN_A_PANEL
        and len(split(runs, keys[: depth + 1])) <= _MAX_PANELS
    ):
        depth += 1
    panels = split(runs, keys[:depth])
    columns = 1 if len(panels) == 1 else 2 if len(panels) in (2, 4) else 3
    rows = ceil(len(panels) / columns)
    figure = Figure(figsize=(8.5, 4.8) if columns == 1 else (5.2 * columns, 3.4 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for ax, (values, group) in zip(axes, panels.items(), strict=False):
        gap(group, ax, x=x).set_title(describe(keys[:depth], values))
    for ax in axes[len(panels) :]:
        ax.remove()
    return _titled(figure, runs, keys)


def _titled(figure: Figure, runs: Sequence[Record], keys: Sequence[str]) -> Figure:
    if "scenario" not in keys:
        figure.suptitle(literal(runs[0].scenario))
    return figure
