"""Newton's method on U(y), as a primal-dual interior-point method that ends on the certificate.

One number, the barrier, falls from step to step. It is the weight of every limit's log barrier. It is also
the least weight that any route is given, since very unequal weights would otherwise jam the steps against
the thresholds of light routes. With equal weights and no limits it has no effect.

A route's fidelity price is its working weight times G′ per unit weight, plus its floor's multiplier. The
working weight ends equal to the route's weight. On the way it is a variable of its own, like a multiplier,
which keeps the steps long near a threshold.
"""

import math

import numpy as np

from qnumdist.elementwise import EPSILON, Array, dot
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify
from qnumdist.problem.resources import Resources
from qnumdist.reference.hessian import Direction, Hessian
from qnumdist.reference.limits import Limits
from qnumdist.reference.point import Point
from qnumdist.reference.preconditioner import Preconditioner
from qnumdist.reference.start import starting_point

MAX_STEPS = 500
_PATIENCE = 4  # The search ends after this many certificates in a row that fail to halve the gap.
_KEEP = 0.03  # The least fraction of a slack or multiplier that one step leaves.
# A step may take this many products with the Hessian before a preconditioner is built, or built afresh.
_PLAIN_PRODUCTS, _STALE_PRODUCTS = 12, 60


def maximise(problem: Problem, goal: float) -> tuple[Certificate, int]:
    """Step until the mean gap is at most `goal` or stops falling. Returns the best point and the steps."""
    with np.errstate(all="ignore"):
        search = _Search(problem, goal)
        best, stalls, blocked = None, 0, 0
        for steps in range(MAX_STEPS):
            # The certificate costs as much as a step, so it waits until the gap is likely to be small.
            if search.nearly_done():
                latest = search.certificate()
                stalls = 0 if best is None or latest.mean_gap < 0.5 * best.mean_gap else stalls + 1
                if best is None or not best.mean_gap < latest.mean_gap:
                    best = latest
                if best.mean_gap <= goal or stalls >= _PATIENCE:
                    return best, steps
                search.tighten()
            blocked = 0 if search.advance() else blocked + 1
            if blocked > 5 * _PATIENCE:
                break
        return best or search.certificate(), steps + 1


class _Search:
    def __init__(self, problem: Problem, goal: float) -> None:
        self.problem, self.goal, self.allowed = problem, goal, goal * problem.total_weight
        self.limits, self.resources = Limits(problem), Resources(problem)
        self.mean_weight = problem.total_weight / len(problem.route_places)
        self.barrier, self.keep, self.decrement = 0.3 * self.mean_weight, _KEEP, math.inf
        self.budget = 0.3 * self.allowed  # The part of the gap that the barriers of binding limits may leave.
        self.preconditioner: Preconditioner | None = None
        self.at_last_barrier = False
        weights = np.maximum(problem.demand.weight, self.barrier)
        self._move(
            starting_point(problem, weights, self.limits), weights, np.full(len(self.limits), self.barrier)
        )

    def certificate(self) -> Certificate:
        problem, (prices, node_prices) = self.problem, np.split(self.prices, [self.resources.links])
        if node_prices.size:  # A node with room to spare is left a price too small for any route to notice.
            noticed = node_prices * problem.node_loads(self.point.rates / self.spend) > 1e-7
            node_prices = np.where(noticed | self.binding[self.limits.nodes], node_prices, 0.0)
        return certify(problem, self.point.rates, prices, self.fidelity_prices, node_prices)

    def nearly_done(self) -> bool:
        weights = self.problem.demand.weight
        if self.barrier > weights.min() or (self.limits and not self.at_last_barrier):
            return False
        return self._imbalance(weights) <= self.allowed or self.decrement <= (
            self.noise if self.limits else self.allowed
        )

    def tighten(self) -> None:
        """Lower the last barrier if the gap is too large although the point is well centred.

        The rest of the gap then comes from the barriers of limits that do not bind.
        """
        if self._imbalance(self.problem.demand.weight) <= 0.3 * self.allowed:
            self.budget /= 10

    def advance(self) -> bool:
        """One Newton step in the rates and in the multipliers of limits and measures; False if blocked."""
        point, limits, products = self.point, self.limits, self.products
        weights = np.maximum(self.problem.demand.weight, self.barrier)
        last_barrier = self.budget / max(int(self.binding.sum()), 1)
        self.at_last_barrier = self.barrier <= last_barrier
        # No slack is driven so low that it is lost in rounding.
        targets = np.maximum(max(self.barrier, last_barrier), 30 * self.roundings)
        direction = self._direction(weights, targets)
        closing = limits.closing(point, direction.step, direction.change, direction.deepening)
        moved, length = self._line_search(direction, closing, weights, targets)

        if limits:
            kept, change = limits.slacks(moved) / self.slacks, targets - products * (1 - closing)
            products = _stepped(products, change, targets / kept, self.keep) * kept
        change = (
            weights - self.working_weights
        ) * point.slopes - self.working_weights * point.bends * direction.deepening
        working_weights = (
            _stepped(self.working_weights * point.slopes, change, weights * moved.slopes, _KEEP)
            / moved.slopes
        )
        if not limits and abs(working_weights / weights - 1).max() < 0.1:
            working_weights = weights  # This close, keeping them apart would only cost time.
        self._move(moved, working_weights, products)
        self._lower_barrier(length, max(self.barrier, last_barrier))
        return length > 0

    def _lower_barrier(self, length: float, barrier: float) -> None:
        centred = length >= 0.5 and self.decrement <= 10 * barrier * len(self.spend)
        if not centred and self.decrement > self.noise:
            self.keep = _KEEP
            return
        # Once it is clear which limits bind, the central path is nearly straight and the barrier can leap.
        straight = length > 0.9 and self.barrier < 1e-4 * self.mean_weight
        self.barrier /= 100 if straight else 10
        self.keep = 1e-3 if straight else _KEEP

    def _move(self, point: Point, working_weights: Array, products: Array) -> None:
        """`products` holds each limit's multiplier times its slack, which has no units of its own."""
        self.point, self.working_weights, self.products = point, working_weights, products
        limits, self.slacks = self.limits, self.limits.slacks(point)
        self.fidelity_prices = working_weights * point.slopes
        self.fidelity_prices[limits.floored] += (products / self.slacks)[limits.floors]
        self.barrier_weights = np.append(
            self.problem.over_routes(self.fidelity_prices), products[limits.nodes]
        )
        self.prices = self.barrier_weights / point.room
        self.spend = point.rates * self.resources.along_routes(self.prices)
        self.binding = self.slacks < 1e-3 * limits.sizes
        self.roundings = EPSILON * products * (limits.sizes / self.slacks)
        self.noise = 1e-14 * self.problem.total_weight + float(self.roundings.sum())

    def _imbalance(self, weights: Array) -> float:
        """Estimate the gap that is left because spending and working weights differ from the weights."""
        limits, spend = self.limits, self.spend
        if limits.bounded.size:
            spend = spend + limits.of_bounds(self.products[limits.bounds] * limits.levers(self.point))
        errors = (spend - weights) * ((spend - weights) / (weights + self.spend))
        errors[limits.pinned] = 0
        return float(errors.sum()) + dot(excess := self.working_weights - weights, excess / weights)

    def _direction(self, weights: Array, targets: Array) -> Direction:
        """Newton's step for these weights and these targets of the products. Sets the decrement."""
        problem, point, limits, products = self.problem, self.point, self.limits, self.products
        gradient, own = weights - self.spend, self.spend
        route_pull, stiffness = (
            (weights - self.working_weights) * point.slopes,
            -self.working_weights * point.bends,
        )
        spare = self.slacks[limits.floors]
        route_pull[limits.floored] += (targets - products)[limits.floors] / spare
        stiffness[limits.floored] += products[limits.floors] / spare / spare
        if limits.bounded.size:
            levers = limits.levers(point)
            gradient -= limits.of_bounds(targets[limits.bounds] * levers)
            own = own + limits.of_bounds(products[limits.bounds] * levers * levers)
        link_pull = problem.over_routes(route_pull) if route_pull.any() else np.zeros(self.resources.links)
        pull = np.append(link_pull, (targets - products)[limits.nodes])
        hessian = Hessian(self.resources, point, own, self.barrier_weights, stiffness, limits.pinned)
        whole = gradient - hessian.charge(pull) if pull.any() else gradient
        direction = self._iterated(hessian, whole, weights, targets) or hessian.solve_directly(gradient, pull)
        self.decrement = dot(gradient, direction.step) - dot(pull, direction.change)
        return direction

    def _iterated(
        self, hessian: Hessian, gradient: Array, weights: Array, targets: Array
    ) -> Direction | None:
        """Newton's step by conjugate gradients, or None if a direct solve is quicker."""
        # This accuracy keeps the convergence quadratic, without going beyond what the goal needs.
        imbalance = max(self._imbalance(weights) / self.problem.total_weight, 1e-30)
        accuracy = min(0.3, math.sqrt(max(30 * imbalance, 0.1 * self.goal / imbalance)))
        # The step has to resolve the slacks, which shrink with the barrier, and at last their multipliers.
        error = float(targets.min(initial=math.inf)) * (3e-8 if self.at_last_barrier else 30)
        if self.preconditioner is None:
            if found := hessian.solve_iteratively(gradient, hessian.plain, accuracy, error, _PLAIN_PRODUCTS):
                return found
            self.preconditioner = Preconditioner(self.resources)
        for products in _STALE_PRODUCTS, hessian.affordable_products():
            if (solver := self.preconditioner.solver(hessian)) is None:
                break
            if found := hessian.solve_iteratively(gradient, solver, accuracy, error, products):
                return found
            self.preconditioner.forget()
        return None

    def _line_search(
        self, direction: Direction, closing: Array, weights: Array, targets: Array
    ) -> tuple[Point, float]:
        """Rates move by 1 + step, not e^step, so loads do as predicted and do not curve into a floor."""
        start, step = self.point, direction.step
        shrinking = -direction.deepening / start.spare, -closing
        length = min(_reach(step, _KEEP), *(_reach(shares, self.keep) for shares in shrinking))
        for _ in range(40):
            moved = Point.at(self.problem, start.rates * (1 + length * step))
            if moved is not None and np.all(moved.spare > 0.5 * self.keep * start.spare):
                gain = dot(weights, np.log1p(length * step) + (moved.logs - start.logs))
                gain += dot(targets, np.log(self.limits.slacks(moved) / self.slacks))
                # A rate that is far too low promises its whole growth, but gains only the logarithm.
                if gain >= 0.01 * min(length * self.decrement, self.problem.total_weight) - self.noise:
                    return moved, length
            length *= 0.7
        return start, 0.0


def _reach(shares: Array, keep: float) -> float:
    """The longest step, at most 1, that leaves `keep` of values that change by these shares."""
    return (1 - keep) / max(1 - keep, -float(np.fmin.reduce(shares, initial=0.0)))


def _stepped(multipliers: Array, change: Array, central: Array, keep: float) -> Array:
    """Multipliers take a step of their own length, and may not stray far from their `central` values."""
    return np.clip(multipliers + _reach(change / multipliers, keep) * change, central / 1e3, central * 1e3)
