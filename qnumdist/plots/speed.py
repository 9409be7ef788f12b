"""The cost of reaching the tolerance, against the step or any other number that runs differ in."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.curves import seeds_note
from qnumdist.plots.grouping import Chart, Series, chart
from qnumdist.plots.legends import Key, explain, key_of, sample
from qnumdist.plots.lettering import literal, power_of_ten, with_fonts
from qnumdist.plots.style import GUIDE, log_ticks, prepared, scale_across, scaled
from qnumdist.plots.traces import column_for, require, stopped_on
from qnumdist.plots.traits import Group, Runs, axis_label, grouped, is_number, split, traced

SIZES = ("routes", "links")
_FAILURES = {
    "max-rounds": ("o", "out of rounds"),
    "diverged": ("x", "diverged"),
    "interrupted": ("4", "interrupted"),
}


def rounds_to_tolerance(runs: Runs, ax: Axes | None = None, *, x: str = "step", y: str = "rounds") -> Axes:
    """`x` is a numeric option, a `set.KEY`, or `routes` or `links` for the size of the scenario.

    `y` may also be `messages`, `numbers` or `time`. Over seeds it shows the median, in which a failure counts
    as slowest, and the range of the runs that converged. Failures are marked along the top.
    """
    found = traced(runs)
    column_for(y)
    require(found, y)
    drawn = speed_chart(grouped(found), x)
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
    """A panel on each of `axes`, which share their scales."""
    groups = [group for each in drawn.series for group in each.groups]
    runs = [run for group in groups for run in group.runs]
    costs = [cost for run in runs if 0 < (cost := cost_of(run, y)) < np.inf]
    low, high = min(costs, default=1) / 1.3, max(costs, default=10) * 1.3
    rows = max(len(_failing(panel)) for panel in drawn.panels.values())
    strip = min(0.025 * rows + 0.11, 0.3) if rows else 0.0
    places = [_place(group, x) for group in groups]
    for ax, panel in zip(axes, drawn.panels.values(), strict=True):
        for each in panel:
            _draw(ax, each, x, y)
        _mark_failures(ax, panel, x, strip)
        if strip:
            ax.axhline(high, **GUIDE)
        ax.set_ylabel(_label(runs, y))
        with_fonts(ax.set_xlabel(literal(axis_label(x))))
    ax, top = axes[0], low * (high / low) ** (1 / (1 - strip))
    ax.set(yscale="log", ylim=(low, top))
    log_ticks(ax.yaxis)
    ticks = [
        tick for tick in ax.yaxis.get_major_locator().tick_values(low, high) if costs and low <= tick <= high
    ]
    names = {tick: EngFormatter(sep="")(tick) for tick in ticks if y == "time" or tick % 1 == 0}
    names |= {(high * top) ** 0.5: "failed"} if strip else {}
    ax.set_yticks(list(names), list(names.values()))
    scale_across(ax, places)
    key = key_of(drawn)
    key.title = seeds_note([len(group.runs) for group in groups])
    for status, (marker, label) in _FAILURES.items():
        if any(run.summary["status"] == status for run in runs):
            key.handles.append(sample(label, color="black", marker=marker, fillstyle="none", linestyle=""))
    return key


def cost_of(run: Record, y: str) -> float:
    return float(run.trace[column_for(y)][-1]) if run.summary["status"] == "converged" else np.inf


def _label(runs: Sequence[Record], y: str) -> str:
    cost = "time (ms)" if y == "time" else y
    targets = {(stopped_on(run), run.settings["tol"]) for run in runs}
    if len(targets) > 1:
        return f"{cost} to tolerance"
    distance, tol = targets.pop()
    return f"{cost} to {distance} {power_of_ten(tol) if tol else 0}"


def _place(group: Group, x: str) -> float:
    return float(len(group.runs[0].summary[x]) if x in SIZES else group.traits[x])


def _draw(ax: Axes, series: Series, x: str, y: str) -> None:
    """The line breaks where half the runs or more failed."""
    groups = sorted(series.groups, key=lambda group: _place(group, x))
    places, rows = [_place(group, x) for group in groups], []
    for group in groups:
        costs = [cost_of(run, y) for run in group.runs]
        reached = [cost for cost in costs if cost < np.inf] or [np.nan]
        rows.append((min(reached), np.median(costs), max(reached)))
    least, middle, most = np.where(np.isfinite(rows), rows, np.nan).T
    if any(len(group.runs) > 1 for group in groups):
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
    return [
        each
        for each in panel
        if any(run.summary["status"] in _FAILURES for group in each.groups for run in group.runs)
    ]


def _mark_failures(ax: Axes, panel: Sequence[Series], x: str, strip: float) -> None:
    """Each curve that has failures gets a row of its own, in a strip above the scale."""
    failing = _failing(panel)
    for row, each in enumerate(failing, start=1):
        for status, (marker, _) in _FAILURES.items():
            failed = [
                group for group in each.groups if any(run.summary["status"] == status for run in group.runs)
            ]
            if failed:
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
