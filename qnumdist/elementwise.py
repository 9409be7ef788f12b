"""Lets one formula serve Python floats in an agent and NumPy arrays in a whole network."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Value: TypeAlias = Any  # A float, or an array with one entry per agent.
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, slots=True)
class Maths:
    """The functions that operators do not cover. NumPy's own are too slow on single floats."""

    log: Callable[[Value], Value]
    log1p: Callable[[Value], Value]
    exp: Callable[[Value], Value]
    expm1: Callable[[Value], Value]
    minimum: Callable[[Value, Value], Value]
    maximum: Callable[[Value, Value], Value]
    where: Callable[[Value, Value, Value], Value]
    any: Callable[[Value], Value]
    plain: Callable[[Value], Value]
    """Makes a NumPy scalar a Python float again."""

    def clip(self, value: Value, low: Value, high: Value) -> Value:
        return self.minimum(self.maximum(value, low), high)


FLOATS = Maths(
    math.log,
    math.log1p,
    math.exp,
    math.expm1,
    lambda one, other: other if other < one else one,  # Quicker than min, which takes any iterable.
    lambda one, other: other if other > one else one,
    lambda condition, yes, no: yes if condition else no,
    bool,
    float,
)
ARRAYS = Maths(
    np.log, np.log1p, np.exp, np.expm1, np.minimum, np.maximum, np.where, np.count_nonzero, np.asarray
)


def dot(left: Array, right: Array) -> float:
    """An inner product whose last bits, unlike those of BLAS, do not depend on the number of threads."""
    return float((left * right).sum())
