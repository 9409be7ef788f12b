"""The central optimum of a scenario."""

from dataclasses import dataclass

import numpy as np

from qnumdist.errors import number
from qnumdist.network.scenario import Scenario, require_scenario
from qnumdist.problem.allocation import Allocation, allocation_fields
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.problem.feasibility import final_problem
from qnumdist.reference.newton import maximise

TOLERANCE = 1e-9
_ROUNDING_GAP = 1e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Allocation):
    """The optimum. `status` is `converged`, or `stalled` if the gap did not get within the tolerance."""

    steps: int


def solve(scenario: Scenario, *, tol: float = TOLERANCE) -> Solution:
    """Find the optimum centrally. With events, it is that of the network after the last one."""
    scenario, tol = require_scenario(scenario), number("tol", tol, 0.0, 1e6)
    problem = final_problem(scenario)
    certificate, steps = optimum(problem, tol)
    converged = certificate.mean_gap <= tol
    outcome = f"after {steps} Newton steps at a mean gap of {certificate.mean_gap:.2g}"
    advice = "that is as close as floating point allows here"
    if certificate.mean_gap > _ROUNDING_GAP:
        advice = "limits with almost no room, or very unequal weights, can cause that"
    stalled = f"stalled {outcome}, above the tol of {tol:g}: the bounds hold, and {advice}"
    return Solution(
        status="converged" if converged else "stalled",
        reason=f"converged {outcome}" if converged else stalled,
        steps=steps,
        **allocation_fields(scenario, problem, certificate),
    )


def optimum(problem: Problem, tol: float = TOLERANCE) -> tuple[Certificate, int]:
    """Aims a hundred times beyond `tol`, so that runs to `tol` can be measured against the answer."""
    if not problem.route_places.size:
        return certify(problem, np.zeros(0), np.zeros(0), np.zeros(0)), 0
    return maximise(problem, max(tol / 100, 1e-14))
