"""Momentum for a price that the plain protocol moves too slowly: a route's μ, or a node's price.

The plain protocol would multiply the price by e^push. Here it also repeats a share of its last move. That
share is about 1 while it is pushed onwards, and drops at once when it is pushed back, which stops ringing
without any knowledge of how ill conditioned the network is.
"""

from typing import NamedTuple

from qnumdist.algorithms.floor_momentum import LEAST_VELOCITY, MAX_FACTOR
from qnumdist.algorithms.ringing import Guard
from qnumdist.elementwise import Maths, Value

# In a near tie a price must travel far on a tiny push, while the ringing of others pushes it about.
_GROWTH = 1.02  # Above 1, so that the time is only logarithmic in the margin.
_COASTING = 1e-3  # A push back of less than this share of the velocity is ignored.
_PATIENCE = 100  # After this many moves in one direction, a price brakes half as hard.
_MAX_EXTRA = 0.25  # Far from the answer, pushes are not linear in the price, so they get little help.
_RINGING_FLIPS = 4  # A push that changes sign this many times in a row is ringing.
_RINGING_KEPT = 0.3  # A price that rings keeps only this share of its last move.


class Tuning(NamedTuple):
    gain: float
    """The push is multiplied by this."""
    damping: float
    """This share of the change in the push is added to it."""
    foresight: float
    """How many moves ahead the push is guessed, to tell onwards from back."""
    brakes: tuple[float, float]
    """The share of the last move that is kept against a push that grows, and against one that fades."""


class Momentum:
    def __init__(self) -> None:
        self.velocity: Value = 0.0
        """The last move, as a share of the price."""
        self.push: Value = 0.0
        self._flips: Value = 0
        self._streak: Value = 0
        self._guard = Guard()

    def terms(self, tuning: Tuning, push: Value, maths: Maths) -> tuple[Value, Value]:
        """The share of the last move to keep, and what to add to the push."""
        change, growing = push - self.push, abs(push) >= abs(self.push)
        agreement = (push + tuning.foresight * change) * self.velocity
        braked = 1 - (1 - maths.where(growing, *tuning.brakes)) / (1 + self._streak / _PATIENCE)
        coasting = agreement > -_COASTING * self.velocity**2
        kept = maths.where(agreement > 0, _GROWTH, maths.where(coasting, 1.0, braked))
        return kept, maths.clip((tuning.gain - 1) * push + tuning.damping * change, -_MAX_EXTRA, _MAX_EXTRA)

    def factor(self, push: Value, kept: Value, extra: Value, moving: Value, maths: Maths) -> Value:
        """The factor by which to multiply the price. A push that changes sign at every move gets no extra."""
        flips = (self._flips + 1) * (push * self.push < 0)
        self._flips = maths.where(moving, flips, self._flips)
        kept = maths.where(flips >= _RINGING_FLIPS, _RINGING_KEPT, kept)
        trust = self._guard.trust(push, self.push, moving, maths)
        carried = maths.maximum(trust * kept * self.velocity, LEAST_VELOCITY)
        factor = (1 + carried) * maths.exp(push + trust * extra * (flips < _RINGING_FLIPS))
        return maths.clip(factor, 1 / MAX_FACTOR, MAX_FACTOR)

    def move(self, held: Value, price: Value, push: Value, moving: Value, maths: Maths) -> Value:
        """Note the move from `held` to `price` of the agents that are `moving`. Gives what each now holds."""
        velocity = maths.maximum(1 - held / price, LEAST_VELOCITY)
        self._streak = maths.where(moving, (self._streak + 1) * (velocity * self.velocity > 0), self._streak)
        self.velocity = maths.where(moving, velocity, self.velocity)
        self.push = maths.where(moving, push, self.push)
        return maths.where(moving, price, held)
