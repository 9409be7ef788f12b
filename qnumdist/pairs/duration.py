"""How long to play, whether that was long enough, and how to say so."""

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array
from qnumdist.errors import InputError, at_least, number
from qnumdist.network.names import listed
from qnumdist.pairs.estimates import Estimates
from qnumdist.pairs.model import Model

# Lengths are counted in link pairs, which is what processor time goes by: about a million a second.
LEAST_PAIRS, MOST_PAIRS = 300_000, 20_000_000
_REFUSED_PAIRS = 1e11
# These three are the errors at which a play without a set length stops.
RATE_ERROR, LATENCY_ERROR, FIDELITY_ERROR = 0.01, 0.02, 2.5e-4
_WARM_UP_RELAXATIONS, _SETTLED_RELAXATIONS = 10, 300
_SETTLED_DELIVERIES = 100
_MOST_WARM_UP = 0.2  # As a share of the play.


class Duration:
    """A play lasts at least `seconds`, and goes on for up to `longest` while its errors are large."""

    def __init__(self, model: Model, seconds: float | None, buffer: int | None) -> None:
        self._model, self.relaxation_times = model, model.relaxation_times(buffer)
        self._can_settle = (model.requests > 0) & np.isfinite(self.relaxation_times)
        pace = float(model.loads.sum())
        if seconds is None:
            slowest = self.relaxation_times[self._can_settle].max(initial=0)
            self.longest = MOST_PAIRS / pace
            self.seconds = float(
                np.clip(1.25 * _SETTLED_RELAXATIONS * slowest, LEAST_PAIRS / pace, self.longest)
            )
        else:
            self.seconds = self.longest = number("seconds", seconds, 1e-250, 1e250)
            if self.seconds * pace > _REFUSED_PAIRS:
                raise InputError(
                    f"seconds is {seconds:g}, which is {seconds * pace:.2g} link pairs and would take days; "
                    f"give at most {_REFUSED_PAIRS / pace:.2g}, or leave it out"
                )
        self._is_given = seconds is not None
        wanted = _WARM_UP_RELAXATIONS * float(self.relaxation_times.max())
        self.warm_up_s = min(wanted, _MOST_WARM_UP * self.seconds)

    def settled(self, now: float, found: Estimates) -> NDArray[np.bool_]:
        return np.where(self._model.requests > 0, self._shortfalls(now, found) <= 1, True)

    def needed(self, now: float, found: Estimates) -> float:
        """About how long the play must be for the errors of every route that can settle to be small."""
        (rates, _, latencies), (rate_errors, kept_errors, latency_errors) = found.means, found.errors
        with np.errstate(all="ignore"):
            excess = np.fmax.reduce(
                [
                    rate_errors / rates / RATE_ERROR,
                    0.75 * self._model.fresh_werner * kept_errors / FIDELITY_ERROR,
                    latency_errors / latencies / LATENCY_ERROR,
                ]
            )
        return now * float(np.fmax(excess**2, self._shortfalls(now, found))[self._can_settle].max(initial=0))

    def in_words(self, now: float, found: Estimates) -> str:
        routes, remarks = self._model.period.routes, []
        never = np.isinf(self.relaxation_times)
        short = ~self.settled(now, found) & ~never

        def named(chosen: NDArray[np.bool_]) -> str:
            if np.array_equal(chosen, self._model.requests > 0):
                return "any route"
            names = [repr(routes[place].id) for place in np.flatnonzero(chosen).tolist()]
            return f"route{'s' * (len(names) > 1)} {listed(names)}"

        if never.any():
            remarks.append(
                f"nothing settles on {named(never)}: a link without headroom is at load 1, so its queue can "
                "grow without limit, and the figures depend on the length of the play; set a headroom"
            )
        if short.any():
            enough = 1.25 * now * self._shortfalls(now, found)[short].max()
            remarks.append(
                f"the figures have not settled on {named(short)}, so their errors may be too small; "
                f"play for at least {at_least(enough):g} seconds"
            )
        if not self._is_given and self.needed(now, found) > now:
            remarks.append(
                f"the play stopped at its limit of {MOST_PAIRS:,} link pairs, before all errors "
                "were small; set seconds to play on"
            )
        if not never.any() and not short.any():
            remarks.insert(0, "the figures have settled")
        return "; ".join(remarks)

    def _shortfalls(self, now: float, found: Estimates) -> Array:
        """By route, how many times longer the play must be for its errors to be trusted."""
        relaxations = _SETTLED_RELAXATIONS * self.relaxation_times / (now - self.warm_up_s)
        return np.maximum(relaxations, _SETTLED_DELIVERIES / np.maximum(found.deliveries, 1))
