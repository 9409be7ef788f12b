"""The gap, the error, violations and regret, against rounds, messages, numbers or simulated time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from qnumdist.errors import InputError, unknown
from qnumdist.plots.bands import band
from qnumdist.plots.framing import frame_across, frame_upwards
from qnumdist.plots.grouping import Chart, Series, chart
from qnumdist.plots.legends import Key, explain, key_of, sample
from qnumdist.plots.lettering import literal, small
from qnumdist.plots.style import GUIDE, Look, prepared, scaled
from qnumdist.plots.timeline import mark_events
from qnumdist.plots.traces import AXES, DISTANCES, QUANTITIES, column_for, distance_for, require, tolerance_of
from qnumdist.plots.traits import Group, Runs, runs_of, traced

_BEYOND = "beyond the axes"
_ENDINGS = {"diverged": "x", "interrupted": "4", _BEYOND: ">"}


def gap(
    runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None, y: str | None = None
) -> Axes:
    """Draw how the mean gap falls, with a curve for each setting, and return the axes.

    Runs that differ only in seed become their median, in a band from least to greatest. The runs that
    converged set the scales. A cross marks where a run diverged, and an arrowhead one that leaves the axes.

    Args:
        runs: A run, a list of runs, or the results of a study.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
        log_x: Whether that axis is logarithmic. By default it is if some runs are 15 times as long as others.
        y: "gap" or "error", both per unit weight. By default it is the error only if a run stopped on it.
    """
    if y is not None and y not in DISTANCES:
        raise InputError(unknown("quantity", y, DISTANCES))
    groups = traced(runs)
    return _alone(groups, ax, x, y or distance_for(runs_of(groups)), log_x)


def violations(runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None) -> Axes:
    """Draw how many routes the held rates put below their floor or threshold, and return the axes.

    Args:
        runs: A run, a list of runs, or the results of a study. Seeds are joined as in `gap`.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
        log_x: Whether that axis is logarithmic. By default it is if some runs are 15 times as long as others.
    """
    return _alone(traced(runs), ax, x, "violations", log_x)


def regret(runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None) -> Axes:
    """Draw the utility lost against the optimum, summed over the rounds so far, and return the axes.

    Args:
        runs: A run, a list of runs, or the results of a study, made with `reference` on.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
        log_x: Whether that axis is logarithmic. By default it is if some runs are 15 times as long as others.
    """
    return _alone(traced(runs), ax, x, "regret", log_x)


def _alone(groups: Sequence[Group], ax: Axes | None, x: str, y: str, log_x: bool | None) -> Axes:
    require(runs_of(groups), x, y)
    ax = prepared(ax)
    key = draw_curves([ax], chart(groups), x, y, log_x)
    only_tolerance = [handle.get_label() for handle in key.handles] == ["tolerance"]
    if only_tolerance and not (key.title or key.bar or ax.texts):  # So small a legend fits inside.
        ax.legend(handles=key.handles, frameon=False, fontsize=small())
    else:
        explain(ax, key)
    return ax


def draw_curves(axes: Sequence[Axes], drawn: Chart, x: str, y: str, log_x: bool | None = None) -> Key:
    """Draw a panel of the chart on each of `axes`, which share their scales, and return their key."""
    runs = runs_of(drawn.groups)
    tolerances = {tolerance_of(run, y) for run in runs} - {None}
    tol = tolerances.pop() if len(tolerances) == 1 else None
    log_x = frame_across(axes[0], runs, x, log_x)
    frame_upwards(axes[0], runs, y, tol)
    marks: dict[str, Artist] = {}
    width = scaled(1.5 if max(map(len, drawn.panels.values())) <= 10 else 1.1)
    for ax, panel in zip(axes, drawn.panels.values(), strict=True):
        for each in panel:
            _draw(ax, each, x, y, width, log_x)
        for each in panel:
            marks |= _mark_endings(ax, each, x, y)
        if tol:
            marks["tolerance"] = ax.axhline(tol, **GUIDE, label="tolerance")
        own = runs_of(group for each in panel for group in each.groups)
        if event := mark_events(ax, own, x, labelled=len(axes) == 1 and not log_x):
            marks["event"] = event
        ax.set(xlabel=AXES[x][1], ylabel=QUANTITIES[y][1])
    key = key_of(drawn)
    key.handles += [marks[name] for name in ("tolerance", *_ENDINGS, "event") if name in marks]
    return key


def _draw(ax: Axes, series: Series, x: str, y: str, width: float, log_x: bool) -> None:
    (group,) = series.groups
    curve = band(group, x, y)
    if len(group.statuses) > 1:
        most = np.where(np.isposinf(curve.most), ax.get_ylim()[1], curve.most)
        ax.fill_between(curve.across, curve.least, most, color=series.look["color"], alpha=0.2, linewidth=0)
    end = max(np.flatnonzero(~np.isnan(curve.middle)), default=0) + 1
    shown = min(end, np.searchsorted(curve.across, ax.get_xlim()[1], side="right"))
    markers = (np.geomspace if log_x else np.linspace)(1, max(shown, 1), 7)
    look: Look = series.look | ({} if series.entry else {"marker": ""})
    ax.plot(
        curve.across[:end],
        curve.middle[:end],
        **look,
        linewidth=width,
        markersize=scaled(3.5),
        markevery=np.unique(markers.round() - 1).astype(int),
        label=literal(series.label),
    )


def _mark_endings(ax: Axes, series: Series, x: str, y: str) -> dict[str, Artist]:
    """Mark where runs diverged or were interrupted, and the last that shows of those that leave the axes."""
    right, top = ax.transData.inverted().transform(ax.transAxes.transform((0.99, 0.96)))
    spots: dict[str, list[tuple[float, float]]] = {ending: [] for ending in _ENDINGS}
    for run in runs_of(series.groups):
        along, values = run.trace[column_for(x)], run.trace[QUANTITIES[y][0]]
        row = max(int(np.searchsorted(along, right, side="right")) - 1, 0)
        ending, cut_short = run.summary["status"], along[-1] > ax.get_xlim()[1]
        if cut_short or (ending not in _ENDINGS and values[row] > ax.get_ylim()[1]):
            ending = _BEYOND
        if ending in _ENDINGS:
            spots[ending].append((min(along[-1], right), min(values[row], top)))
    marks: dict[str, Artist] = {}
    for ending, found in spots.items():
        if found:
            size = scaled(5 if ending == _BEYOND else 7)
            look: Look = {"marker": _ENDINGS[ending], "linestyle": "", "markersize": size}
            ax.plot(*np.transpose(found), color=series.look["color"], clip_on=False, **look)
            marks[ending] = sample(ending, color="black", **look)
    return marks
