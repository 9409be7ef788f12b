"""What can be read off a trace, against what; and its median and range over seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record

AXES = {
    "rounds": ("round", "round"),
    "messages": ("messages", "messages sent"),
    "numbers": ("numbers", "numbers sent"),
    "time": ("time_ms", "simulated time (ms)"),
}
QUANTITIES = {
    "gap": ("mean_gap", "dual gap per unit weight"),
    "error": ("error", "error per unit weight"),
    "violations": ("violations", "routes in violation"),
    "regret": ("regret", "regret (utility × rounds)"),
}
DISTANCES = ("gap", "error")
"""The quantities that `tol` applies to."""


@dataclass(frozen=True)
class Band:
    """NaN where a curve has ended."""

    across: Array
    middle: Array
    least: Array
    most: Array


def column_for(x: str) -> str:
    if x not in AXES:
        raise InputError(unknown("axis", x, AXES))
    return AXES[x][0]


def has(runs: Sequence[Record], name: str) -> bool:
    """Whether all these runs recorded an axis or a quantity."""
    column = (AXES | QUANTITIES)[name][0]
    return all(column in run.trace and not np.isnan(run.trace[column]).all() for run in runs)


def require(runs: Sequence[Record], *names: str) -> None:
    for name in names:
        if not has(runs, name):
            column = (AXES | QUANTITIES)[name][0]
            if all(column in run.trace for run in runs):
                raise InputError(f"{name} needs the optimum; make the runs again with the reference")
            raise InputError(f"a run saved by an earlier release did not record {name}; make it again")


def stopped_on(run: Record) -> str:
    return str(run.settings.get("stop_on", "gap"))


def distance_for(runs: Sequence[Record]) -> str:
    """The error if some run stopped on it, since that run's gap may say little."""
    return "error" if any(stopped_on(run) == "error" for run in runs) and has(runs, "error") else "gap"


def tolerance_of(run: Record, y: str) -> float | None:
    """What `y` is within once the run has converged. The error is at most the gap."""
    return float(run.settings["tol"]) if y in ("error", stopped_on(run)) else None


def band(runs: Sequence[Record], x: str, y: str) -> Band:
    """Over runs that differ only in seed.

    One that has converged counts as below everything, and one that has diverged as above. Where one was
    stopped, nothing more is known. The median and the range end where they reach the tolerance.
    """
    across = max((run.trace[column_for(x)] for run in runs), key=lambda along: (along[-1], len(along)))
    if len(runs) == 1:
        values = runs[0].trace[QUANTITIES[y][0]]
        return Band(across, values, values, values)
    table = np.array([_at(run, across, x, y) for run in runs])
    with np.errstate(invalid="ignore"):
        curves = np.array([np.median(table, axis=0), table.min(axis=0), table.max(axis=0)])
    ends = [run.trace[column_for(x)][-1] for run in runs if run.summary["status"] == "converged"]
    if ends and (tol := tolerance_of(runs[0], y)):
        late = across >= min(ends)
        for curve in curves[0], curves[2]:
            last = max(np.flatnonzero(~late | (curve > tol)), default=-1) + 1
            curve[last + 1 :] = np.nan
        curves[:, late] = np.maximum(curves[:, late], tol)
    # The range of those that have not diverged still shows.
    curves[2] = np.where(
        np.isposinf(curves[2]), np.where(table < np.inf, table, -np.inf).max(axis=0), curves[2]
    )
    return Band(across, *np.where(np.isfinite(curves), curves, np.nan))


def _at(run: Record, across: Array, x: str, y: str) -> Array:
    along, values = run.trace[column_for(x)], run.trace[QUANTITIES[y][0]].astype(float)
    status, afterwards = run.summary["status"], np.nan
    if status == "diverged":
        afterwards = np.inf
    elif status == "converged":
        afterwards = values[-1] if y not in DISTANCES else np.nan if tolerance_of(run, y) is None else 0.0
    rows = np.maximum(np.searchsorted(along, across, side="right") - 1, 0)
    return np.where(across > along[-1], afterwards, values[rows])
