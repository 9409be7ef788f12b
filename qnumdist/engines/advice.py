"""Says in words how a run ended, and what to try if it did not converge."""

import numpy as np

from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Table
from qnumdist.engines.verdict import Verdict

_IMPRECISE = ("quantise_bits", "load_noise")


def explain(verdict: Verdict, options: Options, trace: Table, waiting: int) -> str:
    status, last_disturbance = verdict.status, verdict.last_disturbance
    rounds, gap = int(trace["round"][-1]), trace["mean_gap"][-1]
    if status == "converged":
        return f"converged in {rounds} round{'s' * (rounds != 1)} to a mean gap of {gap:.2g}"
    if status == "diverged":
        if options.as_dict()["rule"] == "scaled" and options.method.step >= 2:
            return f"diverged after round {rounds}: scaled needs a step below 2"
        return f"diverged after round {rounds}: prices or rates ran away; try a step below {options.step:g}"
    if rounds <= last_disturbance:
        cause = f"events remain until round {last_disturbance}; raise max_rounds"
    else:
        cause = _cause(options, trace, waiting)
    if verdict.rebound is not None:
        cause = f"it got within tol but had left again by round {verdict.rebound}; {cause}"
    return f"not converged after {rounds} round{'s' * (rounds != 1)}, at a mean gap of {gap:.2g}: {cause}"


def _cause(options: Options, trace: Table, waiting: int) -> str:
    sent, lost = trace["messages"][-1], trace["lost"][-1]
    if lost == sent:
        return "every message was lost; lower the loss"
    if waiting:
        return f"{waiting} of the routes have yet to hear from all their links; lower the loss or the delay"
    earlier, later = np.array_split(trace["mean_gap"][-max(2, len(trace["round"]) // 2) :], 2)
    level = float(np.median(later))
    if level < 0.7 * np.median(earlier) or len(later) < 10:
        return "the gap is still falling; raise max_rounds"
    if level < 1e-12:
        return "the gap is at the level of rounding errors; raise tol"
    if imprecise := [name for name in _IMPRECISE if name in options.faults]:
        return f"the error floor from {' and '.join(imprecise)} is about {level:.2g}; raise tol"
    if np.mean(np.diff(later) > 0) > 0.2:
        return f"the gap swings around {level:.2g}; try a smaller step"
    return "the gap falls slowly or not at all; try another step or rule, or raise max_rounds"
