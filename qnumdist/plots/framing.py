"""The scales and limits of curves against a cost, chosen so that a run that fails cannot flatten the rest."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.style import log_ticks
from qnumdist.plots.timeline import label_time, log_time
from qnumdist.plots.traces import DISTANCES, QUANTITIES, column_for

_UNEVEN = 15  # When one curve is this many times as long as another, the horizontal scale is logarithmic.
_DIVERGED = 1e3  # If all the runs diverged, they are followed about this far up.
_LEAST_ROUNDS = 20  # Every run is shown for this long, however soon the others converge.


def _leading(runs: Sequence[Record]) -> list[Record]:
    """The runs that set the scales: on each scenario those that converged, or else did not diverge."""
    by_scenario = defaultdict(list)
    for run in runs:
        by_scenario[run.scenario_key].append(run)
    return [
        run
        for alike in by_scenario.values()
        for run in [run for run in alike if run.summary["status"] == "converged"]
        or [run for run in alike if run.summary["status"] != "diverged"]
    ]


def frame_across(ax: Axes, runs: Sequence[Record], x: str, log_x: bool | None) -> bool:
    """Give the leading runs about half of this axis or more. Return whether it is logarithmic."""
    column, leaders = column_for(x), _leading(runs) or runs
    lengths = [float(run.trace[column][-1]) for run in leaders]
    early = (float(run.trace[column][:_LEAST_ROUNDS][-1]) for run in runs)
    longest, reach = max(float(run.trace[column][-1]) for run in runs), max(*lengths, *early)
    if log_x is None:
        log_x = longest > _UNEVEN * min(filter(None, lengths), default=np.inf)
    if log_x:
        first = min((each for run in runs for each in run.trace[column][:2] if each > 0), default=1.0)
        log_time(ax, x, float(first), min(longest, reach * max(reach / first, 1)))
    else:
        label_time(ax, x, min(longest, 2 * reach))
    return log_x


def frame_upwards(ax: Axes, runs: Sequence[Record], y: str, tol: float | None) -> None:
    """Give the leading runs, and the tolerance, about two thirds of the vertical axis or more."""
    values = [run.trace[QUANTITIES[y][0]] for run in runs]
    if y == "violations":
        most = max(1, *(np.nanmax(each) for each in values))
        ax.set_ylim(-0.04 * most, 1.06 * most)
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        return
    every = np.concatenate(values).astype(float)
    if not (every := every[(every > 0) & np.isfinite(every)]).size:
        return
    low, peak = 0.0, _highest(runs, y)
    if y in DISTANCES:
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
        low = min(every.min(), tol or np.inf)
        if tol and len(runs) > 1:  # A last round that lands far below the tolerance would waste the room.
            low = max(low, tol / 100)
        peak = max(peak, 10 * low, tol or 0, 0 if _leading(runs) else min(every.max(), _DIVERGED))
    elif (ends := _final_values(_leading(runs), y)) and max(ends) > 50 * min(ends):
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(ends))), linscale=0.5)
        ax.yaxis.set_minor_locator(NullLocator())
    scale = ax.yaxis.get_transform()
    bottom, needed, wanted = scale.transform(np.array([low, peak or every.max(), max(every.max(), peak)]))
    top = min(wanted, bottom + 1.5 * (needed - bottom))
    margin = 0.05 * (top - bottom)
    ax.set_ylim(*scale.inverted().transform(np.array([bottom - margin, top + margin])))


def _final_values(runs: Sequence[Record], y: str) -> list[float]:
    return [last for run in runs if 0 < (last := run.trace[QUANTITIES[y][0]][-1]) < np.inf]


def _highest(runs: Sequence[Record], y: str) -> float:
    """The greatest value that has to show: of the leading runs throughout, and of all at their start."""
    column, leaders = QUANTITIES[y][0], _leading(runs)
    values = np.concatenate([run.trace[column] for run in leaders] + [run.trace[column][:1] for run in runs])
    return float(values[np.isfinite(values)].max(initial=0))
