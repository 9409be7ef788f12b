"""The gap, the error, violations and regret, against rounds, messages, numbers or simulated time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.grouping import Chart, Series, chart
from qnumdist.plots.legends import Key, explain, key_of, sample
from qnumdist.plots.lettering import literal, small
from qnumdist.plots.style import GUIDE, Look, log_ticks, prepared, scaled
from qnumdist.plots.timeline import label_time, log_time, mark_events
from qnumdist.plots.traces import (
    AXES,
    DISTANCES,
    QUANTITIES,
    band,
    column_for,
    distance_for,
    require,
    tolerance_of,
)
from qnumdist.plots.traits import Runs, grouped, traced

_ENDINGS = {"diverged": "x", "interrupted": "4"}


def gap(
    runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None, y: str | None = None
) -> Axes:
    """The mean gap against `rounds`, `messages`, `numbers` or `time`.

    `y` is `gap` or `error`; unless given, it is the error if some run stopped on that. Runs that differ only
    in seed become their median, in a band from least to greatest. A cross marks where a run diverged. Unless
    `log_x` is given, the horizontal axis is logarithmic when some runs are over 15 times as long as others.
    """
    if y is not None and y not in DISTANCES:
        raise InputError(unknown("quantity", y, DISTANCES))
    found = traced(runs)
    return _alone(found, ax, x, y or distance_for(found), log_x)


def violations(runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None) -> Axes:
    """How many routes the held rates put below their floor or threshold. Otherwise as `gap`."""
    return _alone(traced(runs), ax, x, "violations", log_x)


def regret(runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None) -> Axes:
    """The utility lost so far. Otherwise as `gap`."""
    return _alone(traced(runs), ax, x, "regret", log_x)


def _alone(runs: Sequence[Record], ax: Axes | None, x: str, y: str, log_x: bool | None) -> Axes:
    column_for(x)
    require(runs, x, y)
    ax = prepared(ax)
    key = draw_curves([ax], chart(grouped(runs)), x, y, log_x)
    if [handle.get_label() for handle in key.handles] == ["tolerance"] and not (
        key.title or key.bar or ax.texts
    ):
        ax.legend(handles=key.handles, frameon=False, fontsize=small())
    else:
        explain(ax, key)
    return ax


def draw_curves(axes: Sequence[Axes], drawn: Chart, x: str, y: str, log_x: bool | None = None) -> Key:
    """A panel on each of `axes`, which share their scales."""
    groups = [group for each in drawn.series for group in each.groups]
    runs = [run for group in groups for run in group.runs]
    if log_x is None:
        lengths = [max(run.trace[column_for(x)][-1] for run in group.runs) for group in groups]
        log_x = bool(max(lengths) > 15 * min(filter(None, lengths), default=np.inf))
    ceiling = _ceiling(runs, y)
    tolerances = {tolerance_of(run, y) for run in runs} - {None}
    tol = tolerances.pop() if len(tolerances) == 1 else None
    marks: dict[str, Artist] = {}
    crowd = max(map(len, drawn.panels.values()))
    for ax, panel in zip(axes, drawn.panels.values(), strict=True):
        for each in panel:
            _draw(ax, each, x, y, crowd, log_x, marked=bool(each.entry))
        for each in panel:
            marks |= _mark_endings(ax, each, x, y, ceiling)
        if tol:
            marks["tolerance"] = ax.axhline(tol, **GUIDE, label="tolerance")
        own = [run for each in panel for run in each.groups[0].runs]
        if event := mark_events(ax, own, x, labelled=len(axes) == 1 and not log_x):
            marks["event"] = event
        ax.set(xlabel=AXES[x][1], ylabel=QUANTITIES[y][1])
    _scale(axes[0], runs, y, ceiling)
    if tol and len(groups) > 1 and axes[0].get_ylim()[0] < tol / 100:  # One lucky last round is no news.
        axes[0].set_ylim(tol / 100, min(axes[0].get_ylim()[1], 3 * max(tol, _highest(runs, y))))
    label_time(axes[0], runs, x)
    if log_x:
        log_time(axes[0], runs, x)
    key = key_of(drawn)
    key.handles += [marks[name] for name in ("tolerance", *_ENDINGS, "event") if name in marks]
    key.title = seeds_note([len(group.runs) for group in groups])
    return key


def seeds_note(counts: Sequence[int]) -> str:
    if max(counts) == 1:
        return ""
    return f"median and range of {'up to ' * (min(counts) < max(counts))}{max(counts)} seeds"


def _highest(runs: Sequence[Record], y: str) -> float:
    return max(float(np.nanmax(run.trace[QUANTITIES[y][0]])) for run in runs)


def _ceiling(runs: Sequence[Record], y: str) -> float:
    """A run that diverges by many powers of ten must not flatten the rest."""
    column = QUANTITIES[y][0]
    sound = np.concatenate(
        [run.trace[column][: 1 if run.summary["status"] == "diverged" else None] for run in runs]
    )
    return max(1e3, 10 * float(sound[np.isfinite(sound)].max(initial=0)))


def _scale(ax: Axes, runs: Sequence[Record], y: str, ceiling: float) -> None:
    values = [run.trace[QUANTITIES[y][0]] for run in runs]
    if y in DISTANCES:
        if any((each > 0).any() for each in values):
            ax.set_yscale("log")
            log_ticks(ax.yaxis)
    elif y == "violations":
        most = max(1, *(np.nanmax(each) for each in values))
        ax.set_ylim(-0.04 * most, 1.06 * most)
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    elif (ends := [each[-1] for each in values if 0 < each[-1] < np.inf]) and max(ends) > 50 * min(ends):
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(ends))), linscale=0.5)
        ax.yaxis.set_minor_locator(NullLocator())
    if ax.get_ylim()[1] > 3 * ceiling:
        lowest = min(np.min(each[each > 0], initial=ceiling) for each in values)
        ax.set_ylim(max(ax.get_ylim()[0], lowest / 3 if y in DISTANCES else 0), 2 * ceiling)


def _draw(ax: Axes, series: Series, x: str, y: str, crowd: int, log_x: bool, *, marked: bool) -> None:
    runs = series.groups[0].runs
    curve = band(runs, x, y)
    if len(runs) > 1:
        ax.fill_between(
            curve.across, curve.least, curve.most, color=series.look["color"], alpha=0.2, linewidth=0
        )
    end = max(np.flatnonzero(~np.isnan(curve.middle)), default=0) + 1
    own: Look = series.look | ({} if marked else {"marker": ""})
    places = (np.geomspace if log_x else np.linspace)(1, end, 7)
    ax.plot(
        curve.across[:end],
        curve.middle[:end],
        **own,
        linewidth=scaled(1.5 if crowd <= 10 else 1.1),
        markersize=scaled(3.5),
        markevery=np.unique(places.round() - 1).astype(int),
        label=literal(series.label),
    )


def _mark_endings(ax: Axes, series: Series, x: str, y: str, ceiling: float) -> dict[str, Artist]:
    marks: dict[str, Artist] = {}
    for status, marker in _ENDINGS.items():
        if ended := [run.trace for run in series.groups[0].runs if run.summary["status"] == status]:
            look: Look = {"marker": marker, "linestyle": "", "markersize": scaled(7)}
            heights = np.minimum([trace[QUANTITIES[y][0]][-1] for trace in ended], ceiling)
            ax.plot(
                [trace[column_for(x)][-1] for trace in ended], heights, color=series.look["color"], **look
            )
            marks[status] = sample(status, color="black", **look)
    return marks
