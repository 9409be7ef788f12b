"""The certificate for anyone's own iterates, in the scenario's order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnumdist.elementwise import Array, Indices
from qnumdist.errors import InputError
from qnumdist.network.periods import Period
from qnumdist.network.scenario import Scenario, period_at, require_scenario
from qnumdist.problem import certificate
from qnumdist.problem.allocation import Allocation, Certified, allocation_fields, reported_rates
from qnumdist.problem.arrays import Problem, problem_of
from qnumdist.problem.derived_prices import derived_prices
from qnumdist.problem.feasibility import final_problem
from qnumdist.problem.shares import Shares


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounds(Certified):
    """What `certify` proves: `utility` ≤ the optimum ≤ `dual_bound`. Their difference is `gap`."""

    violations: int
    """How many routes the given rates put below their floor or threshold."""
    infeasibility: float = 0.0
    """The largest factor, less 1, by which a given rate had to be cut or raised; 0 if they were feasible.

    A small gap speaks for the given rates only if this is small too.
    """
    rates: Array = field(repr=False)
    """Those that have this utility: the given rates, cut back if they were infeasible."""


def certify(
    scenario: Scenario,
    rates: ArrayLike,
    prices: ArrayLike | None = None,
    fidelity_prices: ArrayLike | None = None,
    *,
    node_prices: ArrayLike | None = None,
) -> Bounds:
    """Bound the optimum from any rates, without solving, and so show how close those rates are to it.

    Each array has a value for every route, link or node, in the scenario's order. Prices that are left out,
    and link or fidelity prices of 0, are derived from the rates.

    Args:
        scenario: With events, the bounds are for the network after the last one.
        rates: By route, the pairs/s delivered; 0 for an absent route. They need not be feasible.
        prices: By link, in utility per pair/s.
        fidelity_prices: By route, in utility per unit of ln(Werner parameter).
        node_prices: By node, in utility per pair/s.

    Returns:
        The `utility` of the `rates` once they are cut back to feasibility, and the `infeasibility` that
        this took. Also the `dual_bound`, the `gap`, the `mean_gap`, and the gap's shares in `route_gaps`,
        `link_gaps` and `node_gaps`.
    """
    problem = final_problem(require_scenario(scenario))
    found = _certificate(problem, rates, prices, fidelity_prices, node_prices)
    bounded = math.isfinite(found.dual_bound)  # Prices that overflow prove nothing.
    return Bounds(
        utility=found.utility,
        dual_bound=found.dual_bound if bounded else math.inf,
        mean_gap=found.mean_gap if bounded else math.inf,
        violations=found.violations,
        infeasibility=found.infeasibility,
        rates=reported_rates(problem, found.rates),
        _shares=Shares(problem, found),
    )


def allocation_in_round(
    scenario: Scenario,
    round_number: int,
    rates: ArrayLike,
    prices: ArrayLike | None = None,
    fidelity_prices: ArrayLike | None = None,
    node_prices: ArrayLike | None = None,
) -> Allocation:
    """Loads, fidelities and shares of the gap in one round of a run, from that round's row of its history."""
    problem = problem_of(scenario, period_at(scenario, round_number))
    found = _certificate(problem, rates, prices, fidelity_prices, node_prices)
    return Allocation(status="", reason="", **allocation_fields(scenario, problem, found))


def _certificate(
    problem: Problem,
    rates: ArrayLike,
    prices: ArrayLike | None,
    fidelity_prices: ArrayLike | None,
    node_prices: ArrayLike | None,
) -> certificate.Certificate:
    period = problem.period
    held = _numbers("rates", rates, "route", period.routes)
    _require_carried(period, held, problem.route_places)
    held = held[problem.route_places] / problem.successes
    links, routes, nodes = (
        None if given is None else _numbers(key, given, kind, entries)[places]
        for key, given, kind, entries, places in (
            ("prices", prices, "link", period.links, problem.link_places),
            ("fidelity_prices", fidelity_prices, "route", period.routes, problem.route_places),
            ("node_prices", node_prices, "node", period.nodes, problem.node_places),
        )
    )
    nodes_wanted = nodes is None and problem.capacities.size
    if links is None or routes is None or not (links.all() and routes.all()) or nodes_wanted:
        derived = derived_prices(problem, held)
        links, routes = _completed(links, derived[0]), _completed(routes, derived[1])
        nodes = derived[2] if nodes is None else nodes
    found = certificate.certify(problem, held, links, routes, nodes)
    if not math.isfinite(found.utility):
        raise InputError("the rates are so far from the rate constants that they overflow; check their unit")
    return found


def _numbers(key: str, given: ArrayLike, kind: str, entries: Sequence[Any]) -> Array:
    wanted = f"give {len(entries)} numbers, one per {kind} in the scenario's order"
    try:
        values = np.array(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{key} is not a list of numbers; {wanted}") from None
    if values.shape != (len(entries),):
        found = f"{len(values)} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(f"{key} has {found}; {wanted}")
    for place in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"{key}: {kind} {entries[place].id!r} has {values[place]:g}; give a finite number, not below 0"
        )
    return values


def _require_carried(period: Period, rates: Array, places: Indices) -> None:
    present = np.zeros(len(rates), dtype=bool)
    present[places] = True
    for place in np.flatnonzero(present != (rates > 0))[:1]:
        name = f"rates: route {period.routes[place].id!r}"
        if present[place]:
            raise InputError(f"{name} has 0, whose utility is −∞; give a positive rate")
        raise InputError(f"{name} is absent or cut off after the last event; give it 0")


def _completed(given: Array | None, derived: Array) -> Array:
    return derived if given is None else np.where(given > 0, given, derived)
