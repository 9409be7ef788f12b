"""The paper's three panels for a measure: f, the curvature of ln f, and Condition 2."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnumdist.measures.builtin import find_measure
from qnumdist.measures.convexity import check_measure, condition_2_margin, log_curvature
from qnumdist.measures.measure import Measure
from qnumdist.plots.lettering import literal, with_fonts
from qnumdist.plots.style import COLOURS, GUIDE, prepared


def measure(measure: str | Measure, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw why a measure is or is not convex enough, against the Werner parameter, and return the axes.

    The three panels show the measure f, the curvature of ln f, and the margin of Condition 2, which holds
    where its curve is not negative.

    Args:
        measure: The name of a built-in measure, or a `Measure`.
        axes: Three Matplotlib axes to draw on. New ones are made if none are given.
    """
    measure = find_measure(measure)
    report = check_measure(measure)
    if axes is None:
        from matplotlib import pyplot

        axes = list(pyplot.subplots(1, 3, figsize=(11, 3), layout="constrained")[1])
    value, bend, margin = map(prepared, axes)

    werner = np.linspace(0, 1, 501)
    with np.errstate(all="ignore"):
        value.plot(werner, np.nan_to_num(measure(werner)), color=COLOURS[0])
    value.set_ylabel("$f(u)$")
    with_fonts(value.set_title(literal(measure.name, 30)))
    _mark(value, report.threshold, "threshold")
    if report.convex_from > report.threshold:
        _mark(value, report.convex_from, "convex from")

    # F″ falls without limit at the threshold, which would flatten the part that matters.
    start = report.threshold + 0.3 * ((report.inflection or 1) - report.threshold)
    werner = np.linspace(start, 1 - 1e-3, 500)
    bend.plot(werner, log_curvature(measure, werner), color=COLOURS[0])
    bend.set(ylabel="$F''(u)$", title=r"curvature of $F = \ln f$")
    bend.axhline(0, **GUIDE)

    margin.set(ylabel="$g(u)$", title=f"Condition 2 {'holds' if report.condition_2 else 'fails'}")
    werner = np.linspace(report.inflection or start, 1 - 1e-6, 500)[1:]
    werner = werner[log_curvature(measure, werner) > 1e-6]
    if report.inflection is not None:
        _mark(bend, report.inflection, "inflection")
    if werner.size:
        margin.plot(werner, condition_2_margin(measure, werner), color=COLOURS[0])
        margin.axhline(0, **GUIDE)
    else:
        margin.text(0.5, 0.5, "$F$ is concave throughout:\nnothing to check", ha="center", va="center")
        margin.set(xticks=[], yticks=[])
    for ax in axes:
        ax.set_xlabel("Werner parameter $u$")
        if len(ax.get_xticks()):
            ax.locator_params(axis="x", nbins=5)
    return axes


def _mark(ax: Axes, werner: float, name: str) -> None:
    if werner > 0:
        ax.axvline(werner, **GUIDE)
        frame = ax.get_xaxis_transform()
        ax.text(
            werner, 0.97, f"{name} \n{werner:.6f} ", transform=frame, ha="right", va="top", fontsize="small"
        )


def measures_figure(measures: Sequence[Measure]) -> Figure:
    figure = Figure(figsize=(11, 2.8 * len(measures)), layout="constrained")
    for each, row in zip(measures, figure.subplots(len(measures), 3, squeeze=False), strict=True):
        measure(each, list(row))
    return figure
