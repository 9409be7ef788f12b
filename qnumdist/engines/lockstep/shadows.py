"""Checks, in every round, that a user's agents do on arrays what each would do alone.

Code that is right for one agent can be wrong for an array of them, in any round: `np.mean` mixes their
numbers, and one random draw serves them all. So the same code also runs as shadows, on the same mail and
readings: as two halves of the agents, and as a few single ones. A shadow sends nothing, and is only compared
with the whole.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.engine import Unfit
from qnumdist.engines.lockstep.agreement import Agreement, halves_and_singles
from qnumdist.engines.lockstep.cohorts import Links, Outbox, Routes

Agents = TypeVar("Agents", Links, Routes)
_SINGLES = 2  # Each adds about a tenth to a round on 300 routes.


class Shadowed(Generic[Agents]):
    """All the agents of one kind, with their shadows if their code is a user's."""

    def __init__(self, kind: str, make: Callable[..., Agents], count: int, order: Indices | None) -> None:
        """`order` sorts them so that unlike agents stand far apart. Without it there are no shadows."""
        self.whole: Agents = make(np.arange(count))
        self._count = count
        self._layers: list[list[Agents]] = []
        if order is not None:
            halves, singles = halves_and_singles(order, _SINGLES)
            self._layers = [[make(rows) for rows in halves], [make(rows, single=True) for rows in singles]]
        self._agreements = {
            name: Agreement(f"its {kind}s' {name.replace('_', ' ')}s")
            for name in ("message", "rate", "price", "fidelity_price")
        }

    def send(self, outbox: Outbox, act: Callable[[Any, Outbox], None]) -> None:
        """`act` lets some of the agents put their messages in an outbox."""
        act(self.whole, outbox)
        if self._layers:
            apart = [outbox.copy() for _ in self._layers]
            for layer, theirs in zip(self._layers, apart, strict=True):
                for shadow in layer:
                    act(shadow, theirs)
            self._agreements["message"].require(outbox.table(), *(each.table() for each in apart))
            if any(each.silences() != outbox.silences() for each in apart):
                raise Unfit("those that keep quiet on arrays are not those that do so singly")

    def held(self, name: str) -> Array:
        self.whole.hold(name, values := np.empty(self._count))
        if self._layers:
            apart = [values.copy() for _ in self._layers]
            for layer, theirs in zip(self._layers, apart, strict=True):
                for shadow in layer:
                    shadow.hold(name, theirs)
            self._agreements[name].require(values, *apart)
        return values
