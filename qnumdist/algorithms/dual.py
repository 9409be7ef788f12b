"""Dual decomposition in log space. Routes send (bid, μ); links answer (λ, ν)."""

from qnumdist.algorithms.agent import OPENING_FIDELITY_PRICE, Bundle, LinkPorts, Mail, RoutePorts
from qnumdist.algorithms.floor_momentum import FloorMomentum
from qnumdist.algorithms.step_rule import LinkView, Update
from qnumdist.elementwise import Value
from qnumdist.problem.subproblem import Demand


class DualLink:
    """Moves its price towards (N + M)/d, where revenue N and barrier weight M would clear its market."""

    def __init__(self, rate_constant: Value, step: float, rule: Update) -> None:
        self.rate_constant = rate_constant
        self.price: Value | None = None
        self._rule, self._step = rule, step
        self._count = 0
        self._memory: dict[str, Value] = {}

    def update(self, ports: LinkPorts, mail: Mail) -> Mail:
        bids, fidelity_prices = mail
        revenue, barrier_weight = ports.reading(bids), ports.total(fidelity_prices)
        price = barrier_weight / self.rate_constant if self.price is None else self.price
        ratio = (revenue + barrier_weight) / (price * self.rate_constant)
        self._count += 1
        view = LinkView(price, ratio, self.rate_constant, barrier_weight, self._count, self._memory)
        self.price = ports.maths.plain(self._rule(view, self._step))
        return ports.to_all(self.price), ports.scaled(fidelity_prices, revenue / barrier_weight)


class DualRoute:
    """Solves its two subproblems exactly: its rate at the prices λ, and its fidelity at the prices ν."""

    def __init__(self, demand: Demand, step: float, floor_momentum: bool = True) -> None:
        self.demand = demand
        self.rate: Value | None = None
        self.fidelity_price = OPENING_FIDELITY_PRICE * demand.weight
        self._momentum = FloorMomentum() if floor_momentum else None

    def opening(self, hops: Value) -> tuple[Value, Value]:
        return self.demand.weight / hops, self.fidelity_price

    def resume(self, ports: RoutePorts, prices: Bundle) -> Mail:
        return ports.scaled(prices, self.rate), ports.to_all(self.fidelity_price)

    def update(self, ports: RoutePorts, mail: Mail) -> Mail:
        prices, quotes = mail
        demand, held = self.demand, self.fidelity_price
        self.rate = demand.rate_at(ports.total(prices))
        if self._momentum is None or not ports.maths.any(demand.floored):
            self.fidelity_price = ports.best_response(demand, quotes, held)
        else:
            self.fidelity_price = self._momentum.next_price(ports, demand, quotes, held)
        return ports.scaled(prices, self.rate), ports.to_all(self.fidelity_price)
