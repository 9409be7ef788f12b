"""Checks, in every round, that a user's step rule does on arrays what it does for one link."""

import numpy as np

from qnumdist.algorithms.step_rule import LinkView, Update
from qnumdist.elementwise import Array, Value
from qnumdist.engines.lockstep.agreement import Agreement, halves_and_singles

_SINGLES = 32


def checked_rule(update: Update, rate_constants: Array) -> Update:
    """`update`, also run on two halves of the links and on a few single ones, each with its own memory."""
    halves, singles = halves_and_singles(np.argsort(rate_constants, kind="stable"), _SINGLES)
    half_memories: list[dict[str, Value]] = [{} for _ in halves]
    rows, memories = np.concatenate(singles), [dict[str, Value]() for _ in singles]
    agreement = Agreement("its prices")

    def checked(links: LinkView, step: float) -> Array:
        table = np.array([links.price, links.ratio, links.rate_constant, links.barrier_weight])

        def prices_of(numbers: Value, memory: dict[str, Value]) -> Value:
            return update(LinkView(numbers[0], numbers[1], numbers[2], numbers[3], links.count, memory), step)

        prices = np.full(table.shape[1], prices_of(table.copy(), links.memory), dtype=float)
        in_halves, singly = prices.copy(), prices.copy()
        for half, memory in zip(halves, half_memories, strict=True):
            in_halves[half] = prices_of(table[:, half], memory)
        # As in the event engine, a single link has plain floats. NumPy's add up and divide by 0 differently.
        try:
            singly[rows] = list(map(prices_of, table.T[rows].tolist(), memories))
        except OverflowError:
            if not np.isinf(prices).any():  # Otherwise the run has diverged in either engine.
                raise
        agreement.require(prices, in_halves, singly)
        return prices

    return checked
