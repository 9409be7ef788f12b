"""Newton's method on U(y), as a primal-dual interior-point method that ends on the certificate.

One falling number, the barrier, is the weight of every limit's log barrier and also the least weight
that any route is given. Unequal weights would otherwise jam the steps against the thresholds of light
routes. With equal weights and no limits it does nothing.

A route's fidelity price is `worth` × G′ per unit weight, plus its floor's multiplier. `worth` ends as the
weight, but on the way it is a variable of its own, which keeps steps long near a threshold.
"""

import math

import numpy as np

from qnumdist.elementwise import ARRAYS, EPSILON, Array, dot
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.reference.hessian import Direction, Hessian, Resources
from qnumdist.reference.limits import Limits
from qnumdist.reference.point import Point

MAX_STEPS = 500
_PATIENCE = 4
_KEEP = 0.03  # The least fraction of a slack or multiplier that one step leaves.


def maximise(problem: Problem, goal: float) -> tuple[Certificate, int]:
    """Step until the mean gap is at most `goal` or stops falling. Returns the best point and the steps."""
    with np.errstate(all="ignore"):
        search = _Search(problem, goal)
        best, stalls = None, 0
        for steps in range(MAX_STEPS):
            # The certificate costs as much as a step, so it waits until the gap is likely to be small.
            if search.nearly_done():
                latest = search.certificate()
                stalls = 0 if best is None or latest.mean_gap < 0.5 * best.mean_gap else stalls + 1
                if best is None or not best.mean_gap < latest.mean_gap:
                    best = latest
                if best.mean_gap <= goal or stalls >= _PATIENCE:
                    return best, steps
            search.advance()
        return best or search.certificate(), MAX_STEPS


class _Search:
    def __init__(self, problem: Problem, goal: float) -> None:
        self.problem, self.goal = problem, goal
        self.limits, self.resources = Limits(problem), Resources(problem)
        mean_weight = problem.total_weight / len(problem.route_places)
        self.barrier = 0.3 * mean_weight
        self.least_barrier = (
            0.3 * goal * problem.total_weight / max(len(problem.route_places), len(self.limits))
        )
        self.direct = False
        self.decrement = math.inf
        weights = np.maximum(problem.demand.weight, self.barrier)
        self._move(_start(problem, weights, self.limits), weights, np.full(len(self.limits), self.barrier))

    def certificate(self) -> Certificate:
        prices, node_prices = np.split(self.prices, [self.resources.links])
        return certify(self.problem, self.point.rates, prices, self.fidelity_prices, node_prices)

    def nearly_done(self) -> bool:
        weights, allowed = self.problem.demand.weight, self.goal * self.problem.total_weight
        if self.barrier > weights.min() or (self.limits and self.barrier > self.least_barrier):
            return False
        return self._imbalance(weights) <= allowed or self.decrement <= allowed + self.noise

    def advance(self) -> None:
        """One Newton step in the rates, in the limits' multipliers, and in that of each route's measure."""
        point, limits, products = self.point, self.limits, self.products
        weights = np.maximum(self.problem.demand.weight, self.barrier)
        targets = np.maximum(max(self.barrier, self.least_barrier), 30 * self.roundings)
        direction = self._direction(weights, targets)
        closing = limits.closing(point, direction.step, direction.change, direction.deepening)
        moved, length = self._line_search(direction, closing, weights, targets)

        if limits:
            kept = limits.slacks(moved) / self.slacks
            products = _stepped(products, targets - products * (1 - closing), targets / kept) * kept
        change = (weights - self.worth) * point.slopes - self.worth * point.bends * direction.deepening
        worth = _stepped(self.worth * point.slopes, change, weights * moved.slopes) / moved.slopes
        self._move(moved, worth, products)
        centred = length >= 0.5 and self.decrement <= 10 * self.barrier * len(weights)
        if centred or self.decrement <= self.noise:
            self.barrier /= 10

    def _move(self, point: Point, worth: Array, products: Array) -> None:
        """`products` holds each limit's multiplier times its slack, which has no units of its own."""
        self.point, self.worth, self.products = point, worth, products
        limits, self.slacks = self.limits, self.limits.slacks(point)
        self.fidelity_prices = worth * point.slopes
        self.fidelity_prices[limits.floored] += (products / self.slacks)[limits.floors]
        self.barrier_weights = np.append(
            self.problem.over_routes(self.fidelity_prices), products[limits.nodes]
        )
        self.prices = self.barrier_weights / point.headroom
        self.spend = point.rates * self.resources.along_routes(self.prices)
        self.roundings = EPSILON * products * (limits.sizes / self.slacks)
        self.noise = 1e-14 * self.problem.total_weight + float(self.roundings.sum())

    def _imbalance(self, weights: Array) -> float:
        """Roughly the gap that comes of `spend` and `worth` not yet being the weights."""
        limits, spend = self.limits, self.spend
        if limits.bounded.size:
            spend = spend + limits.of_bounds(self.products[limits.bounds] * limits.levers(self.point))
        errors = (spend - weights) * ((spend - weights) / (weights + self.spend))
        errors[limits.pinned] = 0
        return float(errors.sum()) + dot(weights, (self.worth / weights - 1) ** 2)

    def _direction(self, weights: Array, targets: Array) -> Direction:
        """Newton's step for these weights and these targets of the products. Sets the decrement."""
        problem, point, limits, products = self.problem, self.point, self.limits, self.products
        gradient, own = weights - self.spend, self.spend
        route_pull, stiffness = (weights - self.worth) * point.slopes, -self.worth * point.bends
        spare = self.slacks[limits.floors]
        route_pull[limits.floored] += (targets - products)[limits.floors] / spare
        stiffness[limits.floored] += products[limits.floors] / spare / spare
        if limits.bounded.size:
            levers = limits.levers(point)
            gradient -= limits.of_bounds(targets[limits.bounds] * levers)
            own = own + limits.of_bounds(products[limits.bounds] * levers * levers)
        pull = np.append(problem.over_routes(route_pull), (targets - products)[limits.nodes])
        hessian = Hessian(self.resources, point, own, self.barrier_weights, stiffness, limits.pinned)
        direction = None
        if not self.direct:
            whole = gradient - hessian.charge(pull)
            # Enough for quadratic convergence, but no more than the goal needs.
            error = max(self._imbalance(weights) / problem.total_weight, 1e-30)
            accuracy = min(0.3, math.sqrt(max(3 * error, 0.1 * self.goal / error)))
            if limits:
                # Slacks shrink with the barrier, and the step has to resolve them.
                accuracy = min(
                    accuracy, 0.01 * math.sqrt(targets.mean() * len(weights) / problem.total_weight)
                )
            direction = hessian.solve_iteratively(whole, accuracy, hessian.plain)
        if direction is None:
            self.direct = True
            direction = hessian.solve_directly(gradient, pull)
        self.decrement = dot(gradient, direction.step) - dot(pull, direction.change)
        return direction

    def _line_search(
        self, direction: Direction, closing: Array, weights: Array, targets: Array
    ) -> tuple[Point, float]:
        """Rates move by 1 + step, not e^step, so loads do as predicted and do not curve into a floor."""
        start, step = self.point, direction.step
        length = min(_reach(start.spare, -direction.deepening), _reach(1.0, step), _reach(1.0, -closing))
        for _ in range(40):
            moved = Point.at(self.problem, start.rates * (1 + length * step))
            if moved is not None and np.all(moved.spare > 0.5 * _KEEP * start.spare):
                gain = dot(weights, np.log1p(length * step) + (moved.logs - start.logs))
                gain += dot(targets, np.log(self.limits.slacks(moved) / self.slacks))
                if gain >= 0.01 * length * self.decrement - self.noise:
                    return moved, length
            length *= 0.7
        return start, 0.0


def _reach(values: Array | float, change: Array) -> float:
    """The longest step, at most 1, that leaves a little of every value. 0/0 sets no limit."""
    return (1 - _KEEP) / max(1 - _KEEP, -float(np.fmin.reduce(change / values, initial=0.0)))


def _stepped(multipliers: Array, change: Array, central: Array) -> Array:
    """Multipliers take a step of their own length, and may not stray far from their `central` values."""
    return np.clip(multipliers + _reach(multipliers, change) * change, central / 1e3, central * 1e3)


def _start(problem: Problem, weights: Array, limits: Limits) -> Point:
    """Rates that share links and nodes by weight, scaled to about the best point well inside every limit."""
    demand, least = problem.demand, problem.least
    supplies = problem.rate_constants * (1 - least.usage)
    rates = weights / problem.over_links(problem.over_routes(weights) / supplies)
    depths = problem.over_links(problem.over_routes(rates) / supplies)
    # These depths are linearised; 1 − e^(−limit) allows for that.
    rooms = np.minimum(demand.max_depth - least.depths, 2) * np.where(demand.floored, 0.5, 0.8)
    scale = float((-np.expm1(-rooms) / depths).min())
    # Along this ray U peaks where the mean of depth × G′ is 1.
    slopes = log_terms(demand.measure, least.depths + scale * depths, ARRAYS)[1]
    if (pressure := dot(weights, scale * depths * slopes)) > weights.sum():
        scale *= math.sqrt(weights.sum() / pressure)
    rates *= scale
    if problem.capacities.size:
        crowding = problem.node_loads(weights) / (problem.capacities * (1 - least.filling))
        rates = np.minimum(rates, 0.5 * weights / (problem.node_paths @ crowding))
    if demand.bounded:
        rates = np.minimum(rates, 0.5 * (demand.max_rate - demand.min_rate))
        rates = demand.min_rate + np.maximum(rates, 4 * EPSILON * demand.min_rate)
        rates[limits.pinned] = demand.min_rate[limits.pinned]
    point = Point.at(problem, rates)
    assert point is not None
    return point
