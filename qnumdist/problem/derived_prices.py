"""Prices that go with given rates, for methods that hold none."""

import numpy as np

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem
from qnumdist.problem.cut import cut_to_feasible


def derived_prices(problem: Problem, rates: Array) -> tuple[Array, Array, Array]:
    """Link, fidelity and node prices."""
    if not len(rates):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    with np.errstate(all="ignore"):
        cut = cut_to_feasible(problem, rates)
        worths = problem.demand.weight * log_terms(problem.demand.measure, cut.depths, ARRAYS)[1]
        headroom = problem.rate_constants - problem.over_routes(cut.rates)
        return problem.over_routes(worths) / headroom, worths, np.zeros(len(problem.capacities))
