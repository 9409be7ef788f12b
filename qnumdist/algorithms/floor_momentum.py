"""Speeds up a route that sits on its fidelity floor.

There the plain protocol multiplies μ by about depth/allowed depth each round. Two routes that are both
almost on their floors then take thousands of rounds to settle which of them pays. So the route takes that
move as a push, and adds its velocity: its last move in μ. Not in ln μ, because routes that trade μ on a
link must do so at equal and opposite speeds to leave its price alone. It moves once per round trip, so
delay slows it but does not make it overshoot on stale news.
"""

from qnumdist.algorithms.agent import Bundle, RoutePorts
from qnumdist.algorithms.ringing import Guard
from qnumdist.elementwise import Value
from qnumdist.problem.subproblem import Demand

# The share of its velocity that a route keeps while pushed onwards, and while pushed back. The first is above
# 1, so that a near tie takes time only logarithmic in its margin.
GROWTH, BRAKE = 1.03, 0.7
COASTING = 3e-3  # A push back of less than this share of the velocity is ignored.
DAMPING = 0.2  # This share of the change in the push is added. Twice it must stay below BRAKE, or μ rings.
MAX_FACTOR = 7.0  # In one move, μ changes by at most this factor.
LEAST_VELOCITY = -0.8  # Repeating a fall of 1 or more would make the price negative.


class ReleasePrice:
    """The μ at which a route would choose its floor freely. Anything above it is the floor's multiplier."""

    def __init__(self) -> None:
        self._demand: Demand | None = None
        self._price: Value = 0.0

    def of(self, demand: Demand, ports: RoutePorts) -> Value:
        if demand is not self._demand:
            self._demand = demand
            self._price = demand.weight * ports.log_terms(demand, demand.max_depth)[1]
        return self._price


class FloorMomentum:
    def __init__(self) -> None:
        self._velocity: Value = 0.0  # The last move, as a share of μ.
        self._push: Value = 0.0
        self._on_floor: Value = False
        self._guard, self._release = Guard(), ReleasePrice()

    def next_price(self, ports: RoutePorts, demand: Demand, quotes: Bundle, held: Value) -> Value:
        maths, velocity = ports.maths, self._velocity
        moving = ports.has_receipts() if maths.any(self._on_floor) else True
        if moving is not True:
            moving = maths.where(self._on_floor, moving, True)
            if not maths.any(moving):
                return held
        plain = ports.best_response(demand, quotes, held, moving)
        release = self._release.of(demand, ports)
        on_floor = demand.floored & (plain > release * (1 + 1e-12))
        push = maths.log(plain / held) * on_floor
        agreement = push * velocity
        kept = maths.where(
            agreement > 0.0, GROWTH, maths.where(agreement > -COASTING * velocity**2, 1.0, BRAKE)
        )
        trust = self._guard.trust(push, self._push, moving, maths)
        factor = (1.0 + trust * kept * velocity) * maths.exp(push + trust * DAMPING * (push - self._push))
        moved = held * maths.clip(factor, 1 / MAX_FACTOR, MAX_FACTOR)
        price = maths.where(on_floor, maths.maximum(moved, release), plain)
        velocity = maths.maximum(1.0 - held / price, LEAST_VELOCITY) * on_floor
        if moving is not True:
            price, velocity = maths.where(moving, price, held), maths.where(moving, velocity, self._velocity)
            push = maths.where(moving, push, self._push)
            on_floor = maths.where(moving, on_floor, self._on_floor)
        self._velocity, self._push, self._on_floor = velocity, push, on_floor
        ports.ask_for_receipts(moving)
        return price
