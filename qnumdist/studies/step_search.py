"""Chooses which steps to try for one rule: outwards until it fails, then closer at the edges and the best."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE
from qnumdist.problem.arrays import Problem

# Steps are round numbers, six to a decade. A rung is a place on that ladder, and rung 0 is step 1.
_DECADE = (1.0, 1.5, 2.2, 3.3, 4.7, 6.8)
_STRIDE = 3
_REACH = 24
_NEARLY = 1.3
_LAST_RUNG = 6 * 299

Score = tuple[int, float]
"""How many runs failed; then the cost of the others or, if there are none, the gap. Less is better."""


def step_at(rung: int) -> float:
    decade, place = divmod(rung, len(_DECADE))
    return float(f"{_DECADE[place]}e{decade}")


def rung_of(step: float) -> int:
    """The nearest."""
    return round(math.log10(step) * len(_DECADE))


def natural_log_step(problem: Problem) -> float:
    """log10 of the least λ/d at the opening prices: a step on the raw excess is stable to twice that."""
    weights = problem.over_routes(OPENING_FIDELITY_PRICE * problem.demand.weight)
    return float(np.min(np.log10(weights) - 2 * np.log10(problem.rate_constants)))


def next_rungs(log_centre: float, scores: Mapping[int, Score]) -> list[int]:
    """Empty when the search is over."""
    centre = max(-_LAST_RUNG + _REACH, min(round(log_centre * len(_DECADE)), _LAST_RUNG - _REACH))
    if not scores:
        return [centre - _STRIDE, centre, centre + _STRIDE]
    tried = sorted(scores)
    best = min(tried, key=scores.__getitem__)
    good = [rung for rung in tried if not scores[rung][0]]
    # The cost is jagged, so the best step may lie beside any that is nearly as good.
    near = [rung for rung in good if scores[rung][1] <= _NEARLY * scores[best][1]]
    wanted = {rung + shift for rung in near for shift in (-1, 1)}
    for end, outwards in ((tried[0], -_STRIDE), (tried[-1], _STRIDE)):
        if end in good or end == best:
            wanted.add(end + outwards)
    for low, high in pairwise(tried):
        if (low in good) != (high in good) or (not good and best in (low, high)):
            wanted.add(math.ceil((low + high) / 2))
    return sorted(rung for rung in wanted - scores.keys() if abs(rung - centre) <= _REACH)
