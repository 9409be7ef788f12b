"""The state of a lockstep network, taken apart into its float arrays and all the rest.

Pickle finds the arrays wherever an agent keeps them, so no algorithm has to say what its state is.
"""

import io
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, Self

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.agents.dice import Dice
from qnumdist.engines.lockstep.network import Network
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic
from qnumdist.measures.measure import Measure
from qnumdist.problem.arrays import Problem
from qnumdist.problem.subproblem import Demand

# Every copy of a network shares these, which are code, constants, or counts that no agent reads.
_SHARED = (
    *(type, FunctionType, BuiltinFunctionType, ModuleType, np.ufunc, np.random.Generator),
    *(Contract, Demand, Dice, Measure, Options, Problem, Traffic),
)


class NoPrediction(Exception):
    """There is no linear map to stand behind. The message says why, as a clause about the method."""


@dataclass(frozen=True)
class State:
    arrays: list[Array]
    shared: list[object]
    rest: bytes

    @classmethod
    def of(cls, network: Network) -> Self:
        """It keeps the network's own arrays, so the network must not be played on."""
        parting = _Parting(rest := io.BytesIO())
        try:
            parting.dump(network)
        except (TypeError, AttributeError, pickle.PicklingError) as error:
            raise NoPrediction(f"its agents hold something that cannot be copied ({error})") from None
        return cls(parting.arrays, parting.shared, rest.getvalue())

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        return [each.shape for each in self.arrays]

    @property
    def has_drawn(self) -> bool:
        return any(isinstance(each, Dice) and each.counts.any() for each in self.shared)

    def network(self, arrays: Sequence[Array] | None = None) -> Network:
        """A new network in this state, or with other `arrays`."""
        network: Network = _Joining(self, self.arrays if arrays is None else arrays).load()
        return network


class _Parting(pickle.Pickler):
    """Keeps arrays and shared objects out of the pickle, which holds only their places in two lists."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.arrays: list[Array] = []
        self.shared: list[object] = []

    def persistent_id(self, value: Any) -> int | None:
        if type(value) is np.ndarray and value.dtype.kind == "f":
            self.arrays.append(value)
            return len(self.arrays) - 1
        if isinstance(value, _SHARED) or (type(value) is np.ndarray and value.dtype.kind in "biu"):
            self.shared.append(value)
            return -len(self.shared)
        return None


class _Joining(pickle.Unpickler):
    def __init__(self, state: State, arrays: Sequence[Array]) -> None:
        super().__init__(io.BytesIO(state.rest))
        self._arrays, self._shared = arrays, state.shared

    def persistent_load(self, place: int) -> object:
        value = self._arrays[place] if place >= 0 else self._shared[-place - 1]
        return value.copy() if isinstance(value, np.ndarray) else value
