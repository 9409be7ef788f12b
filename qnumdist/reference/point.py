"""U(y) at one set of rates, with all that its gradient and Hessian are made of."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem


@dataclass(frozen=True)
class Point:
    rates: Array
    room: Array
    """The pairs/s that are left: d − load for each link, and then capacity − load for each node."""
    spare: Array
    """How much depth each route has left before its floor or threshold."""
    logs: Array
    """G per unit weight, by route; `slopes` and `bends` are its derivatives."""
    slopes: Array
    bends: Array

    @classmethod
    def at(cls, problem: Problem, rates: Array) -> Self | None:
        """None unless the rates are strictly within every link's, node's and route's limit."""
        usage = problem.over_routes(rates) / problem.rate_constants
        room = np.append(problem.rate_constants * (1 - usage), problem.capacities - problem.node_loads(rates))
        if not room.min() > 0:
            return None
        depths = problem.depths(usage)
        spare = problem.demand.max_depth - depths
        if not spare.min() > 0:
            return None
        return cls(rates, room, spare, *log_terms(problem.demand.measure, depths, ARRAYS))
