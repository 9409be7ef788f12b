"""The cost of reaching the tolerance, against the step or any other number that runs differ in."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from qnumdist.errors import InputError, unknown
from qnumdist.plots.grouping import Chart, Series, chart
from qnumdist.plots.labels import axis_label, cost_label
from qnumdist.plots.legends import Key, explain, key_of, sample
from qnumdist.plots.lettering import literal, with_fonts
from qnumdist.plots.style import GUIDE, log_ticks, prepared, scale_across, scaled
from qnumdist.plots.traces import require
from qnumdist.plots.traits import Group, Runs, is_number, runs_of, split, traced

SIZES = ("routes", "links")
_FAILURES = {
    "max-rounds": ("o", "out of rounds"),
    "diverged": ("x", "diverged"),
    "interrupted": ("4", "interrupted"),
    "crashed": ("+", "crashed"),
}


def rounds_to_tolerance(runs: Runs, ax: Axes | None = None, *, x: str = "step", y: str = "rounds") -> Axes:
    """Draw what it cost to converge against a setting, such as the step, and return the axes.

    Over seeds it shows the median and the range, in both of which a failure counts as slowest. Failures are
    marked along the top.

    Args:
        runs: A list of runs, or the results of a study.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: A numeric option, a "param.NAME" or a "set.KEY"; or "routes" or "links" for the scenario's size.
        y: The cost: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    groups = traced(runs)
    require(runs_of(groups), y)
    drawn = speed_chart(groups, x)
    ax = prepared(ax)
    explain(ax, draw_speed([ax], drawn, x, y))
    return ax


def speed_chart(groups: Sequence[Group], x: str, panels: Sequence[str] | None = None) -> Chart:
    numeric = dict.fromkeys(
        key for group in groups for key, value in group.traits.items() if is_number(value)
    )
    if x not in (*numeric, *SIZES):
        raise InputError(unknown("axis", x, (*numeric, *SIZES)))
    if x not in SIZES:
        return chart([group for group in groups if is_number(group.traits.get(x))], along=[x], panels=panels)
    # Scenarios lie on one curve only if their sizes tell them apart.
    apart = len({_place(group, x) for group in groups}) == len(split(groups, ["scenario"]))
    return chart(groups, along=["scenario"] if apart else [], panels=panels)


def draw_speed(axes: Sequence[Axes], drawn: Chart, x: str, y: str) -> Key:
    """Draw a panel of the chart on each of `axes`, which share their scales, and return their key."""
    groups = drawn.groups
    costs = [cost for group in groups for cost in group.costs(y) if 0 < cost < np.inf]
    low, high = min(costs, default=1) / 1.3, max(costs, default=10) * 1.3
    rows = max(len(_failing(panel)) for panel in drawn.panels.values())
    # Failures get this share of the height, above the scale, and a little more in small panels.
    strip = min(0.025 * rows + (0.11 if len(axes) < 5 else 0.2), 0.33) if rows else 0.0
    places = [_place(group, x) for group in groups]
    for ax, panel in zip(axes, drawn.panels.values(), strict=True):
        for each in panel:
            _draw(ax, each, x, y, high)
        _mark_failures(ax, panel, x, strip)
        if strip:
            ax.axhline(high, **GUIDE)
        ax.set_ylabel(cost_label(runs_of(groups), y))
        with_fonts(ax.set_xlabel(literal(axis_label(x))))
    ax, top = axes[0], low * (high / low) ** (1 / (1 - strip))
    ax.set(yscale="log", ylim=(low, top))
    log_ticks(ax.yaxis)
    ticks = ax.yaxis.get_major_locator().tick_values(low, high) if costs else []
    # A tick just beneath the strip would run into the word "failed".
    clear = (high * top) ** 0.5 / (top / low) ** (0.2 if len(axes) > 4 else 0.12) if strip else high
    whole = [tick for tick in ticks if low <= tick <= min(clear, high) and (y == "time" or tick % 1 == 0)]
    names = {tick: EngFormatter(sep="")(tick) for tick in whole}
    names |= {(high * top) ** 0.5: "failed"} if strip else {}
    ax.set_yticks(list(names), list(names.values()))
    scale_across(ax, places)
    key = key_of(drawn)
    for status, (marker, label) in _FAILURES.items():
        if any(status in group.statuses for group in groups):
            key.handles.append(sample(label, color="black", marker=marker, fillstyle="none", linestyle=""))
    return key


def _place(group: Group, x: str) -> float:
    return float(len(group.runs[0].summary[x]) if x in SIZES else group.traits[x])


def _draw(ax: Axes, series: Series, x: str, y: str, high: float) -> None:
    """The line breaks where half the seeds or more failed. Where any did, the band reaches up to `high`."""
    groups = sorted(series.groups, key=lambda group: _place(group, x))
    places = [_place(group, x) for group in groups]
    rows = [(min(costs := group.costs(y)), group.median(y), min(max(costs), high)) for group in groups]
    least, middle, most = np.where(np.isfinite(rows), rows, np.nan).T
    if any(len(group.statuses) > 1 for group in groups):
        ax.fill_between(places, least, most, color=series.look["color"], alpha=0.2, linewidth=0)
    ax.plot(
        places,
        middle,
        **series.look,
        linewidth=scaled(1.5),
        markersize=scaled(4),
        label=literal(series.label),
    )


def _failing(panel: Sequence[Series]) -> list[Series]:
    return [each for each in panel if any(_FAILURES.keys() & group.statuses for group in each.groups)]


def _mark_failures(ax: Axes, panel: Sequence[Series], x: str, strip: float) -> None:
    """Each curve that has failures gets a row of its own, in a strip above the scale."""
    failing = _failing(panel)
    for row, each in enumerate(failing, start=1):
        for status, (marker, _) in _FAILURES.items():
            if failed := [group for group in each.groups if status in group.statuses]:
                ax.plot(
                    [_place(group, x) for group in failed],
                    [1 - strip * row / (len(failing) + 1)] * len(failed),
                    marker,
                    color=each.look["color"],
                    fillstyle="none",
                    markersize=scaled(4),
                    markeredgewidth=scaled(0.9),
                    transform=ax.get_xaxis_transform(),
                )
