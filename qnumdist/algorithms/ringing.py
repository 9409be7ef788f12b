"""The last resort of an agent with momentum: to trust it less."""

from qnumdist.elementwise import Maths, Value

WINDOW = 100  # The guard judges a price once in this many moves.


class Guard:
    """Falls back towards the plain protocol if a price keeps ringing, as it can with an aggressive step."""

    def __init__(self) -> None:
        self._trust: Value = 1.0
        self._moves: Value = 0
        self._turns: Value = 0
        self._swing: Value = 0.0
        self._last_swing: Value = float("inf")

    def trust(self, push: Value, last_push: Value, moving: Value, maths: Maths) -> Value:
        """How far to trust momentum, from 0 to 1. Only the agents that are `moving` count this move."""
        self._moves = self._moves + moving
        self._turns = self._turns + (((push > 0) != (last_push > 0)) & moving)
        self._swing = maths.maximum(self._swing, abs(push) * moving)
        due = self._moves == WINDOW
        if maths.any(due):
            where = maths.where
            calm = (self._turns < 0.3 * WINDOW) | (self._swing < 1e-10)
            doubted = where(self._swing > 0.8 * self._last_swing, 0.7 * self._trust, self._trust)
            self._trust = where(due, where(calm, maths.minimum(self._trust / 0.7, 1.0), doubted), self._trust)
            self._last_swing = where(due, self._swing, self._last_swing)
            self._moves, self._turns = where(due, 0, self._moves), where(due, 0, self._turns)
            self._swing = where(due, 0.0, self._swing)
        return self._trust
