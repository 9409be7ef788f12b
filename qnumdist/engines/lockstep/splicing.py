"""Puts the states of two route agents end to end, so that one object can stand for the routes of both."""

from copy import copy
from typing import Any

import numpy as np

from qnumdist.engines.lockstep.ports import RoutePorts
from qnumdist.problem.subproblem import Demand

_WRITTEN_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE


class Unjoinable(Exception):
    """Two states differ in more than their arrays, as when one has counted more rounds."""


class Splicer:
    def __init__(self, one: RoutePorts, other: RoutePorts, demand: Demand) -> None:
        """`demand` is that of the routes of both ports."""
        self._sizes = [(len(one.rows), len(other.rows)), (len(one.owners), len(other.owners))]
        self._done: dict[tuple[int, int], Any] = {
            (id(one.demand), id(other.demand)): demand,
            (id(one.demand.measure), id(other.demand.measure)): demand.measure,
        }

    def joined(self, one: Any, other: Any) -> Any:
        if one is other:
            return one
        if (key := (id(one), id(other))) not in self._done:
            self._done[key] = Unjoinable  # Until it is joined, so that a cycle is refused.
            self._done[key] = self._spliced(one, other)
        if self._done[key] is Unjoinable:
            raise Unjoinable
        return self._done[key]

    def _spliced(self, one: Any, other: Any) -> Any:
        if np.isscalar(one) and np.isscalar(other) and one == other:
            return one
        if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
            return self._end_to_end(one, other)
        if type(one) is not type(other):
            raise Unjoinable
        if type(one) is dict and one.keys() == other.keys():
            return {name: self.joined(one[name], other[name]) for name in one}
        if type(one) in (list, tuple) and len(one) == len(other):
            return type(one)(map(self.joined, one, other))
        if hasattr(one, "__dict__") and _is_plain(one):
            both = copy(one)
            vars(both).update(self._spliced(vars(one), vars(other)))
            return both
        raise Unjoinable

    def _end_to_end(self, *parts: Any) -> Any:
        """Joins values per route, or per crossing. A plain number stands for its whole cohort."""
        if not all(isinstance(part, np.ndarray | np.generic | int | float) for part in parts):
            raise Unjoinable
        fits = {
            sizes
            for sizes in self._sizes
            if all(np.shape(part) in ((), (size,)) for part, size in zip(parts, sizes, strict=True))
        }
        # With equal sizes, a table of constants could not be told from a value per route.
        if len(fits) != 1 or len(set(sizes := fits.pop())) == 1:
            raise Unjoinable
        return np.concatenate([np.broadcast_to(part, size) for part, size in zip(parts, sizes, strict=True)])


def _is_plain(value: object) -> bool:
    """Whether all that it holds is in its attributes."""
    kinds = type(value).__mro__[:-1]
    return all(kind.__flags__ & _WRITTEN_IN_PYTHON and "__slots__" not in vars(kind) for kind in kinds)
