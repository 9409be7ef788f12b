"""What `solve` and `simulate` both report, laid out in the scenario's own order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.measures.measure import fidelity_of
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, route_depths


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation:
    """Feasible rates with their certificate. All the numbers of an absent route are 0."""

    scenario: Scenario
    status: str
    reason: str
    """The outcome in words, with advice where it is not `converged`."""
    utility: float
    dual_bound: float
    mean_gap: float
    rates: Array = field(repr=False)
    werner: Array = field(repr=False)
    prices: Array = field(repr=False)
    loads: Array = field(repr=False)
    link_werner: Array = field(repr=False)

    @property
    def gap(self) -> float:
        return self.dual_bound - self.utility

    @property
    def fidelities(self) -> Array:
        return np.where(self.rates > 0, fidelity_of(self.werner), 0.0)


def spread(values: Array, places: Any, size: int, rest: float = 0.0) -> Array:
    """Put a problem's values back among all the scenario's routes or links."""
    full = np.full(size, rest)
    full[places] = values
    return full


def allocation_fields(scenario: Scenario, problem: Problem, certificate: Certificate) -> dict[str, Any]:
    loads = problem.over_routes(certificate.rates)
    usage = loads / problem.rate_constants
    werner = np.where(certificate.rates > 0, np.exp(-route_depths(problem, usage)), 0.0)
    routes = problem.route_places, len(scenario.routes)
    links = problem.link_places, len(scenario.links)
    return {
        "scenario": scenario,
        "utility": certificate.utility,
        "dual_bound": certificate.dual_bound,
        "mean_gap": certificate.mean_gap,
        "rates": spread(certificate.rates, *routes),
        "werner": spread(werner, *routes),
        "prices": spread(certificate.prices, *links),
        "loads": spread(loads, *links),
        "link_werner": spread(1 - usage, *links, rest=1.0),
    }
