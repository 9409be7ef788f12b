"""The network of queues that an allocation makes, and what the model predicts for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array
from qnumdist.errors import InputError
from qnumdist.network.periods import Period
from qnumdist.problem.hardware import noises_and_successes, waiting_decay_rates, waiting_noises


@dataclass(frozen=True)
class Model:
    """Arrays are in the scenario's order. A route that is absent has the rate 0."""

    period: Period
    requests: Array
    """By route, the requests/s that it issues."""
    successes: Array
    """By route, the chance that a request which got all its pairs is delivered."""
    loads: Array
    fresh_werner: Array
    """By route, the Werner parameter of a pair that never had to wait."""
    decay_rates: Array
    """By crossing, how fast the route's pair decays while it waits there, in 1/s."""

    @classmethod
    def of(cls, period: Period, rates: Array) -> Self:
        """`rates` are the pairs/s that the routes are meant to deliver."""
        noises, successes = noises_and_successes(period, waiting=False)
        crossings, requests = period.wiring.crossings, rates / successes
        loads = crossings.T @ requests
        usage = loads / [period.usable_rate(place) for place in range(len(period.links))]
        for place in np.flatnonzero(usage >= 1)[:1]:
            raise InputError(
                f"link {period.links[place].id!r}: these rates take {loads[place]:.6g} pairs/s of it, and it "
                f"has only {period.usable_rate(place):.6g} to give; make the run again with these settings"
            )
        werner = np.exp(crossings @ np.log1p(-usage) - noises)
        return cls(period, requests, successes, loads, werner, waiting_decay_rates(period))

    @property
    def crossings(self) -> csr_array:
        return self.period.wiring.crossings

    @property
    def service_rates(self) -> Array:
        """By link, the pairs/s that it makes while it is busy."""
        return self.loads + self.period.headrooms

    @property
    def predicted_werner(self) -> Array:
        return self.fresh_werner * np.exp(-waiting_noises(self.period))

    def relaxation_times(self, buffer: int | None) -> Array:
        """By route, the seconds over which its figures forget the past; infinite if they never do.

        That is the relaxation time of its slowest queue, plus the time that a request takes to get through.
        An M/M/1/K queue relaxes at the rate (√μ − √λ)² + 4 √(λμ) sin²(π/(2K + 2)).
        """
        places = np.inf if buffer is None else buffer
        serving, arriving, headrooms = np.sqrt(self.service_rates), np.sqrt(self.loads), self.period.headrooms
        with np.errstate(all="ignore"):  # Links that nobody uses give NaN, which only absent routes meet.
            speeds = (headrooms / (serving + arriving)) ** 2
            speeds += 4 * serving * arriving * np.sin(np.pi / (2 * places + 2)) ** 2
            stays = np.minimum(1 / headrooms, places / self.service_rates)
            slowest = np.maximum.reduceat(1 / speeds[self.crossings.indices], self.crossings.indptr[:-1])
        return np.where(self.requests > 0, slowest + self.crossings @ stays, 0.0)
