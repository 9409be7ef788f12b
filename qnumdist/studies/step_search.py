"""Chooses which steps to try for one method: outwards until it fails, then closer at the edges and the best.

A run that fails to converge uses all its rounds, so the search tries to make few such runs.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.engines.options import Options
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import problem_of

# Steps are round numbers, six to a decade. A rung is a place on that ladder, and rung 0 is step 1.
_DECADE = (1.0, 1.5, 2.2, 3.3, 4.7, 6.8)
_STRIDE = 3  # Half a decade: how far the search moves when it has nothing to aim at.
_REACH = 24  # Four decades: how far it may go from its first rung.
_LAST_RUNG = 6 * 299  # A step must stay below 1e300.
_NEARLY = 1.3  # A step that costs at most this many times the least is worth a look on both sides.

Score = tuple[int, float]
"""How many runs failed; then the cost of the others or, if there are none, the gap. Less is better."""


def step_at(rung: int) -> float:
    decade, place = divmod(rung, len(_DECADE))
    return float(f"{_DECADE[place]}e{decade}")


def rung_of(step: float) -> int:
    """The rung that is nearest to the step."""
    return round(math.log10(step) * len(_DECADE))


def first_rung(scenario: Scenario, options: Options) -> int:
    """Start from the method's default step or, if the step has units, from the scale of the problem.

    A step on the raw excess is stable up to about twice the least λ/d, which is taken at the opening prices.
    """
    rule, log_step = options.method.rule, math.log10(options.method.step)
    if rule and rule.has_units and (problem := problem_of(scenario)).rate_constants.size:
        weights = problem.over_routes(OPENING_FIDELITY_PRICE * problem.demand.weight)
        log_step = float(np.min(np.log10(weights) - 2 * np.log10(problem.rate_constants)))
        # A built-in rule whose step shrinks has a larger default, and starts that much higher.
        if rule.name in RULES:
            log_step += math.log10(rule.step / RULES["constant"].step)
    return max(-_LAST_RUNG + _REACH, min(round(log_step * len(_DECADE)), _LAST_RUNG - _REACH))


def next_rungs(first: int, scores: Mapping[int, Score], room: Mapping[int, float] | None) -> list[int]:
    """The rungs to try next, given the scores of those tried. There are none when the search is over.

    To find the least and greatest steps that converge too, give `room`: for each rung that converges,
    `max_rounds` divided by its rounds.
    """
    if not scores:
        return [first] if room is None else [first, first + _STRIDE]
    tried = sorted(scores)
    best, good = min(tried, key=scores.__getitem__), [rung for rung in tried if not scores[rung][0]]
    wanted = (
        _towards_best({rung: scores[rung][1] for rung in good}) if good else _towards_success(tried, best)
    )
    if good and room is not None:
        wanted |= _towards_edges(tried, good, room[good[0]])
    inside = (max(first - _REACH, min(rung, first + _REACH)) for rung in wanted)
    return sorted(set(inside) - scores.keys())


def _towards_success(tried: Sequence[int], best: int) -> set[int]:
    """Follow the best score: outwards while it is at an end, then into the wider space beside it."""
    stride = _STRIDE if len(tried) < 3 else 2 * _STRIDE
    if outwards := {end + way * stride for end, way in ((tried[0], -1), (tried[-1], 1)) if end == best}:
        return outwards
    below, above = tried[tried.index(best) - 1], tried[tried.index(best) + 1]
    return {(best + above) // 2 if above - best >= best - below else math.ceil((below + best) / 2)}


def _towards_best(good: Mapping[int, float]) -> set[int]:
    """The cost is jagged, so the best step may lie beside any that is nearly as good."""
    least = min(good.values())
    return {rung + shift for rung, cost in good.items() if cost <= _NEARLY * least for shift in (-1, 1)}


def _towards_edges(tried: Sequence[int], good: Sequence[int], room: float) -> set[int]:
    """Go outwards until a step fails, then halve each space between a success and a failure."""
    # The rounds of a small step are inversely proportional to it, which predicts where they reach the limit.
    last_to_converge = good[0] - max(1, int(len(_DECADE) * math.log10(room)))
    wanted = {tried[-1] + _STRIDE} if tried[-1] in good else set()
    if good[0] == tried[0]:
        wanted.add(last_to_converge)
    for low, high in pairwise(tried):
        if (low in good) != (high in good):
            middle = math.ceil((low + high) / 2)
            wanted.add(max(last_to_converge, middle) if high == good[0] else middle)
    return wanted
