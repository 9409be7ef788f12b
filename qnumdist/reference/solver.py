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
    """The central optimum, as `solve` returns it. Arrays are in the scenario's order.

    Attributes:
        status: "converged", or "stalled" if the gap did not get within the tolerance.
        reason: The same in words.
        utility, dual_bound: The true optimum lies between these. `gap` is their difference, and `mean_gap`
            is that per unit weight.
        rates: By route, the pairs/s that it delivers; 0 for a route that is absent or cut off.
        werner, fidelities: By route, the quality of its pairs, with all noise.
        latencies: By route, the mean seconds from request to delivery; infinite without headroom.
        fidelity_prices: By route, the utility that it gains per unit of ln(Werner parameter).
        prices, node_prices: By link and by node, in utility per pair/s.
        loads, node_loads: By link and by node, the pairs/s that routes take.
        link_werner: By link, the Werner parameter of its pairs.
        route_gaps, link_gaps, node_gaps: The shares of the gap, which add up to it.
        steps: How many Newton steps it took.
    """

    steps: int


def solve(scenario: Scenario, *, tol: float = TOLERANCE) -> Solution:
    """Find the optimum centrally, with a certificate.

    Args:
        scenario: With events, the optimum is that of the network after the last one.
        tol: The gap per unit weight that counts as converged.

    Raises:
        Infeasible: No rates meet every floor, threshold, bound and capacity. The message names the worst.
    """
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
    """The optimum and its Newton steps. It aims at `tol`/100, so that runs can be measured against it."""
    if not problem.route_places.size:
        return certify(problem, np.zeros(0), np.zeros(0), np.zeros(0)), 0
    return maximise(problem, max(tol / 100, 1e-14))
