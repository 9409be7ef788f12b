"""A node with a capacity: a link with no barrier. It is sent (bid, μ), and answers (price, 0)."""

from qnumdist.algorithms.agent import LinkPorts, Mail
from qnumdist.algorithms.floor_momentum import MAX_FACTOR
from qnumdist.algorithms.momentum import Momentum, Tuning
from qnumdist.elementwise import Value

_TUNING = Tuning(gain=1.4, damping=0.17, foresight=0.7, brakes=(0.23, 0.23))
# These are shares of M/C, the only scale for a price that a node can see.
_LEAST_PRICE = 1e-15
_USUAL_STRIDE = 1e-4
_GREATEST_STRIDE = 1e-3


class DualNode:
    """Moves its price towards (Σ bids)/C, at which the bids that it holds would just fill it.

    That alone would take ages to bring back a price that has decayed while the node was slack. So a move also
    adds the push times a stride, which grows while the node stays overfull and shrinks when the push turns.
    `step` is the links', and may have their units, so a node does not use it.
    """

    def __init__(self, capacity: Value, step: float, floor_momentum: bool = True) -> None:
        self.capacity = capacity
        self.price: Value = None
        self._momentum = Momentum()
        self._has_momentum = floor_momentum
        self._stride: Value = _USUAL_STRIDE

    def update(self, ports: LinkPorts, mail: Mail) -> Mail:
        bids, fidelity_prices = mail
        if self.price is None:
            self.price = ports.reading(bids) / self.capacity
            ports.ask_for_receipts()
        # Until then some bids answer an older price, and so say nothing of the load.
        elif ports.maths.any(moving := ports.has_receipts()):
            scale = ports.total(fidelity_prices) / self.capacity
            self.price = self._next_price(ports, ports.reading(bids) / self.capacity, scale, moving)
            ports.ask_for_receipts(moving)
        return ports.to_all(self.price), ports.to_all(0.0 * self.price)

    def _next_price(self, ports: LinkPorts, plain: Value, scale: Value, moving: Value) -> Value:
        maths, momentum, held = ports.maths, self._momentum, self.price
        push = maths.log(plain / held)
        grown = maths.minimum(1.5 * self._stride, maths.where(push > 0, _GREATEST_STRIDE, _USUAL_STRIDE))
        stride = maths.where(push * momentum.push < 0, maths.maximum(self._stride / 10, _LEAST_PRICE), grown)
        self._stride = maths.where(moving, stride, self._stride)
        if self._has_momentum:
            plain = held * momentum.factor(push, *momentum.terms(_TUNING, push, maths), moving, maths)
        price = maths.maximum(plain + stride * scale * maths.clip(push, -1.0, 1.0), held / MAX_FACTOR)
        return momentum.move(held, maths.maximum(price, _LEAST_PRICE * scale), push, moving, maths)
