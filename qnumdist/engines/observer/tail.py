"""The contraction that a run shows: the factor by which errors in its rates shrank each round, in the end.

It is fitted to how far the rates move in a round. That shrinks as their error does, and unlike the error it
can be followed down to rounding, since it needs no optimum.
"""

import math

import numpy as np

from qnumdist.elementwise import Array

_ROUNDING = 1e-12
_LEAST_ROUNDS = 6
# A tail is a straight line on a log scale if it strays from one by less than this share of its fall.
_STRAIGHT = 0.1


class Tail:
    def __init__(self, round_trip: int) -> None:
        self._round_trip = round_trip
        self._rates: Array | None = None
        self._movements: list[float] = []
        self._gaps: list[float] = []

    def add(self, rates: Array, mean_gap: float) -> None:
        if self._rates is not None and rates.size:
            self._movements.append(abs(rates / self._rates - 1).max())
            self._gaps.append(mean_gap)
        self._rates = rates

    def contraction(self, has_converged: bool) -> float:
        """Fitted to the later half of the run. NaN if that is short, or is not a steady fall."""
        # The largest move still to come passes over the lulls of ringing and of delay. At the very end
        # there is too little to come.
        peaks = np.maximum.accumulate(self._movements[::-1])[::-1][: -max(self._round_trip, 2)]
        end = int(np.count_nonzero(peaks > _ROUNDING))
        logs = np.log(peaks[end // 2 : end])
        if len(logs) < max(_LEAST_ROUNDS, 3 * self._round_trip):
            return math.nan
        rounds = np.arange(len(logs)) - (len(logs) - 1) / 2
        slope = float((rounds * logs).sum() / (rounds**2).sum())
        fall = -slope * len(logs)
        is_straight = fall > 0.1 and np.std(logs - slope * rounds) < _STRAIGHT * fall
        # Rates also slow down on their way to a wrong answer, but then the gap does not follow.
        gap_follows = self._gaps[end - 1] < max(self._gaps[end // 2] * math.exp(-fall / 2), _ROUNDING)
        return math.exp(slope) if is_straight and (has_converged or gap_follows) else math.nan
