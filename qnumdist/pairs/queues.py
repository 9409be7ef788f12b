"""The play itself: requests go from link to link, and each link serves its own in order of arrival.

Because of that order, the time at which a request will leave a link is known as soon as it arrives there.
A request therefore costs one entry in one heap for each link, and a link is just the time when it is free.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.pairs.model import Model

Request = tuple[float, int, float, float, float]
"""When it reaches its next link, that crossing, when it was issued, when its pair expires, and the depth that
waiting has added to its pair."""

_DRAWS = 4096


class Deliveries(NamedTuple):
    """An entry for each pair that reached its users."""

    routes: Indices
    latencies: Array
    kept: Array
    """The factor by which waiting multiplied its Werner parameter."""


class Queues:
    def __init__(self, model: Model, seed: int, buffer: int | None, cutoff_s: float | None) -> None:
        self._model, self._buffer, self._cutoff_s = model, buffer, cutoff_s or math.inf
        self._random = np.random.default_rng(seed)
        self._service_times = chain.from_iterable(
            self._random.standard_exponential(size).tolist() for size in repeat(_DRAWS)
        )
        starts, links = model.crossings.indptr, model.crossings.indices
        self._shares = np.cumsum(model.requests)
        self._links: list[int] = links.tolist()
        self._decay_rates: list[float] = model.decay_rates.tolist()
        self._service_rates: list[float] = model.service_rates.tolist()
        self._is_last: list[bool] = np.isin(np.arange(len(links)) + 1, starts).tolist()
        self._under_way: list[Request] = [(math.inf, 0, 0.0, 0.0, 0.0)]  # This entry keeps the heap filled.
        self._free_at = [0.0] * len(model.loads)
        self._departures: list[list[float]] = [[] for _ in range(len(model.loads) if buffer else 0)]
        self._finishing = np.zeros((0, 4))
        self.now = 0.0
        self.reset_counts()

    def reset_counts(self) -> None:
        self.issued = np.zeros(len(self._model.requests), dtype=np.int64)
        """By route, its requests."""
        self.refused = [0] * len(self._links)
        """By crossing, the requests that found the buffer full."""
        self.expired = [0] * len(self._links)
        """By crossing, the requests whose pair reached the cut-off there."""
        self.stays = [0.0] * len(self._free_at)
        """By link, the seconds that requests spent at it."""

    def play(self, seconds: float) -> Deliveries:
        """Move on by this long. Memory goes with `seconds`, so a long play takes many calls."""
        served = np.reshape(self._serve(self._issue(seconds)), (-1, 4))
        self.now += seconds
        finishing = np.concatenate([self._finishing, served])
        due = finishing[:, 0] <= self.now
        self._finishing = finishing[~due]
        times, crossings, issued, depths = finishing[due].T
        routes = np.digitize(crossings, self._model.crossings.indptr) - 1
        swapped = self._random.random(len(routes)) < self._model.successes[routes]
        return Deliveries(routes[swapped], (times - issued)[swapped], np.exp(-depths[swapped]))

    def _issue(self, seconds: float) -> Iterator[Request]:
        """The routes' Poisson processes, merged in order of time."""
        random, total = self._random, self._shares[-1]
        count = random.poisson(total * seconds)
        times = (self.now + seconds * np.sort(random.random(count))).tolist()
        routes = np.searchsorted(self._shares / total, random.random(count), side="right")
        np.add.at(self.issued, routes, 1)
        return zip(times, self._model.crossings.indptr[routes].tolist(), times, repeat(math.inf), repeat(0.0))

    def _serve(self, new_requests: Iterator[Request]) -> list[float]:
        """Gives four numbers for each request that gets its last pair: when, where, its issue and its depth.

        This loop is nearly all the time of a play, so it calls no functions of its own.
        """
        links, decay_rates, is_last = self._links, self._decay_rates, self._is_last
        service_rates, next_service_time = self._service_rates, self._service_times.__next__
        under_way, free_at, stays = self._under_way, self._free_at, self.stays
        buffer, cutoff_s, never = self._buffer, self._cutoff_s, math.inf
        served: list[float] = []
        for new in new_requests:
            request, until = None, new[0]
            while request is not new:
                request = heappop(under_way) if under_way[0][0] < until else new
                now, crossing, issued, expiry, depth = request
                link = links[crossing]
                if buffer:
                    departures = self._departures[link]
                    while departures and departures[0] <= now:
                        heappop(departures)
                    if len(departures) >= buffer:
                        self.refused[crossing] += 1
                        continue
                start = free_at[link] if free_at[link] > now else now
                leaves = start + next_service_time() / service_rates[link]
                if leaves > expiry:
                    self.expired[crossing] += 1
                    leaves = expiry
                elif is_last[crossing]:
                    served += leaves, crossing, issued, depth + decay_rates[crossing] * (leaves - now)
                else:
                    depth += decay_rates[crossing] * (leaves - now)
                    expiry = leaves + cutoff_s if expiry == never else expiry
                    heappush(under_way, (leaves, crossing + 1, issued, expiry, depth))
                if leaves > start:  # A request that expires before its turn takes none of the link's time.
                    free_at[link] = leaves
                stays[link] += leaves - now
                if buffer:
                    heappush(departures, leaves)
        return served
