"""The ports of an agent that stands for many, with bundles that hold a value per route-link pair."""

from functools import cached_property

import numpy as np

from qnumdist.algorithms.agent import Bundle
from qnumdist.elementwise import ARRAYS, Array, Indices, Value
from qnumdist.measures.measure import Terms, log_terms
from qnumdist.problem.subproblem import Demand, fidelity_price


class PairPorts:
    maths = ARRAYS

    def __init__(self, owners: Indices, count: int) -> None:
        """`owners` says which of the `count` agents each pair belongs to."""
        self.owners, self.count = owners, count
        self.memory: dict[str, Array] = {}
        self.has_read = False

    def total(self, bundle: Bundle) -> Value:
        return np.bincount(self.owners, np.broadcast_to(bundle, self.owners.shape), self.count)

    def reading(self, bundle: Bundle) -> Value:
        self.has_read = True
        return self.total(bundle)

    def to_all(self, value: Value) -> Bundle:
        return np.broadcast_to(np.asarray(value, dtype=float), self.count)[self.owners]

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        return bundle * self.to_all(factor)

    def recall(self, name: str, default: Bundle = 0.0) -> Bundle:
        known: Bundle = self.memory.get(name, default)
        return np.array(np.broadcast_to(known, self.owners.shape), dtype=float)

    def remember(self, name: str, bundle: Bundle) -> None:
        self.memory[name] = np.array(np.broadcast_to(bundle, self.owners.shape), dtype=float)

    def ask_for_receipts(self, asking: Value = True) -> None:
        """Every message arrives within the round."""

    def has_receipts(self) -> Value:
        return np.True_


class RoutePairPorts(PairPorts):
    """Each route's pairs stand together, which makes sums and copies quicker."""

    def __init__(self, hops: Indices) -> None:
        super().__init__(np.repeat(np.arange(len(hops)), hops), len(hops))
        self.hops = hops

    @cached_property
    def _starts(self) -> Indices:
        return np.cumsum(self.hops) - self.hops

    def total(self, bundle: Bundle) -> Value:
        return np.add.reduceat(np.broadcast_to(bundle, self.owners.shape), self._starts, dtype=float)

    def to_all(self, value: Value) -> Bundle:
        return np.repeat(np.broadcast_to(np.asarray(value, dtype=float), self.count), self.hops)

    def best_response(self, demand: Demand, quotes: Bundle, guess: Value) -> Value:
        def depth_at(trial: Array) -> tuple[Array, Array]:
            odds = quotes * self.to_all(trial)
            return self.total(np.log1p(odds)), self.total(quotes / (1 + odds))

        guess = np.broadcast_to(guess, self.count)
        return fidelity_price(demand, depth_at, self.total(quotes), (guess, *depth_at(1 / guess)), ARRAYS)

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, np.broadcast_to(depth, self.count), ARRAYS)
