"""Whether a user's code gives the same numbers for a few agents as it gave for all of them at once."""

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.engine import Unfit

# NumPy's functions can round differently for one number and for an array.
_OF_THE_VALUE = 1e-10
# A difference that fades to 0 keeps the rounding error of its terms, which were about as large as it once
# was.
_OF_ITS_LARGEST = 1e-13


class Agreement:
    """Follows one table of numbers through the rounds of a run."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._largest: Array | float = 0.0

    def require(self, together: Array, *apart: Array) -> None:
        self._largest = np.fmax(self._largest, abs(together))
        for each in apart:
            if each.tobytes() == together.tobytes():
                continue
            with np.errstate(all="ignore"):
                close = abs(each - together) < _OF_THE_VALUE * abs(together) + _OF_ITS_LARGEST * self._largest
            if not close.all() and not np.array_equal(each[~close], together[~close], equal_nan=True):
                raise Unfit(f"{self._what} on arrays are not those of single agents")


def halves_and_singles(order: Indices, singles: int) -> tuple[list[Indices], list[Indices]]:
    """The rows of the shadows. The singles are spread evenly along `order`, from its first to its last.

    The halves hold every agent between them, so a mean or a sum over agents shows whomever it touches. The
    singles show what a half may share with the whole: `any`, `all`, and arrays that are changed in place.
    """
    chosen = order[np.unique(np.linspace(0, len(order) - 1, singles).round().astype(np.intp))]
    halves = [] if len(chosen) == len(order) else [np.sort(half) for half in np.array_split(order, 2)]
    return halves, list(chosen[:, np.newaxis])
