"""What an earlier run ended on, by id, so that it also fits a scenario that has changed since."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class WarmStart:
    name: str
    """Where it came from, as results show it."""
    rates: Mapping[str, float] = field(repr=False, hash=False)
    """The pairs/s that each route delivered, which is less than it took if swaps can fail."""
    fidelity_prices: Mapping[str, float] = field(repr=False, hash=False)
    prices: Mapping[str, float] = field(repr=False, hash=False)
    node_prices: Mapping[str, float] = field(repr=False, hash=False)

    @cached_property
    def key(self) -> str:
        content = self.rates, self.fidelity_prices, self.prices, self.node_prices
        return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
