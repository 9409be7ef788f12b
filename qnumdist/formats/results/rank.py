"""A row of the ranking that `compare` makes, and the names in it."""

from dataclasses import dataclass, field
from typing import Any

from qnumdist.algorithms.agent import BuiltIn
from qnumdist.algorithms.builtin import ALGORITHMS

COSTS = ("rounds", "messages", "numbers")
MOST_SEEDS_FOR_RANGE = 8
"""Up to this many seeds, the narrowest 95% interval for their median is their whole range."""


@dataclass(frozen=True)
class Rank:
    """One row of a ranking: a method at its best setting, on one scenario or over several.

    A setting is a step with values of the method's parameters, and a case is a scenario with a seed. A
    failure counts as infinitely costly. A figure that is then infinite, or that cannot be known, is None.
    """

    algorithm: str
    rule: str
    converged: bool
    """Whether it converged in every case."""
    best_step: float | None = None
    rounds: int | float | None = None
    """With `messages` and `numbers`, the median over the seeds or, over several scenarios, `shared_cases`.

    If half of those failed, it is only what a failed run had spent, so read it with `solved`.
    """
    messages: int | float | None = None
    mean_gap: float | None = None
    """The median of the gaps at which its cases ended."""
    least_step: float | None = None
    """With `greatest_step`, the unbroken range of tried steps around the best that converge.

    Only a comparison on one scenario looks for them.
    """
    greatest_step: float | None = None
    steps_tried: int = 0
    """Over several scenarios, the sum for all of them."""
    numbers: int | float | None = None
    scenario: str | None = None
    """None in a row over several scenarios."""
    solved: int = 0
    cases: int = 1
    rounds_low: int | None = None
    """With `rounds_high`, a 95% interval for the median over seeds."""
    rounds_high: int | None = None
    slowdown: float | None = None
    """Its median cost over the best method's: the geometric mean, on the scenarios where it is finite."""
    slowdown_low: float | None = None
    slowdown_high: float | None = None
    common_step: float | None = None
    """The step of the best single setting for all scenarios. The fields `common_...` are taken at it."""
    common_rank: int | None = None
    common_solved: int | None = None
    common_slowdown: float | None = None
    common_slowdown_low: float | None = None
    common_slowdown_high: float | None = None
    note: str = ""
    """What it refused, or how it crashed."""
    rank: int | None = None
    """Its place, from 1. Equal scores share one. None in a ranking that an earlier release saved."""
    cost_low: int | None = None
    """With `cost_high`, the interval of the cost that the ranking is by."""
    cost_high: int | None = None
    shared_cases: int | None = None
    """Over several scenarios, how many cases are solved by every method that solves any."""
    settings_tried: int | None = field(default=None, compare=False)
    """How many different settings the method was given."""
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    """The values of the method's parameters that go with `best_step`, by name."""
    common_parameters: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def method(self) -> str:
        return method_label(self.algorithm, self.rule)


def method_label(algorithm: str, rule: str | None) -> str:
    known = ALGORITHMS.get(algorithm)
    return f"{algorithm} ({rule})" if isinstance(known, BuiltIn) and known.takes_rule else algorithm
