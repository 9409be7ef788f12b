"""The built-in measures in closed form, written in u and 1 − u so that no digits are lost near u = 1."""

import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

from qnumdist.elementwise import ARRAYS, Maths, Value
from qnumdist.errors import InputError, unknown
from qnumdist.measures.measure import Measure, Terms

BITS = 1 / math.log(2)


def _secret_key(werner: Value, deficit: Value, maths: Maths) -> Terms:
    """The secret key fraction of BB84: 1 − 2h((1 − u)/2)."""
    agree, differ = maths.log(1 - deficit / 2), maths.log(deficit / 2)
    value = 1 + BITS * ((1 + werner) * agree + deficit * differ)
    return value, BITS * (agree - differ), 2 * BITS / (deficit * (1 + werner))


def _distillable(werner: Value, deficit: Value, maths: Maths) -> Terms:
    """The hashing bound on distillable entanglement."""
    error = 0.75 * deficit
    right, wrong = maths.log(1 - error), maths.log(deficit / 4)
    value = 1 + BITS * ((1 - error) * right + error * wrong)
    return value, 0.75 * BITS * (right - wrong), 3 * BITS / (deficit * (1 + 3 * werner))


def _negativity(werner: Value, deficit: Value, maths: Maths) -> Terms:
    return (3 * werner - 1) / 4, 0.75, 0.0


def _teleportation(werner: Value, deficit: Value, maths: Maths) -> Terms:
    return (1 + werner) / 2, 0.5, 0.0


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
        self._formula = formula

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        return self._formula(werner, deficit, maths)

    def __reduce__(self) -> tuple[Callable[[str], Measure], tuple[str]]:
        # Measures compare by identity, which must survive the trip to a worker.
        return find_measure, (self.name,)


MEASURES: Mapping[str, Measure] = MappingProxyType(
    {
        measure.name: measure
        for measure in (
            _ClosedForm("secret-key", _secret_key),
            _ClosedForm("distillable", _distillable),
            _ClosedForm("negativity", _negativity),
            _ClosedForm("teleportation", _teleportation, min_fidelity=0.625),
            _ClosedForm("log-negativity", _log_negativity),
            _ClosedForm("formation", _formation),
        )
    }
)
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
