"""The central optimum of a scenario."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from qnumdist.errors import number
from qnumdist.network.scenario import Scenario, periods_of, require_scenario
from qnumdist.problem.allocation import Allocation, allocation_fields
from qnumdist.problem.arrays import Problem, problem_of
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.problem.feasibility import require_feasible
from qnumdist.reference.newton import maximise

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Allocation):
    """The optimum. `status` is `converged`, or `stalled` if the gap did not get within the tolerance."""

    steps: int


def solve(scenario: Scenario, *, tol: float = TOLERANCE) -> Solution:
    """Find the optimum centrally. With events, it is that of the network after the last one."""
    scenario, tol = require_scenario(scenario), number("tol", tol, 0.0, 1e6)
    require_feasible(scenario)
    last = deque(periods_of(scenario), maxlen=1)[0]
    problem = problem_of(scenario, last)
    certificate, steps = optimum(problem, tol)
    converged = certificate.mean_gap <= tol
    outcome = f"after {steps} Newton steps at a mean gap of {certificate.mean_gap:.2g}"
    return Solution(
        status="converged" if converged else "stalled",
        reason=f"converged {outcome}" if converged else f"stalled {outcome}: the bounds hold; raise tol",
        steps=steps,
        **allocation_fields(scenario, problem, certificate),
    )


def optimum(problem: Problem, tol: float = TOLERANCE) -> tuple[Certificate, int]:
    """Aims a hundred times beyond `tol`, so that runs to `tol` can be measured against the answer."""
    if not problem.route_places.size:
        return certify(problem, np.zeros(0), np.zeros(0), np.zeros(0)), 0
    return maximise(problem, max(tol / 100, 1e-14))
