"""The ports of one agent in the event engine."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import repeat
from random import Random

import numpy as np

from qnumdist.algorithms.agent import Bundle
from qnumdist.elementwise import ARRAYS, FLOATS, Value
from qnumdist.engines.agents.dice import Dice
from qnumdist.engines.traffic import NEVER, Traffic
from qnumdist.measures.measure import Terms, log_terms
from qnumdist.problem.subproblem import Demand, fidelity_price


class FloatPorts:
    """Bundles are plain sequences, which are the fastest."""

    maths = FLOATS

    def __init__(self, load_noise: float, noise: Random, traffic: Traffic, dice: Dice) -> None:
        self._dice = dice
        self._load_noise, self._noise, self._traffic = load_noise, noise, traffic
        self.slots: Sequence[int] = ()
        self.receipts: Sequence[float] = ()
        self.now = self._awaited = NEVER
        self.is_quiet = False
        self.memory: dict[int, dict[str, float]] = {}
        """What the agent has remembered of each neighbour, by slot."""

    def total(self, bundle: Bundle) -> Value:
        return sum(bundle)

    def reading(self, bundle: Bundle) -> Value:
        self._traffic.meter_was_read, spread = True, self._load_noise
        total = self.total(bundle)
        return total * math.exp(self._noise.gauss(-(spread**2) / 2, spread)) if spread else total

    def to_all(self, value: Value) -> Bundle:
        return repeat(value)

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        return [value * factor for value in bundle]

    def ask_for_receipts(self, asking: Value = True) -> None:
        if asking:
            self._awaited = self.now

    def has_receipts(self) -> Value:
        return min(self.receipts) >= self._awaited

    def send_if(self, condition: Value) -> None:
        if np.ndim(condition):
            raise ValueError("send_if takes one condition for the agent, not a bundle; use ports.total on it")
        self.is_quiet = self.is_quiet or not condition

    def random(self) -> Value:
        return self._dice.draw()[0]

    def best_response(self, demand: Demand, quotes: Bundle, guess: Value, asking: Value = True) -> Value:
        depth_at = partial(_depth_at, quotes)
        return float(fidelity_price(demand, depth_at, sum(quotes), (guess, *depth_at(1 / guess)), FLOATS))

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, depth, self.maths)

    def recall(self, name: str, default: Bundle = 0.0) -> Bundle:
        values = np.array(np.broadcast_to(default, len(self.slots)), dtype=float)
        for place, slot in enumerate(self.slots):
            if name in self.memory.get(slot, ()):
                values[place] = self.memory[slot][name]
        return values

    def remember(self, name: str, bundle: Bundle) -> None:
        for slot, value in zip(self.slots, np.broadcast_to(bundle, len(self.slots)).tolist(), strict=True):
            self.memory.setdefault(slot, {})[name] = value


class ArrayPorts(FloatPorts):
    """Bundles are arrays and totals are NumPy's floats, so that arithmetic behaves as it does in lockstep."""

    maths = ARRAYS

    def total(self, bundle: Bundle) -> Value:
        return np.add.reduce(bundle if np.ndim(bundle) else self.to_all(bundle), dtype=float)

    def to_all(self, value: Value) -> Bundle:
        return np.full(len(self.slots), float(value))

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        return bundle * self.to_all(factor)

    def has_receipts(self) -> Value:
        return np.bool_(super().has_receipts())

    def best_response(self, demand: Demand, quotes: Bundle, guess: Value, asking: Value = True) -> Value:
        try:
            return np.float64(super().best_response(demand, quotes.tolist(), float(guess)))
        except (ArithmeticError, ValueError):  # Floats raise where arrays carry on, as with quotes of 0.

            def depth_at(trial: Value) -> tuple[Value, Value]:
                return np.log1p(quotes * trial).sum(), (quotes / (1 + quotes * trial)).sum()

            start = np.float64(guess), *depth_at(1 / np.float64(guess))
            return np.float64(fidelity_price(demand, depth_at, quotes.sum(), start, ARRAYS))


def _depth_at(quotes: Iterable[float], trial: float) -> tuple[float, float]:
    depth = slope = 0.0
    log1p = math.log1p
    for quote in quotes:
        odds = quote * trial
        depth += log1p(odds)
        slope += quote / (1.0 + odds)
    return depth, slope
