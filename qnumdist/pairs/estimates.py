"""Means with standard errors, and the spread of latency, in memory that does not grow with the play.

Successive pairs are far from independent: near load 1, one long queue delays thousands of them. Errors are
therefore taken from the scatter between batches of time, each much longer than the queues' relaxation time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array
from qnumdist.pairs.queues import Deliveries

BATCHES = 32
"""A play starts with this many. Whenever it has twice as many, neighbours are merged."""
_RELAXATIONS_A_BATCH = 25
_FEWEST_BATCHES = 4
# A play that happens to miss the rare long queues has a low mean wait and also a low scatter. Errors of what
# depends on waiting are therefore raised by this many times the latency's relative error. It is fitted so
# that 95% intervals of an M/M/1 queue at load 0.9 cover the truth that often, in short plays and long ones.
_SKEW = 3.0
PERCENTILES = (5, 25, 50, 75, 95, 99)
# Latencies are counted in bins that are 12% wide, from 1e-3 to 1e6 times a route's time without any queue.
_BINS_A_DECADE, _LOWEST_DECADE, _BINS = 20, -3, 180


class Estimates(NamedTuple):
    """Rows of `means` and `errors`: the rate, the factor that waiting leaves of a pair, and the latency."""

    means: Array
    errors: Array
    deliveries: NDArray[np.int64]


class Batches:
    def __init__(self, routes: int, seconds: float) -> None:
        self.seconds = seconds
        """The length of each batch."""
        self._closed: list[Array] = []
        self._open = np.zeros((3, routes))

    def __len__(self) -> int:
        return len(self._closed)

    def add(self, deliveries: Deliveries) -> None:
        for sums, values in zip(self._open, (None, deliveries.kept, deliveries.latencies), strict=True):
            sums += np.bincount(deliveries.routes, values, len(sums))

    def close(self) -> None:
        self._closed.append(self._open)
        self._open = np.zeros_like(self._open)
        if len(self) == 2 * BATCHES:
            self._closed = list(map(np.add, self._closed[::2], self._closed[1::2]))
            self.seconds *= 2

    def estimates(self, relaxation_times: Array) -> Estimates:
        """A route whose queues relax slowly has its batches joined into fewer and longer ones."""
        sums = np.array(self._closed)
        sizes = np.stack([np.full_like(sums[:, 0], self.seconds), sums[:, 0], sums[:, 0]], axis=1)
        with np.errstate(all="ignore"):  # A route that delivered nothing has no mean fidelity or latency.
            totals = sizes.sum(axis=0)
            means = sums.sum(axis=0) / totals
            residuals = (sums - means * sizes) / totals
            counts = len(self) * self.seconds / (_RELAXATIONS_A_BATCH * relaxation_times)
        counts, errors = counts.clip(_FEWEST_BATCHES, len(self)).astype(int), np.empty_like(means)
        for count in np.unique(counts).tolist():
            joined = np.add.reduceat(residuals[..., counts == count], np.arange(count) * len(self) // count)
            scatter = np.hypot.reduce(joined) * (count / (count - 1)) ** 0.5
            errors[:, counts == count] = _widening(count) * scatter
        errors[1:] *= 1 + _SKEW * errors[2] / means[2]
        deliveries = totals[1].astype(np.int64)
        errors[0] = np.maximum(errors[0], 1 / totals[0])  # A count is never known to better than one pair.
        errors[1:, deliveries < 2] = np.nan
        return Estimates(means, errors, deliveries)


def _widening(batches: int) -> float:
    """Student's t over the normal quantile, so that 1.96 errors give a 95% interval from few batches too."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(batches - 1, 0.975) / ndtri(0.975))


class LatencyHistogram:
    def __init__(self, scales: Array) -> None:
        """`scales` holds each route's mean latency if it never had to queue."""
        self._scales, self._counts = scales, np.zeros((len(scales), _BINS), dtype=np.int64)

    def add(self, deliveries: Deliveries) -> None:
        decades = np.log10(np.maximum(deliveries.latencies / self._scales[deliveries.routes], 1e-300))
        bins = ((decades - _LOWEST_DECADE) * _BINS_A_DECADE).clip(0, _BINS - 1).astype(int)
        np.add.at(self._counts, (deliveries.routes, bins), 1)

    def percentiles(self) -> dict[int, Array]:
        """By route, in seconds, interpolated within a bin."""
        below, rows, found = self._counts.cumsum(axis=1), np.arange(len(self._scales)), {}
        for percent in PERCENTILES:
            rank = below[:, -1] * percent / 100
            bins = (below < rank[:, np.newaxis]).sum(axis=1)
            with np.errstate(invalid="ignore"):
                position = bins + 1 - (below[rows, bins] - rank) / self._counts[rows, bins]
            found[percent] = self._scales * 10 ** (position / _BINS_A_DECADE + _LOWEST_DECADE)
        return found
