"""Two gradient methods to compare with. Routes send (rate, μ); links answer (λ, −ln w).

Every gradient is divided by its own natural size, so that steps are free of units, and clipped to ±1, so
that an iterate outside the feasible region, where the gradient is infinite, can come back.
"""

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE, Bundle, LinkPorts, Mail, RoutePorts
from qnumdist.elementwise import Maths, Value
from qnumdist.problem.subproblem import Demand

_MAX_USAGE = 0.99
# Price and Werner parameter swing against each other. At equal pace the swings die out more slowly.
_PRICE_PACE = 0.1


def _moved(value: Value, step: float, gradient: Value, maths: Maths) -> Value:
    return value * maths.exp(step * maths.clip(gradient, -1.0, 1.0))


class PrimalLink:
    """Quotes the slope of its barrier, M/(d − load), outright."""

    def __init__(self, rate_constant: Value, step: float) -> None:
        self.rate_constant = rate_constant
        self.price: Value | None = None

    def update(self, ports: LinkPorts, mail: Mail) -> Mail:
        rates, fidelity_prices = mail
        usage = ports.maths.minimum(ports.reading(rates) / self.rate_constant, _MAX_USAGE)
        self.price = ports.total(fidelity_prices) / (self.rate_constant * (1 - usage))
        return ports.to_all(self.price), ports.to_all(-ports.maths.log1p(-usage))


class PrimalDualLink:
    """Steps its price along load − d(1 − w), then its Werner parameter along M/w − λd.

    This is the Lagrangian of the paper's original (x, w) problem, which is not convex: it may never settle.
    """

    def __init__(self, rate_constant: Value, step: float) -> None:
        self.rate_constant, self._step = rate_constant, step
        self.price: Value | None = None
        self._deficit: Value = None

    def update(self, ports: LinkPorts, mail: Mail) -> Mail:
        rates, fidelity_prices = mail
        maths, barrier_weight = ports.maths, ports.total(fidelity_prices)
        if self._deficit is None:  # After a warm start, the load is already there.
            usage = maths.minimum(ports.total(rates) / self.rate_constant, _MAX_USAGE)
            self._deficit = 0.01 if self.price is None else usage
        price = barrier_weight / self.rate_constant if self.price is None else self.price
        overload = ports.reading(rates) / (self.rate_constant * self._deficit) - 1
        self.price = _moved(price, _PRICE_PACE * self._step, overload, maths)
        profit = self.price * self.rate_constant * (1 - self._deficit) / barrier_weight - 1
        self._deficit = maths.minimum(_moved(self._deficit, self._step, profit, maths), _MAX_USAGE)
        return ports.to_all(self.price), ports.to_all(-maths.log1p(-self._deficit))


class PrimalDualRoute:
    """Takes the best rate at the quoted prices, and reports G′ plus its floor's multiplier."""

    _pace = 0.25  # The floor's multiplier must move more slowly than the prices that answer it.

    def __init__(self, demand: Demand, step: float) -> None:
        self.demand, self._step = demand, step
        self.rate: Value | None = None
        self.fidelity_price = OPENING_FIDELITY_PRICE * demand.weight
        self._multiplier: Value = 0.0

    def opening(self, hops: Value) -> tuple[Value, Value]:
        return 0.0 * hops, self.fidelity_price

    def resume(self, ports: RoutePorts, prices: Bundle) -> Mail:
        demand = self.demand
        release = demand.weight * ports.log_terms(demand, demand.max_depth)[1]
        self._multiplier = ports.maths.maximum(self.fidelity_price - release, 0.0) * demand.floored
        return ports.to_all(self.rate), ports.to_all(self.fidelity_price)

    def update(self, ports: RoutePorts, mail: Mail) -> Mail:
        maths, demand = ports.maths, self.demand
        prices, depths = mail
        self.rate = self._next_rate(demand.weight / ports.total(prices), maths)
        depth = ports.total(depths)
        breach = maths.minimum(depth / demand.max_depth - 1, 1.0) * demand.floored
        self._multiplier = maths.maximum(
            self._multiplier + self._pace * self._step * self.fidelity_price * breach, 0.0
        )
        # G′ is infinite at a threshold, so it is read just short of one.
        inside = maths.minimum(depth, demand.max_depth * maths.where(demand.floored, 1.0, 0.999))
        self.fidelity_price = demand.weight * ports.log_terms(demand, inside)[1] + self._multiplier
        return ports.to_all(self.rate), ports.to_all(self.fidelity_price)

    def _next_rate(self, best: Value, maths: Maths) -> Value:
        return best


class PrimalRoute(PrimalDualRoute):
    """Climbs U(y): y ← y + step (W − xq)/W."""

    _pace = 1.0

    def _next_rate(self, best: Value, maths: Maths) -> Value:
        return best if self.rate is None else _moved(self.rate, self._step, 1 - self.rate / best, maths)
