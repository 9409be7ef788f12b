"""A route's choice of fidelity: maximise G(Σ ln(1 − e^z)) + ν·z, subject to its floor.

The answer has 1 − e^z = μ/(μ + ν) on each link, which leaves one equation in the fidelity price μ.
"Depth" is −ln u: it adds up along a route, and keeps its digits when u is close to 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from qnumdist.elementwise import FLOATS, Maths, Value
from qnumdist.measures.measure import Curve, Noisy, Terms, terms_at_depth
from qnumdist.network.route import Route, measure_of, werner_floor

DepthAt = Callable[[Value], tuple[Value, Value]]
"""Maps t = 1/μ to the depth Σ ln(1 + νt) and its derivative Σ ν/(1 + νt)."""

# A Newton step this small leaves an error of about its square.
_SETTLED = 3e-8
_NEAR = 0.1  # A step that changes t by less than this share is trusted without a bracket.
_NEWTON_PASSES = 6  # After this many passes, every step is bracketed.
_MAX_PASSES = 400


@dataclass(frozen=True, slots=True)
class Demand:
    """A route's own parameters; in arrays, those of many routes.

    The noise of its hardware is folded into `measure` and `max_depth`, so a depth is always that due to load.
    """

    measure: Curve
    weight: Value
    max_depth: Value
    """The depth of the floor, or that just short of the measure's threshold if it is less."""
    floored: Value
    """Whether it is the floor that sets `max_depth`."""
    min_rate: Value = 0.0
    max_rate: Value = math.inf
    """Bounds on what it takes from its links, which is more than it delivers if swaps can fail."""
    bounded: bool = False
    """Whether there is any such bound. If not, the two are plain floats."""

    @classmethod
    def of(cls, route: Route, noise: float = 0.0, success: float = 1.0) -> Self:
        measure = measure_of(route)
        worthless, floor = worthless_depth(route), -math.log(max(werner_floor(route), 1e-300))
        return cls(
            Noisy(measure, noise, FLOATS) if noise else measure,
            route.weight,
            min(floor, worthless) - noise,
            floor < worthless,
            route.min_rate / success,
            (route.max_rate or math.inf) / success,
            route.min_rate > 0 or route.max_rate is not None,
        )

    def rate_at(self, price: Value) -> Value:
        """The rate that it takes at this total price of its links and nodes: W/q, within its bounds."""
        rate = self.weight / price
        if not self.bounded:
            return rate
        if isinstance(rate, np.ndarray):
            return np.minimum(np.maximum(rate, self.min_rate), self.max_rate)
        return min(max(rate, self.min_rate), self.max_rate)


def worthless_depth(route: Route) -> float:
    """The depth just short of that at which the route's measure falls to 0."""
    return -math.log(max(measure_of(route).threshold, 1e-30)) * (1 - 1e-10)


def fidelity_price(demand: Demand, depth_at: DepthAt, total: Value, start: Terms, maths: Maths) -> Value:
    """The μ with μ = G′(s(μ)), or with s(μ) on the floor if that is larger.

    `total` is Σν, and `start` is a guess at μ followed by what `depth_at` gives there.
    Newton's method runs on Wt = 1/G′ in t = 1/μ, which is nearly linear and smooth at the threshold. It can
    cycle when prices are far off, so it keeps a bracket and, if slow, bisects on every other pass.
    A root that does not settle is NaN: it would give a dual bound that is not a bound.
    """
    low, high, bracketed = 0.0, math.inf, False
    guess, depth, slope = start
    trial = 1.0 / guess
    for attempt in range(_MAX_PASSES):
        step = _newton_step(demand, trial, depth, slope, maths)
        slow = attempt >= _NEWTON_PASSES
        if slow and bracketed:  # Noise in a finite-difference slope can keep the step from getting small.
            step = maths.where(high - low <= 1e-14 * high, 0.0, step)
        newton, size = trial + step, abs(step)
        if not maths.any(unsettled := size > _SETTLED * trial):
            return 1.0 / newton
        if slow or maths.any(size > _NEAR * trial):
            if not bracketed:
                high, bracketed = 1.000001 * maths.expm1(demand.max_depth) / total, True
            low = maths.where(step > 0, trial, low)
            high = maths.where(step > 0, high, maths.minimum(trial, high))
            bisect = unsettled & ((newton <= low) | (newton >= high) | (slow and attempt % 2 == 1))
            if maths.any(bisect):
                newton = maths.where(bisect, maths.where(low > 0, low**0.5 * high**0.5, high / 64), newton)
        trial = newton
        depth, slope = depth_at(trial)
    return maths.where(unsettled, math.nan, 1 / trial)


def _newton_step(demand: Demand, trial: Value, depth: Value, slope: Value, maths: Maths) -> Value:
    """The step in t to the free root or to the floor, whichever is first. Its sign is always right."""
    spare = demand.max_depth - depth
    value, rise, bend = terms_at_depth(demand.measure, maths.minimum(depth, demand.max_depth), maths)
    inverse = value / rise
    turn = 1.0 - inverse * bend / rise
    shortfall = inverse + turn * maths.minimum(spare, 0.0) - demand.weight * trial
    steepness = maths.maximum(demand.weight + turn * slope, 1e-9 * demand.weight)
    return maths.minimum(shortfall / steepness, spare / slope)
