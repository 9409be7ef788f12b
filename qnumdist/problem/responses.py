"""The route subproblem for all routes at once, when link j quotes route i the price ν = odds_j × μ_i.

A route that answers with the fidelity price μ/stretch takes on the depth Σ ln(1 + odds × stretch).
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import accumulate
from operator import sub

import numpy as np

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.problem.arrays import Block, Problem
from qnumdist.problem.products import times
from qnumdist.problem.subproblem import fidelity_price

_MAX_TERMS = 8
SERIES_CROSSINGS = 3000  # With fewer crossings, a sparse product costs more than the logarithms it saves.


class Responses:
    """For one block of routes.

    Near convergence every stretch is close to 1. There ln(1 + odds × stretch) is a short power series,
    exact to rounding, whose terms are sparse products: far cheaper than a logarithm per route and link.
    """

    def __init__(self, block: Block, odds: Array, quoted: Array, answers: Array | None = None) -> None:
        """`answers` are the routes' new fidelity prices, if they are known. The series is then not needed."""
        self.block, self.quoted, self._answers = block, quoted[block.routes], answers
        self._odds, self.total_odds = odds, times(block.paths, odds)
        self._crossing_odds: Array | None = None
        self._most_usage: float | None = None
        if answers is None:
            self._usage = self._power = odds / (1.0 + odds)
            self._logs = np.log1p(odds)
            self._moments = [times(block.paths, self._logs), times(block.paths, self._usage)]
            if len(block.paths.data) >= SERIES_CROSSINGS:
                self._most_usage = float(self._usage.max())

    def fidelity_prices(self) -> Array:
        if self._answers is None:
            quoted = self.quoted
            start = quoted, self._moments[0], quoted * self._moments[1]
            total = quoted * self.total_odds
            self._answers = fidelity_price(self.block.demand, self._depth_at, total, start, ARRAYS)
        return self._answers

    def depths_and_charges(self, stretch: Array) -> tuple[Array, Array]:
        """Σ ln(1 + odds × stretch), and the same sum weighted by the odds."""
        if terms := self._terms_needed(stretch):
            # odds × usage = odds − usage, so each weighted moment follows from the last without a product.
            moments, shift = self._first_moments(terms), stretch - 1
            weighted = list(accumulate(moments[1:], sub, initial=self.total_odds))
            weighted[0] = times(self.block.paths, self._odds * self._logs)
            return _series(moments, shift), _series(weighted, shift)
        paths, logs = self.block.paths, np.log1p(self._chosen_odds(stretch))
        return times(paths, self.block.ones, logs), times(paths, self._odds, logs)

    def _depth_at(self, trial: Array) -> tuple[Array, Array]:
        stretch = self.quoted * trial
        if terms := self._terms_needed(stretch):
            moments, shift = self._first_moments(terms), stretch - 1
            slope = moments[-1]
            for moment in moments[-2:0:-1]:
                slope = moment - shift * slope
            return _series(moments, shift), self.quoted * slope
        paths, chosen = self.block.paths, self._chosen_odds(stretch)
        slope = times(paths, self._odds, 1.0 / (1.0 + chosen))
        return times(paths, self.block.ones, np.log1p(chosen)), self.quoted * slope

    def _terms_needed(self, stretch: Array) -> int:
        """How many terms make the series exact to rounding, or 0 if it would take too many."""
        if self._most_usage is None:
            return 0
        shift = float(abs(stretch - 1).max())
        ratio = max(shift * self._most_usage, 1e-17)
        terms = math.ceil(math.log(1e-16) / math.log(ratio)) if shift < 0.5 else math.inf
        return int(terms) if terms <= _MAX_TERMS else 0

    def _first_moments(self, terms: int) -> list[Array]:
        """The depth at stretch 1, then Σ usage^k for k up to `terms`."""
        while len(self._moments) <= terms:
            self._power = self._power * self._usage
            self._moments.append(times(self.block.paths, self._power))
        return self._moments[: terms + 1]

    def _chosen_odds(self, stretch: Array) -> Array:
        """odds × stretch for each crossing."""
        if self._crossing_odds is None:
            self._crossing_odds = self._odds.take(self.block.paths.indices)
        return stretch.repeat(self.block.hops) * self._crossing_odds


def _series(moments: list[Array], shift: Array) -> Array:
    """m₀ + shift·m₁ − shift²·m₂/2 + shift³·m₃/3 − ..."""
    tail = moments[-1] / (len(moments) - 1)
    for power in range(len(moments) - 2, 0, -1):
        tail = moments[power] / power - shift * tail
    return moments[0] + shift * tail


def responses(problem: Problem, odds: Array, quoted: Array) -> Iterator[Responses]:
    """One for each block, in the order of the routes. `quoted` holds the routes' old fidelity prices."""
    return (Responses(block, odds, quoted) for block in problem.blocks)


class LastResponses:
    """Saves solving one subproblem twice.

    On a perfect network, what the certificate asks after one round is, to the last bit, what the routes of
    `dual` are quoted in the next. Any other question is worked out afresh.
    """

    def __init__(self, count: int) -> None:
        """It remembers the answers for the last `count` sets of prices."""
        self._known: deque[tuple[tuple[bytes, bytes], list[Array]]] = deque(maxlen=count)

    def __call__(self, problem: Problem, odds: Array, quoted: Array) -> Iterator[Responses]:
        answers = []
        for block in responses(problem, odds, quoted):
            answers.append(block.fidelity_prices())
            yield block
        self._known.append(((odds.tobytes(), quoted.tobytes()), answers))

    def fidelity_prices(self, problem: Problem, odds: Array, quoted: Array) -> Array:
        question = odds.tobytes(), quoted.tobytes()
        for asked, answers in self._known:
            if asked == question:
                return np.concatenate(answers)
        return np.concatenate([block.fidelity_prices() for block in self(problem, odds, quoted)])
