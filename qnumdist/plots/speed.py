"""Rounds to tolerance against the step, or against any other number that runs differ in."""

from collections import defaultdict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.grouping import Runs, Series, is_number, records, series, traits, varying
from qnumdist.plots.style import GUIDE, legend, prepared

_SIZES = ("routes", "links")
_FAILURES = {"max-rounds": ("o", "out of rounds"), "diverged": ("x", "diverged")}
_LABELS = {"delay_ms": "delay (ms)", "jitter_ms": "jitter (ms)", "loss": "chance of losing a message"}


def rounds_to_tolerance(runs: Runs, ax: Axes | None = None, *, x: str = "step") -> Axes:
    """`x` is a numeric option, or `routes` or `links` for the size of the scenario.

    Over seeds it shows the median and range of the runs that converged. Failures are marked along the top.
    """
    found, ax = records(runs), prepared(ax)
    numeric = [key for key, value in traits(found[0]).items() if is_number(value)]
    if x not in (*numeric, *_SIZES):
        raise InputError(unknown("axis", x, (*numeric, *_SIZES)))
    groups = series(found, [key for key in varying(found) if key != ("scenario" if x in _SIZES else x)])
    handles: list[Artist] = [_draw(ax, group, x) for group in groups]
    handles = handles if len(groups) > 1 else []
    ax.set(yscale="log", xlabel=_LABELS.get(x, x.replace("_", " ")))
    places = [_place(run, x) for run in found]
    if min(places) > 0 and max(places) >= 20 * min(places):
        ax.set_xscale("log")
    handles += _mark_failures(ax, groups, x)
    if handles:
        legend(ax, handles)
    tolerances = {run.settings["tol"] for run in found}
    ax.set_ylabel(
        f"rounds to a mean gap of {tolerances.pop():g}" if len(tolerances) == 1 else "rounds to tolerance"
    )
    return ax


def _place(run: Record, x: str) -> float:
    return float(len(run.summary[x]) if x in _SIZES else run.settings[x])


def _draw(ax: Axes, group: Series, x: str) -> Artist:
    """The line breaks where no run converged."""
    rounds: dict[float, list[float]] = defaultdict(list)
    for run in group.runs:
        rounds[_place(run, x)] += [run.summary["rounds"]] if run.summary["status"] == "converged" else []
    places = sorted(rounds)
    least, middle, most = np.array(
        [np.percentile(rounds[place] or [np.nan], [0, 50, 100]) for place in places]
    ).T
    ax.fill_between(places, least, most, color=group.colour, alpha=0.2, linewidth=0)
    (line,) = ax.plot(
        places,
        middle,
        color=group.colour,
        linestyle=group.dashes,
        marker=group.marker,
        markersize=4,
        label=group.label,
    )
    return line


def _mark_failures(ax: Axes, groups: list[Series], x: str) -> list[Artist]:
    """Each group that has failures gets a row of its own, in a strip above the scale."""
    rounds = [
        run.summary["rounds"]
        for group in groups
        for run in group.runs
        if run.summary["status"] == "converged"
    ]
    low, high = min(rounds, default=1) / 1.3, max(rounds, default=10) * 1.3
    failing = [group for group in groups if any(run.summary["status"] in _FAILURES for run in group.runs)]
    strip = min(0.03 * (len(failing) + 1), 0.3) if failing else 0.0
    ax.set_ylim(low, low * (high / low) ** (1 / (1 - strip)))
    ticks = LogLocator(subs=(1, 2, 5) if high > 8 * low else range(1, 10)).tick_values(low, high)
    ax.set_yticks([tick for tick in ticks if low <= tick <= high] or sorted({*rounds}))
    ax.set_yticks([], minor=True)
    ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    seen = set()
    for row, group in enumerate(failing, start=1):
        height = 1 - strip * row / (len(failing) + 1)
        for status, (marker, _) in _FAILURES.items():
            if places := [_place(run, x) for run in group.runs if run.summary["status"] == status]:
                seen.add(status)
                heights, frame = [height] * len(places), ax.get_xaxis_transform()
                ax.plot(
                    places,
                    heights,
                    marker,
                    color=group.colour,
                    fillstyle="none",
                    markersize=4.5,
                    transform=frame,
                )
    if failing:
        ax.axhline(high, **GUIDE)
        ax.text(
            -0.01, 1 - strip / 2, "failed", transform=ax.transAxes, ha="right", va="center", fontsize="small"
        )
    return [
        Line2D(
            [], [], color="black", marker=marker, fillstyle="none", linestyle="", markersize=4.5, label=label
        )
        for status, (marker, label) in _FAILURES.items()
        if status in seen
    ]
