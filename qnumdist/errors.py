"""The errors for bad input, and the checks that word it."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real


class InputError(ValueError):
    """A scenario, file or option is wrong. The message names the entry and the mend."""

    _cause: str | None = None

    @property
    def cause(self) -> str:
        """The message without the entry that `about` put before it."""
        return self._cause or str(self)


class Infeasible(InputError):
    """The scenario is well formed, but no rates meet all its floors, thresholds, bounds and capacities."""


def about(entry: str, error: InputError) -> InputError:
    """The same error, told of an entry such as "link 'a'"."""
    named = type(error)(f"{entry}: {error}")
    named._cause = error.cause
    return named


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Word a misspelt name, with the nearest known one or else a few to choose from."""
    choices = list(islice(known, 5000))  # Fuzzy matching is too slow for a million ids.
    text = str(name)
    but_for_case = [choice for choice in choices if choice.casefold() == text.casefold()]
    if close := but_for_case or get_close_matches(text, choices) or get_close_matches(text.lower(), choices):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    if not choices:
        return f"unknown {kind} {name!r}; the scenario defines none"
    more = ", ..." if len(choices) > 12 else ""
    return f"unknown {kind} {name!r}; use one of {', '.join(choices[:12])}{more}"


def number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, or refuse it unless it lies from `low` to `high`."""
    if type(value) is float and low <= value <= high:
        return value
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = float(value)  # NumPy would compare a float32 in its own, narrower range.
    if isinstance(value, Real) and not isinstance(value, bool) and not value < low and value <= high:
        return float(value)
    kind = "a positive number" if low > 0 else "a number"
    raise InputError(f"{name} is {value!r}; give {kind} from {low:.12g} to {high:.12g}")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it unless it lies from `low` to `high`."""
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))  # People write 1e4.
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} is {value!r}; give a whole number from {low} to {high}")


def at_least(value: float) -> float:
    """A positive value rounded up to two digits, for advice that has to be enough."""
    last_digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / last_digit) * last_digit
