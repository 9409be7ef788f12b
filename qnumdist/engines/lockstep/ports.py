"""The ports of an agent that stands for many, with bundles that hold a value per crossing."""

from functools import partial
from typing import Any, Self

import numpy as np

from qnumdist.algorithms.agent import Bundle
from qnumdist.elementwise import ARRAYS, Array, Indices, Value
from qnumdist.engines.agents.dice import Dice
from qnumdist.engines.lockstep.lane import Flags, PerfectLane
from qnumdist.engines.traffic import NEVER
from qnumdist.measures.measure import Terms, log_terms
from qnumdist.problem.arrays import part_of
from qnumdist.problem.subproblem import Demand, fidelity_price


class Meter:
    """The noise in the load readings of all links or all nodes. It is drawn once, however many look at it."""

    def __init__(self, spread: float, seed: list[int], count: int) -> None:
        self.spread, self._random, self._count = spread, np.random.default_rng(seed), count
        self.this_round: list[Array] = []

    def factors(self, reading: int) -> Array:
        """For the first, second or later `reading` of this round."""
        if reading == len(self.this_round):
            self.this_round.append(self._random.lognormal(-(self.spread**2) / 2, self.spread, self._count))
        return self.this_round[reading]


class Answers:
    """This round's best responses. A shadow that asks the same gets them at once, and to the last bit."""

    def __init__(self, routes: int, crossings: int) -> None:
        self._sizes = crossings, routes
        self.this_round: list[tuple[Array, ...]] = []

    def of(self, question: int) -> tuple[Array, ...]:
        """The quotes and the answers of the first, second or later `question`; NaN where it was not asked."""
        while question >= len(self.this_round):
            self.this_round.append(tuple(np.full(size, np.nan) for size in self._sizes))
        return self.this_round[question]


class CrossingPorts:
    maths = ARRAYS

    def __init__(
        self, inbound: PerfectLane, rows: Indices, crossings: Indices | slice, owners: Indices, dice: Dice
    ) -> None:
        """`crossings` are the places in the lanes of the agents in `rows`; `owners` says whose each is."""
        self._inbound, self.rows, self.crossings, self.owners = inbound, rows, crossings, owners
        self.count, self._dice = len(rows), dice
        self._now = NEVER
        self._questions = 0
        """How many readings or best responses have been asked for in this round."""
        self.quiet: Flags | None = None
        """Which agents have chosen not to send in this round; None if they have not been asked."""
        self._awaited = np.full(self.count, NEVER)
        self.memory: dict[str, tuple[Array, Flags]] = {}
        """By name, the values that were remembered, and which of them are known."""

    def wake(self, now: float) -> tuple[Array, ...]:
        """Begin a round, and give the mail. It is a copy, since an agent may change it or keep it."""
        self._now, self._questions, self.quiet = now, 0, None
        numbers, crossings = self._inbound.numbers, self.crossings
        return tuple(numbers.copy() if isinstance(crossings, slice) else numbers.take(crossings, axis=1))

    def total(self, bundle: Bundle) -> Value:
        return np.bincount(self.owners, self._bundle(bundle), self.count)

    def to_all(self, value: Value) -> Bundle:
        return self._by_agent(value)[self.owners]

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        return bundle * self.to_all(factor)

    def recall(self, name: str, default: Bundle = 0.0) -> Bundle:
        if name not in self.memory:
            return np.array(self._bundle(default))
        values, known = self.memory[name]
        return np.where(known, values, default)

    def remember(self, name: str, bundle: Bundle) -> None:
        self.memory[name] = np.array(self._bundle(bundle)), np.ones(len(self.owners), dtype=bool)

    def ask_for_receipts(self, asking: Value = True) -> None:
        self._inbound.receipts_wanted = True
        self._awaited = np.where(asking, self._now, self._awaited)

    def has_receipts(self) -> Value:
        return self.total(self._inbound.receipts[self.crossings] < self.to_all(self._awaited)) == 0

    def send_if(self, condition: Value) -> None:
        quiet = self._by_agent(condition) == 0
        self.quiet = quiet if self.quiet is None else quiet | self.quiet

    def random(self) -> Value:
        return self._dice.draw()

    def _bundle(self, values: Value) -> Array:
        return _of_size(values, len(self.owners))

    def _by_agent(self, values: Value) -> Array:
        return _of_size(values, self.count)


class LinkPorts(CrossingPorts):
    """The ports of links, or of nodes."""

    def __init__(
        self,
        inbound: PerfectLane,
        rows: Indices,
        crossings: Indices | slice,
        owners: Indices,
        dice: Dice,
        meter: Meter,
    ) -> None:
        super().__init__(inbound, rows, crossings, owners, dice)
        self._meter = meter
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
            self.memory = {name: (values, known & heard) for name, (values, known) in self.memory.items()}

    def total(self, bundle: Bundle) -> Value:
        return super().total(bundle if self._counted is None else np.where(self._counted, bundle, 0.0))

    def reading(self, bundle: Bundle) -> Value:
        self._inbound.traffic.meter_was_read, total = True, self.total(bundle)
        if not self._meter.spread:
            return total
        self._questions += 1
        return total * self._meter.factors(self._questions - 1)[self.rows]


class RoutePorts(CrossingPorts):
    """Each route's crossings stand together, which makes sums and copies quicker."""

    def __init__(
        self,
        inbound: PerfectLane,
        rows: Indices,
        crossings: Indices | slice,
        hops: Indices,
        dice: Dice,
        demand: Demand,
        answers: Answers | None,
    ) -> None:
        super().__init__(inbound, rows, crossings, np.repeat(np.arange(len(hops)), hops), dice)
        self.hops, self._starts = hops, np.cumsum(hops) - hops
        self.demand, self._answers = demand, answers

    def joined(self, other: Self, demand: Demand) -> "RoutePorts":
        """The ports of these routes followed by the other's."""
        rows, crossings, hops = (
            np.append(getattr(self, name), getattr(other, name)) for name in ("rows", "crossings", "hops")
        )
        both = RoutePorts(
            self._inbound, rows, crossings, hops, self._dice.joined(other._dice), demand, self._answers
        )
        both._awaited = np.append(self._awaited, other._awaited)
        for name in {*self.memory, *other.memory}:
            one, two = (
                each.memory.get(name, (each._bundle(0.0), np.zeros(len(each.owners), dtype=bool)))
                for each in (self, other)
            )
            both.memory[name] = np.append(one[0], two[0]), np.append(one[1], two[1])
        return both

    def total(self, bundle: Bundle) -> Value:
        return np.add.reduceat(self._bundle(bundle), self._starts)

    def to_all(self, value: Value) -> Bundle:
        return self._by_agent(value).repeat(self.hops)

    def best_response(self, demand: Demand, quotes: Bundle, guess: Value, asking: Value = True) -> Value:
        quotes, guess = self._bundle(quotes), self._by_agent(guess)
        if asking is True and self._answers is not None and demand is self.demand:
            (asked, known), self._questions = self._answers.of(self._questions), self._questions + 1
            if np.count_nonzero(asked[self.crossings] != quotes):
                asked[self.crossings], known[self.rows] = (
                    quotes,
                    _best_responses(demand, quotes, guess, self.hops),
                )
            return known[self.rows]
        if np.all(asking):
            return _best_responses(demand, quotes, guess, self.hops)
        answers, rows = guess.copy(), np.flatnonzero(asking)
        if rows.size:
            own = quotes.compress(np.repeat(asking, self.hops))
            answers[rows] = _best_responses(part_of(demand, rows), own, guess[rows], self.hops[rows])
        return answers

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, self._by_agent(depth), ARRAYS)


class SinglePorts:
    """The ports of one agent, which has plain numbers of its own, as it would in the event engine."""

    maths = ARRAYS

    def __init__(self, ports: Any) -> None:
        self._ports, self._ones = ports, np.ones(len(ports.owners))

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._ports, name)
        if name in ("reading", "has_receipts", "best_response", "random"):
            return lambda *given, **named: method(*given, **named)[0]
        return method

    def to_all(self, value: Value) -> Bundle:
        return self._ones * float(value)

    def total(self, bundle: Bundle) -> Value:
        return self._ports.total(bundle)[0]

    def send_if(self, condition: Value) -> None:
        self._ports.send_if(float(condition))

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, depth, ARRAYS)


def _best_responses(demand: Demand, quotes: Array, guess: Array, hops: Indices) -> Value:
    total = partial(np.add.reduceat, indices=np.cumsum(hops) - hops)

    def depth_at(trial: Array) -> tuple[Array, Array]:
        odds = quotes * trial.repeat(hops)
        return total(np.log1p(odds)), total(quotes / (1.0 + odds))

    return fidelity_price(demand, depth_at, total(quotes), (guess, *depth_at(1.0 / guess)), ARRAYS)


def _of_size(values: Value, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    return array if array.shape == (size,) else np.full(size, array)
