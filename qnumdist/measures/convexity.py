"""The paper's Conditions 1 and 2 and the exact test of convexity, checked numerically on a grid."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qnumdist.elementwise import ARRAYS, Array, Value
from qnumdist.errors import InputError
from qnumdist.measures.builtin import find_measure
from qnumdist.measures.measure import Measure, boundary, log_terms

GRID_POINTS = 4001
# This tolerance exceeds the noise of finite differences, so that f = u^k, which has G″ = 0, passes.
_NOISE = 1e-4


@dataclass(frozen=True)
class MeasureReport:
    """What the convexity theorems say of a measure. All numbers are Werner parameters."""

    threshold: float
    inflection: float | None
    """Where ln f turns from concave to convex; None if it never does."""
    condition_1: bool
    condition_2: bool
    convex_from: float
    """The problem is convex, for routes of any length, while u stays at or above this."""


def check_measure(measure: str | Measure) -> MeasureReport:
    """Find where a measure keeps the problem convex. The check is numerical, and is not a proof.

    Args:
        measure: A built-in name, such as "secret-key", or a `Measure` of your own.

    Returns:
        Three Werner parameters: the `threshold` up to which a pair is worthless, the `inflection` of ln f
        (or None), and `convex_from`, above which the problem is convex. Also whether the paper's
        `condition_1` and `condition_2` hold.
    """
    return _check(find_measure(measure))


def log_curvature(measure: Measure, werner: Value) -> Value:
    """F″(u), where F = ln f."""
    _, growth, bend = log_terms(measure, -np.log(werner), ARRAYS)
    return (bend - growth) / werner**2


def condition_2_margin(measure: Measure, werner: Value) -> Value:
    """The paper's g(u) = 2 − uF″/(uF″ + F′) − 1/u, which must not be negative past the inflection."""
    _, growth, bend = log_terms(measure, -np.log(werner), ARRAYS)
    return 1 + growth / bend - 1 / werner


def _convexity_margin(measure: Measure, werner: Value) -> Value:
    """1 + s G″/G′, which is negative exactly where some route's term is not concave."""
    depth = -np.log(werner)
    _, growth, bend = log_terms(measure, depth, ARRAYS)
    return 1 - depth * bend / growth


@lru_cache(maxsize=256)
def _check(measure: Measure) -> MeasureReport:
    threshold = measure.threshold
    grid = threshold + (1 - threshold) / (1 + np.exp(-np.linspace(-11, 11, GRID_POINTS)))
    with np.errstate(all="ignore"):
        _refuse_unusable(measure, grid)
        curvature = log_curvature(measure, grid)
        clear = abs(curvature) * np.minimum(1 - grid, grid - threshold) ** 2 > 1e-7  # Above rounding noise.
        points, convex = grid[clear], curvature[clear] > 0
        turns = np.flatnonzero(convex[1:] != convex[:-1])
        rises = turns[~convex[turns]]
        inflection = None
        if rises.size:
            inflection = boundary(lambda u: log_curvature(measure, u) > 0, *points[rises[0] : rises[0] + 2])
        margin = condition_2_margin(measure, points[convex])
        convex_from = _convex_from(measure, grid)
    return MeasureReport(
        threshold=threshold,
        inflection=inflection,
        condition_1=threshold >= 0.5,
        condition_2=bool(turns.size == rises.size and np.all(margin >= -1e-9)),
        convex_from=convex_from,
    )


def _convex_from(measure: Measure, grid: Array) -> float:
    margins = _convexity_margin(measure, grid)
    failures = np.flatnonzero(margins < -_NOISE)
    if not failures.size:
        return measure.threshold
    passes = failures[-1] + np.flatnonzero(margins[failures[-1] :] >= 0)
    if not passes.size:
        return 1.0
    return boundary(lambda u: _convexity_margin(measure, u) >= 0, grid[passes[0] - 1], grid[passes[0]])


def _refuse_unusable(measure: Measure, grid: Array) -> None:
    """A decreasing measure or a wrong derivative would make the dual bound false."""

    def refuse(bad: Value, points: Array, complaint: str) -> None:
        if np.any(bad):
            raise InputError(f"measure {measure.name!r}: at u = {points[np.argmax(bad)]:.6g}, {complaint}")

    values = measure(grid)
    refuse(~np.isfinite(values), grid, "the value is not finite; define it for all u below 1")
    refuse(np.diff(values) < -1e-12 * values[-1], grid, "the value falls; a measure must increase with u")
    middle = grid[GRID_POINTS // 4 : -GRID_POINTS // 4]
    value, slope, curvature = measure.terms(middle, 1 - middle, ARRAYS)
    true_slope, true_curvature = measure.differences(middle)
    refuse(~(true_slope > 0), middle, "the value is flat; a measure must increase with u")
    mend = "disagrees with finite differences; correct it or leave it out"
    refuse(~(abs(slope - true_slope) <= 1e-5 * (true_slope + value)), middle, f"the slope {mend}")
    allowed = 1e-3 * (abs(true_curvature) + true_slope + value)
    refuse(~(abs(curvature - true_curvature) <= allowed), middle, f"the curvature {mend}")
