"""`dual` with agents that look ahead. Its messages are those of `dual`.

A link's quote is proportional to the route's own last μ, so a best response is partly an echo, and `dual`
creeps where the echo is nearly all of it. A route can measure its echo, and moves further the larger it is.
"""

import math

from qnumdist.algorithms.agent import RATE_BOUNDS, BuiltIn, Bundle, LinkPorts, Mail, RoutePorts
from qnumdist.algorithms.dual import DualRoute
from qnumdist.algorithms.floor_momentum import ReleasePrice
from qnumdist.algorithms.momentum import Momentum, Tuning
from qnumdist.algorithms.node import DualNode
from qnumdist.elementwise import Maths, Value
from qnumdist.problem.subproblem import Demand

_ON_FLOOR = Tuning(gain=1.53, damping=0.33, foresight=0.2, brakes=(0.27, 0.47))
_NUDGE = 1.001  # A route measures its echo by answering quotes that are this much higher.
_LINK_PATIENCE = 20  # Moves in one direction, after which a link allows for half of its last.
_GREATEST_DRIFT = 0.2  # Of ln λ. A larger move is a jump towards the answer, and no steady drift.
_ROUNDING = 1e-13

# The constants below were fitted. Raising a gain speeds a route whose echo is near 1, but makes it overshoot.
_KEPT = 0.78  # The share of its last move that a route off its floor repeats, at an echo of 1.
_KEPT_POWER = 5  # That share falls with this power of the echo, since a quick route gains nothing by it.
_KEPT_AGAINST_THE_PUSH = 0.35  # Less of it is kept when the push has turned. Less still would waste speed.
# A push covers only the share 1 − echo of the way, so it is raised by a series in the echo that is cut short.
_GAIN_BY_ECHO, _GAIN_BY_ECHO_SQUARED = 0.45, 0.5
_GAIN_ON_LAST_PUSH = 0.2  # It goes with the square of the echo, and smooths a push that alternates.
_WHOLE_ECHO = 1 - 1e-6  # A route that answers with nothing but an echo is on its floor.


class AcceleratedLink:
    """Moves its price as `dual` does with the rule `scaled`, and allows for a steady drift in its quotes.

    The bids that it holds were made at its last price. So while that price keeps rising, N/M understates its
    load, which acts as friction on every route that is on its way somewhere.
    """

    def __init__(self, rate_constant: Value, step: float) -> None:
        self.rate_constant, self._step = rate_constant, step
        self.price: Value | None = None
        self._move: Value = 0.0
        self._streak: Value = 0

    def update(self, ports: LinkPorts, mail: Mail) -> Mail:
        maths, (bids, fidelity_prices) = ports.maths, mail
        revenue, barrier_weight = ports.reading(bids), ports.total(fidelity_prices)
        price = barrier_weight / self.rate_constant if self.price is None else self.price
        move = self._step * maths.log((revenue + barrier_weight) / (price * self.rate_constant))
        # With no news, as under delay, a move is rounding error, whose sign means nothing.
        news = move * (abs(move) > _ROUNDING)
        self._streak = (self._streak + 1) * (news * self._move > 0)
        self._move = news
        self.price = price * maths.exp(move)
        drift = (
            maths.clip(move, -_GREATEST_DRIFT, _GREATEST_DRIFT)
            * self._streak
            / (self._streak + _LINK_PATIENCE)
        )
        odds = revenue / barrier_weight * maths.exp(drift)
        return ports.to_all(self.price), ports.scaled(fidelity_prices, odds)


class AcceleratedRoute(DualRoute):
    """Takes its best rate in every round, and moves μ once per round trip."""

    def __init__(self, demand: Demand, step: float) -> None:
        super().__init__(demand, step, floor_momentum=False)
        self._moves, self._release = Momentum(), ReleasePrice()

    def update(self, ports: RoutePorts, mail: Mail) -> Mail:
        prices, quotes = mail
        self.rate = self.demand.rate_at(ports.total(prices))
        if ports.maths.any(moving := ports.has_receipts()):
            self.fidelity_price = self._next_fidelity_price(ports, quotes, moving)
            ports.ask_for_receipts(moving)
        return ports.scaled(prices, self.rate), ports.to_all(self.fidelity_price)

    def _next_fidelity_price(self, ports: RoutePorts, quotes: Bundle, moving: Value) -> Value:
        maths, demand, momentum, held = ports.maths, self.demand, self._moves, self.fidelity_price
        plain = ports.best_response(demand, quotes, held, moving)
        push = maths.log(plain / held)
        nudged = ports.best_response(demand, ports.scaled(quotes, _NUDGE), plain, moving)
        echo = maths.clip(maths.log(nudged / plain) / math.log(_NUDGE), 0.0, 1.0)
        kept, extra = _off_floor(momentum, push, echo, maths)
        if not maths.any(demand.floored):
            price = held * momentum.factor(push, kept, extra, moving, maths)
            return momentum.move(held, price, push, moving, maths)

        release = self._release.of(demand, ports)
        on_floor = demand.floored & (echo > _WHOLE_ECHO)
        floor_kept, floor_extra = momentum.terms(_ON_FLOOR, push, maths)
        kept, extra = maths.where(on_floor, floor_kept, kept), maths.where(on_floor, floor_extra, extra)
        price = held * momentum.factor(push, kept, extra, moving, maths)
        # Momentum never carries a route across its release price; only its best response does.
        free = maths.where(demand.floored, maths.minimum(price, maths.maximum(release, plain)), price)
        price = maths.where(on_floor, maths.maximum(price, release), free)
        return momentum.move(held, price, push, moving, maths)


def _off_floor(momentum: Momentum, push: Value, echo: Value, maths: Maths) -> tuple[Value, Value]:
    """The share of the last move to keep, and what to add to the push."""
    velocity = momentum.velocity
    kept = _KEPT * echo**_KEPT_POWER * maths.where(push * velocity < 0, _KEPT_AGAINST_THE_PUSH, 1.0)
    extra = _GAIN_BY_ECHO * echo * push + echo**2 * (
        _GAIN_BY_ECHO_SQUARED * push + _GAIN_ON_LAST_PUSH * momentum.push
    )
    # A light route near its threshold may have to raise μ a hundredfold, so a climb goes on in ln μ.
    climbing = (push > 0) & (velocity > 0)
    return maths.where(climbing, 0.0, kept), extra - climbing * kept * maths.log1p(-velocity)


ACCELERATED = BuiltIn("accelerated", AcceleratedLink, AcceleratedRoute, node=DualNode, honours=RATE_BOUNDS)
