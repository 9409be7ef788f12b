"""The numeric keys of links, nodes and routes, and the values that each may take."""

import math
from numbers import Real

from qnumdist.errors import InputError, number, whole_number
from qnumdist.measures.measure import FIDELITY_RANGE

AUTO = "auto"
"""The headroom that is worked out from the coherence times at a link's ends."""

# Prices go as weight/d. Within these ranges, their sums over a million routes still fit in a float.
RATE_CONSTANT_RANGE = (1e-250, 1e250)
WEIGHT_RANGE = (1e-15, 1e15)
LONGEST_COHERENCE_S = 1e30
_QUALITY_RANGE = (0.250001, 1.0)  # At a quarter, nothing is left of a pair.

_RANGES = {
    "rate_constant": RATE_CONSTANT_RANGE,
    "length_km": (0.0, 1e12),
    "efficiency": (1e-30, 1.0),
    "attempt_period_s": (1e-30, 1e30),
    "attenuation_db_per_km": (0.0, 1e6),
    "base_fidelity": _QUALITY_RANGE,
    "headroom": RATE_CONSTANT_RANGE,
    "swap_fidelity": _QUALITY_RANGE,
    "swap_success": (1e-30, 1.0),
    "coherence_time_s": (1e-30, LONGEST_COHERENCE_S),
    "storage_time_s": (0.0, 1e30),
    "capacity": RATE_CONSTANT_RANGE,
    "latitude": (-90.0, 90.0),
    "longitude": (-360.0, 360.0),
    "weight": WEIGHT_RANGE,
    "min_fidelity": FIDELITY_RANGE,
    "min_rate": (0.0, RATE_CONSTANT_RANGE[1]),
    "max_rate": RATE_CONSTANT_RANGE,
}
_LIMITS = ("coherence_time_s", "capacity", "max_rate")

HARDWARE: dict[str, dict[str, float | None]] = {
    "link": {"base_fidelity": 1.0, "modes": 1, "headroom": None},
    "node": {
        "swap_fidelity": 1.0,
        "swap_success": 1.0,
        "coherence_time_s": None,
        "storage_time_s": 0.0,
        "capacity": None,
    },
    "route": {"min_rate": 0.0, "max_rate": None},
}
"""The keys that go beyond the paper's model, each with the value at which it does nothing."""


def checked_value(key: str, value: object) -> float | str:
    """The value as a plain number, or as "auto" for a headroom. For a limit, infinity means none."""
    if key == "headroom" and isinstance(value, str):
        if value != AUTO:
            raise InputError(f"headroom is {value!r}; give a positive number of pairs/s, or 'auto'")
        return AUTO
    if key == "modes":
        return whole_number(key, value, 1, 10**12)
    if key in _LIMITS and isinstance(value, Real) and value == math.inf:
        return math.inf
    return number(key, value, *_RANGES[key])


def check_keys(entry: object, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    """Check these keys of a frozen entry, and store them as plain numbers, with None for no limit."""
    for key in required + optional:
        value = getattr(entry, key)
        if type(value) is float and key in _RANGES and _RANGES[key][0] <= value <= _RANGES[key][1]:
            continue  # This shortcut for the usual case matters when there are a million routes.
        if value is not None or key in required:
            plain = checked_value(key, value)
            object.__setattr__(entry, key, None if plain == math.inf else plain)
