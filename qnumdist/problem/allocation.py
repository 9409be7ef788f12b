"""What `solve` and `simulate` both report, laid out in the scenario's own order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.measures.measure import fidelity_of
from qnumdist.network.periods import Period
from qnumdist.network.scenario import Scenario, period_at
from qnumdist.notebook import html_paragraph, html_table
from qnumdist.problem.arrays import Problem, delivered, spread
from qnumdist.problem.certificate import Certificate
from qnumdist.problem.hardware import base_werner, mean_latencies, node_loads
from qnumdist.problem.shares import Shares


@dataclass(frozen=True, eq=False, kw_only=True)
class Certified:
    """Bounds on the optimum, and the shares of the gap between them.

    No share is negative, and together they add up to `gap`. They are worked out when they are first read.
    """

    utility: float
    dual_bound: float
    mean_gap: float
    """The gap per unit weight."""
    _shares: Shares | None = field(default=None, repr=False)
    """None in a result that a program put together itself, which then has no shares."""

    @property
    def gap(self) -> float:
        return self.dual_bound - self.utility

    @property
    def route_gaps(self) -> Array:
        return self._gaps("route")

    @property
    def link_gaps(self) -> Array:
        return self._gaps("link")

    @property
    def node_gaps(self) -> Array:
        return self._gaps("node")

    def _gaps(self, kind: str) -> Array:
        return np.zeros(0) if self._shares is None else self._shares.by_kind[kind]


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation(Certified):
    """Feasible rates with their certificate. All the numbers of a route that is absent or cut off are 0.

    `rates` are delivered, `loads` count what routes take, and Werner parameters include all noise.
    """

    scenario: Scenario
    status: str
    reason: str
    """The outcome in words, with advice where it is not `converged`."""
    rates: Array = field(repr=False)
    werner: Array = field(repr=False)
    prices: Array = field(repr=False)
    loads: Array = field(repr=False)
    link_werner: Array = field(repr=False)
    fidelity_prices: Array = field(repr=False, default_factory=partial(np.zeros, 0))
    node_prices: Array = field(repr=False, default_factory=partial(np.zeros, 0))
    node_loads: Array = field(repr=False, default_factory=partial(np.zeros, 0))
    """By the scenario's nodes, as are `node_prices`."""
    latencies: Array = field(repr=False, default_factory=partial(np.zeros, 0))
    """By route, the mean seconds from a request to its delivery; infinite across a link without headroom."""

    @property
    def fidelities(self) -> Array:
        return np.where(self.rates > 0, fidelity_of(self.werner), 0.0)

    def _repr_html_(self) -> str:
        routes = self.scenario.routes
        columns: dict[str, Iterable[Any]] = {
            "route": (route.id for route in routes),
            "rate (pairs/s)": self.rates,
            "Werner": self.werner,
            "fidelity": self.fidelities,
            "fidelity price": self.fidelity_prices,
            "latency (s)": (each if each < np.inf else None for each in self.latencies),
        }
        figures = f"The utility is {self.utility:.9g}, and the dual bound is {self.dual_bound:.9g}."
        outcome = html_paragraph(f"{type(self).__name__} on {self.scenario.name}: {self.reason}.")
        return outcome + html_table(figures, columns, len(routes))


def period_of(result: Allocation) -> Period:
    """The network that a result is about: that of a run's last round, or that after the last event."""
    return period_at(result.scenario, math.inf) if result._shares is None else result._shares.problem.period


def reported_rates(problem: Problem, rates: Array) -> Array:
    """What feasible rates deliver, in the scenario's order. Rounding does not take one past its bounds."""
    rates, routes = delivered(problem, rates), problem.period.routes
    if problem.demand.bounded:
        bounds = [
            (routes[place].min_rate, routes[place].max_rate or np.inf) for place in problem.route_places
        ]
        rates = np.clip(rates, *np.reshape(bounds, (-1, 2)).T)
    return spread(rates, problem.route_places, len(routes))


def allocation_fields(scenario: Scenario, problem: Problem, certificate: Certificate) -> dict[str, Any]:
    loads = problem.over_routes(certificate.rates)
    usage = loads / problem.rate_constants
    werner = np.where(certificate.rates > 0, np.exp(-problem.depths(usage) - problem.noises), 0.0)
    routes = problem.route_places, len(scenario.routes)
    links = problem.link_places, len(scenario.links)
    return {
        "scenario": scenario,
        "utility": certificate.utility,
        "dual_bound": certificate.dual_bound,
        "mean_gap": certificate.mean_gap,
        "rates": reported_rates(problem, certificate.rates),
        "werner": spread(werner, *routes),
        "prices": spread(certificate.prices, *links),
        "loads": spread(loads, *links),
        "link_werner": spread(1 - usage, *links, rest=1.0) * base_werner(problem.period),
        "fidelity_prices": spread(certificate.fidelity_prices, *routes),
        "node_prices": spread(certificate.node_prices, problem.node_places, len(scenario.nodes)),
        "node_loads": node_loads(problem.period, spread(certificate.rates, *routes)),
        "latencies": spread(mean_latencies(problem.period)[problem.route_places], *routes),
        "_shares": Shares(problem, certificate),
    }
