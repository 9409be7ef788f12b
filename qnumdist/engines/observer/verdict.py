"""Decides when a run has converged, diverged or run out of rounds.

The gap is not monotone, so a dip within `tol` counts only if it lasts for a confirmation window. The run
is then reported as it stood at the dip.
"""

import math

from qnumdist.engines.faults import round_trip
from qnumdist.engines.options import Options

# Utility is a logarithm, so this much more mean gap than a period's least is a factor of e^100 in rates.
_RUNAWAY = 100.0
_LEAST_WINDOW = 10
_ROUND_TRIPS = 4


class Verdict:
    def __init__(self, options: Options, last_disturbance: int, longest_delay: float) -> None:
        """`longest_delay` is one way, in rounds."""
        self._options, self.last_disturbance = options, last_disturbance
        self._least_window = max(_LEAST_WINDOW, _ROUND_TRIPS * round_trip(longest_delay))
        self._ceiling = math.inf
        self.status: str | None = None
        self.dip: int | None = None
        """The round since which the run has been within `tol`."""
        self.rebound: int | None = None
        """The last round at which it left again."""

    def new_period(self) -> None:
        self._ceiling = math.inf

    def judge(self, round_number: int, shortfall: float, earned: bool) -> None:
        """`shortfall` is the mean gap or the error, whichever the run stops on.

        It is `earned` if it is the agents' own work: all of them have acted, and their rates needed next to
        no correction. Otherwise the observer's cut back to feasibility may have done the optimising.
        """
        self._ceiling = min(self._ceiling, shortfall + _RUNAWAY)
        tol = self._options.tol
        if tol and shortfall <= tol and earned and round_number > self.last_disturbance:
            self.dip = round_number if self.dip is None else self.dip
            if round_number >= self.dip + self._window(self.dip):
                self.status = "converged"
            return
        if self.dip is not None:
            self.dip, self.rebound = None, round_number
        if not shortfall <= self._ceiling and round_number <= self._options.max_rounds:
            self.status = "diverged"
        elif round_number >= self._options.max_rounds:
            self.status = "max-rounds"

    def last_round(self) -> int:
        """The round at which the run ends, if it stays within `tol` or stays outside it."""
        return self._options.max_rounds if self.dip is None else self.dip + self._window(self.dip)

    def _window(self, dip: int) -> int:
        if self._options.confirm is not None:
            return self._options.confirm
        return max(self._least_window, math.ceil((dip - self.last_disturbance) / 2))
