"""Where agents start, if not where they would choose to: scaled, random and warm starts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE
from qnumdist.elementwise import Array, Indices, Value
from qnumdist.engines.options import Options
from qnumdist.engines.warm_start import WarmStart
from qnumdist.errors import InputError
from qnumdist.problem.arrays import Problem, spread
from qnumdist.problem.derived_prices import derived_prices

_SPREAD_STREAM = 1


class Openings:
    """Its arrays are in the scenario's order. `places` is one place or an array, as the agent stands for."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._algorithm = options.method.algorithm.name
        self._factors: Array | None = None
        if options.start_factor != 1 or options.start_spread:
            draws = np.random.default_rng([options.seed, _SPREAD_STREAM]).normal(
                size=len(problem.period.routes)
            )
            self._factors = options.start_factor * np.exp(options.start_spread * draws)
        self.warm = options.start_from is not None
        if options.start_from is not None:
            self._rates, self._fidelity_prices, self.prices, self.node_prices = _fitted(
                options.start_from, problem
            )

    def set_route(self, agent: Any, places: Value, first: bool = True) -> None:
        """A route that joins or restarts is not warm, but its opening is still scaled."""
        if self.warm and first:
            agent.rate = _own(self._rates[places])
            if hasattr(agent, "fidelity_price"):
                agent.fidelity_price = _own(self._fidelity_prices[places])
        if self._factors is not None:
            if getattr(agent, "fidelity_price", None) is None:
                raise InputError(
                    f"algorithm {self._algorithm!r} cannot honour start_factor or start_spread: "
                    "its route opens with no fidelity_price"
                )
            agent.fidelity_price = agent.fidelity_price * _own(self._factors[places])

    def price_of(self, kind: str, places: Value) -> Value:
        """The warm price of a "link" or "node"."""
        return (self.prices if kind == "link" else self.node_prices)[places]

    def set_price(self, agent: Any, kind: str, places: Value) -> None:
        if self.warm and hasattr(agent, "price"):
            price = self.price_of(kind, places)
            if np.all(price > 0):
                agent.price = _own(price)

    def resumes(self, agent: Any) -> bool:
        """Whether a route's first messages come from its `resume`, in place of its `opening`."""
        return self.warm and hasattr(agent, "resume")


def _own(values: Value) -> Value:
    return values if np.ndim(values) else float(values)


def _fitted(start: WarmStart, problem: Problem) -> tuple[Array, Array, Array, Array]:
    """Rates, fidelity prices, prices and node prices. What the earlier run lacks opens as usual."""
    period = problem.period

    def saved(values: Mapping[str, float], entries: Sequence[Any], places: Indices) -> Array:
        return np.array([values.get(str(entries[place].id), np.nan) for place in places.tolist()])

    def filled(values: Array, usual: Value) -> Array:
        return np.where(np.isnan(values), usual, values)

    rates = saved(start.rates, period.routes, problem.route_places) / problem.successes
    if rates.size and np.isnan(rates).all():
        raise InputError(
            f"start_from: {start.name} shares no route's id with this scenario; give a run of it"
        )
    fidelity_prices = filled(
        saved(start.fidelity_prices, period.routes, problem.route_places),
        OPENING_FIDELITY_PRICE * problem.demand.weight,
    )
    prices = saved(start.prices, period.links, problem.link_places)
    prices = filled(prices, problem.over_routes(fidelity_prices) / problem.rate_constants)
    # A node's price has to be positive to move at all. This is a billionth of what would fill it alone.
    least = 1e-9 * problem.node_loads(problem.demand.weight) / problem.capacities
    node_prices = filled(saved(start.node_prices, period.nodes, problem.node_places), least)
    rates = filled(rates, problem.demand.rate_at(problem.route_prices(prices, node_prices)))
    if not start.fidelity_prices:  # Release 0.1.0 saved none.
        fidelity_prices = derived_prices(problem, rates)[1]
    return (
        spread(rates, problem.route_places, len(period.routes)),
        spread(fidelity_prices, problem.route_places, len(period.routes)),
        spread(prices, problem.link_places, len(period.links)),
        spread(node_prices, problem.node_places, len(period.nodes)),
    )
