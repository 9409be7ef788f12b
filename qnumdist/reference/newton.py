"""Newton's method on U(y), as a primal-dual interior-point method that ends on the certificate.

One falling number, the barrier, is the weight of every floor's log barrier and also the least weight
that any route is given. Unequal weights would otherwise jam the steps against the thresholds of light
routes. With equal weights and no floors it does nothing.

A route's fidelity price is `worth` × G′ per unit weight, plus its floor's multiplier. `worth` ends as the
weight, but on the way it is a variable of its own, which keeps steps long near a threshold.
"""

import math

import numpy as np

from qnumdist.elementwise import ARRAYS, Array, dot
from qnumdist.measures.measure import log_terms
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.reference.hessian import Direction, Hessian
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
        weights = problem.demand.weight
        # A route this light can be pressed against the margin kept from its threshold, as against a floor.
        self.floored = (problem.demand.floored | (weights < 1e-9 * problem.total_weight)).astype(float)
        self.any_floor = bool(self.floored.any())
        self.barrier = 0.3 * problem.total_weight / len(weights)
        self.least_barrier = 0.3 * goal * problem.total_weight / len(weights)
        self.direct = False
        self.decrement = math.inf
        weights = np.maximum(weights, self.barrier)
        point = _start(problem, weights)
        self._move(point, weights, self.barrier * self.floored / point.spare)

    def certificate(self) -> Certificate:
        return certify(self.problem, self.point.rates, self.prices, self.fidelity_prices)

    def nearly_done(self) -> bool:
        weights, allowed = self.problem.demand.weight, self.goal * self.problem.total_weight
        if self.barrier > weights.min() or (self.any_floor and self.barrier > self.least_barrier):
            return False
        return self._imbalance(weights) <= allowed or self.decrement <= allowed

    def advance(self) -> None:
        """One Newton step in the rates and in two multipliers: of each route's floor and of its measure."""
        problem, point, multipliers = self.problem, self.point, self.multipliers
        weights = np.maximum(problem.demand.weight, self.barrier)
        targets = max(self.barrier, self.least_barrier) * self.floored
        floor_pull = targets / point.spare - multipliers
        pull = floor_pull + (weights - self.worth) * point.slopes
        stiffness = multipliers / point.spare - self.worth * point.bends
        hessian = Hessian(problem, point, self.spend, self.prices * point.headroom, stiffness)
        step, closing = self._direction(hessian, weights, pull)
        self.decrement = dot(weights - self.spend, step) - dot(pull, closing)
        moved, length = self._line_search(step, closing, weights, targets)

        if self.any_floor:
            central = targets / moved.spare
            multipliers = _stepped(multipliers, floor_pull + multipliers / point.spare * closing, central)
        change = (weights - self.worth) * point.slopes - self.worth * point.bends * closing
        worth = _stepped(self.worth * point.slopes, change, weights * moved.slopes) / moved.slopes
        self._move(moved, worth, multipliers)
        centred = length >= 0.5 and self.decrement <= 10 * self.barrier * len(weights)
        if centred or self.decrement <= 1e-14 * problem.total_weight:
            self.barrier /= 10

    def _move(self, point: Point, worth: Array, multipliers: Array) -> None:
        self.point, self.worth, self.multipliers = point, worth, multipliers
        self.fidelity_prices = worth * point.slopes + multipliers
        self.prices = self.problem.over_routes(self.fidelity_prices) / point.headroom
        self.spend = point.rates * self.problem.over_links(self.prices)

    def _imbalance(self, weights: Array) -> float:
        """Roughly the gap that comes of `spend` and `worth` not yet being the weights."""
        ratio = self.spend / weights
        return dot(weights, (ratio - 1) ** 2 / (1 + ratio) + (self.worth / weights - 1) ** 2)

    def _direction(self, hessian: Hessian, weights: Array, pull: Array) -> Direction:
        gradient, total = weights - self.spend, self.problem.total_weight
        if not self.direct:
            # Enough for quadratic convergence, but no more than the goal needs.
            error = max(self._imbalance(weights) / total, 1e-30)
            accuracy, whole = min(0.3, math.sqrt(max(3 * error, 0.1 * self.goal / error))), gradient
            if self.any_floor:
                # Slacks shrink with the barrier, and the step has to resolve them.
                share = max(self.barrier, self.least_barrier) * len(weights) / total
                accuracy = min(accuracy, 0.01 * math.sqrt(share))
            if pull.any():
                whole = gradient - hessian.charge(self.problem.over_routes(pull))
            if (direction := hessian.solve_iteratively(whole, accuracy)) is not None:
                return direction
            self.direct = True
        return hessian.solve_directly(gradient, pull)

    def _line_search(
        self, step: Array, closing: Array, weights: Array, targets: Array
    ) -> tuple[Point, float]:
        """Rates move by 1 + step, not e^step, so loads do as predicted and do not curve into a floor."""
        start = self.point
        length = min(_reach(start.spare, -closing), _reach(1.0, step))
        noise = 1e-14 * self.problem.total_weight
        for _ in range(40):
            moved = Point.at(self.problem, start.rates * (1 + length * step))
            if moved is not None and np.all(moved.spare > 0.5 * _KEEP * start.spare):
                gain = dot(weights, np.log1p(length * step) + (moved.logs - start.logs))
                if self.any_floor:
                    gain += dot(targets, np.log(moved.spare / start.spare))
                if gain >= 0.01 * length * self.decrement - noise:
                    return moved, length
            length *= 0.7
        return start, 0.0


def _reach(values: Array | float, change: Array) -> float:
    """The longest step, at most 1, that leaves a little of every value. 0/0 sets no limit."""
    return (1 - _KEEP) / max(1 - _KEEP, -float(np.fmin.reduce(change / values)))


def _stepped(multipliers: Array, change: Array, central: Array) -> Array:
    """Multipliers take a step of their own length, and may not stray far from their `central` values."""
    return np.clip(multipliers + _reach(multipliers, change) * change, central / 1e3, central * 1e3)


def _start(problem: Problem, weights: Array) -> Point:
    """Rates that share each link by weight, scaled to about the best point well inside every limit."""
    demand = problem.demand
    rates = weights / problem.over_links(problem.over_routes(weights) / problem.rate_constants)
    depths = problem.over_links(problem.over_routes(rates) / problem.rate_constants)
    # These depths are linearised; 1 − e^(−limit) allows for that.
    scale = float(
        (-np.expm1(-np.minimum(demand.max_depth, 2) * np.where(demand.floored, 0.5, 0.8)) / depths).min()
    )
    # Along this ray U peaks where the mean of depth × G′ is 1.
    if (
        pressure := dot(weights, scale * depths * log_terms(demand.measure, scale * depths, ARRAYS)[1])
    ) > weights.sum():
        scale *= math.sqrt(weights.sum() / pressure)
    point = Point.at(problem, rates * scale)
    assert point is not None
    return point
