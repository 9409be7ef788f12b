"""U(y) at one set of rates, with all that its gradient and Hessian are made of."""

from dataclasses import dataclass
from typing import Self

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem


@dataclass(frozen=True)
class Point:
    rates: Array
    headroom: Array
    """d − load, by link."""
    spare: Array
    """How much depth each route has left before its floor or threshold."""
    logs: Array
    """G per unit weight, by route; `slopes` and `bends` are its derivatives."""
    slopes: Array
    bends: Array

    @classmethod
    def at(cls, problem: Problem, rates: Array) -> Self | None:
        """None unless the rates are strictly feasible."""
        usage = problem.over_routes(rates) / problem.rate_constants
        if not usage.max() < 1:
            return None
        depths = problem.depths(usage)
        spare = problem.demand.max_depth - depths
        if not spare.min() > 0:
            return None
        terms = log_terms(problem.demand.measure, depths, ARRAYS)
        return cls(rates, problem.rate_constants * (1 - usage), spare, *terms)
