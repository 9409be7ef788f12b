"""The built-in measures in closed form, written in u and 1 − u so that no digits are lost near u = 1."""

import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

import numpy as np

from qnumdist.elementwise import ARRAYS, Maths, Value
from qnumdist.errors import InputError, unknown
from qnumdist.measures.measure import Curve, Measure, Terms

BITS = 1 / math.log(2)


class Hashing:
    """f = level + rise × u − bits × H, where H is the entropy of an error that comes in `ways` equal ways.

    The chance of that error is `share` × (1 − u).
    Four of the measures have this form, and the numbers may be arrays.
    """

    def __init__(
        self, level: Value = 1.0, rise: Value = 0.0, bits: Value = 0.0, share: Value = 0.5, ways: Value = 1.0
    ) -> None:
        self.numbers = level, rise, bits, share, ways
        self._level, self._rise, self._top = level, rise, level + rise
        self._share, self._each = share, share / ways
        self._scales = BITS * bits, BITS * bits * share, BITS * bits * share * share
        self._bends = bool(np.any(bits))

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        if not self._bends:
            return self._level + self._rise * werner, self._rise, 0.0
        error, (of_value, of_slope, of_curvature) = self._share * deficit, self._scales
        right = maths.log(correct := 1.0 - error)
        slope = of_slope * (right - maths.log(self._each * deficit)) + self._rise
        return self._top + (of_value * right - deficit * slope), slope, of_curvature / (error * correct)

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        return self.terms(werner, deficit, maths)[0]


_HASHING = {
    "secret-key": Hashing(bits=2.0),  # The secret key fraction of BB84: 1 − 2h((1 − u)/2).
    "distillable": Hashing(bits=1.0, share=0.75, ways=3.0),  # The hashing bound.
    "negativity": Hashing(-0.25, 0.75),
    "teleportation": Hashing(0.5, 0.5),
}


def _log_negativity(werner: Value, deficit: Value, maths: Maths) -> Terms:
    growth = 3 / (1 + 3 * werner)
    return BITS * maths.log1p((3 * werner - 1) / 2), BITS * growth, -BITS * growth * growth


def _formation(werner: Value, deficit: Value, maths: Maths) -> Terms:
    """Wootters' h((1 + r)/2), where r² = 1 − C² and the concurrence C is (3u − 1)/2."""
    concurrence = maths.maximum((3 * werner - 1) / 2, 1e-100)
    square = maths.minimum(1.5 * deficit * (1 + concurrence), 1.0)
    root = square**0.5
    small = concurrence * concurrence / (2 * (1 + root))
    value = -BITS * (small * maths.log(small) + (1 - small) * maths.log1p(-small))
    # (artanh(r)/r − 1)/r², which cancels for small r.
    direct = (maths.log((1 + root) / concurrence) / root - 1) / square
    bend = maths.where(square < 1e-3, 1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9)), direct)
    value = maths.where(3 * werner > 1, value, 0.0)
    return value, 1.5 * BITS * concurrence * (1 + square * bend), 2.25 * BITS * bend


class _ClosedForm(Measure):
    def __init__(
        self, name: str, formula: Callable[[Value, Value, Maths], Terms], min_fidelity: float | None = None
    ) -> None:
        super().__init__(name, lambda u: formula(u, 1 - u, ARRAYS)[0], min_fidelity=min_fidelity)
        self.terms = formula  # type: ignore[method-assign, assignment]

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        return self.terms(werner, deficit, maths)[0]

    def __reduce__(self) -> tuple[Callable[[str], Measure], tuple[str]]:
        # Measures compare by identity, which must survive the trip to a worker.
        return find_measure, (self.name,)


MEASURES: Mapping[str, Measure] = MappingProxyType(
    {
        measure.name: measure
        for measure in (
            _ClosedForm("secret-key", _HASHING["secret-key"].terms),
            _ClosedForm("distillable", _HASHING["distillable"].terms),
            _ClosedForm("negativity", _HASHING["negativity"].terms),
            _ClosedForm("teleportation", _HASHING["teleportation"].terms, min_fidelity=0.625),
            _ClosedForm("log-negativity", _log_negativity),
            _ClosedForm("formation", _formation),
        )
    }
)
COEFFICIENTS: Mapping[Curve, Hashing] = {MEASURES[name]: form for name, form in _HASHING.items()}
_LONG_NAMES = {
    "distillable-entanglement": "distillable",
    "logarithmic-negativity": "log-negativity",
    "entanglement-of-formation": "formation",
}


def find_measure(measure: str | Measure, extra: Iterable[Measure] = ()) -> Measure:
    """Look a name up among the built-in measures and a user's `extra` ones."""
    if isinstance(measure, Measure):
        if MEASURES.get(measure.name, measure) is not measure or measure.name in _LONG_NAMES:
            raise InputError(f"measure {measure.name!r} is built in; give yours another name")
        return measure
    known = {**MEASURES, **{each.name: find_measure(each) for each in extra}} if extra else MEASURES
    if not isinstance(measure, str) or (found := known.get(_LONG_NAMES.get(measure, measure))) is None:
        raise InputError(unknown("measure", measure, known))
    return found
