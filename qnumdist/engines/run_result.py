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
    """`status` is `converged`, `diverged` or `max-rounds`. A diverged run reports its last finite round."""

    options: Options = field(repr=False)
    rounds: int
    messages: int
    reference_utility: float
    """NaN, as is all that needs the optimum, if `reference` is off."""
    contraction: float = math.nan
    """The factor by which the error in rates shrank each round of the run's tail; NaN if it has none."""
    reference_rates: Array = field(repr=False)
    trace: Table = field(repr=False)
    """A row per round, from round 0."""
    rate_history: Table = field(repr=False)
    """The rates held, by route id, in the rows of `trace`. Only a sample unless `history` is set."""
    price_history: Table = field(repr=False)
    fidelity_price_history: Table = field(repr=False)
    events: tuple[Settling, ...] = field(repr=False)

    @property
    def infeasibility(self) -> float:
        """The largest factor, less 1, by which a rate that a route held was cut or raised to give `rates`."""
        return float(self.trace["infeasibility"][-1])
