"""The quantities in a run's trace, and the costs that they can be drawn against."""

from collections.abc import Sequence

import numpy as np

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record

# Both tables give each name's column in the trace, and its label.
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


def column_for(x: str) -> str:
    if x not in AXES:
        raise InputError(unknown("axis", x, AXES))
    return AXES[x][0]


def cost_of(run: Record, x: str) -> float:
    """What a run spent to converge, which is infinite if it did not."""
    return float(run.trace[column_for(x)][-1]) if run.summary["status"] == "converged" else np.inf


def has(runs: Sequence[Record], name: str) -> bool:
    """Whether all these runs recorded an axis or a quantity."""
    column = (AXES | QUANTITIES)[name][0]
    return all(column in run.trace and not np.isnan(run.trace[column]).all() for run in runs)


def require(runs: Sequence[Record], x: str, y: str = "gap") -> None:
    """Refuse an unknown axis `x`, and an axis or quantity that some run did not record."""
    for name, column in ((x, column_for(x)), (y, QUANTITIES[y][0])):
        if not has(runs, name):
            if all(column in run.trace for run in runs):
                raise InputError(f"{name} needs the optimum; make the runs again with the reference")
            raise InputError(f"a run saved by an earlier release did not record {name}; make it again")


def stopped_on(run: Record) -> str:
    return str(run.settings.get("stop_on", "gap"))


def distance_for(runs: Sequence[Record]) -> str:
    """Choose the error in place of the gap if some run stopped on it, since that run's gap may be large."""
    return "error" if any(stopped_on(run) == "error" for run in runs) and has(runs, "error") else "gap"


def tolerance_of(run: Record, y: str) -> float | None:
    """The bound on `y` once the run has converged, if any. A bound on the gap holds for the error too."""
    return float(run.settings["tol"]) if y in ("error", stopped_on(run)) else None
