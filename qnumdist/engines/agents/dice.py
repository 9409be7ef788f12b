"""The draws of `ports.random`, which depend only on the seed, the agent and how often it has drawn.

Each draw is a hash of those three (SplitMix64, by Steele, Lea and Flood), so it does not matter in which
order agents act, or how many of them one object stands for.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array, Indices


@dataclass
class Dice:
    """Those of the agents at `places` among the scenario's `entries`: its links, nodes or routes."""

    seed: str
    entries: Sequence[Any]
    places: Indices
    counts: NDArray[np.uint64]

    def draw(self) -> Array:
        self.counts += np.uint64(1)
        bits = self._keys + self.counts * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        return np.array(bits >> np.uint64(11), dtype=np.float64) / np.float64(2**53)

    def joined(self, other: Self) -> Self:
        places, counts = np.append(self.places, other.places), np.append(self.counts, other.counts)
        return replace(self, places=places, counts=counts)

    @cached_property
    def _keys(self) -> NDArray[np.uint64]:
        names = (f"{self.seed}/{self.entries[place].id}".encode() for place in self.places.tolist())
        return np.frombuffer(b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names), "<u8")
