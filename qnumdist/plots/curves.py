"""The dual gap against rounds, messages or simulated time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from qnumdist.elementwise import Array
from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.grouping import Runs, Series, records, series, varying
from qnumdist.plots.style import GUIDE, legend, literal, prepared

AXES = {
    "rounds": ("round", "round"),
    "messages": ("messages", "messages sent"),
    "time": ("time_ms", "simulated time (ms)"),
}
_LABELLED_EVENTS = 8


def gap(runs: Runs, ax: Axes | None = None, *, x: str = "rounds", log_x: bool | None = None) -> Axes:
    """The mean gap against `rounds`, `messages` or `time`.

    Runs that differ only in seed become their median, in a band from least to greatest. A run that has
    ended counts at its last value. A cross marks where a run diverged. Unless `log_x` says otherwise, the
    horizontal axis is logarithmic when some runs are over 15 times as long as others.
    """
    found, ax = records(runs), prepared(ax)
    keys = varying(found)
    steps_differ = len({run.settings["step"] for run in found}) > 1
    shown = [*keys, "step"] if "method" in keys and "step" not in keys and steps_differ else keys
    groups = series(found, keys, shown)
    if log_x is None:
        lengths = [max(run.trace[column_for(x)][-1] for run in group.runs) for group in groups]
        log_x = max(lengths) > 15 * min(lengths) > 0
    handles: list[Artist] = [_draw(ax, group, column_for(x), len(groups), log_x) for group in groups]
    handles = handles if keys else []
    if len(tolerances := {run.settings["tol"] for run in found}) == 1 and (tol := tolerances.pop()) > 0:
        handles.append(ax.axhline(tol, **GUIDE, label="tolerance"))
    if any(run.summary["status"] == "diverged" for run in found):
        handles.append(Line2D([], [], color="black", marker="x", linestyle="", label="diverged"))
    seeds = max(len(group.runs) for group in groups)
    if len(handles) == 1 and seeds == 1 and not found[0].summary["events"]:
        ax.legend(handles=handles, frameon=False, fontsize="small")
    elif handles:
        legend(ax, handles, f"median and range\nof {seeds} seeds" if seeds > 1 else None)
    # Events are marked if they fall at the same place in every run that reached them.
    fullest = max(found, key=lambda run: len(run.summary["events"]))
    if all(set(_moments(run, x)) <= set(_moments(fullest, x)) for run in found):
        mark_events(ax, fullest, x, labelled=True)
    ax.set(yscale="log", ylabel="dual gap per unit weight")
    label_time(ax, x)
    if log_x:
        _logarithmic(ax, np.concatenate([run.trace[column_for(x)] for run in found]))
    return ax


def _logarithmic(ax: Axes, along: Array) -> None:
    """Linear up to the first round, so that round 0 still shows."""
    last = float(along.max()) or 1.0
    powers = 10 ** np.arange(np.floor(np.log10(np.min(along[along > 0], initial=last))), np.log10(last) + 1)
    ax.set_xscale("symlog", linthresh=powers[0], linscale=0.3)
    ax.set_xticks([0, *powers])
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set_xlim(0, 1.2 * last)


def column_for(x: str) -> str:
    if x not in AXES:
        raise InputError(unknown("axis", x, AXES))
    return AXES[x][0]


def label_time(ax: Axes, x: str) -> None:
    ax.set_xlabel(AXES[x][1])
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=x != "time", steps=[1, 2, 5, 10]))
    if x == "messages":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))


def mark_events(ax: Axes, run: Record, x: str, *, labelled: bool = False) -> None:
    events = run.summary["events"]
    for event, moment in zip(events, _moments(run, x), strict=True):
        ax.axvline(moment, **GUIDE)
        if labelled and len(events) <= _LABELLED_EVENTS:
            text = literal(event["description"], 36)
            place: dict[str, Any] = {
                "xycoords": ("data", "axes fraction"),
                "xytext": (-1, 0),
                "textcoords": "offset points",
            }
            ax.annotate(
                text,
                (moment, 0.99),
                rotation=90,
                ha="right",
                va="top",
                fontsize="x-small",
                color="0.3",
                **place,
            )


def _moments(run: Record, x: str) -> Array:
    return run.trace[column_for(x)][[event["round"] for event in run.summary["events"]]]


def _draw(ax: Axes, group: Series, column: str, crowd: int, log_x: bool) -> Artist:
    runs = group.runs
    gaps = _padded([run.trace["mean_gap"] for run in runs])
    across = max((run.trace[column] for run in runs), key=len)
    if len(runs) > 1:
        ax.fill_between(
            across, gaps.min(axis=0), gaps.max(axis=0), color=group.colour, alpha=0.2, linewidth=0
        )
    (line,) = ax.plot(
        across,
        np.median(gaps, axis=0),
        color=group.colour,
        linestyle=group.dashes,
        linewidth=1.5 if crowd <= 10 else 1.1,
        marker=group.marker if crowd > 1 else "",
        markersize=3.5,
        markevery=np.unique((np.geomspace if log_x else np.linspace)(1, len(across), 7).round() - 1).astype(
            int
        ),
        label=group.label,
    )
    for run in runs:
        if run.summary["status"] == "diverged":
            ax.plot(run.trace[column][-1], run.trace["mean_gap"][-1], "x", color=group.colour, markersize=7)
    return line


def _padded(curves: Sequence[Array]) -> Array:
    longest = max(map(len, curves))
    return np.array([np.pad(curve, (0, longest - len(curve)), mode="edge") for curve in curves])
