"""An entanglement measure f(u) of the end-to-end Werner parameter u, and its derivatives."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from qnumdist.elementwise import ARRAYS, Maths, Value
from qnumdist.errors import InputError, number

Terms = tuple[Value, Value, Value]
FIDELITY_RANGE = (0.25, 1 - 1e-9)


def fidelity_of(werner: Value) -> Value:
    return (1 + 3 * werner) / 4


def werner_of(fidelity: Value) -> Value:
    return (4 * fidelity - 1) / 3


def depth_of(fidelity: float) -> float:
    """−ln of the Werner parameter."""
    return -math.log(max(werner_of(fidelity), 1e-300))


class Curve(Protocol):
    """One measure, or several laid out over an array of routes."""

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        """f, f′ and f″ above the threshold. `deficit` is 1 − `werner`, with all its digits."""

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        """f without its derivatives, which costs less than `terms`."""


class Noisy:
    """The curve f(cu), for pairs that have the depth `noise` = −ln c before any load adds to it."""

    def __init__(self, curve: Curve, noise: Value, maths: Maths) -> None:
        self.curve, self.noise = curve, noise
        self._kept, self._lost = maths.exp(-noise), -maths.expm1(-noise)

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        kept = self._kept
        value, slope, curvature = self.curve.terms(kept * werner, self._lost + kept * deficit, maths)
        return value, kept * slope, kept * kept * curvature

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        return self.curve.first_term(self._kept * werner, self._lost + self._kept * deficit, maths)


class Measure:
    """An entanglement measure: what one pair is worth to a route, as a function of its Werner parameter u.

    Args:
        name: What files and tables call it. It must differ from the built-in names.
        value: f(u) for u from 0 to 1, which must increase. Where it is not positive, a pair is worthless.
            It may be written for floats or for arrays.
        slope, curvature: f′(u) and f″(u). Finite differences stand in for those that are left out.
        min_fidelity: The fidelity floor of routes that use this measure and state none.
    """

    def __init__(
        self,
        name: str,
        value: Callable[[Value], Value],
        slope: Callable[[Value], Value] | None = None,
        curvature: Callable[[Value], Value] | None = None,
        *,
        min_fidelity: float | None = None,
    ) -> None:
        if not isinstance(name, str) or not name or not callable(value):
            raise InputError("a measure needs a name and a function, as in Measure('square', lambda u: u**2)")
        if min_fidelity is not None:
            min_fidelity = number(f"measure {name!r}: min_fidelity", min_fidelity, *FIDELITY_RANGE)
        self.name = str(name)
        self.min_fidelity = min_fidelity
        self._value, self._slope, self._curvature = value, slope, curvature

    def __repr__(self) -> str:
        return f"Measure({self.name!r})"

    @property
    def definition(self) -> tuple[object, ...]:
        """The functions and the floor that it was made from, which tell apart measures of one name."""
        return self._value, self._slope, self._curvature, self.min_fidelity

    def __call__(self, werner: Value) -> Value:
        """f(u), which is 0 up to the threshold."""
        return np.maximum(self._apply(self._value, np.clip(werner, 1e-300, 1 - 1e-16)), 0.0)

    @cached_property
    def threshold(self) -> float:
        """The largest Werner parameter at which a pair is worthless."""
        with np.errstate(all="ignore"):
            if not self(1 - 1e-9) > 0:
                raise InputError(f"measure {self.name!r} is not positive near u = 1; it must increase with u")
            grid = np.linspace(1e-9, 1 - 1e-9, 1001)
            worthless = np.flatnonzero(~(self(grid) > 0))
            if not worthless.size:
                return 0.0
            return boundary(lambda u: self(u) > 0, grid[worthless[-1]], grid[worthless[-1] + 1])

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        return maths.maximum(self._apply(self._value, maths.minimum(werner, 1 - 1e-16)), 1e-300)

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        value = self.first_term(werner, deficit, maths)
        # Closer than this to either end, differences are rounding noise.
        inside = maths.clip(werner, self.threshold + 1e-8, 1 - 1e-8)
        if self._slope is None or self._curvature is None:
            slope, curvature = self.differences(inside, maths)
        if self._slope is not None:
            slope = self._apply(self._slope, inside)
        if self._curvature is not None:
            curvature = self._apply(self._curvature, inside)
        return value, maths.maximum(slope, 1e-100 * value), curvature

    def differences(self, werner: Value, maths: Maths = ARRAYS) -> tuple[Value, Value]:
        """f′ and f″ by five-point stencils that shrink towards the ends, where f may be singular."""
        step = (werner + 4e-3 * maths.minimum(1 - werner, werner - self.threshold)) - werner
        far_left, left, middle, right, far_right = (
            self._apply(self._value, werner + shift * step) for shift in (-2, -1, 0, 1, 2)
        )
        slope = (8 * (right - left) - (far_right - far_left)) / (12 * step)
        bend = 16 * ((right - middle) + (left - middle)) - ((far_right - middle) + (far_left - middle))
        return slope, bend / (12 * step**2)

    def _apply(self, function: Callable[[Value], Value], werner: Value) -> Value:
        """Call a user's function, which may be written for floats only or return a constant."""
        if np.ndim(werner) == 0:
            return self._apply_once(function, float(werner))
        try:
            return np.broadcast_to(np.asarray(function(werner), dtype=float), werner.shape)
        except (TypeError, ValueError):
            values = [self._apply_once(function, each) for each in werner.ravel().tolist()]
            return np.reshape(values, werner.shape)

    @staticmethod
    def _apply_once(function: Callable[[Value], Value], werner: float) -> float:
        try:
            result = function(werner)
        except (ValueError, ZeroDivisionError):  # Outside its domain, where NumPy would give NaN.
            return float("nan")
        return float("nan") if isinstance(result, complex) else float(result)


def terms_at_depth(curve: Curve, depth: Value, maths: Maths) -> Terms:
    """f, df/ds and d²f/ds² at s = ln u = −depth."""
    werner, deficit = _at_depth(depth, maths)
    value, slope, curvature = curve.terms(werner, deficit, maths)
    return value, werner * slope, werner * (slope + werner * curvature)


def value_at_depth(curve: Curve, depth: Value, maths: Maths) -> Value:
    return curve.first_term(*_at_depth(depth, maths), maths)


def _at_depth(depth: Value, maths: Maths) -> tuple[Value, Value]:
    """The Werner parameter u at this depth, and 1 − u with all its digits."""
    logarithm = -maths.maximum(depth, 1e-200)
    return maths.exp(logarithm), -maths.expm1(logarithm)


def log_terms(curve: Curve, depth: Value, maths: Maths) -> Terms:
    """G, G′ and G″ per unit weight, where G(s) = ln f(e^s) and s = −depth."""
    value, slope, curvature = terms_at_depth(curve, depth, maths)
    growth = slope / value
    return maths.log(value), growth, curvature / value - growth * growth


def boundary(holds: Callable[[float], Value], low: float, high: float) -> float:
    """Bisect for the point between `low`, where `holds` is false, and `high`, where it is true."""
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return float(high)
