"""Checks, in every round, that a user's step rule does on arrays what it does for one link."""

import numpy as np

from qnumdist.algorithms.step_rule import LinkView, Update
from qnumdist.elementwise import Array, Indices, Value
from qnumdist.engines.lockstep.agreement import Agreement, halves_and_singles

_SINGLES = 12


def checked_rule(update: Update, rate_constants: Array) -> Update:
    """`update`, also run on two halves of the links and on a few single ones, each with its own memory."""
    halves, singles = halves_and_singles(np.argsort(rate_constants, kind="stable"), _SINGLES)
    layers: list[list[tuple[Indices | int, dict[str, Value]]]] = [
        [(half, {}) for half in halves],
        [(int(row), {}) for (row,) in singles],
    ]
    agreement = Agreement("its prices")

    def checked(links: LinkView, step: float) -> Array:
        table = np.array([links.price, links.ratio, links.rate_constant, links.barrier_weight])

        def prices_of(columns: Array, memory: dict[str, Value]) -> Value:
            return update(LinkView(columns[0], columns[1], columns[2], columns[3], links.count, memory), step)

        prices = np.full(table.shape[1], prices_of(table.copy(), links.memory), dtype=float)
        apart = prices.copy(), prices.copy()
        for layer, theirs in zip(layers, apart, strict=True):
            for rows, memory in layer:
                theirs[rows] = prices_of(table[:, rows], memory)
        agreement.require(prices, *apart)
        return prices

    return checked
