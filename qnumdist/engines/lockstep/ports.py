"""The ports of an agent that stands for many, with bundles that hold a value per crossing."""

from functools import partial
from typing import Self

import numpy as np

from qnumdist.algorithms.agent import Bundle
from qnumdist.elementwise import ARRAYS, Array, Indices, Value
from qnumdist.engines.lockstep.lane import Flags, PerfectLane
from qnumdist.engines.traffic import NEVER
from qnumdist.measures.measure import Terms, log_terms
from qnumdist.problem.arrays import part_of
from qnumdist.problem.subproblem import Demand, fidelity_price


class _CrossingPorts:
    maths = ARRAYS

    def __init__(self, inbound: PerfectLane, crossings: Indices | slice, owners: Indices, count: int) -> None:
        """`crossings` are its places in the lanes, and `owners` says which of the `count` agents has each."""
        self._inbound, self.crossings, self.owners, self.count = inbound, crossings, owners, count
        self.now = NEVER
        self._awaited = np.full(count, NEVER)
        self._memory: dict[str, tuple[Array, Flags]] = {}
        """The values, and which of them are known."""

    def mail(self) -> tuple[Array, ...]:
        """Copies, since an agent may change them or keep them."""
        numbers, crossings = self._inbound.numbers, self.crossings
        return tuple(
            row[crossings].copy() if isinstance(crossings, slice) else row.take(crossings) for row in numbers
        )

    def total(self, bundle: Bundle) -> Value:
        return np.bincount(self.owners, self._bundle(bundle), self.count)

    def to_all(self, value: Value) -> Bundle:
        return self._by_agent(value)[self.owners]

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        return bundle * self.to_all(factor)

    def recall(self, name: str, default: Bundle = 0.0) -> Bundle:
        if name not in self._memory:
            return np.array(self._bundle(default))
        values, known = self._memory[name]
        return np.where(known, values, default)

    def remember(self, name: str, bundle: Bundle) -> None:
        self._memory[name] = np.array(self._bundle(bundle)), np.ones(len(self.owners), dtype=bool)

    def ask_for_receipts(self, asking: Value = True) -> None:
        self._inbound.receipts_wanted = True
        self._awaited = np.where(asking, self.now, self._awaited)

    def has_receipts(self) -> Value:
        return self.total(self._inbound.receipts[self.crossings] < self.to_all(self._awaited)) == 0

    def _bundle(self, values: Value) -> Array:
        return _of_size(values, len(self.owners))

    def _by_agent(self, values: Value) -> Array:
        return _of_size(values, self.count)


class LinkCrossingPorts(_CrossingPorts):
    """Of links, or of nodes."""

    def __init__(
        self,
        inbound: PerfectLane,
        crossings: Indices | slice,
        owners: Indices,
        count: int,
        noise: float,
        seed: list[int],
    ) -> None:
        super().__init__(inbound, crossings, owners, count)
        self._noise, self._random = noise, np.random.default_rng(seed)
        self._counted: Flags | None = None

    def heed(self, heard: Flags | None) -> None:
        """Forget the routes that have not been `heard` of late; None if all have.

        A link that has forgotten all its routes cannot be left out of an array, so it goes on with their last
        messages. It sends nothing.
        """
        self._counted = None
        if heard is not None:
            heard = heard[self.crossings]
            self._counted = heard | (self.to_all(self.total(heard)) == 0)
            self._memory = {name: (values, known & heard) for name, (values, known) in self._memory.items()}

    def total(self, bundle: Bundle) -> Value:
        return super().total(bundle if self._counted is None else np.where(self._counted, bundle, 0.0))

    def reading(self, bundle: Bundle) -> Value:
        self._inbound.traffic.meter_was_read, spread = True, self._noise
        total = self.total(bundle)
        return total * self._random.lognormal(-(spread**2) / 2, spread, self.count) if spread else total


class RouteCrossingPorts(_CrossingPorts):
    """Each route's crossings stand together, which makes sums and copies quicker."""

    def __init__(self, inbound: PerfectLane, crossings: Indices | slice, hops: Indices) -> None:
        super().__init__(inbound, crossings, np.repeat(np.arange(len(hops)), hops), len(hops))
        self.hops, self._starts = hops, np.cumsum(hops) - hops

    def joined(self, other: Self) -> "RouteCrossingPorts":
        """The ports of these routes followed by the other's."""
        assert not isinstance(self.crossings, slice)
        assert not isinstance(other.crossings, slice)
        both = RouteCrossingPorts(
            self._inbound, np.append(self.crossings, other.crossings), np.append(self.hops, other.hops)
        )
        both._awaited = np.append(self._awaited, other._awaited)
        for name in {*self._memory, *other._memory}:
            one, two = (
                each._memory.get(name, (each._bundle(0.0), np.zeros(len(each.owners), dtype=bool)))
                for each in (self, other)
            )
            both._memory[name] = np.append(one[0], two[0]), np.append(one[1], two[1])
        return both

    def total(self, bundle: Bundle) -> Value:
        return np.add.reduceat(self._bundle(bundle), self._starts)

    def to_all(self, value: Value) -> Bundle:
        return self._by_agent(value).repeat(self.hops)

    def best_response(self, demand: Demand, quotes: Bundle, guess: Value, asking: Value = True) -> Value:
        quotes, guess = self._bundle(quotes), self._by_agent(guess)
        if np.all(asking):
            return _best_responses(demand, quotes, guess, self.hops)
        answers, rows = guess.copy(), np.flatnonzero(asking)
        if rows.size:
            own = quotes.compress(np.repeat(asking, self.hops))
            answers[rows] = _best_responses(part_of(demand, rows), own, guess[rows], self.hops[rows])
        return answers

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, self._by_agent(depth), ARRAYS)


def _best_responses(demand: Demand, quotes: Array, guess: Array, hops: Indices) -> Value:
    total = partial(np.add.reduceat, indices=np.cumsum(hops) - hops)

    def depth_at(trial: Array) -> tuple[Array, Array]:
        odds = quotes * trial.repeat(hops)
        return total(np.log1p(odds)), total(quotes / (1.0 + odds))

    return fidelity_price(demand, depth_at, total(quotes), (guess, *depth_at(1.0 / guess)), ARRAYS)


def _of_size(values: Value, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    return array if array.shape == (size,) else np.broadcast_to(array, size)
