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
        arrays: list[Array] = []
        shared: list[object] = []

        class Parting(pickle.Pickler):
            def persistent_id(self, value: Any) -> int | None:
                if type(value) is np.ndarray and value.dtype.kind == "f":
                    arrays.append(value)
                    return len(arrays) - 1
                if isinstance(value, _SHARED) or (type(value) is np.ndarray and value.dtype.kind in "biu"):
                    shared.append(value)
                    return -len(shared)
                return None

        try:
            Parting(rest := io.BytesIO()).dump(network)
        except (TypeError, AttributeError, pickle.PicklingError) as error:
            raise NoPrediction(f"its agents hold something that cannot be copied ({error})") from None
        return cls(arrays, shared, rest.getvalue())

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        return [each.shape for each in self.arrays]

    @property
    def has_drawn(self) -> bool:
        return any(isinstance(each, Dice) and each.counts.any() for each in self.shared)

    def network(self, arrays: Sequence[Array] | None = None) -> Network:
        """A new network in this state, or with other `arrays`."""
        floats, shared = self.arrays if arrays is None else arrays, self.shared

        class Joining(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                value = floats[place] if place >= 0 else shared[-place - 1]
                return value.copy() if isinstance(value, np.ndarray) else value

        network: Network = Joining(io.BytesIO(self.rest)).load()
        return network
