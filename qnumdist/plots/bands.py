"""The median and the range of a quantity over the seeds of a group, round by round."""

from dataclasses import dataclass

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.traces import DISTANCES, QUANTITIES, column_for, tolerance_of
from qnumdist.plots.traits import Group


@dataclass(frozen=True)
class Band:
    """Three curves over `across`, each NaN once it has ended. `most` is infinite once a seed has failed."""

    across: Array
    middle: Array
    least: Array
    most: Array


def band(group: Group, x: str, y: str) -> Band:
    """A seed that has converged counts as below all others, and one that diverged or crashed as above.

    Nothing is known after a seed was stopped. The median reaches the tolerance at the group's median cost,
    which is the figure in the tables, and the range reaches it with the slowest seed.
    """
    traces = [run.trace for run in group.runs]
    across = max((trace[column_for(x)] for trace in traces), key=lambda along: (along[-1], len(along)))
    if len(costs := sorted(group.costs(x))) == 1:
        values = traces[0][QUANTITIES[y][0]]
        return Band(across, values, values, values)
    if np.isfinite(median := group.median(x)) and median not in across:
        across = np.insert(across.astype(float), np.searchsorted(across, median), median)
    crashed = [np.full(len(across), np.inf)] * group.crashes
    table = np.array([_at(run, across, x, y) for run in group.runs] + crashed)
    with np.errstate(invalid="ignore"):
        middle, least, most = np.median(table, axis=0), table.min(axis=0), table.max(axis=0)
    if np.isfinite(costs[0]) and (tol := tolerance_of(group.runs[0], y)):
        late = across >= costs[0]
        for curve in middle, least, most:
            curve[late] = np.maximum(curve[late], tol)
        if np.isfinite(median):
            _end_at(middle, across, costs[(len(costs) - 1) // 2], median, tol)
    middle, least = (np.where(np.isfinite(curve), curve, np.nan) for curve in (middle, least))
    return Band(across, middle, least, most)


def _end_at(middle: Array, across: Array, known_until: float, median: float, tol: float) -> None:
    """Bring the median curve to `tol` at the `median` cost, and end it there.

    With an even number of seeds, the quicker of the middle two stops at `known_until`, before that cost.
    The stretch between them is filled with a steady decline.
    """
    start = np.searchsorted(across, known_until, side="right") - 1
    end = np.searchsorted(across, median, side="right") - 1
    if np.isnan(middle[start]):  # A seed was stopped before then.
        return
    if end > start:
        share = (across[start : end + 1] - across[start]) / (median - across[start])
        middle[start : end + 1] = middle[start] ** (1 - share) * tol**share
    middle[end], middle[end + 1 :] = tol, np.nan


def _at(run: Record, across: Array, x: str, y: str) -> Array:
    """The run's latest value at each of the costs in `across`, also after the run has ended."""
    along, values = run.trace[column_for(x)], run.trace[QUANTITIES[y][0]].astype(float)
    status, afterwards = run.summary["status"], np.nan
    if status == "diverged":
        afterwards = np.inf
    elif status == "converged" and y not in DISTANCES:
        afterwards = values[-1]
    elif status == "converged" and tolerance_of(run, y) is not None:
        afterwards = 0.0
    rows = np.maximum(np.searchsorted(along, across, side="right") - 1, 0)
    return np.where(across > along[-1], afterwards, values[rows])
