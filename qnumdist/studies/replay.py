"""Plays a finished run again, in whole or in part, to see whether its code still does the same."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qnumdist.formats.results.run_folder import Record
from qnumdist.studies.plans import Plan

FIRST_ROUNDS = 5
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Replay:
    plan: Plan
    original: Record

    @classmethod
    def of(cls, plan: Plan, original: Record, whole: bool) -> Self:
        """A central optimum has no rounds, so it is always solved whole."""
        if (options := plan.options) is not None:
            # A run that left lockstep late drew all its faults in the event engine.
            engine = original.summary["options"]["engine"]
            rounds = options.max_rounds if whole else min(options.max_rounds, FIRST_ROUNDS)
            options = replace(options, engine=engine, max_rounds=rounds, history=False)
        return cls(replace(plan, options=options), original)

    def matches(self, result: Record | str, tolerance: float = _ROUNDING) -> bool:
        """Whether `result`, which came from running the plan, repeats the original."""
        if isinstance(result, str):
            return False
        rows = None if self.plan.options is None else self.plan.options.max_rounds + 1
        then, now = _numbers(self.original)[:rows], _numbers(result)
        return then.shape == now.shape and np.allclose(then, now, tolerance, tolerance, equal_nan=True)


def _numbers(record: Record) -> Any:
    """A row for each round of a run, or for each route of a central optimum."""
    if record.trace:
        return np.column_stack(list(record.trace.values()))
    keys = "rate", "werner", "fidelity_price"
    return np.array([[route[key] for key in keys] for route in record.summary["routes"]], dtype=float)
