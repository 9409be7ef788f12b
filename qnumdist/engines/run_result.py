"""The result of a simulation."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from qnumdist.elementwise import Array
from qnumdist.engines.options import Options
from qnumdist.problem.allocation import Allocation

Table = dict[str, NDArray[Any]]
"""Columns of equal length, as `pandas.DataFrame` takes them."""


@dataclass(frozen=True)
class Settling:
    """What happened once `round` had ended, and how long the mean gap took to get within `tol` and stay."""

    round: int
    description: str
    rounds_to_settle: int | None
    """None if the next event or the end of the run came first."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Allocation):
    """What the agents reached, as `simulate` returns it. Arrays are in the scenario's order.

    It has all that a `Solution` has but `steps`: `scenario`, `reason`, `utility`, `dual_bound`, `gap` and
    `mean_gap`; by route `rates` (pairs/s), `werner`, `fidelities`, `latencies` (s), `fidelity_prices` and
    `route_gaps`; by link `prices`, `loads` (pairs/s), `link_werner` and `link_gaps`; and by node
    `node_prices`, `node_loads` and `node_gaps`.

    Attributes:
        status: "converged", "diverged" or "max-rounds". A run that diverged shows its last finite round.
        options: Those that it ran with. `options.engine` is the engine that really ran.
        rounds, messages: What it took.
        contraction: The factor by which errors in rates shrank each round of its tail; NaN if it has none.
        reference_utility, reference_rates: The central optimum; NaN if the option `reference` is off.
        trace: Columns with a row for each round, from round 0, as `pandas.DataFrame` takes them.
        rate_history, price_history, fidelity_price_history: What the agents held, by id, in the rows of
            `trace`. Only a sample of routes and links is kept unless the option `history` is set.
        events: For each round with events, how many rounds the gap took to settle after it.
    """

    options: Options = field(repr=False)
    rounds: int
    messages: int
    reference_utility: float
    contraction: float = math.nan
    reference_rates: Array = field(repr=False)
    trace: Table = field(repr=False)
    rate_history: Table = field(repr=False)
    price_history: Table = field(repr=False)
    fidelity_price_history: Table = field(repr=False)
    events: tuple[Settling, ...] = field(repr=False)

    @property
    def infeasibility(self) -> float:
        """The largest factor, less 1, by which a rate that a route held was cut or raised to give `rates`."""
        return float(self.trace["infeasibility"][-1])
